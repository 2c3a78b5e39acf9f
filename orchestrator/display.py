"""Showing a campaign's progress: a bar on a terminal, plain lines in a log or a notebook."""

import sys
import time
from collections import deque
from collections.abc import Callable
from datetime import timedelta
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from ..db.database import Database
from ..db.progress import tallies

_LINE_SECONDS = 10.0
_RATE_WINDOW_SECONDS = 60.0


class ProgressDisplay:
    def __init__(
        self,
        database: Database,
        campaign: str,
        retry_failed: bool,
        notify: Callable[[str], None],
        shown: bool = True,
    ) -> None:
        self._notify, self._shown = notify, shown
        self._database, self._campaign, self._retry_failed = database, campaign, retry_failed
        self._planned = self._done = self._failed = 0
        self._history: deque[tuple[float, int]] = deque()
        self._handled = 0
        self._last_line = ""
        self._printed = time.monotonic()
        self._bar = Progress(
            BarColumn(bar_width=30),
            TextColumn("{task.description}", markup=False),
            console=Console(stderr=True),
            disable=not (shown and sys.stderr.isatty()),
            transient=True,
            auto_refresh=False,
        )
        self._task = self._bar.add_task("", visible=False)

    def __enter__(self) -> Self:
        if not self._bar.disable:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def notify(self, message: str) -> None:
        self._notify(message)

    def recount(self) -> None:
        counts = tallies(self._database, self._campaign)
        self._planned = sum(tally.planned for tally in counts)
        self._done = sum(tally.done for tally in counts)
        if not self._retry_failed:
            self._failed = sum(tally.failed for tally in counts)
        self._show(force=True)

    def advance(self, done: int, failed: int) -> None:
        self._done += done
        self._failed += failed
        self._handled += done + failed
        if done or failed:
            now = time.monotonic()
            self._history.append((now, self._handled))
            while len(self._history) > 2 and self._history[1][0] < now - _RATE_WINDOW_SECONDS:
                self._history.popleft()
        if self._planned:
            self._show(force=False)

    def _show(self, force: bool) -> None:
        if not self._bar.disable:
            self._bar.update(
                self._task,
                description=self._line(),
                total=self._planned,
                completed=self._done + self._failed,
                visible=True,
                refresh=True,
            )
        elif self._shown and (force or time.monotonic() - self._printed >= _LINE_SECONDS):
            self._printed = time.monotonic()
            if (line := self._line()) != self._last_line or not force:
                self._notify(line)
            self._last_line = line

    def _line(self) -> str:
        parts = [f"{self._campaign}: {min(self._done, self._planned)}/{self._planned} results"]
        if self._failed:
            parts.append(f"{self._failed} failed")
        if len(self._history) > 1:
            since, handled = self._history[0]
            rate = (self._handled - handled) / (time.monotonic() - since)
            left = max(0, self._planned - self._done - self._failed)
            parts.append(f"{rate:.0f}/s" if rate >= 100 else f"{rate:.3g}/s")
            parts.append(f"about {timedelta(seconds=round(left / rate))} left")
        return ", ".join(parts)
