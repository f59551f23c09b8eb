"""The whole `report` command beside the whole `fit` command, start-up included."""

import tempfile
from collections.abc import Iterator

from benchmarks.harness import ROOT, Row, multiple, run_python

ROUNDS = 5


def rows() -> Iterator[Row]:
    def seconds(command: str) -> float:
        with tempfile.TemporaryDirectory() as out:
            spec = str(ROOT / "specs" / "wti_temperature.yaml")
            return run_python(["-m", "regimevol", command, spec, "--out", out, "--quiet"])[0]

    report, fit = zip(*((seconds("report"), seconds("fit")) for _ in range(ROUNDS)), strict=True)
    yield multiple("`report` with nine figures, as a whole command", report, "`fit`", fit, at_most=3)
