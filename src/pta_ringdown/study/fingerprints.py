"""Names for intermediate results that change whenever their settings or their code do.

Results of different settings therefore lie in different folders, and cannot be mixed.
"""

import functools
import re
from dataclasses import asdict
from pathlib import Path

import numpy as np

from pta_ringdown.storage.fingerprint import file_digest, files_fingerprint, fingerprint
from pta_ringdown.storage.imports import needed_files
from pta_ringdown.study.cases import ArrayDesign, Case
from pta_ringdown.study.experiments.calibration import Calibration, MergerCalibration
from pta_ringdown.study.experiments.horizon import Horizon
from pta_ringdown.study.experiments.merger_horizon import MergerHorizon
from pta_ringdown.study.experiments.merger_trials import MergerTrials
from pta_ringdown.study.experiments.real_data import Ranked
from pta_ringdown.study.experiments.ringdown_on_mergers import RingdownOnMergers
from pta_ringdown.study.experiments.start_time import StartTimeBias
from pta_ringdown.study.extras import Experiment
from pta_ringdown.study.fitted_release import FittedRelease
from pta_ringdown.study.release import DataRelease

# What is imported, but cannot change a result. Simulations pass through files without loss.
_IDLE = (
    "errors.py",
    "cache.py",
    "storage/",
    "kernels/cache_",
    "kernels/disk_cache.py",
    "formats/memory.py",
)
_SWARMS, _SCAN = "search/swarms/pso.py", "search/scan/"
_MERGERS = "search/mergers/"
NO_SEARCH = ("search/driver.py", _SWARMS, _SCAN)
# What a kind of work imports and never runs. A kind with no line depends on all that it imports.
_UNUSED: dict[type, tuple[str, ...]] = {
    ArrayDesign: NO_SEARCH,
    FittedRelease: NO_SEARCH,
    StartTimeBias: NO_SEARCH,
    Horizon: (*NO_SEARCH, "study/release.py"),
    Calibration: (_SWARMS, _MERGERS, "inference/merger_target.py"),
    MergerHorizon: (*NO_SEARCH, "study/release.py"),
    MergerTrials: NO_SEARCH,
    RingdownOnMergers: (_SWARMS, _MERGERS),
    MergerCalibration: (_SWARMS, _SCAN),
}


def code_of(work: ArrayDesign | DataRelease | Case | Experiment) -> tuple[str, ...]:
    """The files whose code makes it. Those of its design count in the design's own key."""
    root = type(work).__module__.partition(".")[2].replace(".", "/") + ".py"
    unused = _UNUSED.get(type(work), ())
    if isinstance(work, Case):
        unused = (_SCAN if work.method == "pso" else _SWARMS, _MERGERS)
    elif isinstance(work, Ranked):
        unused = (_SWARMS, _SCAN if work.signal == "merger" else _MERGERS)
    readers = () if isinstance(work, DataRelease) else ("formats/",)
    return needed_files(root, without=(*_IDLE, *readers, *unused))


@functools.cache
def design_key(design: ArrayDesign | DataRelease) -> str:
    """A data release counts by its files' content, and a catalog by the pulsars taken from it."""
    settings = asdict(design)
    if isinstance(design, DataRelease):
        settings.pop("fitted_file", None)
        for key in ("path", "noise", "clock_dir", "catalog"):
            settings[key] = settings[key] and _digests(Path(settings[key]))
    elif isinstance(design.catalog, str):
        pulsars = design.chosen_pulsars
        # Rounded, since a node's CPU may turn galactic coordinates into other last digits.
        places = np.round([pulsars.ra_deg, pulsars.dec_deg, pulsars.distance_kpc], 6)
        settings["catalog"] = [pulsars.names, places.tolist()]
    return fingerprint(settings, files_fingerprint(*code_of(design)))


def work_key(work: Case | Experiment) -> str:
    """Readable, safe in a path or a shell, and the same for any count of realizations."""
    settings = asdict(work) | {"design": design_key(work.design), "count": None}
    key = fingerprint(settings, files_fingerprint(*code_of(work)))
    if not isinstance(work, Case):
        return f"trials{type(work).__name__}-{key}"
    name = re.sub(r"[^A-Za-z0-9]+", "", work.source.name)[:20]
    snr = f"{work.snr:g}".replace("+", "")
    return f"source{name}-snr{snr}-{key}"


def _digests(path: Path) -> str | dict[str, object]:
    """Of a file, or by name of everything under a folder but hidden entries such as .git."""
    if not path.is_dir():
        return file_digest(path)
    entries = (entry for entry in path.iterdir() if entry.exists() and entry.name[0] != ".")
    return {entry.name: _digests(entry) for entry in entries}
