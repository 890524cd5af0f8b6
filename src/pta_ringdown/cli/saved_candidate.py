"""The options that take a candidate from a saved result."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from pta_ringdown.api.opening import load_result
from pta_ringdown.api.searching import chosen_fit
from pta_ringdown.errors import InputError
from pta_ringdown.search.model import SignalModel
from pta_ringdown.signals.registry import DEFAULT_SIGNAL


@dataclass(frozen=True)
class SavedCandidate:
    """The options that name a candidate, in place of its signal and its numbers."""

    candidate: Annotated[
        Path | None,
        typer.Option(metavar="FILE.json", help="Take the event from a saved list or fit."),
    ] = None
    rank: Annotated[int, typer.Option(min=1, help="Its place in that list.")] = 1

    def load(self, chosen: SignalModel) -> Any:
        """Return the saved result, if one is named. `chosen` is the signal of `--signal`."""
        if self.candidate is None:
            if self.rank != 1:
                raise InputError("--rank needs --candidate, the file of the list.")
            return None
        saved = load_result(self.candidate)
        try:
            signal = chosen_fit(saved, self.rank).signal
        except InputError as error:
            raise InputError(f"{self.candidate}: {error}") from None
        if chosen.name not in (signal, DEFAULT_SIGNAL):
            raise InputError(f"{self.candidate}: this candidate has --signal {signal}.")
        return saved
