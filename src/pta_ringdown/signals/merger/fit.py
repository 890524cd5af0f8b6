"""What the data say of one merger. Every value here comes from plain NumPy."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.search.fstat import fstat, space_of
from pta_ringdown.signals.merger.waveform import Merger, MergerView, implied_by_merger
from pta_ringdown.units import FloatArray

# Over a whole bank, noise alone adds up to about this much to the F of a memory.
_OSCILLATION_FROM_NOISE = 15.0
_MEMORY = [2, 5]  # among the six templates
# The likelihood has several tops in the three angles. They are tried on a grid with this many
# values of each, and the best few are climbed.
_ANGLES_TRIED, _ANGLES_CLIMBED = 8, 3


@dataclass(frozen=True, repr=False)
class MergerFit(SignalFit):
    """A merger fitted to an array, as `find_merger` and `fit_at` return it.

    Attributes
    ----------
    fstat : float
        The F-statistic with six free amplitudes: four of the (2, +-2) modes, two of the memory.
    snr : float
        The network SNR, sqrt(2F).
    point : Merger
        The position, masses, spins and merger time.
    view : MergerView
        The distance and the angles that fit best when all six amplitudes are tied to one source.
    memory_snr : float
        sqrt(2F) of the memory's templates alone.
    memory_dominated : bool
        Whether the memory carries the signal. The mass and the distance are then poorly known.
    noise_convention : str
        How the data's stated noise values were read.

    Examples
    --------
    >>> import numpy as np
    >>> from pta_ringdown import Merger, MergerView, Pulsar, PulsarArray, fit_at, inject_merger
    >>> mjd = np.arange(58000, 60000, 20)
    >>> data = PulsarArray(
    ...     Pulsar(f"P{k}", 70 * k, 25 * k - 50, mjd, np.zeros(100), np.full(100, 1e-7))
    ...     for k in range(5)
    ... )
    >>> merger = Merger(40, 10, 2e10, mass_ratio=2, spin1=0, spin2=0, merger_mjd=59500)
    >>> data = inject_merger(data, merger, MergerView(800, 1.0, 0.3, 0.5), higher_modes=False)
    >>> fit = fit_at(data.for_signal(merger), merger)  # with each pulsar's spin-down fitted
    >>> round(fit.view.distance_mpc), round(fit.view.iota_rad, 2)
    (800, 1.0)
    """

    point: Merger
    view: MergerView
    memory_snr: float

    @property
    def memory_dominated(self) -> bool:
        """Whether noise could have made all but the memory, which says little of the mass."""
        return self.fstat - self.memory_snr**2 / 2 < min(_OSCILLATION_FROM_NOISE, self.fstat / 2)

    def derived(self) -> dict[str, float]:
        """Return the chirp mass, the view, the remnant and the memory's share, by name."""
        implied = implied_by_merger(self.point)
        return {
            "chirp_mass_msun": implied.pop("chirp_mass_msun"),
            **asdict(self.view),
            **implied,
            "memory_snr": self.memory_snr,
            "memory_dominated": self.memory_dominated,
        }

    def remarks(self) -> list[str]:
        """Return a caution if the memory carries the signal."""
        if self.memory_dominated:
            return ["Memory carries this signal, so the mass and the distance are poorly known."]
        return []

    @classmethod
    def own_fields(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the view and the memory's SNR, from the keys of `as_dict`."""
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
    """Return the distance and angles of the highest likelihood, given the templates' N and M.

    With a the amplitudes at 1 Mpc, the matched SNR is a N / sqrt(a M a), and the best distance in
    Mpc is a M a / a N.
    """
    from scipy import optimize

    def match(angles: ArrayLike) -> tuple[float, float]:
        """Return minus the matched SNR, and the inverse of the best distance."""
        amplitudes = point.amplitudes(MergerView(1.0, *np.asarray(angles)))
        projection, power = float(amplitudes @ n), max(float(amplitudes @ m @ amplitudes), 1e-300)
        return -projection / math.sqrt(power), projection / power

    half_turn = np.linspace(0, math.pi, _ANGLES_TRIED, endpoint=False)
    inclinations = half_turn + math.pi / (2 * _ANGLES_TRIED)
    starts = sorted(product(inclinations, half_turn, half_turn), key=match)
    climbs = (optimize.minimize(lambda x: match(x)[0], start) for start in starts[:_ANGLES_CLIMBED])
    angles = min(climbs, key=lambda found: found.fun).x
    inverse_distance = match(angles)[1]
    distance_mpc = 1 / inverse_distance if inverse_distance > 0 else math.inf
    psi, phase = angles[1:] % math.pi
    return MergerView(distance_mpc, math.acos(math.cos(angles[0])), psi, phase)
