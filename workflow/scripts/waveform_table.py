from job import planned

from pta_ringdown.signals.merger.tabulating import write_waveform_table

with planned(snakemake):
    write_waveform_table(snakemake.output.table)
