from job import indices, planned

from pta_ringdown.study.running.rows import run_batch

with planned(snakemake) as plan:
    experiment = plan.work(snakemake.wildcards.experiment)
    run_batch(experiment.rows, indices(snakemake), snakemake.output.batch)
