use rule measured_snr as table_sources with:
    input:
        **report_inputs("table_sources"),
    output:
        **table_files("table_sources"),
    log:
        f"{LOGS}/table_sources.log",


use rule measured_snr as table_intrinsic with:
    input:
        **report_inputs("table_intrinsic", STUDY.estimation_cases),
    output:
        **table_files("table_intrinsic"),
    log:
        f"{LOGS}/table_intrinsic.log",


use rule measured_snr as table_remnant with:
    input:
        **report_inputs("table_remnant", STUDY.estimation_cases),
    output:
        **table_files("table_remnant"),
    log:
        f"{LOGS}/table_remnant.log",


use rule measured_snr as replication with:
    input:
        **report_inputs("replication", STUDY.cases),
    output:
        **table_files("replication"),
    log:
        f"{LOGS}/replication.log",


use rule measured_snr as table_inconsistencies with:
    input:
        **report_inputs("table_inconsistencies"),
    output:
        **table_files("table_inconsistencies"),
    log:
        f"{LOGS}/table_inconsistencies.log",
