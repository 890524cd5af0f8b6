from job import planned

from pta_ringdown.study.running.rows import collect

with planned(snakemake) as plan:
    extra = snakemake.wildcards.get("extra")
    files = plan.extra_files(extra) if extra else dict.fromkeys(snakemake.input.results)
    collect(files, plan.study.config, snakemake.output.table)
