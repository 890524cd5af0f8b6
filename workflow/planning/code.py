"""Which code a job runs. Snakemake watches a rule's script, but not what that script imports."""

import ast
import functools
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from pta_ringdown.storage.fingerprint import file_digest, fingerprint
from pta_ringdown.storage.imports import PACKAGE, needed_files, syntax_of
from workflow.planning.modules import WORKFLOW, signals
from workflow.planning.variants import Variant

SIGNALS, FORMATS, PLOTS = PACKAGE / "signals", PACKAGE / "formats", PACKAGE / "plots"
_WORKER = FORMATS / "par_tim" / "worker.py"  # the readers start this as a process of its own
# What is imported, but cannot change a result. The config's values count as `params`.
IDLE = (
    *(PACKAGE / x for x in ("errors.py", "formats/size_limits.py", "storage", "study/config.py")),
    *PACKAGE.glob("kernels/*cache*.py"),
    WORKFLOW / "planning",
)
MODELS = tuple(SIGNALS / signal / "model.py" for signal in signals())
_POSTERIORS = tuple(SIGNALS / signal / "posterior.py" for signal in signals())
# A signal's compiled searches lie in its subfolders, and no figure or table runs them.
NOT_DRAWING = (*_POSTERIORS, *(file.parent for file in SIGNALS.glob("*/*/__init__.py")))


def imported_files(*roots: Path, without: Sequence[Path] = ()) -> tuple[Path, ...]:
    """Return these files, and what they import from the workflow and the library that is not idle.

    The files and folders in `without` are not followed.
    """
    files = needed_files(*roots, without=(*IDLE, *without), packages=(PACKAGE, WORKFLOW))
    if FORMATS / "loading.py" in files and _WORKER not in files:
        return imported_files(*roots, _WORKER, without=without)
    return files


def trial_files(module: Path, variant: Variant) -> tuple[Path, ...]:
    """Return the files whose code a variant's trials can run, given the module of those trials."""
    roots, settings, unused = (module, WORKFLOW / "trials" / "setup.py"), variant.settings, [PLOTS]
    if variant.searches is None:
        return imported_files(*roots, without=unused)
    # The registry imports every signal's model, and a model imports that signal's searches.
    unused += [model for model in MODELS if model.parent.name not in variant.searches]
    if "release" not in settings:
        unused.append(WORKFLOW / "trials" / "release.py")
        unused += [] if settings["catalog"]["file"] or "fit_noise" in settings else [FORMATS]
    if settings.get("search", {}).get("method") != "pso":
        unused.append(SIGNALS / "ringdown" / "swarms")
    elif settings["noise"]["background_log10_amplitude"] is None:  # in one, a scan ends each search
        unused.append(SIGNALS / "ringdown" / "scan")
    if "source" in settings:  # the ringdown's model needs mergers only to draw sources of its own
        unused.append(SIGNALS / "merger")
    files = imported_files(*roots, without=(*unused, *_POSTERIORS))
    runs_a_sampler = PACKAGE / "inference" / "posterior" / "sampler.py" in files
    return imported_files(*roots, without=unused) if runs_a_sampler else files


def code_key(files: Iterable[Path]) -> str:
    """Return a fingerprint of these files, which comments, docstrings and layout do not change."""
    return fingerprint([_digest(file) for file in files])


def files_key(files: Iterable[Path]) -> str:
    """Return a fingerprint of the very bytes of these files. It is quicker than `code_key`."""
    return fingerprint([file_digest(file) for file in files])


@functools.cache
def _digest(file: Path) -> str:
    if file.suffix != ".py":
        return file_digest(file)
    # `unparse` puts each docstring between triple quotes, on lines of its own.
    return fingerprint(re.sub(r'(?ms)^ *""".*?"""$\n?', "", ast.unparse(syntax_of(file))))
