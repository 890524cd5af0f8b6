# From the catalog to each source's signal. Snakemake runs a job again when its `params` change, and
# `code` is among them so that it also heeds the code that a script imports.
SIMULATION_CODE = (*code.MODELS, *([] if ARRAY["catalog"]["file"] else [code.FORMATS]))


rule select_pulsars:
    """The nearest pulsars of the catalog."""
    input:
        catalog=[ancient(path) for path in own_files(ARRAY)],
    output:
        pulsars=f"{CACHE}/array/pulsars.csv",
    log:
        f"{LOGS}/select_pulsars.log",
    localrule: True
    conda:
        environment()
    params:
        array=ARRAY,
        data=CATALOG_KEY,
        code=script_code("select_pulsars", SIMULATION_CODE),
    script:
        "../scripts/select_pulsars.py"


rule sampling_times:
    """When each pulsar is timed, on the staggered schedule."""
    input:
        pulsars=rules.select_pulsars.output.pulsars,
    output:
        schedule=f"{CACHE}/array/schedule.csv",
    log:
        f"{LOGS}/sampling_times.log",
    localrule: True
    conda:
        environment()
    params:
        array=ARRAY,
        code=script_code("sampling_times", SIMULATION_CODE),
    script:
        "../scripts/sampling_times.py"


rule inject:
    """One source's residuals at one SNR, without noise."""
    input:
        schedule=rules.sampling_times.output.schedule,
    output:
        signal=f"{CACHE}/{PAPER}/{{case}}/signal.csv",
    log:
        f"{LOGS}/inject/{{case}}.log",
    localrule: True
    conda:
        environment()
    params:
        array=ARRAY,
        source=lambda wildcards: variant_of(wildcards).settings["source"],
        loudness=loudness_of,
        omega_sp_cadence_days=CONFIG["omega_sp_cadence_days"],
        code=script_code("inject", SIMULATION_CODE),
    script:
        "../scripts/inject.py"


rule residual_table:
    """Any one realization, as in results/residuals/source-1_snr-10_index-0.csv."""
    output:
        table=f"{RESULTS}/residuals/source-{{source}}_snr-{{snr,[0-9.]+}}_index-{{index}}.csv",
    log:
        f"{LOGS}/residual_table/{{source}}-{{snr}}-{{index}}.log",
    localrule: True
    conda:
        environment()
    params:
        config=PAPER_CONFIG,
        data=CATALOG_KEY,
        code=script_code("residual_table"),
    script:
        "../scripts/residual_table.py"


rule waveform_table:
    """The table that the package ships as merger_table.npz. It needs the extra `waveforms`."""
    output:
        table=f"{RESULTS}/merger_table.npz",
    log:
        f"{LOGS}/waveform_table.log",
    localrule: True
    conda:
        environment("waveforms")
    params:
        code=script_code("waveform_table"),
    script:
        "../scripts/waveform_table.py"
