from job import planned

with planned(snakemake) as plan:
    plan.write_stamp()
