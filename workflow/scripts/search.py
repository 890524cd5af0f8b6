from job import indices, planned

from pta_ringdown.study.running.rows import run_batch

with planned(snakemake) as plan:
    case = plan.work(snakemake.wildcards.case)
    signal = case.design.read_stage(snakemake.input.signal)
    run_batch(
        lambda index: [case.search(index, signal)], indices(snakemake), snakemake.output.batch
    )
