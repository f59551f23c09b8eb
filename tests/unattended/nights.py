"""A small desk: a price file that grows and gets revised, and specs on it."""

import datetime as dt
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from typer.testing import CliRunner

from regimevol.cli.app import build_app
from tests.support import ROOT, shipped

PRICES = np.loadtxt(shipped("wti.csv"), delimiter=",", skiprows=1, usecols=1)
RESULT_FILES = {"fit.json", "parameters.csv", "fitted.csv", "history.jsonl"}


def write_prices(path, rows=800, end=None, changed=None, columns=("price",)):
    """Real prices on consecutive days, from 2000-01-01 or up to `end`. Each further column starts 500 rows later."""
    first = dt.date(2000, 1, 1) if end is None else end - dt.timedelta(rows - 1)
    table = np.column_stack([PRICES[500 * at :][:rows] for at in range(len(columns))])
    for row, factor in (changed or {}).items():
        table[row] *= factor
    lines = [",".join([str(first + dt.timedelta(day)), *map(repr, row)]) for day, row in enumerate(table.tolist())]
    Path(path).write_text("\n".join([",".join(["date", *columns]), *lines, ""]), encoding="utf-8")


def write_spec(path, file="prices.csv", **keys):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    series = {"file": file, "transform": "log_return", "scale": 100, **keys.pop("series", {})}
    content = {"data": {"price": series, **keys.pop("data", {})}, **keys}
    Path(path).write_text(json.dumps(content, ensure_ascii=False), encoding="utf-8")
    return str(path)


def cli(*arguments):
    """The command line, in this process."""
    return CliRunner().invoke(build_app(arguments[0]), list(map(str, arguments)), catch_exceptions=False)


def started(*arguments, **keywords):
    options = {"env": {**os.environ, "PYTHONPATH": str(ROOT)}, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-m", "regimevol", *map(str, arguments)], **options | keywords)


def contents(folder):
    """Every file's bytes, but the histories', which hold times."""
    files = (path for path in Path(folder).rglob("*") if path.is_file() and path.suffix != ".jsonl")
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def history(folder):
    return [json.loads(line) for line in Path(folder, "history.jsonl").read_text().splitlines()]


def square_or_die(number):
    if number == "die":
        os._exit(1)
    if isinstance(number, Path):
        first_time = not number.exists()
        number.touch()
        return square_or_die("die") if first_time else "survived"
    return number**2


def blas_threads(_):
    from threadpoolctl import threadpool_info

    return {pool["num_threads"] for pool in threadpool_info()}


def busy_until_stopped(path):
    """Writes its process's id, and then never ends."""
    Path(f"{path}.part").write_text(str(os.getpid()))
    os.replace(f"{path}.part", path)
    while True:
        time.sleep(0.05)


def soon(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
