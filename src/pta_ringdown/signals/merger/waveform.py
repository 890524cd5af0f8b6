"""The timing residual of a whole merger with aligned spins: inspiral, ringdown and memory.

With G = c = 1, total mass M, luminosity distance D and enterprise's antenna pattern, the Earth term
is

    r = Re[(F+ + i Fx) exp(2 i psi) (M^2 / D) (sum of Y_lm H_lm + R memory_weight)].

Y_lm is the harmonic of spin weight -2 at the inclination and the phase. H_lm is the time integral
of the mode h_lm, and R that of the energy which the (2, +-2) modes have radiated.
"""

import cmath
import math
from dataclasses import astuple, dataclass
from typing import ClassVar

import numpy as np

from pta_ringdown.arguments import make_fields_plain
from pta_ringdown.errors import InputError
from pta_ringdown.physics.remnant import chirp_factor, solar_mass_s
from pta_ringdown.physics.signal import Signal
from pta_ringdown.signals.merger.table import (
    HIGHER_MODES,
    LARGEST_MASS_RATIO,
    LARGEST_SPIN,
    NODES,
    at_nodes,
    interpolated,
    waveform_table,
)
from pta_ringdown.units import SECONDS_PER_DAY, SECONDS_PER_MPC, FloatArray

LIMITS = {
    "total_mass_msun": (1e7, 1e13),
    "mass_ratio": (1.0, LARGEST_MASS_RATIO),
    "spin1": (-LARGEST_SPIN, LARGEST_SPIN),
    "spin2": (-LARGEST_SPIN, LARGEST_SPIN),
}
# The harmonics of spin weight -2: a factor, and the powers of cos and sin of half the inclination.
HARMONICS = {
    (2, 2): (math.sqrt(5 / 4 / math.pi), 4, 0),
    (2, 1): (math.sqrt(5 / math.pi), 3, 1),
    (3, 3): (-math.sqrt(21 / 2 / math.pi), 5, 1),
    (4, 4): (3 * math.sqrt(7 / math.pi), 6, 2),
}


def from_table_convention(mode: tuple[int, int]) -> complex:
    """Return the factor that takes a mode of the table to the basis in which memory is positive.

    IMRPhenomTHM's plus polarisation lies along the line of nodes. Ours lies along the orbit's axis,
    which negates every mode. A quarter turn of the orbit then restores (2, 2), and no other mode.
    """
    return -(1j ** mode[1])


@dataclass(frozen=True)
class MergerView:
    """A merger's distance from the Earth, and the three angles under which it is seen.

    Parameters
    ----------
    distance_mpc : float
        The luminosity distance, in Mpc.
    iota_rad : float
        The inclination, in radians. It is LAL's, and pi minus that of enterprise's `cw_delay`.
    psi_rad : float
        The polarisation angle, in radians. It is zero when the orbit's axis, projected on the sky,
        runs east-west. It is that of `cw_delay`, and LAL's is pi/2 minus it.
    phase_rad : float
        The orbital phase at the merger time, in radians. It runs opposite to LAL's reference phase.

    Examples
    --------
    The memory is strongest for an orbit that is seen edge-on:

    >>> import math
    >>> from pta_ringdown import MergerView
    >>> edge_on = MergerView(1000, iota_rad=math.pi / 2, psi_rad=0, phase_rad=0)
    >>> round(edge_on.memory_weight, 3)
    0.708
    """

    distance_mpc: float
    iota_rad: float
    psi_rad: float
    phase_rad: float

    def __post_init__(self) -> None:
        make_fields_plain(self)
        if not (self.distance_mpc > 0 and all(map(math.isfinite, astuple(self)[1:]))):
            raise InputError(f"{self} needs a positive distance and finite angles.")

    def weights(self, mode: tuple[int, int]) -> tuple[complex, complex]:
        """Return the factors on Re H_lm and Im H_lm in h+ - i hx, with the mirror mode's share."""
        factor, cosines, sines = HARMONICS[mode]
        cos, sin = math.cos(self.iota_rad / 2), math.sin(self.iota_rad / 2)
        turn = cmath.exp(1j * mode[1] * self.phase_rad)
        own, mirror = cos**cosines * sin**sines * turn, sin**cosines * cos**sines / turn
        return factor * (own + mirror), 1j * factor * (own - mirror)

    @property
    def memory_weight(self) -> float:
        """The angular factor of the (2, +-2) modes' memory (Favata 2009)."""
        return math.sin(self.iota_rad) ** 2 * (17 + math.cos(self.iota_rad) ** 2) / 24


