"""What the data say of one merger. Every value here comes from plain NumPy."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.search.fstat import fstat, space_of
from pta_ringdown.signals.merger.waveform import Merger, MergerView, implied_by_merger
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

    @property
    def memory_dominated(self) -> bool:
        """Whether noise could have made all but the memory, which says little of the mass."""
        return self.fstat - self.memory_snr**2 / 2 < min(_OSCILLATION_FROM_NOISE, self.fstat / 2)

    def derived(self) -> dict[str, float]:
        implied = implied_by_merger(self.point)
        return {
            "chirp_mass_msun": implied.pop("chirp_mass_msun"),
            **asdict(self.view),
            **implied,
            "memory_snr": self.memory_snr,
            "memory_dominated": self.memory_dominated,
        }

    def remarks(self) -> list[str]:
        if self.memory_dominated:
            return ["Memory carries this signal, so the mass and the distance are poorly known."]
        return []

    @classmethod
    def own_fields(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        angles = (values[key] for key in ("iota_rad", "psi_rad", "phase_rad"))
        view = MergerView(values["distance_mpc"] or math.inf, *angles)
        return {"view": view, "memory_snr": values["memory_snr"]}


def merger_fit(data: PulsarArray, point: Merger) -> MergerFit:
    """Return the fit at exactly this point."""
    data = data.for_signal(point)
    templates, residuals = data.templates(point), data.whiten(data.residual_s)
    memory_snr = np.linalg.norm(space_of(data, templates[_MEMORY]).whitened @ residuals)
    whitened = data.whiten(templates)
    view = _best_view(point, whitened @ residuals, whitened @ whitened.T)
    convention = data.noise_convention
    return MergerFit(
        fstat(data, point), point, view, float(memory_snr), noise_convention=convention
    )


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
