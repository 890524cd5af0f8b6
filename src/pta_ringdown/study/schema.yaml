$schema: https://json-schema.org/draft/2020-12/schema
title: Configuration of a pta-ringdown study
$comment: Every listed key is required and no other is allowed; config.py adds that to each mapping.
  Its list `optional` names any keys that may be left out.

$defs:
  number: &number {type: number}
  positive: &positive {type: number, exclusiveMinimum: 0}
  nonnegative: &nonnegative {type: number, minimum: 0}
  count: &count {type: integer, minimum: 1, maximum: 1000000}
  seed: &seed {type: integer, minimum: 0}
  latitude: &latitude {type: number, minimum: -1.5708, maximum: 1.5708}
  pair: &pair {type: array, minItems: 2, maxItems: 2, items: *number}
  fraction: &fraction {type: number, exclusiveMinimum: 0, maximum: 1}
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
  mirror: {type: [string, "null"], pattern: "^https?://"}
  catalog:
    type: object
    properties:
      file: {type: [string, "null"], minLength: 1}
      dec_deg: &cut {<<: *pair, type: [array, "null"]}
      period_ms: *cut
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
  noise:
    type: object
    properties:
      sigma_spread_dex: {<<: *nonnegative, maximum: 2}
      red_log10_amplitude: {type: [number, "null"], minimum: -30, maximum: -8}
      red_spread_dex: {<<: *nonnegative, maximum: 1}
      red_gamma: {<<: *nonnegative, maximum: 20}
      red_components: {<<: *count, maximum: 2000}
      timing_model: {type: boolean}
      background_log10_amplitude: {type: [number, "null"], minimum: -30, maximum: -8}
  schedule:
    type: object
    properties:
      start_mjd: *number
      duration_yr: *positive
      cadence_days: *positive
      jitter_scale_days: *nonnegative
      jitter_limit_days: *nonnegative
      kind: {enum: [staggered, synchronous, sessions]}
      telescopes: *count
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
        spin: {type: number, minimum: 0, exclusiveMaximum: 1}
        t0_yr: *number
        phase_rad: *number
        psi_rad: *number
        iota_rad: *number
        realizations:
          <<: *realizations
          items:  # each has one of the two optional keys
            type: object
            properties: {snr: *nonnegative, distance_mpc: *positive, count: *count}
            optional: [snr, distance_mpc]
  search:
    type: object
    properties:
      method: {enum: [pso, scan]}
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
  extras: {type: object}  # each study of the workflow gives the schema of its own block
