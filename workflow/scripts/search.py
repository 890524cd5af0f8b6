from job import planned

from pta_ringdown.study.storage import search_batch

with planned(snakemake) as plan:
    case = plan.case(snakemake.wildcards.case)
    indices = range(int(snakemake.wildcards.first), int(snakemake.wildcards.last) + 1)
    signal = case.design.read_stage(snakemake.input.signal)
    search_batch(case, signal, indices, snakemake.output.batch)
