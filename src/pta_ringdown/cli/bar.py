"""The look of the progress bar."""

from datetime import timedelta

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    ProgressColumn,
    Task,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)
from rich.text import Text

_LEAST_DONE, _LEAST_SECONDS = 0.02, 1.0  # before which the time left is not worth a guess


class TimeLeft(ProgressColumn):
    """The time left at the mean pace of this run.

    Rich's own column takes the pace of the last few steps, which swings between stages.
    """

    def __init__(self, words: str) -> None:
        super().__init__()
        self.words, self._resumed = words, 0.0

    def render(self, task: Task) -> Text:
        """Return the time and the words, or nothing while the pace is unknown."""
        seconds = task.elapsed or 0.0
        if seconds < _LEAST_SECONDS:  # what is done at once came from a checkpoint
            self._resumed = task.completed
        if (done := task.completed - self._resumed) < _LEAST_DONE * (1 - self._resumed) or not done:
            return Text()
        left = timedelta(seconds=round(seconds * max(1 - task.completed, 0) / done))
        return Text(f"{left} {self.words}", "progress.remaining")


def new_bar(after_time: str) -> Progress:
    """Return a bar on standard error, with the time taken and the time left."""
    columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn()
    times = TimeElapsedColumn(), TimeLeft(after_time)
    console = Console(stderr=True)
    return Progress(*columns, *times, console=console, transient=True, redirect_stdout=False)
