"""A progress bar on standard error, for a terminal only."""

import os
import sys
import time
from contextlib import suppress

REDRAW_SECONDS = 0.1


class Bar:
    def __init__(self) -> None:
        self._started = self._drawn = 0.0
        self._width = 0

    def __call__(self, label: str, done: int, total: int | None) -> None:
        now = time.monotonic()
        if not label:
            self.clear()
        elif done == 0 or not self._width or now - self._drawn >= REDRAW_SECONDS:
            self._started, self._drawn = self._started if done else now, now
            self._draw(_line(label, done, total, now - self._started))

    def clear(self) -> None:
        """Before anything else is printed."""
        if self._width:
            self._draw("")

    def _draw(self, line: str) -> None:
        with suppress(OSError, ValueError):
            line = line[: (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1]
            sys.stderr.write(f"\r{line.ljust(self._width)}\r")
            sys.stderr.flush()
            self._width = len(line)


def _line(label: str, done: int, total: int | None, elapsed: float) -> str:
    if not total:
        return f"{label}: {done:,} done"
    left = round(elapsed * (total - done) / done) if done else None
    remaining = "" if left is None else f", {left // 60}:{left % 60:02} left"
    return f"{label} [{'#' * (30 * done // total):-<30}] {done:,}/{total:,}{remaining}"


bar = Bar()
