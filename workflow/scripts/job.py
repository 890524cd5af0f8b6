"""What every script does around its few lines."""

import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pta_ringdown.errors import InputError, one_line_errors
from pta_ringdown.study.running.plan import Plan
from pta_ringdown.threads import one_blas_thread


@contextmanager
def planned(snakemake: Any) -> Iterator[Plan]:
    """The run's plan. Warnings and failures go to the job's log, and bad input gets one line."""
    with (
        open(snakemake.log[0], "a", encoding="utf-8", buffering=1) as log,
        one_line_errors(),
        one_blas_thread(),
    ):
        warnings.showwarning = lambda text, *_: print("warning:", *str(text).split(), file=log)
        try:
            yield Plan(
                snakemake.config,
                Path(snakemake.scriptdir).resolve().parents[1] / "paper" / "reference",
            )
        except Exception as error:
            traceback.print_exc(file=log)
            kind = [] if isinstance(error, InputError) else [f"{type(error).__name__}:"]
            print("error:", *kind, *str(error).split(), file=log)
            raise


def indices(snakemake: Any) -> range:
    """The trials of a batch."""
    return range(int(snakemake.wildcards.first), int(snakemake.wildcards.last) + 1)
