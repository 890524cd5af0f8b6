from snakemake.utils import min_version

min_version("9.27")


configfile: f"{workflow.basedir}/config.yaml"


report: "workflow/report/study.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/resources.smk"
include: "workflow/rules/part_files.smk"
include: "workflow/rules/messages.smk"
include: "workflow/rules/array.smk"
include: "workflow/rules/search.smk"
include: "workflow/rules/extras.smk"
include: "workflow/rules/parts.smk"
include: "workflow/rules/paper.smk"


rule all:
    default_target: True
    input:
        rules.realizations.output,
        [part.output for part in FIGURES_AND_TABLES],
        rules.paper.output if latex_is_installed() else [],


onsuccess:
    say_warnings_once()
    if not latex_is_installed():
        print("warning:", LATEX_ADVICE, file=sys.stderr)


onerror:
    say_warnings_once()
