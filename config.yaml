# The study of Tao, Wang & Mohanty (2025). docs/workflow.md explains how to change it.
# Years have 365.25 days and count from schedule.start_mjd.

master_seed: 2025        # of the schedule, the noise and the swarms
results_dir: results
batch_size: 100          # realizations in one job; the results do not depend on it
max_realizations: null   # caps every count below, for a trial run
from_archive: false      # true redraws everything from paper/reference, with no search
mirror: null             # a server that stands in for GitHub's, as with `download --mirror`

catalog:
  file: null             # a .mat or CSV catalog; null draws the synthetic one
  dec_deg: null          # [lowest, highest] keeps only what a telescope sees
  period_ms: null        # [shortest, longest]; it needs a catalog with periods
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

# The paper has none of this. Spreads are standard deviations between pulsars, in powers of ten.
noise:
  sigma_spread_dex: 0
  red_log10_amplitude: null  # strain at 1/yr; null for no red noise
  red_spread_dex: 0.5
  red_gamma: 3
  red_components: 30
  timing_model: false    # fit spin-down, position, proper motion and parallax
  background_log10_amplitude: null  # of gravitational waves, with index 13/3; NANOGrav's is -14.62

schedule:
  kind: staggered        # or synchronous, or sessions of each telescope
  telescopes: 1          # in sessions, for the pulsars whose catalog names none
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
# In place of an snr, realizations can have a distance_mpc, with the physical amplitude.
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
  method: pso            # the published swarms, or scan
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
  lognormal_below_snr: 10  # F is fitted with a log-normal law below this, a normal one from it on
  band_sigmas: 1.96      # half-width of the band around the reconstructed waveform

