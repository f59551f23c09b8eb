"""Prints results and problems, and turns errors into exit codes."""

import json
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

from regimevol.errors import RegimevolError

if TYPE_CHECKING:
    from regimevol.results.record import Result


def show(result: "Result", as_json: bool, quiet: bool) -> None:
    from regimevol.render import as_text

    for notice in result.warnings:
        if notice.code not in result._ignored:
            complain(f"warning: {f'{result.name}: ' if result.name else ''}{notice.message} [{notice.code}]")
    if as_json:
        say(json.dumps(result.to_dict(), allow_nan=False))
    elif not quiet:
        say(as_text(result.to_dict()) + "\n")


def say(text: str) -> None:
    print(text, flush=True)  # noqa: T201


def complain(text: str) -> None:
    from regimevol.render.text import printable

    print(printable(text), file=sys.stderr, flush=True)  # noqa: T201


def report_error(error: Exception) -> int:
    """Prints the error, and returns its exit code."""
    if isinstance(error, RegimevolError):
        complain(f"error: {error}")
        return error.exit_code
    if os.environ.get("REGIMEVOL_TRACEBACK"):
        traceback.print_exception(error)
    complain(f"error: a bug in regimevol: {error!r}. Please report it, with REGIMEVOL_TRACEBACK=1 set.")
    return 1


@contextmanager
def exit_codes() -> Iterator[None]:
    """Around a command's body."""
    try:
        yield
    except typer.Exit:
        raise
    except Exception as error:
        raise typer.Exit(report_error(error)) from None
