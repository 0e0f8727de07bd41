"""How far a command is, on standard error: a bar on a terminal, and a line now and then in a log."""

import time

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

BAR_PERIOD = 0.2  # s
LOG_PERIOD = 5.0  # s


class ProgressBar:
    """It draws only when it is told to, so no thread competes with a live tick."""

    def __init__(self) -> None:
        self._console = Console(stderr=True)
        columns = (BarColumn(20), TaskProgressColumn(), TextColumn("{task.description}"), TimeRemainingColumn())
        self._bar = Progress(*columns, console=self._console, auto_refresh=False, transient=True, redirect_stdout=False)
        self._task = self._bar.add_task("", total=None)
        self._period = BAR_PERIOD if self._console.is_interactive else LOG_PERIOD
        self._shown_at = time.monotonic()

    @property
    def is_due(self) -> bool:
        return time.monotonic() - self._shown_at > self._period

    def show(self, share: float | None, status: str) -> None:
        """The `share` that is done is None for work with no set end."""
        self._shown_at = time.monotonic()
        if self._console.is_interactive:
            total = None if share is None else 1.0
            self._bar.update(self._task, total=total, completed=share, description=status, refresh=True)
            self._bar.start()
        else:
            self.say(status if share is None else f"{share:4.0%}  {status}")

    def say(self, line: str) -> None:
        """Above the bar, as plain text."""
        self._console.out(line, highlight=False)

    def close(self) -> None:
        if self._console.is_interactive:
            self._bar.stop()
