from job import planned

with planned(snakemake) as plan:
    plan.release(snakemake.wildcards.design).prepare(snakemake.output[0], snakemake.threads)
