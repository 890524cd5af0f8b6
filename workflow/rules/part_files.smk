# The inputs and outputs that follow from a line of parts.smk.
from collections import namedtuple

from pta_ringdown.study.running.fingerprints import every_search_code
from pta_ringdown.storage.imports import PACKAGE, needed_files

# What a figure or table is made from: cases of the default run, and extra studies.
Inputs = namedtuple("Inputs", ["cases", "extras"], defaults=[(), ()])


def is_figure(part):
    return (PACKAGE / "report" / "figures" / f"{part}.py").exists()


def report_code(*modules):
    """Snakemake does not watch what a script imports, so a rule names it as an input."""
    files = [PACKAGE / file for file in needed_files("report/render.py", *modules, without=every_search_code())]
    tables = [file.with_suffix(".yaml") for file in files]
    return [str(path) for path in (*files, *filter(Path.exists, tables))]


def module_of(part):
    return f"report/{'figures' if is_figure(part) else 'tables'}/{part}.py"


def part_inputs(part, inputs):
    files = {"config": STAMP, "code": report_code(module_of(part))}
    if inputs.cases:
        files["results"] = PLAN.result_files(inputs.cases)
    if inputs.extras:
        files["extras"] = [f"{RESULTS}/extras/{extra}.csv" for extra in inputs.extras]
    return files


def part_outputs(part, inputs):
    """The last form goes into Snakemake's report."""
    kind = "figures" if is_figure(part) else "tables"
    forms = ("pdf", "png") if is_figure(part) else ("csv", "tex", "md", "html")
    files = {form: f"{RESULTS}/{kind}/{part}.{form}" for form in forms}
    files[forms[-1]] = report(
        files[forms[-1]],
        caption=str(ROOT / "workflow" / "report" / f"{part}.rst"),
        category="Beyond the paper" if inputs.extras else kind.title(),
        labels={"name": part},
    )
    return files


def manuscript_file(part):
    return f"{part}.{'pdf' if is_figure(part) else 'tex'}"
