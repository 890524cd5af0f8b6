from job import planned

from pta_ringdown.data.records import write_json

with planned(snakemake) as plan:
    for outdated in plan.cache.glob("config-*.json"):
        outdated.unlink()
    write_json(snakemake.output.config, {"config": plan.study.config})
