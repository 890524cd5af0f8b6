# Every study at its smallest, on top of tiny.yaml and tiny_release.yaml. The numbers mean nothing.
max_realizations: 2
array: {pulsars: 8}
sources:
  - {name: "1", ra_rad: 2, dec_rad: 0.6, omega_over_sp: 1.5, spin: 0.69, t0_yr: 0.7, phase_rad: 0.8,
     psi_rad: 0.5, iota_rad: 0.5, realizations: [{snr: 0, count: 2}, {snr: 10, count: 2}]}
extras:
  authors_catalog: {realizations: [{snr: 10, count: 2}]}
  start_time: {noise_sets: 4}
  realism: {realizations: [{snr: 0, count: 2}]}
  splines: {knot_counts: [1]}
  deep_swarms: {runs: 3, realizations: [{snr: 0, count: 2}]}
  scans: {realizations: [{snr: 0, count: 2}]}
  calibration: {injections: 1}
  horizon: {pulsars: [8], masses: 2}
  real_data: {signals: [merger, memory], masses_msun: {merger: [3.0e+10]}}
  second_release: {masses_msun: null}
  quoted_limits: {total_mass_msun: 3.0e+10}
  injections: {merger: {realizations: [{snr: 12, count: 2}]}}
  noise_refit: {total_mass_msun: 3.0e+10, pulsars: 3, injections: {ringdown: 0, merger: 0},
                simulated_pulsars: 3, sets: {ringdown: 0, merger: 0}, trials: 1}
  false_alarms: {pulsars: 8, total_mass_msun: [2.0e+10, 4.0e+10], sets: {ringdown: 1, merger: 1}, slides: 1}
  detection_sweep: {array: {pulsars: [4, 8]}, schedule: {cadence_days: 14}}
  staggering: {array: {pulsars: 8}, highest_omega_over_sp: 4, total_masses_msun: {ringdown: [3.0e+10], merger: null}}
  future_arrays: {array: {pulsars: 4}, schedule: {duration_yr: 2}, releases: [real_data]}
  forecast_check: {arrays: [{name: Small, config: null}], releases: [], signals: [ringdown], total_mass_msun: 3.0e+10,
                   trials: {distance_50_mpc: 2, distance_95_mpc: 0, area_90_deg2: 1}}
  merger_ranges: {spin: [-0.1, 0.1]}
  merger_horizon: {pulsars: [8], total_masses_msun: [1.0e+10, 2.0e+10]}
  merger_detection: {realizations: [{snr: 0, count: 2}, {snr: 8, count: 2}]}
  merger_costs: {total_mass_msun: [2.0e+10, 4.0e+10], arms: [both, early]}
  merger_background: {slides: 1}
  merger_calibration: {pulsars: 6, injections: 1}
  higher_modes: {pulsars: 6, mergers: 1, total_mass_msun: [2.5e+10, 3.0e+10], mass_ratio: [1.2, 1.4], snrs: [30]}
  nanograv_memory: {effort: 1, candidates: 1}
  memory_coverage: {pulsars: 3}
