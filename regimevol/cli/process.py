"""Makes the process fit for cron: its streams, and its signals."""

import _thread
import os
import signal
import sys
import time
from contextlib import suppress
from typing import Any

GRACE_SECONDS = 2.0
"""After a signal, how long the run may take to tidy up."""


class Stopped(BaseException):
    """Ctrl-C or SIGTERM. It is no KeyboardInterrupt, which the option parser would catch."""

    def __init__(self, number: int) -> None:
        self.number = number


def prepare_streams() -> None:
    """A closed stream becomes the null device, and no character can fail to print."""
    for descriptor, name in enumerate(("stdin", "stdout", "stderr")):
        stream = getattr(sys, name)
        if stream is None:
            # Otherwise the next file to be opened would take the stream's number.
            discard(descriptor)
            setattr(sys, name, open(descriptor, "w" if descriptor else "r", encoding="utf-8"))  # noqa: SIM115
        elif descriptor and hasattr(stream, "reconfigure"):
            plain = stream.encoding.lower() in ("ascii", "ansi_x3.4-1968") and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if plain else stream.encoding, errors="backslashreplace")


def discard(descriptor: int) -> None:
    null = os.open(os.devnull, os.O_RDWR)
    if null != descriptor:
        os.dup2(null, descriptor)
        os.close(null)


def catch_signals() -> None:
    numbers = [signal.SIGINT, signal.SIGTERM]
    # Under nohup it is ignored, and stays so.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        numbers.append(signal.SIGHUP)

    def stop(number: int, _: Any) -> None:
        for each in numbers:
            signal.signal(each, signal.SIG_DFL)
        raise Stopped(number)

    for number in numbers:
        signal.signal(number, stop)
    if sys.platform != "win32":
        reader, writer = os.pipe()
        os.set_blocking(writer, False)
        signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
        # A bare thread holds no lock of `threading`, so workers can still be forked.
        _thread.start_new_thread(_enforce, (reader, numbers))


def _enforce(reader: int, numbers: list[signal.Signals]) -> None:
    """Python runs a handler only once a kernel has returned. The files are safe at any moment."""
    while (number := os.read(reader, 1)[0]) not in numbers:
        pass
    time.sleep(GRACE_SECONDS)
    with suppress(OSError):
        os.write(2, f"{stopped_message(number)}\n".encode())
    os._exit(128 + number)


def stopped_message(number: int) -> str:
    return f"error: stopped by {signal.Signals(number).name}. Unfinished specs keep their earlier results."
