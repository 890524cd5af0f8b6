# What a batch asks a scheduler for.
from pta_ringdown.study.running import costs

SNAKEMAKE_MB = 400  # on Slurm, two Snakemake processes of 173 MB run beside a job's script
SHORTEST_JOB_SECONDS = 300
GROUP_SIZES = (1, 2, 4, 8, 16, 32, 64)  # slurm/config.yaml has a line for each


resource_scopes:
    batches_at_once="local",


def work_of(wildcards):
    with one_line_errors():
        return PLAN.work(wildcards.get("case") or wildcards.experiment)


def trials_of(wildcards):
    return int(wildcards.last) - int(wildcards.first) + 1


def memory_mb(wildcards, attempt):
    return (costs.memory_mb(work_of(wildcards)) + SNAKEMAKE_MB) * 2 ** (attempt - 1)


def runtime_minutes(wildcards, attempt):
    return costs.runtime_minutes(work_of(wildcards), trials_of(wildcards)) * 2 ** (attempt - 1)


def group_of_batch(wildcards):
    """Short batches share a cluster job. A last, partial batch goes with the full ones."""
    work = work_of(wildcards)
    trials = min(work.count, STUDY.config["batch_size"])
    needed = costs.batches_to_fill(SHORTEST_JOB_SECONDS, work, trials)
    return f"by{next((size for size in GROUP_SIZES if size >= needed), GROUP_SIZES[-1])}"
