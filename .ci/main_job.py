"""Fits, forecasts and reports with the regimevol that is installed for this Python, outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROGRAM = Path(sysconfig.get_path("scripts"), "regimevol")
# The figures that `make demo` prints, each with half a unit of its last digit and a little more.
LOGLIK, LOGLIK_WITHIN = -8614.827, 0.001
QUANTILES, QUANTILES_WITHIN = {"0.01": 43.81, "0.99": 50.3}, 0.006


def main_job(work: Path, kernels: str) -> str:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment["REGIMEVOL_KERNELS"] = kernels

    def run(*command: object) -> bytes:
        done = subprocess.run(list(map(str, command)), cwd=work, env=environment, stdout=subprocess.PIPE)
        if done.returncode:
            sys.exit(f"exit code {done.returncode}: {' '.join(map(str, command))}")
        return done.stdout

    for name in ("specs", "data"):
        shutil.copytree(ROOT / name, work / name)
    used = run(sys.executable, "-c", "from regimevol.kernels import observed; print(ascii(observed.__file__))")
    fit = json.loads(run(PROGRAM, "fit", "specs/wti_temperature.yaml", "--json"))
    if not (fit["converged"] and abs(fit["loglik"] - LOGLIK) < LOGLIK_WITHIN):
        sys.exit(f"the fit ended at {fit['loglik']}, and should converge at {LOGLIK}")
    forecast = json.loads(run(PROGRAM, "forecast", "specs/wti_auto.yaml", "--json"))
    for level, expected in QUANTILES.items():
        found = forecast["scenarios"]["base"]["price"][level][0]
        if not abs(found - expected) < QUANTILES_WITHIN:
            sys.exit(f"the next day's price has a {level} quantile of {found}, not {expected}")
    run(PROGRAM, "report", "results/wti_temperature")
    if b"data:image" not in (work / "results" / "wti_temperature" / "report.html").read_bytes():
        sys.exit("the report has no figure")
    return "AVX2" if b"avx2" in used else "portable"


def main() -> None:
    # A wheel may hold two builds of the kernels, and this CPU would use only one.
    for kernels in ("", "portable"):
        with tempfile.TemporaryDirectory() as work:
            used = main_job(Path(work), kernels)
        print(f"fit, forecast and report are right with the {used} kernels", flush=True)
        if used == "portable":
            break


if __name__ == "__main__":
    main()
