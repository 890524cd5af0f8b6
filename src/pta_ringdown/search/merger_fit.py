"""What the data say of one merger. Every value here comes from plain NumPy."""

import math
from dataclasses import asdict, dataclass, replace
from itertools import product
from typing import ClassVar

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import listed, warn
from pta_ringdown.physics.merger import Merger, MergerView
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.search.fstat import fstat
from pta_ringdown.units import FloatArray

# Over a whole bank, noise alone adds up to about this much to the F of a memory.
_OSCILLATION_FROM_NOISE = 15.0
_MEMORY = [2, 5]  # among the six templates


@dataclass(frozen=True)
class MergerFit(SignalFit):
    """`fstat` has six free amplitudes. `view` is the best fit that ties them to one source."""

    point: Merger
    view: MergerView
    memory_snr: float  # sqrt(2F) of the memory's templates alone

    signal: ClassVar[str] = "merger"

    @property
    def memory_dominated(self) -> bool:
        """Whether noise could have made all but the memory, which says little of the mass."""
        return self.fstat - self.memory_snr**2 / 2 < min(_OSCILLATION_FROM_NOISE, self.fstat / 2)

    def derived(self) -> dict[str, float]:
        remnant_mass_msun, remnant_spin = self.point.remnant()
        return {
            "chirp_mass_msun": self.point.chirp_mass_msun,
            **asdict(self.view),
            "remnant_mass_msun": remnant_mass_msun,
            "remnant_spin": remnant_spin,
            "memory_snr": self.memory_snr,
            "memory_dominated": self.memory_dominated,
        }


def with_spin_down(data: PulsarArray) -> PulsarArray:
    """The array as a merger needs it, with a word if that differs from the one given."""
    if bare := [pulsar.name for pulsar in data.pulsars if not pulsar.has_timing_model]:
        who = "The data have" if len(bare) == len(data.pulsars) else f"{listed(bare)}: there is"
        warn(
            f"{who} no timing model, and an inspiral needs a spin-down fit, so a quadratic is "
            "fitted to each pulsar. --timing-model also fits position and parallax."
        )
    return data.for_signal(Merger)


def merger_fit(data: PulsarArray, point: Merger) -> MergerFit:
    """The fit at exactly this point."""
    data = with_spin_down(data)
    templates, residuals = data.whiten(data.templates(point)), data.whiten(data.residual_s)
    memory = templates[_MEMORY].T @ np.linalg.lstsq(templates[_MEMORY].T, residuals, rcond=1e-9)[0]
    view = _best_view(point, templates @ residuals, templates @ templates.T)
    snr, convention = float(np.linalg.norm(memory)), data.noise_convention
    return MergerFit(fstat(data, point), point, view, snr, noise_convention=convention)


def _best_view(point: Merger, n: FloatArray, m: FloatArray) -> MergerView:
    from scipy import optimize

    def fit(angles: FloatArray) -> tuple[float, float]:
        """Minus the SNR, and the inverse distance."""
        amplitudes = point.amplitudes(MergerView(1.0, *angles))
        projection, power = float(amplitudes @ n), max(float(amplitudes @ m @ amplitudes), 1e-300)
        return -projection / math.sqrt(power), projection / power

    half_turn = np.linspace(0, math.pi, 8, endpoint=False)
    starts = sorted(
        product(half_turn + math.pi / 16, half_turn, half_turn), key=lambda x: fit(np.array(x))
    )
    climbs = (optimize.minimize(lambda x: fit(x)[0], start) for start in starts[:3])
    angles = min(climbs, key=lambda found: found.fun).x
    iota, (psi, phase), nearness = (
        math.acos(math.cos(angles[0])),
        angles[1:] % math.pi,
        fit(angles)[1],
    )
    view = MergerView(math.inf, iota, float(psi), float(phase))
    return replace(view, distance_mpc=float(1 / nearness)) if nearness > 0 else view
