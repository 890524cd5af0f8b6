from job import planned

from pta_ringdown import write_residual_table
from pta_ringdown.formats.tables.catalog import read_catalog

with planned(snakemake) as plan:
    design = plan.design(snakemake.wildcards.design)
    base_array = design.observe(read_catalog(snakemake.input.pulsars))
    write_residual_table(base_array, snakemake.output.schedule)
