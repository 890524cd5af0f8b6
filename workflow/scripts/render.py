from job import planned

from pta_ringdown.report.campaign import campaign_of, stored_campaign
from pta_ringdown.report.render import render

with planned(snakemake) as plan:
    inputs = snakemake.input
    campaigns = [stored_campaign(table, plan.from_archive) for table in inputs.get("extras", [])]
    if inputs.get("results") or not campaigns:
        campaigns.insert(0, campaign_of(plan.study, inputs.get("results", []), plan.from_archive))
    render(snakemake.rule, campaigns, *snakemake.output)
