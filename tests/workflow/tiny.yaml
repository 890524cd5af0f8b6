# A study of a few seconds, for the workflow's tests and the test on Slurm.
batch_size: 2
array: {pulsars: 16}
schedule: {duration_yr: 2}
search:
  ranges: {t0_yr: [0, 2]}
  swarm: {runs: 2, steps: 200}
sources:
  - name: '=a_b & $x^ %#{}\ "q" é 星; $(touch pwned)'
    ra_rad: 2
    dec_rad: 0.6
    omega_over_sp: 1.5
    spin: 0.69
    t0_yr: 0.7
    phase_rad: 0.8
    psi_rad: 0.5
    iota_rad: 0.5
    realizations: [{snr: 15, count: 4}]
