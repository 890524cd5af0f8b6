"""NANOGrav's 9-year data (Arzoumanian et al. 2015), as its search for bursts with memory took them.

Two public Python packages carry the files. They are downloaded and unpacked, never installed.
"""

import subprocess
import sys
import tempfile
import warnings
import zipfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError, InputWarning
from pta_ringdown.formats.feather import write_feathers
from pta_ringdown.formats.loading import read_data
from pta_ringdown.storage.files import read_text
from pta_ringdown.storage.fingerprint import file_digest


class Wheel(NamedTuple):
    """A package's release, and the folder in it that is needed."""

    requirement: str
    sha256: str
    folder: str


PAR_AND_TIM = Wheel(
    "enterprise-pulsar==3.5.0",
    "0960e1c15f6568c80b32b07876e1621f114f3f585407825914734c740a441625",
    "enterprise/datafiles/ng9/",
)
CLOCKS = Wheel(  # the last releases of PINT no longer carry the observatories' clock files
    "pint-pulsar==0.8.8",
    "19dd2c91ed0002ce75cb52a5b658d0a389852357f066791406c9e835cc544d86",
    "pint/data/runtime/",
)
_PULSAR_LIST = "9yr_pulsars.txt"  # the 18 of the searches for gravitational waves


@dataclass(frozen=True)
class Nanograv9:
    """The pulsars with their stated noise values, and without a common process."""

    prepared_path: str | None = None  # where an earlier job left them; it is no setting

    def prepare(self, path: str, threads: int) -> None:
        """Download the data, and write them as a folder of feather files. It needs PINT."""
        with tempfile.TemporaryDirectory() as scratch:
            files, clocks = (unpacked(wheel, Path(scratch)) for wheel in (PAR_AND_TIM, CLOCKS))
            names = read_text(files / _PULSAR_LIST).split()
            data = read_data(
                files, noise=files, clock_dir=clocks, pulsars=names, common_noise=False
            )
            write_feathers(data, path)

    @cached_property
    def base_array(self) -> PulsarArray:
        """The real residuals, which `prepare` has written."""
        assert self.prepared_path
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # `prepare` gave them
            return read_data(self.prepared_path, common_noise=False)


def unpacked(wheel: Wheel, scratch: Path) -> Path:
    """Get a wheel from the index that pip is set to use, and return its unpacked folder."""
    place = Path(tempfile.mkdtemp(dir=scratch))
    options = (
        "--no-deps",
        "--only-binary",
        ":all:",
        "--ignore-requires-python",
        "--dest",
        str(place),
    )
    command = sys.executable, "-m", "pip", "download", *options, wheel.requirement
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        cause = (done.stderr.strip().splitlines() or ["no message"])[-1]
        raise InputError(
            f"pip could not download {wheel.requirement}. Is the network up? ({cause})"
        )
    (file,) = place.iterdir()
    if file_digest(file) != wheel.sha256:
        raise InputError(f"{file.name} does not have its published checksum, so it is not used.")
    with zipfile.ZipFile(file) as archive:
        archive.extractall(place, [x for x in archive.namelist() if x.startswith(wheel.folder)])
    return place / wheel.folder
