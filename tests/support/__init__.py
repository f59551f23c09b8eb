"""What the tests share."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
REFERENCE_DATA = Path(os.environ.get("REGIMEVOL_REFERENCE_DATA", ROOT.parent / "shared" / "data"))


def reference_file(name):
    """Third parties' data that may not be shipped. The test is skipped without it."""
    path = REFERENCE_DATA / name
    if not path.exists():
        pytest.skip(f"the reference file {name} is not available; see docs/accuracy.md")
    return str(path)


def returns_of(file, **keys):
    """A series block for percent log returns."""
    return {"file": str(file), "transform": "log_return", "scale": 100, **keys}


def shipped(name):
    return str(ROOT / "data" / name)


def wti_returns():
    prices = pd.read_csv(shipped("wti.csv"), index_col="date", parse_dates=True)["wti"]
    return 100 * np.log(prices).diff().dropna()


def run_cli(*arguments, cwd=None, env=None):
    """Runs the real command line in a process of its own."""
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **(env or {})}
    command = [sys.executable, "-m", "regimevol", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=240)


def estimates(result):
    return {name: each.estimate for name, each in result.parameters.items()}


def codes(result):
    return {notice.code for notice in result.warnings}
