FIGURES_AND_TABLES = [
    rules.measured_snr,
    rules.fitness_distribution,
    rules.pso_convergence,
    rules.waveform_reconstruction,
    rules.parameter_histograms,
    rules.table_sources,
    rules.table_intrinsic,
    rules.table_remnant,
    rules.replication,
    rules.table_inconsistencies,
]
# The manuscript takes the extra studies from the archive, since they are slow or need outside data.
ARCHIVED_PARTS = {
    "table_catalogs.tex": ["realizations", "authors_catalog"],
    "start_time_bias.pdf": ["start_time"],
    "realism.pdf": ["realism"],
    "scan_comparison.pdf": ["realizations", "deep_swarms", "scans"],
    "threshold.pdf": ["realizations", "scans"],
    "calibration.pdf": ["calibration"],
    "horizon.pdf": ["horizon"],
    "data_background.pdf": ["real_data"],
    "table_candidates.tex": ["real_data"],
}


rule manuscript_parts:
    input:
        config=STAMP,
        results=PLAN.result_files(STUDY.cases),
        archived=[f"{ARCHIVE}/{name}.csv" for name in ("realizations", *EXTRAS)],
        code=sorted({path for part in ARCHIVED_PARTS for path in report_code(Path(part).stem)}),
    output:
        macros=f"{RESULTS}/manuscript/results.tex",
        parts=[f"{RESULTS}/manuscript/{part}" for part in ARCHIVED_PARTS],
    log:
        f"{LOGS}/manuscript_parts.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        sources={Path(part).stem: tables for part, tables in ARCHIVED_PARTS.items()},
    script:
        "../scripts/manuscript_parts.py"


rule paper:
    input:
        sources=sorted(str(path) for path in (ROOT / "paper").glob("*.tex")),
        generated=[
            *rules.manuscript_parts.output,
            *(part.output.get("tex") or part.output.pdf for part in FIGURES_AND_TABLES),
        ],
    output:
        pdf="paper/manuscript.pdf",
    log:
        f"{LOGS}/paper.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        advice=LATEX_ADVICE,
    script:
        "../scripts/typeset.py"
