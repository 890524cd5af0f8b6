from job import logged

from pta_ringdown.formats.tables.residual_table import write_residual_table
from pta_ringdown.study.study import Setup

with logged(snakemake) as params:
    setup = Setup(
        params.array | params.loudness | {"omega_sp_cadence_days": params.omega_sp_cadence_days}
    )
    base_array = setup.design.read_stage(snakemake.input.schedule)
    snr = setup.snr_of(params.source, params.loudness)
    signal = setup.source_of(params.source).signal_in(base_array, snr)
    write_residual_table(signal, snakemake.output.signal)
