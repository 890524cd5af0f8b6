from pathlib import Path

from job import planned

from pta_ringdown.report.campaign import campaign_of, stored_campaign
from pta_ringdown.report.macros import macros_text
from pta_ringdown.report.render import render
from pta_ringdown.storage.files import write_text

with planned(snakemake) as plan:
    campaign = campaign_of(plan.study, snakemake.input.results, plan.from_archive)
    archived = {
        Path(table).stem: stored_campaign(table, True) for table in snakemake.input.archived
    }
    write_text(snakemake.output.macros, macros_text(campaign, archived))
    for path in snakemake.output.parts:
        name = Path(path).stem
        render(name, [archived[table] for table in snakemake.params.sources[name]], path)