@dataclass(frozen=True)
class Merger(Signal):
    """A circular binary with spins along its orbit's axis: a point of the search for mergers.

    Parameters
    ----------
    ra_deg, dec_deg : float
        The equatorial position, in degrees.
    total_mass_msun : float
        The redshifted total mass, in solar masses, from 1e7 to 1e13.
    mass_ratio : float
        The heavier mass over the lighter, from 1 to 15.
    spin1, spin2 : float
        The dimensionless spins of the heavier and of the lighter black hole, from -0.9 to 0.9.
    merger_mjd : float
        The MJD at which the (2, 2) mode's strain peaks at the Earth.

    Examples
    --------
    >>> from pta_ringdown import Merger
    >>> merger = Merger(40, 10, 2e10, mass_ratio=1, spin1=0, spin2=0, merger_mjd=59500)
    >>> mass_msun, spin = merger.remnant()
    >>> print(f"{merger.chirp_mass_msun:.2g} {mass_msun:.2g} {spin:.2f}")
    8.7e+09 1.9e+10 0.69
    """

    total_mass_msun: float
    mass_ratio: float
    spin1: float
    spin2: float
    merger_mjd: float

    name: ClassVar[str] = "merger"
    outlasts_data: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, (low, high) in LIMITS.items():
            if not low <= getattr(self, name) <= high:
                raise InputError(
                    f"{name} is {getattr(self, name):g}. It must lie between {low:g} and {high:g}."
                )

    @property
    def mass_s(self) -> float:
        """The redshifted total mass as a time, G M / c^3, in seconds."""
        return self.total_mass_msun * solar_mass_s()

    @property
    def strain_at_1_mpc(self) -> float:
        """M / D, times the -1/2 that takes our antenna pattern to the physical one."""
        return -0.5 * self.mass_s / SECONDS_PER_MPC

    @property
    def chirp_mass_msun(self) -> float:
        """The redshifted chirp mass, in solar masses."""
        return self.total_mass_msun * chirp_factor(self.mass_ratio)

    def remnant(self) -> tuple[float, float]:
        """Return the final black hole's redshifted mass in solar masses, and its spin."""
        share, spin = self._at_nodes(waveform_table().remnant).tolist()
        return share * self.total_mass_msun, spin

    def waves(self, mjd: FloatArray) -> FloatArray:
        """Return M times Re H22, Im H22 and the memory's ramp R, in seconds."""
        time = self._in_masses(mjd)
        amplitude, phase, memory = interpolated(self._main, time)
        amplitude *= time < NODES[-1]
        return self.mass_s * np.array(
            [amplitude * np.cos(phase), -amplitude * np.sin(phase), memory]
        )

    def amplitudes(self, view: MergerView) -> FloatArray:
        """Return the weights of the six `templates` that give the signal in this view."""
        weights = self._complex_strain(view) * np.array([*view.weights((2, 2)), view.memory_weight])
        return np.append(weights.real, -weights.imag)

    def response(
        self, view: MergerView, mjd: FloatArray, pattern: FloatArray, higher_modes: bool = True
    ) -> FloatArray:
        """Return the residual in seconds from the wave as it passes at these times.

        `pattern` holds F+ and Fx for each time.
        """
        time, modes = self._in_masses(mjd), HIGHER_MODES if higher_modes else ()
        higher = self._at_nodes(waveform_table().higher)[: len(modes)].reshape(-1, NODES.size)
        amplitude, phase, memory, *turning = interpolated(np.vstack([self._main, higher]), time)
        half_turn = np.exp(-0.5j * phase)  # a mode turns by m / 2 times the phase of (2, 2)
        waves = {(2, 2): amplitude * half_turn**2}
        for mode, real, imaginary in zip(modes, turning[::2], turning[1::2], strict=True):
            waves[mode] = (real + 1j * imaginary) * from_table_convention(mode)
            for _ in range(mode[1]):
                waves[mode] *= half_turn
        ringing = np.zeros(time.shape, complex)
        for mode, wave in waves.items():
            on_real, on_imaginary = view.weights(mode)
            ringing += on_real * wave.real + on_imaginary * wave.imag
        strain = ringing * (time < NODES[-1]) + view.memory_weight * memory
        strain *= self.mass_s * self._complex_strain(view)
        return pattern[0] * strain.real - pattern[1] * strain.imag

    @property
    def _main(self) -> FloatArray:
        return self._at_nodes(waveform_table().main)

    def _at_nodes(self, series: FloatArray) -> FloatArray:
        return at_nodes(series, self.mass_ratio, self.spin1, self.spin2)

    def _in_masses(self, mjd: FloatArray) -> FloatArray:
        return (mjd - self.merger_mjd) * SECONDS_PER_DAY / self.mass_s

    def _complex_strain(self, view: MergerView) -> complex:
        """Return the factor that all modes share: the strain's scale times exp(2 i psi)."""
        return self.strain_at_1_mpc / view.distance_mpc * cmath.exp(2j * view.psi_rad)


def implied_by_merger(merger: Merger) -> dict[str, float]:
    """Return the chirp mass, and the remnant's mass and spin."""
    mass_msun, spin = merger.remnant()
    return {
        "chirp_mass_msun": merger.chirp_mass_msun,
        "remnant_mass_msun": mass_msun,
        "remnant_spin": spin,
    }
