from job import planned

from pta_ringdown.formats.tables.catalog import write_catalog

with planned(snakemake) as plan:
    design = plan.design(snakemake.wildcards.design)
    write_catalog(design.select_pulsars(), snakemake.output.pulsars)
