"""What the data say of one burst with memory."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.search.fstat import maximise_amplitudes
from pta_ringdown.signals.memory.waveform import Burst, strain_and_psi


@dataclass(frozen=True, repr=False)
class BurstFit(SignalFit):
    """A burst with memory fitted to an array, as `find_burst` and `fit_at` return it.

    Attributes
    ----------
    fstat : float
        The F-statistic, with two free amplitudes.
    snr : float
        The network SNR, sqrt(2F).
    point : Burst
        The position and the time.
    strain : float
        The strain that fits best, in enterprise's normalisation. Its error is about strain / snr
        at this point, and `posterior` adds that of the position and the time.
    psi_rad : float
        The polarisation angle, from 0 to pi.
    noise_convention : str
        How the data's stated noise values were read.

    Examples
    --------
    >>> import pta_ringdown as pta
    >>> burst, noise = pta.Burst(110, 35, 60300), pta.example_array()
    >>> data = pta.inject(noise, burst, pta.BurstAmplitude(strain=2e-12, psi_rad=0.4))
    >>> round(pta.fit_at(data.for_signal(burst), burst).psi_rad, 1)
    0.4
    """

    point: Burst
    strain: float
    psi_rad: float

    def derived(self) -> dict[str, float]:
        """Return the strain and the polarisation angle, by name."""
        return {"strain": self.strain, "psi_rad": self.psi_rad}

    @classmethod
    def own_fields(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the fields that a burst adds, from the keys of `as_dict`."""
        return {"strain": values["strain"], "psi_rad": values["psi_rad"]}


def burst_fit(data: PulsarArray, point: Burst) -> BurstFit:
    """Return the fit at exactly this point."""
    fstat, amplitudes = maximise_amplitudes(data, point)
    strain, psi_rad = map(float, strain_and_psi(amplitudes))
    return BurstFit(fstat, point, strain, psi_rad, noise_convention=data.noise_convention)
