"""The program that converts pulsars, one for each folder that its standard input names.

Such a folder holds order.json. All the orders of one worker name the same clock files and
ephemeris, which PINT loads only once. The argument is a folder for the worker's own use.
"""

import itertools
import json
import sys
import warnings
from pathlib import Path
from typing import Any

from pyarrow import feather

from pta_ringdown.errors import InputError
from pta_ringdown.formats.par_tim.entries import Entry
from pta_ringdown.formats.par_tim.fit_check import fit_check
from pta_ringdown.formats.par_tim.job import Job
from pta_ringdown.formats.par_tim.pulsar_table import pulsar_table
from pta_ringdown.formats.par_tim.references import References, references
from pta_ringdown.formats.par_tim.timing import time_pulsar
from pta_ringdown.storage.files import replacing, write_text


def main(scratch: Path) -> None:
    """Answer each order in the file `refusal`, which is empty if the cache has the pulsar now."""
    warnings.resetwarnings()  # the user's filters must not turn PINT's warnings into errors
    folders = (Path(json.loads(line)) for line in sys.stdin)
    orders = ((folder, json.loads((folder / "order.json").read_text())) for folder in folders)
    first = next(orders)
    clocks = {name: Path(file) for name, file in first[1]["clocks"].items()}
    downloads = first[1]["downloads"] and Path(first[1]["downloads"])
    with references(clocks, downloads, scratch) as chosen:
        for folder, order in itertools.chain([first], orders):
            write_text(folder / "refusal", _convert(order, chosen))


def _convert(order: dict[str, Any], chosen: References) -> str:
    job, notes = Job.from_json(order["job"]), list[str]()
    entry = Entry(Path(order["entry"]), job.name)
    try:
        timed = time_pulsar(job, chosen, notes)
        table = pulsar_table(job, timed, fit_check(job, timed, notes))
        with replacing(entry.feather) as partial:
            feather.write_feather(table, partial)
        entry.seal(list(dict.fromkeys(notes)))
    except InputError as error:
        return str(error)
    return ""


if __name__ == "__main__":
    main(Path(sys.argv[1]))
