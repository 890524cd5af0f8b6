"""A data release, as the studies read it."""

import warnings
from dataclasses import dataclass
from functools import cached_property

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputWarning
from pta_ringdown.formats.loading import read_data


@dataclass(frozen=True)
class DataRelease:
    """Anything that `read_data` takes, with the noise values that it states."""

    path: str
    exclude: tuple[str, ...]
    noise: str | None = None
    clock_dir: str | None = None
    catalog: str | None = None

    def read(self) -> PulsarArray:
        files = {"noise": self.noise, "clock_dir": self.clock_dir, "catalog": self.catalog}
        return read_data(self.path, exclude=self.exclude, **files)  # type: ignore[arg-type]

    @cached_property
    def stated(self) -> PulsarArray:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # the list of candidates gives them, once
            return self.read()

    @property
    def base_array(self) -> PulsarArray:
        """Named as in `ArrayDesign`; the residuals are the real ones."""
        return self.stated
