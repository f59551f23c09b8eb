"""The whole `report` command beside the whole `fit` command, start-up included."""

import tempfile
from collections.abc import Iterator

from benchmarks.harness import ROOT, Row, duration, run_python

ROUNDS = 5


def rows() -> Iterator[Row]:
    def seconds(command: str) -> float:
        with tempfile.TemporaryDirectory() as out:
            spec = str(ROOT / "specs" / "wti_temperature.yaml")
            return run_python(["-m", "regimevol", command, spec, "--out", out, "--quiet"])[0]

    pairs = sorted(((seconds("report"), seconds("fit")) for _ in range(ROUNDS)), key=lambda pair: pair[0] / pair[1])
    report, fit = pairs[ROUNDS // 2]
    measured = f"{duration(report)} against {duration(fit)} for `fit`"
    yield Row("`report` with nine figures, as a whole command", measured, report / fit, at_most=3)
