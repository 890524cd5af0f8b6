rule trials:
    output:
        batch=f"{CACHE}/{{experiment}}/batch-{{first}}-{{last}}.json",
    log:
        f"{LOGS}/trials/{{experiment}}-{{first}}-{{last}}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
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


use rule measured_snr as table_catalogs with:
    input:
        **report_inputs("table_catalogs", STUDY.detection_cases, ["authors_catalog"]),
    output:
        **table_files("table_catalogs", "Beyond the paper"),
    log:
        f"{LOGS}/table_catalogs.log",


use rule measured_snr as start_time_bias with:
    input:
        **report_inputs("start_time_bias", extras=["start_time"]),
    output:
        **figure_files("start_time_bias", "Beyond the paper"),
    log:
        f"{LOGS}/start_time_bias.log",


use rule measured_snr as realism with:
    input:
        **report_inputs("realism", extras=["realism"]),
    output:
        **figure_files("realism", "Beyond the paper"),
    log:
        f"{LOGS}/realism.log",


use rule measured_snr as scan_comparison with:
    input:
        **report_inputs("scan_comparison", STUDY.detection_cases, ["deep_swarms", "scans"]),
    output:
        **figure_files("scan_comparison", "Beyond the paper"),
    log:
        f"{LOGS}/scan_comparison.log",


use rule measured_snr as threshold with:
    input:
        **report_inputs("threshold", STUDY.detection_cases, ["scans"]),
    output:
        **figure_files("threshold", "Beyond the paper"),
    log:
        f"{LOGS}/threshold.log",


use rule measured_snr as calibration with:
    input:
        **report_inputs("calibration", extras=["calibration"]),
    output:
        **figure_files("calibration", "Beyond the paper"),
    log:
        f"{LOGS}/calibration.log",


use rule measured_snr as horizon with:
    input:
        **report_inputs("horizon", extras=["horizon"]),
    output:
        **figure_files("horizon", "Beyond the paper"),
    log:
        f"{LOGS}/horizon.log",


use rule measured_snr as data_background with:
    input:
        **report_inputs("data_background", extras=["real_data"]),
    output:
        **figure_files("data_background", "Beyond the paper"),
    log:
        f"{LOGS}/data_background.log",


use rule measured_snr as table_candidates with:
    input:
        **report_inputs("table_candidates", extras=["real_data"]),
    output:
        **table_files("table_candidates", "Beyond the paper"),
    log:
        f"{LOGS}/table_candidates.log",


rule real_data:
    input:
        rules.data_background.output,
        rules.table_candidates.output,
