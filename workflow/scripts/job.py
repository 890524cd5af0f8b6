"""What every script does around its few lines."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pta_ringdown.errors import one_line_errors
from pta_ringdown.study.plan import Plan


@contextmanager
def planned(snakemake: Any) -> Iterator[Plan]:
    """The run's plan. A failure is logged in full, and bad input reaches the user as one line."""
    with open(snakemake.log[0], "a") as log, one_line_errors():
        try:
            yield Plan(
                snakemake.config,
                Path(snakemake.scriptdir).resolve().parents[1] / "paper" / "reference",
            )
        except Exception:
            traceback.print_exc(file=log)
            raise


def indices(snakemake: Any) -> range:
    """The trials of a batch."""
    return range(int(snakemake.wildcards.first), int(snakemake.wildcards.last) + 1)
