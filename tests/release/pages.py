"""Runs a page of the manual, and holds what it prints to what the page shows."""

import io
import re
import shlex
from contextlib import redirect_stdout
from pathlib import Path

from typer.testing import CliRunner

from regimevol.cli.app import build_app

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"(\d[\d,]*(?:\.\d+)?)")


def printed_and_shown(text):
    """For each `text` block, what the last block of commands or Python before it printed.

    A YAML block that starts with its file's name is saved. Blocks marked `console` or `cron` show a user's own files
    and hosts, and are not run.
    """
    printed, names = "", {}
    for language, body in BLOCK.findall(text):
        if named := re.match(r"# (\S+\.yaml)\n", body):
            Path(named[1]).write_text(body)
        elif language == "python":
            with redirect_stdout(io.StringIO()) as stream:
                exec(body, names)
            printed = stream.getvalue()
        elif language in ("", "sh"):
            printed = "".join(map(_run, body.replace("\\\n", " ").splitlines()))
        elif language == "text":
            yield printed, body


def _run(line):
    if not line.startswith("regimevol "):
        return ""
    words = shlex.split(line, comments=True)[1:]
    done = CliRunner().invoke(build_app(words[0]), words)
    assert done.exit_code == 0, (line, done.output)
    return done.output


def is_shown(printed, shown):
    """Each run of lines between lines of `...` is printed, in that order. A line may end in `...` too, and an
    empty block says that nothing is printed."""
    lines, at = printed.splitlines(), 0
    for run in (part.splitlines() for part in re.split(r"^\.\.\.\n", shown, flags=re.MULTILINE)):
        starts = (first for first in range(at, len(lines) - len(run) + 1) if all(map(_alike, lines[first:], run)))
        if (first := next(starts, None)) is None:
            return False
        at = first + len(run)
    return bool(shown) or not printed


def _alike(printed, shown):
    """Processors differ in the last bits, which may round a decimal or a large amount the other way."""
    if shown.endswith(" ..."):
        shown, printed = shown[:-4], " ".join(printed.split()[: len(shown.split()) - 1])
    ours, theirs = (NUMBER.split(" ".join(line.split())) for line in (printed, shown))
    if ours[::2] != theirs[::2]:
        return False
    for own, other in zip(ours[1::2], theirs[1::2], strict=True):
        value, expected = (float(each.replace(",", "")) for each in (own, other))
        slack = 1.01 * 10.0 ** -len(other.partition(".")[2]) if "." in other else 1e-5 * expected
        if abs(value - expected) > slack:
            return False
    return True
