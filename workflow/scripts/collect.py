from job import planned

from pta_ringdown.study.storage import collect

with planned(snakemake) as plan:
    collect(snakemake.input.results, plan.study.config, snakemake.output.table)
