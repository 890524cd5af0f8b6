"""The entry point: the commands, and how warnings and errors reach the user."""

import atexit
import gc
import os
import sys
import threading
import warnings
from typing import Annotated, Any

import typer

from pta_ringdown.cli import (
    candidates,
    convert,
    download,
    fit_noise,
    forecast,
    inspect,
    limits,
    posterior,
    search,
    significance,
    simulate,
)
from pta_ringdown.cli.groups import PlainHelp
from pta_ringdown.errors import InputWarning, one_line_errors
from pta_ringdown.storage.memory import keep_freed_memory
from pta_ringdown.version import __version__

_INTERRUPTED = 130  # the exit status after Ctrl-C

_COMMANDS = (
    simulate.simulate,
    download.download,
    inspect.inspect,
    convert.convert,
    fit_noise.fit_noise,
    search.search,
    search.fstat,
    significance.significance,
    candidates.candidates,
    limits.limits,
    posterior.posterior,
    forecast.forecast,
)


def make_app() -> typer.Typer:
    """Put the commands together, with the options of the signals that are registered now."""
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback(invoke_without_command=True)(_top)
    for command in _COMMANDS:
        summary = (command.function.__doc__ or "").partition(". ")[0].rstrip(".") + "."
        app.command(cls=PlainHelp, short_help=summary)(command.for_typer())
    return app


def _top(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Search pulsar timing data for the mergers and ringdowns of supermassive black holes."""
    if version:
        print(__version__)
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def _show_warning(message: Any, *details: Any, **more: Any) -> None:
    print("warning:", " ".join(str(message).split()), file=sys.stderr)


def main() -> None:
    """Run the command. Exit with 0, or 1 on bad input, 2 on bad usage and 130 when interrupted."""
    # Walking the objects of the imported libraries, at exit too, took a fifth of a search's time.
    gc.set_threshold(10_000)
    atexit.register(gc.freeze)
    keep_freed_memory()
    with warnings.catch_warnings(), one_line_errors():
        warnings.showwarning = _show_warning
        warnings.simplefilter("default", InputWarning)  # each distinct one is shown once
        try:
            status = make_app()(standalone_mode=False)
            sys.stdout.flush()
        except BrokenPipeError:
            status = 1
        except MemoryError:
            sys.exit(
                "error: out of memory. Use fewer pulsars, dates or threads, or narrower ranges."
            )
        except Exception as error:
            # Typer's usage errors have no public base class.
            if not hasattr(error, "format_message"):
                raise
            print("error:", " ".join(error.format_message().split()), file=sys.stderr)
            status = 2
        finally:
            _drop_unwritable_output()
    if status == _INTERRUPTED and any(not x.daemon for x in threading.enumerate()[1:]):
        os._exit(status)  # Python would wait in silence for the threads' work, and then discard it
    sys.exit(status or 0)


def _drop_unwritable_output() -> None:
    """Keep Python from failing again, with a traceback, when it flushes at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
