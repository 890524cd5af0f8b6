"""A data release under the noise that `fit-noise` finds in it."""

from dataclasses import dataclass
from functools import cached_property

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.formats.loading import read_data
from pta_ringdown.inference.noise_fit.fit import NoiseFit, fit_every_pulsar
from pta_ringdown.study.release import DataRelease
from pta_ringdown.units import no_progress


@dataclass(frozen=True)
class FittedRelease(DataRelease):
    """A release that is searched under its fitted noise, in place of the stated values."""

    prepared_path: str | None = None  # where an earlier job left the fit; it is no setting

    def fit(self, threads: int = 1) -> NoiseFit:
        """Fit every pulsar's noise, starting from the stated values."""
        return fit_every_pulsar(self.stated, threads, None, no_progress)

    def prepare(self, path: str, threads: int) -> None:
        """Fit the noise, and write it for the jobs that need it."""
        self.fit(threads).save(path)

    @cached_property
    def base_array(self) -> PulsarArray:
        """The real residuals under the fitted noise, which is read from its file if it has one."""
        return read_data(self.stated, noise=self.prepared_path or self.fit())
