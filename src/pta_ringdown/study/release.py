"""A data release, as the studies read it."""

import warnings
from dataclasses import dataclass
from functools import cached_property

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputWarning
from pta_ringdown.formats.loading import read_data


@dataclass(frozen=True)
class DataRelease:
    """A data release: anything that `read_data` takes, with the noise values that it states."""

    path: str
    exclude: tuple[str, ...]
    noise: str | None = None
    clock_dir: str | None = None
    catalog: str | None = None

    def read(self) -> PulsarArray:
        """Read the release afresh, with its warnings."""
        files = {"noise": self.noise, "clock_dir": self.clock_dir, "catalog": self.catalog}
        return read_data(self.path, exclude=self.exclude, **files)  # type: ignore[arg-type]

    @cached_property
    def stated(self) -> PulsarArray:
        """The release under its stated noise values."""
        # The list of candidates gives the warnings, once.
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            return self.read()

    @property
    def base_array(self) -> PulsarArray:
        """The array that experiments start from. Unlike a design's, it has the real residuals."""
        return self.stated
