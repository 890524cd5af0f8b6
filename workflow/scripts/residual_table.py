from job import planned

from pta_ringdown import write_residual_table

with planned(snakemake) as plan:
    wanted = snakemake.wildcards
    case = plan.study.case(wanted.source, float(wanted.snr))
    write_residual_table(case.realization(int(wanted["index"])), snakemake.output.table)
