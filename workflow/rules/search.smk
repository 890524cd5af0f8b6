onstart:
    for outdated in PLAN.outdated_stamps():
        outdated.unlink()


rule stamp:
    """Reports depend on this file, and a run keeps no other like it, so none outlives its config."""
    output:
        config=STAMP,
    log:
        f"{LOGS}/stamp.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/stamp.py"


rule search:
    input:
        signal=rules.inject.output.signal,
    output:
        batch=f"{CACHE}/{{case}}/batch-{{first}}-{{last}}.json",
    log:
        f"{LOGS}/search/{{case}}-{{first}}-{{last}}.log",
    conda:
        ENVIRONMENT
    group:
        group_of_batch
    threads: 1
    resources:
        batches_at_once=1,
        mem_mb=memory_mb,
        runtime=runtime_minutes,
    script:
        "../scripts/search.py"


rule realizations:
    input:
        config=STAMP,
        results=PLAN.result_files(STUDY.cases),
    output:
        table=f"{RESULTS}/realizations.csv",
        record=f"{RESULTS}/realizations.json",
    log:
        f"{LOGS}/realizations.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/collect.py"
