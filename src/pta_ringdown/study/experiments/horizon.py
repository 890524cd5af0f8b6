"""How far an array sees."""

import math
from dataclasses import dataclass

from pta_ringdown.physics.remnant import mode_of_remnant
from pta_ringdown.signals.ringdown.amplitudes import Extrinsic
from pta_ringdown.signals.ringdown.distance import physical_distance_mpc
from pta_ringdown.signals.ringdown.injection import RingdownInjection
from pta_ringdown.signals.ringdown.waveform import Intrinsic
from pta_ringdown.simulate.streams import keyed_rng
from pta_ringdown.study.cases import ArrayDesign, Row
from pta_ringdown.study.release import DataRelease
from pta_ringdown.units import SECONDS_PER_DAY


@dataclass(frozen=True)
class Horizon:
    """The distance at which an array sees a ringdown with the given SNR, for each remnant mass."""

    design: ArrayDesign | DataRelease
    masses_msun: tuple[float, ...]
    spin: float
    symmetric_mass_ratio: float
    snr: float
    seed: int
    count: int

    def rows(self, index: int) -> list[Row]:
        """Draw a position, an orientation and a start, and return a row for each mass."""
        array, rng = self.design.base_array, keyed_rng(self.seed, "horizon", index)
        ra_deg, dec_deg = rng.uniform(0, 360), math.degrees(math.asin(rng.uniform(-1, 1)))
        t0_mjd = rng.uniform(array.mjd.min(), array.mjd.max())
        unit = Extrinsic(
            1.0, math.acos(rng.uniform(-1, 1)), rng.uniform(0, math.pi), rng.uniform(0, math.tau)
        )
        at_unit_zeta = physical_distance_mpc(1.0, 1.0, self.symmetric_mass_ratio)
        rows: list[Row] = []
        for mass_msun in self.masses_msun:
            frequency_hz, tau_s = mode_of_remnant(mass_msun, self.spin)
            point = Intrinsic(ra_deg, dec_deg, frequency_hz, tau_s / SECONDS_PER_DAY, t0_mjd)
            # The distance is proportional to mass / zeta, and the SNR to zeta.
            unit_snr = RingdownInjection(point, unit).snr(array)
            distance = at_unit_zeta * mass_msun * unit_snr / self.snr
            rows.append({"index": index, "mass_msun": mass_msun, "distance_physical_mpc": distance})
        return rows
