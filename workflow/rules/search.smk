rule search:
    """Add noise to a signal and maximise F, for each realization from `first` to `last`."""
    input:
        # Not `ancient`: Snakemake would then ignore this job's `params` whenever `inject` reruns.
        signal=rules.inject.output.signal,
    output:
        batch=f"{CACHE}/{PAPER}/{{case}}/batch-{{first}}-{{last}}.json",
    log:
        f"{LOGS}/search/{{case}}/batch-{{first}}-{{last}}.log",
    conda:
        environment()
    group:
        group_of_batch
    threads: 1
    resources:
        batches_at_once=1,
        mem_mb=memory_mb,
        runtime=runtime_minutes,
    params:
        array=ARRAY,
        source=lambda wildcards: variant_of(wildcards).settings["source"],
        loudness=loudness_of,
        omega_sp_cadence_days=CONFIG["omega_sp_cadence_days"],
        search=CONFIG["search"],
        code=trial_code,
    script:
        "../scripts/search.py"


rule realizations:
    """One table of all the searches, and the record of the run."""
    input:
        batches=planned(lambda wildcards: PLAN.searches(PAPER)),
    output:
        table=PLAN.table(PAPER),
        record=PLAN.table(PAPER).with_suffix(".json"),
    log:
        f"{LOGS}/realizations.log",
    localrule: True
    conda:
        environment()
    params:
        config=CONFIG | {"mirror": None},  # a record is shared, and a mirror's address may be private
        variants=lambda wildcards: list(PLAN.batches(wildcards.get("study", PAPER)).values()),
    script:
        "../scripts/collect.py"
