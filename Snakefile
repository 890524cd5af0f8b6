from snakemake.utils import min_version

min_version("9.27")


configfile: f"{workflow.basedir}/config.yaml"


report: "workflow/report/study.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/array.smk"
include: "workflow/rules/search.smk"
include: "workflow/rules/extras.smk"


rule all:
    default_target: True
    input:
        rules.realizations.output,
