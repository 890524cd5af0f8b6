# The study of Tao, Wang & Mohanty (2025). docs/workflow.md explains how to change it.
# Years have 365.25 days and count from schedule.start_mjd.

master_seed: 2025        # of the schedule, the noise and the swarms
results_dir: results
batch_size: 100          # realizations in one job; the results do not depend on it
max_realizations: null   # caps every count below, for a trial run
from_archive: false      # true redraws everything from paper/reference, with no search

catalog:
  file: null             # a .mat or CSV catalog; null draws the synthetic one
  synthetic:
    seed: 2025
    size: 6000           # pulsars
    sun_radius_kpc: 8.2
    scale_length_kpc: 2.5
    scale_height_kpc: 0.5
    half_depth_kpc: 3.0  # the survey finds half of the pulsars at this distance

array:
  pulsars: 100           # the nearest in the catalog
  sigma_s: 1.0e-7        # white noise of each sample

schedule:
  start_mjd: 60000
  duration_yr: 5
  cadence_days: 14
  jitter_scale_days: 0.3333333333333333  # of the Cauchy law
  jitter_limit_days: 7   # and never more than half the cadence

# Frequencies are multiples of omega_sp = pi / this = 81.96 rad/yr. It is apart from the cadence so
# that another cadence observes the same sources.
omega_sp_cadence_days: 14

binary:
  symmetric_mass_ratio: 0.25
  remnant_mass_fraction: 0.95  # of the binary's total mass

# Damping time and mass follow from the frequency and the spin. The phase is that at time zero.
sources:
  - name: "1"
    ra_rad: 1.985
    dec_rad: 0.625
    omega_over_sp: 2
    spin: 0.69
    t0_yr: 1.5
    phase_rad: 0.8
    psi_rad: 0.5
    iota_rad: 0.4949
    realizations:
      - {snr: 0, count: 500}
      - {snr: 7, count: 500}
      - {snr: 10, count: 500}
      - {snr: 20, count: 500}
      - {snr: 100, count: 500}
  - {name: "2", ra_rad: 1.985, dec_rad: 0.625, omega_over_sp: 6, spin: 0.69, t0_yr: 1.5,
     phase_rad: 0.8, psi_rad: 0.5, iota_rad: 0.4949, realizations: [{snr: 10, count: 100}]}
  - {name: "3", ra_rad: 3.500, dec_rad: 0.300, omega_over_sp: 2, spin: 0.69, t0_yr: 1.5,
     phase_rad: 0.8, psi_rad: 0.5, iota_rad: 0.4949, realizations: [{snr: 10, count: 100}]}
  - {name: "4", ra_rad: 3.500, dec_rad: 0.300, omega_over_sp: 6, spin: 0.69, t0_yr: 1.5,
     phase_rad: 0.8, psi_rad: 0.5, iota_rad: 0.4949, realizations: [{snr: 10, count: 100}]}
  - {name: "5", ra_rad: 4.367, dec_rad: 0.880, omega_over_sp: 2, spin: 0.69, t0_yr: 1.5,
     phase_rad: 0.8, psi_rad: 0.5, iota_rad: 0.4949, realizations: [{snr: 10, count: 100}]}
  - {name: "6", ra_rad: 4.367, dec_rad: 0.880, omega_over_sp: 6, spin: 0.69, t0_yr: 1.5,
     phase_rad: 0.8, psi_rad: 0.5, iota_rad: 0.4949, realizations: [{snr: 10, count: 100}]}

search:
  method: pso
  ranges:
    ra_rad: [0, 6.283185307179586]
    dec_rad: [-1.5707963267948966, 1.5707963267948966]
    omega_over_sp: [0.0244, 10]
    tau_yr: [7.9187e-4, 3.2451]
    t0_yr: [0, 5]
  swarm:
    runs: 8
    particles: 40
    steps: 2000
    neighbourhood: 3           # particles in the ring, counting itself
    cognitive: 2.0
    social: 2.0
    initial_inertia: 0.9
    final_inertia: 0.4
    initial_speed_limit: 0.5   # fraction of a range in one step
    speed_limit: 0.2
    logarithmic: false         # true moves the particles in log omega and log tau

report:
  source: null           # whose figures are drawn; null is the first
  snr: 10                # of the estimation figures and tables
  band_sigmas: 1.96      # half-width of the band around the reconstructed waveform
