"""What a long fit says on standard error: a warning first, then a line now and then."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from regimevol.progress import FitUnderWay

FIRST_SECONDS, MOST_SECONDS = 10.0, 300.0
"""The pause between lines doubles from the one to the other, so that a log stays short."""


class Watcher:
    def __init__(self, say: Callable[[str], None], quiet: bool) -> None:
        self._say, self._quiet = say, quiet
        self._warned: set[str] = set()

    @contextmanager
    def __call__(self, fit: FitUnderWay) -> Iterator[None]:
        if self._quiet:
            yield
            return
        # A backtest fits one model many times.
        if fit.warning and fit.name not in self._warned:
            self._warned.add(fit.name)
            self._say(f"warning: {fit.name}: {fit.warning.message} [{fit.warning.code}]")
        # In a thread, since one start may take minutes inside a kernel.
        ended = threading.Event()
        thread = threading.Thread(target=self._report, args=(fit, ended), daemon=True)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()

    def _report(self, fit: FitUnderWay, ended: threading.Event) -> None:
        started, pause = time.monotonic(), FIRST_SECONDS
        while not ended.wait(pause):
            minutes, seconds = divmod(round(time.monotonic() - started), 60)
            stage = f"at start {fit.starts}" if fit.starts else "preparing the starts"
            self._say(f"progress: {fit.name}: still fitting after {minutes}:{seconds:02}, {stage}.")
            pause = min(2 * pause, MOST_SECONDS)
