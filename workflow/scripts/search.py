from job import indices, logged

from workflow.trials.rows import run_batch
from workflow.trials.setup import TrialSetup

with logged(snakemake) as params:
    settings = {key: params[key] for key in ("source", "omega_sp_cadence_days", "search")}
    case = TrialSetup(params.array | params.loudness | settings).case
    signal = case.design.read_stage(snakemake.input.signal)
    run_batch(lambda at: [case.search(at, signal)], indices(snakemake), snakemake.output.batch)
