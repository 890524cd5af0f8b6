# A line here makes a target of the module of that name in src/pta_ringdown/report, with the caption
# in workflow/report. Its `make` gets the default run if the line names cases, then each extra study.
PARTS = {
    "measured_snr": Inputs(),
    "fitness_distribution": Inputs(STUDY.detection_cases),
    "pso_convergence": Inputs(STUDY.detection_cases),
    "waveform_reconstruction": Inputs([STUDY.featured_case]),
    "parameter_histograms": Inputs([STUDY.featured_case]),
    "table_sources": Inputs(),
    "table_intrinsic": Inputs(STUDY.estimation_cases),
    "table_remnant": Inputs(STUDY.estimation_cases),
    "replication": Inputs(STUDY.cases),
    "table_inconsistencies": Inputs(),
    "table_catalogs": Inputs(STUDY.detection_cases, ["authors_catalog"]),
    "start_time_bias": Inputs(extras=["start_time"]),
    "realism": Inputs(extras=["realism"]),
    "splines": Inputs(extras=["splines"]),
    "scan_comparison": Inputs(STUDY.detection_cases, ["deep_swarms", "scans"]),
    "threshold": Inputs(STUDY.detection_cases, ["scans"]),
    "calibration": Inputs(extras=["calibration"]),
    "horizon": Inputs(extras=["horizon"]),
    "data_background": Inputs(extras=["real_data"]),
    "table_candidates": Inputs(extras=["real_data"]),
    "data_limits": Inputs(extras=["real_data"]),
    "table_limits": Inputs(extras=["real_data"]),
    "data_strain_limits": Inputs(extras=["real_data"]),
    "table_loud_events": Inputs(extras=["real_data", "second_release"]),
    "table_second_limits": Inputs(extras=["second_release"]),
    "table_quoted_limits": Inputs(extras=["quoted_limits"]),
    "ranking_efficiency": Inputs(extras=["injections"]),
    "table_vetoes": Inputs(extras=["injections"]),
    "noise_refit": Inputs(extras=["noise_refit"]),
    "false_alarm_calibration": Inputs(extras=["false_alarms"]),
    "merger_horizon": Inputs(extras=["merger_horizon"]),
    "merger_detection": Inputs(extras=["merger_detection"]),
    "ringdown_on_mergers": Inputs(extras=["ringdown_on_mergers"]),
    "merger_background": Inputs(extras=["merger_background"]),
    "merger_costs": Inputs(extras=["merger_costs"]),
    "merger_recovery": Inputs(extras=["merger_recovery"]),
    "merger_calibration": Inputs(extras=["merger_calibration"]),
    "higher_modes": Inputs(extras=["higher_modes"]),
    "nanograv_memory": Inputs(extras=["nanograv_memory"]),
    "memory_coverage": Inputs(extras=["memory_coverage"]),
}

for part, inputs in PARTS.items():

    rule:
        name:
            part
        input:
            **part_inputs(part, inputs),
        output:
            **part_outputs(part, inputs),
        log:
            f"{LOGS}/{part}.log",
        localrule: True
        conda:
            ENVIRONMENT
        script:
            "../scripts/render.py"


rule real_data:
    input:
        rules.data_background.output,
        rules.table_candidates.output,
        [rules.data_limits.output, rules.table_limits.output] if not all(STRAIN_LIMITS) else [],
        rules.data_strain_limits.output if any(STRAIN_LIMITS) else [],
