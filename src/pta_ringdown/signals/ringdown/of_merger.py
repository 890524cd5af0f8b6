"""The ringdown that a merger leaves, as the paper's damped sinusoid with the physical amplitude."""

from pta_ringdown.physics.remnant import mode_of_remnant, symmetric_mass_ratio
from pta_ringdown.signals.merger.waveform import Merger, MergerView
from pta_ringdown.signals.ringdown.amplitudes import Extrinsic
from pta_ringdown.signals.ringdown.distance import physical_distance_mpc
from pta_ringdown.signals.ringdown.waveform import Intrinsic
from pta_ringdown.units import SECONDS_PER_DAY


def ringdown_of(merger: Merger, view: MergerView) -> tuple[Intrinsic, Extrinsic]:
    mass_msun, spin = merger.remnant()
    frequency_hz, tau_s = mode_of_remnant(mass_msun, spin)
    tau_days = tau_s / SECONDS_PER_DAY
    point = Intrinsic(merger.ra_deg, merger.dec_deg, frequency_hz, tau_days, merger.merger_mjd)
    eta = symmetric_mass_ratio(merger.mass_ratio)
    zeta = physical_distance_mpc(1.0, mass_msun, eta) / view.distance_mpc
    return point, Extrinsic(zeta, view.iota_rad, view.psi_rad, 2 * view.phase_rad)
