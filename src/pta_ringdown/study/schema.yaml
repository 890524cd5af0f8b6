$schema: https://json-schema.org/draft/2020-12/schema
title: Configuration of a pta-ringdown study
$comment: Every listed key is required and no other is allowed; config.py adds that to each mapping.
  There `perSignal` gives the schema of an optional key for each registered signal.

$defs:
  number: &number {type: number}
  positive: &positive {type: number, exclusiveMinimum: 0}
  nonnegative: &nonnegative {type: number, minimum: 0}
  count: &count {type: integer, minimum: 1, maximum: 1000000}
  seed: &seed {type: integer, minimum: 0}
  latitude: &latitude {type: number, minimum: -1.5708, maximum: 1.5708}
  pair: &pair {type: array, minItems: 2, maxItems: 2, items: *number}
  fraction: &fraction {type: number, exclusiveMinimum: 0, maximum: 1}
  masses: &masses
    type: array
    minItems: 1
    uniqueItems: true
    items: {type: number, minimum: 1.0e+7, maximum: 1.0e+13}
  realizations: &realizations
    type: array
    minItems: 1
    items:
      type: object
      properties: {snr: *nonnegative, count: *count}

type: object
properties:
  master_seed: *seed
  results_dir: {type: string, pattern: "^[^{}]+$"}
  batch_size: *count
  max_realizations: {type: [integer, "null"], minimum: 1}
  from_archive: {type: boolean}
  catalog:
    type: object
    properties:
      file: &path {type: [string, "null"], minLength: 1}
      synthetic:
        type: object
        properties:
          seed: *seed
          size: {<<: *count, maximum: 100000}
          sun_radius_kpc: *positive
          scale_length_kpc: *positive
          scale_height_kpc: *positive
          half_depth_kpc: *positive
  array:
    type: object
    properties:
      pulsars: *count
      sigma_s: {type: number, minimum: 1.0e-30}
  noise: &noise
    type: object
    properties:
      sigma_spread_dex: {<<: *nonnegative, maximum: 2}
      red_log10_amplitude: {type: [number, "null"], minimum: -30, maximum: -8}
      red_spread_dex: {<<: *nonnegative, maximum: 1}
      red_gamma: {<<: *nonnegative, maximum: 20}
      red_components: {<<: *count, maximum: 2000}
      timing_model: {type: boolean}
      background_log10_amplitude: &background {type: [number, "null"], minimum: -30, maximum: -8}
  schedule:
    type: object
    properties:
      start_mjd: *number
      duration_yr: *positive
      cadence_days: *positive
      jitter_scale_days: *nonnegative
      jitter_limit_days: *nonnegative
  omega_sp_cadence_days: *positive
  binary:
    type: object
    properties:
      symmetric_mass_ratio: {<<: *positive, maximum: 0.25}
      remnant_mass_fraction: *fraction
  sources:
    type: array
    minItems: 1
    items:
      type: object
      properties:
        name: {type: string, minLength: 1, maxLength: 80}
        ra_rad: *number
        dec_rad: *latitude
        omega_over_sp: *positive
        spin: &spin {type: number, minimum: 0, exclusiveMaximum: 1}
        t0_yr: *number
        phase_rad: *number
        psi_rad: *number
        iota_rad: *number
        realizations: *realizations
  search:
    type: object
    properties:
      method: &method {enum: [pso, scan]}
      ranges:
        type: object
        properties:
          ra_rad: *pair
          dec_rad: {<<: *pair, items: *latitude}
          omega_over_sp: {<<: *pair, items: *positive}
          tau_yr: {<<: *pair, items: *positive}
          t0_yr: *pair
      swarm:
        type: object
        properties:
          runs: *count
          particles: *count
          steps: *count
          neighbourhood: *count
          cognitive: *nonnegative
          social: *nonnegative
          initial_inertia: *nonnegative
          final_inertia: *nonnegative
          initial_speed_limit: *fraction
          speed_limit: *fraction
          logarithmic: {type: boolean}
  report:
    type: object
    properties:
      source: {type: [string, "null"]}
      snr: *positive
      lognormal_below_snr: *nonnegative
      band_sigmas: *positive
  extras:
    type: object
    properties:
      authors_catalog:
        type: object
        properties: {file: *path, realizations: *realizations}
      start_time:
        type: object
        properties: {schedules: *count, noise_sets: *count}
      realism:
        type: object
        properties: {method: *method, realizations: *realizations, noise: *noise}
      splines:
        type: object
        properties:
          noise_sets: *count
          injections: *count
          fast_snr: *positive
          slow_omega_over_sp: *positive
          slow_snr: *positive
          knot_counts: {type: array, minItems: 1, items: {type: integer, minimum: 0}}
          knot_penalty: *nonnegative
          ridge: *positive
      deep_swarms:
        type: object
        properties: {runs: *count, realizations: *realizations}
      scans:
        type: object
        properties: {realizations: *realizations}
      calibration:
        type: object
        properties: {injections: *count}
      horizon:
        type: object
        properties:
          pulsars: {type: array, minItems: 1, uniqueItems: true, items: *count}
          mass_msun: {<<: *pair, items: *positive}
          masses: *count
          spin: *spin
          snr: *positive
          draws: *count
          background_log10_amplitude: *background
      real_data:
        type: object
        properties:
          <<: &release
            name: {type: string, minLength: 1}
            folder: *path
            exclude: {type: array, items: {type: string}}
            noise: *path
            clock_dir: *path
            catalog: *path
          fit_noise: {type: boolean}
          signals: {type: array, minItems: 1, uniqueItems: true, items: {type: string}}
          candidates: *count
          trials: *count
          masses_msun:
            type: object
            perSignal: *masses
          sources: *count
          checks: {type: integer, minimum: 0}
      second_release:
        type: object
        properties: *release
      quoted_limits:
        type: object
        properties:
          signal: {type: string}
          total_mass_msun: *positive
          sources: *count
          checks: {type: integer, minimum: 0}
      injections:
        type: object
        properties:
          other_releases:
            type: array
            items:
              type: object
              properties: {name: {type: string, minLength: 1}, folder: {type: string, minLength: 1}}
        perSignal:
          type: object
          properties:
            realizations: *realizations
            glitches: *count
            glitch_snr: {<<: *pair, items: *positive}
      noise_refit:
        type: object
        properties:
          signal: {type: string}
          total_mass_msun: *positive
          pulsars: *count
          snr: *positive
          sources: *count
      false_alarms:
        type: object
        properties:
          pulsars: *count
          total_mass_msun: *pair
          sets:
            type: object
            perSignal: *count
          slides: *count
          glitches: *count
          glitch_snr: {<<: *pair, items: *positive}
      merger_ranges:
        type: object
        properties: {total_mass_msun: *pair, mass_ratio: *pair, spin: *pair}
      merger_horizon:
        type: object
        properties:
          pulsars: {type: array, minItems: 1, uniqueItems: true, items: *count}
          total_masses_msun: *masses
          snr: *positive
          draws: *count
          noise: *noise
      merger_detection:
        type: object
        properties: {realizations: *realizations}
      ringdown_on_mergers:
        type: object
        properties: {snr: *positive, injections: *count}
      merger_costs:
        type: object
        properties:
          total_mass_msun: *pair
          snr: *positive
          injections: *count
          early_injections: *count
          arms:
            type: array
            minItems: 1
            uniqueItems: true
            items: {enum: [neither, higher modes, pulsar terms, both, early]}
      merger_background:
        type: object
        properties:
          background_log10_amplitude: {<<: *background, type: number}
          sets: *count
          slides: *count
          ignored: *count
          snr: *positive
      merger_recovery:
        type: object
        properties: {snr: *positive, injections: *count}
      merger_calibration:
        type: object
        properties: {pulsars: *count, injections: *count, background_log10_amplitude: *background}
      higher_modes:
        type: object
        properties:
          pulsars: *count
          mergers: *count
          total_mass_msun: *pair
          mass_ratio: *pair
          snrs: {type: array, minItems: 1, uniqueItems: true, items: *positive}
      nanograv_memory:
        type: object
        properties: {effort: {<<: *count, maximum: 64}, candidates: *count, trials: *count}
      memory_coverage:
        type: object
        properties:
          pulsars: *count
          injections: *count
          largest_strain: *positive
          largest_red_log10_amplitude: {type: number, minimum: -19, maximum: -11}
          background_log10_amplitude: *background
