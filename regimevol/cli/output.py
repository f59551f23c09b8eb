"""Prints results and problems, and turns errors into exit codes."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TextIO

import typer

from regimevol.cli.long_fits import Watcher
from regimevol.cli.process import discard
from regimevol.cli.progress import bar
from regimevol.errors import OutputError, RegimevolError
from regimevol.progress import fit_watcher, progress

if TYPE_CHECKING:
    from regimevol.documents.common import Header
    from regimevol.results.record import Result


def show(result: "Result[Header]", as_json: bool, quiet: bool) -> None:
    """The warnings come last, where a reader sees them. A quiet run leaves out those that the last run had."""
    try:
        if as_json or not quiet:
            text = json.dumps(result.to_dict(), allow_nan=False) if as_json else _report(result) + "\n"
            (say_after_storing if result._stored else say)(text)
    finally:
        for notice in result._shown_warnings:
            if not (quiet and notice in result._repeated):
                complain(f"warning: {f'{result.name}: ' if result.name else ''}{notice.message} [{notice.code}]")


def _report(result: "Result[Header]") -> str:
    from regimevol.render.text import draw_text
    from regimevol.workflows.display import findings_of

    return draw_text(findings_of(result))


def say(text: str) -> None:
    """A reader that has left, as `head` does, is no error: the work goes on."""
    error = _print(text, sys.stdout)
    if error and not isinstance(error, BrokenPipeError):
        raise OutputError(f"standard output cannot be written: {error.strerror}.")


def say_after_storing(text: str) -> None:
    """An exit code other than 0 would claim that the earlier results still stand."""
    try:
        say(text)
    except OutputError as error:
        complain(f"warning: {error} The results are stored. [output_lost]")


def complain(text: str) -> None:
    from regimevol.render.text import printable

    _print(printable(text), sys.stderr)


def _print(text: str, stream: TextIO) -> OSError | None:
    if stream.isatty():
        bar.clear()
    try:
        stream.write(text + "\n")
        stream.flush()
    except OSError as error:
        # Or else Python's own flush at exit fails too, and changes the exit code.
        with suppress(OSError):
            discard(stream.fileno())
        return error
    return None


def report_error(error: Exception, name: str | None = None) -> int:
    """Prints the error, and returns its exit code. `name` says which of several specs it belongs to."""
    head = f"error: {name}: " if name and not str(error).startswith(f"{name}: ") else "error: "
    if isinstance(error, RegimevolError):
        complain(f"{head}{error}")
        return error.exit_code
    if os.environ.get("REGIMEVOL_TRACEBACK"):
        import traceback

        complain("".join(traceback.format_exception(error)).rstrip())
    if isinstance(error, MemoryError):
        complain(f"{head}the memory ran out. Use fewer `--jobs`, fewer paths or a shorter sample.")
    else:
        complain(f"{head}a bug in regimevol: {error!r}. Please report it, with REGIMEVOL_TRACEBACK=1 set.")
    return 1


@contextmanager
def exit_codes() -> Iterator[None]:
    """Around a command's body."""
    quiet = "--quiet" in sys.argv
    token = fit_watcher.set(Watcher(complain, quiet))
    try:
        if sys.stderr.isatty() and not quiet and os.environ.get("TERM") != "dumb":
            progress.set(bar)
        yield
    except typer.Exit:
        raise
    except Exception as error:
        raise typer.Exit(report_error(error)) from None
    finally:
        fit_watcher.reset(token)
