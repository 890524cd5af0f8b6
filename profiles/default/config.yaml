# Snakemake reads this without being asked. Jobs that a killed run left unfinished are run again.
rerun-incomplete: true
