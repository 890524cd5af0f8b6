master_seed: 2025
results_dir: results
batch_size: 100
max_realizations: null
from_archive: false
catalog:
  file: null
  synthetic: {seed: 2025, size: 6000, sun_radius_kpc: 8.2, scale_length_kpc: 2.5, scale_height_kpc: 0.5,
    half_depth_kpc: 3.0}
array: {pulsars: 100, sigma_s: 1.0e-07}
noise: {sigma_spread_dex: 0.0, red_log10_amplitude: null, red_spread_dex: 0.5, red_gamma: 3.0, red_components: 30,
  timing_model: false}
schedule: {start_mjd: 60000.0, duration_yr: 5.0, cadence_days: 14.0, jitter_scale_days: 0.3333333333333333,
  jitter_limit_days: 7.0}
omega_sp_cadence_days: 14.0
binary: {symmetric_mass_ratio: 0.25, remnant_mass_fraction: 0.95}
sources:
- name: '1'
  ra_rad: 1.985
  dec_rad: 0.625
  omega_over_sp: 2.0
  spin: 0.69
  t0_yr: 1.5
  phase_rad: 0.8
  psi_rad: 0.5
  iota_rad: 0.4949
  realizations:
  - {snr: 0.0, count: 500}
  - {snr: 7.0, count: 500}
  - {snr: 10.0, count: 500}
  - {snr: 20.0, count: 500}
  - {snr: 100.0, count: 500}
- name: '2'
  ra_rad: 1.985
  dec_rad: 0.625
  omega_over_sp: 6.0
  spin: 0.69
  t0_yr: 1.5
  phase_rad: 0.8
  psi_rad: 0.5
  iota_rad: 0.4949
  realizations:
  - {snr: 10.0, count: 100}
- name: '3'
  ra_rad: 3.5
  dec_rad: 0.3
  omega_over_sp: 2.0
  spin: 0.69
  t0_yr: 1.5
  phase_rad: 0.8
  psi_rad: 0.5
  iota_rad: 0.4949
  realizations:
  - {snr: 10.0, count: 100}
- name: '4'
  ra_rad: 3.5
  dec_rad: 0.3
  omega_over_sp: 6.0
  spin: 0.69
  t0_yr: 1.5
  phase_rad: 0.8
  psi_rad: 0.5
  iota_rad: 0.4949
  realizations:
  - {snr: 10.0, count: 100}
- name: '5'
  ra_rad: 4.367
  dec_rad: 0.88
  omega_over_sp: 2.0
  spin: 0.69
  t0_yr: 1.5
  phase_rad: 0.8
  psi_rad: 0.5
  iota_rad: 0.4949
  realizations:
  - {snr: 10.0, count: 100}
- name: '6'
  ra_rad: 4.367
  dec_rad: 0.88
  omega_over_sp: 6.0
  spin: 0.69
  t0_yr: 1.5
  phase_rad: 0.8
  psi_rad: 0.5
  iota_rad: 0.4949
  realizations:
  - {snr: 10.0, count: 100}
search:
  method: pso
  ranges:
    ra_rad: [0.0, 6.283185307179586]
    dec_rad: [-1.5707963267948966, 1.5707963267948966]
    omega_over_sp: [0.0244, 10.0]
    tau_yr: [0.00079187, 3.2451]
    t0_yr: [0.0, 5.0]
  swarm: {runs: 8, particles: 40, steps: 2000, neighbourhood: 3, cognitive: 2.0, social: 2.0, initial_inertia: 0.9,
    final_inertia: 0.4, initial_speed_limit: 0.5, speed_limit: 0.2, logarithmic: false}
report: {source: null, snr: 10.0, lognormal_below_snr: 10.0, band_sigmas: 1.96}
extras:
  authors_catalog:
    file: null
    realizations:
    - {snr: 0.0, count: 300}
    - {snr: 10.0, count: 300}
  start_time: {schedules: 200, noise_sets: 500}
  realism:
    method: scan
    realizations:
    - {snr: 0.0, count: 100}
    - {snr: 7.0, count: 50}
    - {snr: 10.0, count: 50}
    - {snr: 14.0, count: 50}
    noise: {sigma_spread_dex: 0.0, red_log10_amplitude: -13.8, red_spread_dex: 0.4, red_gamma: 3.0, red_components: 30,
      timing_model: true}
  deep_swarms:
    runs: 64
    realizations:
    - {snr: 0.0, count: 200}
    - {snr: 7.0, count: 200}
  scans:
    realizations:
    - {snr: 0.0, count: 5000}
    - {snr: 7.0, count: 500}
  calibration: {injections: 200}
  horizon:
    pulsars: [100, 1000]
    mass_msun: [3000000000.0, 300000000000.0]
    masses: 9
    spin: 0.69
    snr: 10.0
    draws: 60
  real_data:
    name: EPTA DR2
    folder: null
    exclude: []
    candidates: 8
    trials: 100