# Studies outside the default run, on the source of `report`. docs/workflow.md names their targets.
# Each block is that of a module in workflow/studies. In place of a path, download:NAME asks the
# workflow to get those data. These are the settings that made paper/reference.
extras:
  authors_catalog:
    file: download:authors-catalog  # their survey_ska.mat, which is not ours to ship
    realizations: [{snr: 0, count: 300}, {snr: 10, count: 300}]
  start_time:
    schedules: 200
    noise_sets: 500      # for each schedule
  realism:
    method: scan
    realizations: [{snr: 0, count: 100}, {snr: 7, count: 50}, {snr: 10, count: 50}, {snr: 14, count: 50}]
    noise:               # for the variants with red noise; SNRs are those in the white noise alone
      sigma_spread_dex: 0
      red_log10_amplitude: -13.8
      red_spread_dex: 0.4
      red_gamma: 3
      red_components: 30
      timing_model: true
      background_log10_amplitude: null
  splines:               # against the red noise of realism; SNRs are those in the white noise alone
    noise_sets: 100
    injections: 50       # of the featured source, and of a slow one with the same spin
    fast_snr: 10
    slow_omega_over_sp: 0.1
    slow_snr: 14
    knot_counts: [0, 2, 4, 7, 11]
    knot_penalty: 12     # in chi-square; Akaike's criterion has 4, which did worse on another seed
    ridge: 0.01
  deep_swarms:
    runs: 64
    realizations: [{snr: 0, count: 200}, {snr: 7, count: 200}]
  scans:
    realizations: [{snr: 0, count: 5000}, {snr: 7, count: 500}]
  calibration:
    injections: 200
  horizon:
    pulsars: [100, 1000]
    mass_msun: [3.0e+9, 3.0e+11]  # of the remnant, in the observer's frame
    masses: 9
    spin: 0.69
    snr: 10
    draws: 160           # the forecast's sources of each mass
    background_log10_amplitude: -14.62
  real_data:
    name: EPTA DR2new+
    folder: download:epta-dr2new+  # or one of feather files, par and tim files, or residuals as text
    exclude: []          # names of pulsars
    noise: null          # these three are the commands' --noise, --clock-dir and --catalog
    clock_dir: null
    catalog: null
    fit_noise: true      # false keeps the stated values
    signals: [ringdown, merger, memory]
    candidates: 10
    trials: 100          # of each background
    masses_msun:         # of the limits; total and redshifted, of equal black holes without spin
      ringdown: [5.0e+9, 1.0e+10, 2.2974e+10, 5.0e+10, 1.0e+11, 2.0e+11]
      merger: [2.0e+9, 5.0e+9, 1.0e+10, 2.2974e+10, 5.0e+10, 1.0e+11]  # the fourth has the chirp mass 1e10
    sources: 1000        # of each mass
    checks: 5            # full searches at each mass's 95% distance
  second_release:        # searched like real_data, whose other keys hold for it too
    name: PPTA DR3
    folder: download:ppta-dr3
    exclude: []
    noise: null
    clock_dir: null
    catalog: null
    masses_msun:         # null takes those of real_data
      ringdown: [5.0e+9, 2.2974e+10, 1.0e+11]
      merger: [5.0e+9, 2.2974e+10, 1.0e+11]
  quoted_limits:         # at one mass in both releases, from enough sources that the seed matters little
    signal: merger
    total_mass_msun: 2.2974e+10
    sources: 10000
    checks: 20
    seed_offset: 1       # added to master_seed, so that the sources differ from those of real_data
  injections:            # into the residuals of real_data, to measure the ranking and the vetoes
    other_releases: []   # each as {name: …, folder: …}
    ringdown:
      realizations: [{snr: 10, count: 30}, {snr: 12, count: 20}]
      glitches: 100      # of each kind in turn
      glitch_snr: [11, 25]
    merger:
      realizations: [{snr: 10, count: 20}, {snr: 12, count: 20}]
      glitches: 60
      glitch_snr: [40, 160]  # a merger's templates fit little of a glitch
    memory:              # null leaves a signal out
      realizations: [{snr: 6, count: 20}, {snr: 8, count: 20}]
      glitches: 30
      glitch_snr: [40, 160]
  noise_refit:           # each trial runs the whole noise fit, after any signal has been added
    pulsars: 4           # the best of real_data
    signal: merger       # these three are for the sources at the limits' median distance
    total_mass_msun: 2.0e+10
    sources: 40
    snr: 13              # of the injections, whose statistic is compared with and without the fit
    injections: {ringdown: 6, merger: 6, memory: 6}
    simulated_pulsars: 8  # with the red noise of realism, to test the false-alarm probabilities
    sets: {ringdown: 20, merger: 20, memory: 60}
    trials: 4            # of each kind of null trial, in each set
  false_alarms:          # in simulated noise, with and without glitches
    pulsars: 12
    total_mass_msun: [1.0e+10, 1.0e+11]  # of the search for mergers
    sets: {ringdown: 100, merger: 40}
    slides: 9            # of each set
    glitches: 2          # in each set that has any
    glitch_snr: [10, 30]
  # Sweeps. In these three blocks, `array`, `schedule` and `noise` change the sections above, and their
  # lists span a grid. Lists in the sections above take the place of these lists. Masses are total and
  # redshifted, of equal black holes without spin.
  detection_sweep:
    array: {pulsars: [12, 25, 50, 100, 200]}
    schedule: {cadence_days: [7, 14, 28]}
    noise: {}
    signal: ringdown
    total_mass_msun: 2.0e+10
    distance_mpc: 35     # at which the paper's array sees half of these ringdowns with about SNR 10
    false_alarm_probability: 0.05
    noise_sets: 200      # at each point, for its threshold
    injections: 100
  staggering:            # each point is timed in all three kinds of schedule
    array: {pulsars: [25, 100]}
    schedule: {duration_yr: 2, telescopes: 4}
    noise: {}
    total_masses_msun:   # null leaves a signal out
      ringdown: [1.0e+9, 2.0e+9, 4.0e+9, 8.0e+9, 1.6e+10, 3.2e+10, 6.4e+10, 1.28e+11]
      merger: [2.0e+9, 8.0e+9, 3.2e+10]
    highest_omega_over_sp: 64  # of the search for ringdowns, which must cover the lightest of them
    snr: 12
    false_alarm_probability: 0.05
    noise_sets: 60
    injections: 40
  future_arrays:
    arrays:              # each config holds changes to the sections above
      - {name: FAST, config: configs/fast.yaml}
      - {name: SKA, config: configs/ska.yaml}
    releases: [real_data, second_release]  # the blocks that name them
    array: {}
    schedule: {duration_yr: [5, 10, 15, 20]}
    noise: {}
    signal: merger
    total_mass_msun: 2.0e+10  # of the distances; the counts cover all masses
    snr: 10
  forecast_check:        # searches and posteriors of fresh binaries, in draws of each array's noise
    arrays:
      - {name: The paper's, config: null}
      - {name: FAST, config: configs/fast.yaml}
    releases: [real_data]
    signals: [ringdown, merger]
    total_mass_msun: 2.0e+10
    snr: 7               # of the distances; about the least that a search can tell from noise
    area_snr: 30
    trials: {distance_50_mpc: 80, distance_95_mpc: 40, area_90_deg2: 7}
  # Whole mergers. Masses are total and redshifted.
  merger_ranges:         # of the search and the prior, from which the mergers are also drawn
    total_mass_msun: [1.0e+9, 1.0e+11]
    mass_ratio: [1, 8]
    spin: [-0.8, 0.8]
  merger_horizon:        # of equal black holes without spin; it also takes real_data, if that is set
    pulsars: [100, 1000]
    total_masses_msun: [1.0e+9, 2.0e+9, 5.0e+9, 1.0e+10, 2.0e+10, 5.0e+10, 1.0e+11]
    snr: 10
    draws: 160           # the forecast's sources of each mass
    noise:               # of the simulated arrays; the white case leaves out its red parts
      sigma_spread_dex: 0
      red_log10_amplitude: -13.8
      red_spread_dex: 0.4
      red_gamma: 3
      red_components: 30
      timing_model: false  # a quadratic is fitted in any case
      background_log10_amplitude: -14.62
  merger_detection:
    realizations: [{snr: 0, count: 1000}, {snr: 5, count: 30}, {snr: 6, count: 30}, {snr: 7, count: 30},
                   {snr: 8, count: 30}]
  ringdown_on_mergers:
    snr: 30              # of the whole merger
    injections: 60
  merger_costs:
    total_mass_msun: [5.0e+9, 3.0e+10]
    snr: 15              # of the (2, 2) mode, without its memory
    injections: 100
    early_injections: 50  # with both, in the first eighth of the span
    arms: [neither, higher modes, both, early]  # and `pulsar terms`
  merger_background:
    background_log10_amplitude: -14.62
    sets: 100            # each of: noise trials, sets with slides, and sets with a merger
    slides: 3            # of each set
    ignored: 20          # of the sets, searched again as if the background were uncorrelated
    snr: 10              # of the Earth term, in that noise
  merger_recovery:       # of SEOBNRv4 signals; it needs the extra `waveforms`
    snr: 10
    injections: 200
  merger_calibration:
    pulsars: 10
    injections: 100
    background_log10_amplitude: -14.62
    red_log10_amplitude: -13.8  # all noise is then fitted in each trial; null leaves it known
    seed_offset: 2       # added to master_seed
  higher_modes:          # posteriors of the same mergers with and without them, in data free of noise
    pulsars: 30
    mergers: 4
    total_mass_msun: [1.0e+10, 3.0e+10]
    mass_ratio: [1.5, 5]
    snrs: [15, 30, 60, 120]  # without the higher modes
  nanograv_memory:       # NANOGrav's 9-year data, which it downloads; it needs the extra `pint`
    effort: 8            # of the second run, which tests the integral over the sky
    candidates: 5
    trials: 100          # of each background
    par_and_tim:         # two Python packages carry the files; they are unpacked, never installed
      requirement: enterprise-pulsar==3.5.0
      sha256: 0960e1c15f6568c80b32b07876e1621f114f3f585407825914734c740a441625
      folder: enterprise/datafiles/ng9/
    clocks:              # the last releases of PINT no longer carry the observatories' clock files
      requirement: pint-pulsar==0.8.8
      sha256: 19dd2c91ed0002ce75cb52a5b658d0a389852357f066791406c9e835cc544d86
      folder: pint/data/runtime/
  nanograv12_memory:     # NANOGrav's 12.5-year data, and its limits on memory in them; it needs the extra `pint`
    folder: download:nanograv12-memory
  memory_coverage:       # limits on the strain of bursts that are drawn from the prior
    pulsars: 12
    injections: 200      # for each of: the usual prior, a narrow one, and that inside a background
    largest_strain: 1.0e-13  # of the narrow prior, in which most bursts are near the noise
    largest_red_log10_amplitude: -13.5
    background_log10_amplitude: -14.62
