"""The program that converts one pulsar. Its argument is a folder that holds order.json."""

import json
import sys
import warnings
from pathlib import Path

from pta_ringdown.errors import InputError
from pta_ringdown.formats.par_tim.entries import Entry
from pta_ringdown.formats.par_tim.job import Job
from pta_ringdown.storage.files import replacing


def main(scratch: Path) -> None:
    """Leave a sealed entry in the cache, or the reason why not in the file `refusal`."""
    from pyarrow import feather

    from pta_ringdown.formats.par_tim.pulsar_table import pulsar_table
    from pta_ringdown.formats.par_tim.references import references
    from pta_ringdown.formats.par_tim.timing import time_pulsar

    order = json.loads((scratch / "order.json").read_text())
    job = Job(**order["job"])
    entry = Entry(Path(order["entry"]), job.name)
    clocks = {name: Path(file) for name, file in order["clocks"].items()}
    downloads = order["downloads"] and Path(order["downloads"])
    notes: list[str] = []
    warnings.resetwarnings()  # the user's filters must not turn PINT's warnings into errors
    try:
        with references(job, clocks, downloads, scratch, notes) as chosen:
            table = pulsar_table(job, time_pulsar(job, chosen, notes))
        with replacing(entry.feather) as partial:
            feather.write_feather(table, partial)
        entry.seal(notes)
    except InputError as error:
        (scratch / "refusal").write_text(str(error), encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
