from job import planned

from pta_ringdown import write_residual_table

with planned(snakemake) as plan:
    case = plan.work(snakemake.wildcards.case)
    base_array = case.design.read_stage(snakemake.input.schedule)
    write_residual_table(case.inject(base_array), snakemake.output.signal)
