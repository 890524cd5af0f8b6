rule trials:
    output:
        batch=f"{CACHE}/{{experiment}}/batch-{{first}}-{{last}}.json",
    log:
        f"{LOGS}/trials/{{experiment}}-{{first}}-{{last}}.log",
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
        "../scripts/trials.py"


use rule realizations as extra_table with:
    input:
        config=STAMP,
        results=files_of_extra,
    output:
        table=f"{RESULTS}/extras/{{extra}}.csv",
        record=f"{RESULTS}/extras/{{extra}}.json",
    log:
        f"{LOGS}/extras/{{extra}}.log",
