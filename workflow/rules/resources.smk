# What a batch asks a scheduler for.
from pta_ringdown.study import costs


def work_of(wildcards):
    with one_line_errors():
        return PLAN.work(wildcards.get("case") or wildcards.experiment)


def memory_mb(wildcards, attempt):
    return costs.memory_mb(work_of(wildcards)) * 2 ** (attempt - 1)


def runtime_minutes(wildcards, attempt):
    trials = int(wildcards.last) - int(wildcards.first) + 1
    return costs.runtime_minutes(work_of(wildcards), trials) * 2 ** (attempt - 1)
