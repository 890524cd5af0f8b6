# A rule runs the module of its own name in src/pta_ringdown/report.


rule measured_snr:
    input:
        **report_inputs("measured_snr"),
    output:
        **figure_files("measured_snr"),
    log:
        f"{LOGS}/measured_snr.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/render.py"


use rule measured_snr as fitness_distribution with:
    input:
        **report_inputs("fitness_distribution", STUDY.detection_cases),
    output:
        **figure_files("fitness_distribution"),
    log:
        f"{LOGS}/fitness_distribution.log",


use rule measured_snr as pso_convergence with:
    input:
        **report_inputs("pso_convergence", STUDY.detection_cases),
    output:
        **figure_files("pso_convergence"),
    log:
        f"{LOGS}/pso_convergence.log",


use rule measured_snr as waveform_reconstruction with:
    input:
        **report_inputs("waveform_reconstruction", [STUDY.featured_case]),
    output:
        **figure_files("waveform_reconstruction"),
    log:
        f"{LOGS}/waveform_reconstruction.log",


use rule measured_snr as parameter_histograms with:
    input:
        **report_inputs("parameter_histograms", [STUDY.featured_case]),
    output:
        **figure_files("parameter_histograms"),
    log:
        f"{LOGS}/parameter_histograms.log",
