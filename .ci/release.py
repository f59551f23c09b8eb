"""Checks that a release installs and works: `distributions`, or `oldest`. Both use the last commit."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def run(*command: object, cwd: Path) -> str:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"failed: {' '.join(map(str, command))}\n{done.stdout}{done.stderr}")
    return done.stdout


def environment_with(folder: Path, *requirements: object) -> Path:
    venv.create(folder, with_pip=True)
    run(folder / "bin" / "python", "-m", "pip", "install", "--quiet", "--no-compile", *requirements, cwd=folder)
    return folder / "bin"


def distributions(scratch: Path, clone: Path) -> None:
    run(
        environment_with(scratch / "builder", "build") / "python",
        "-m",
        "build",
        "--outdir",
        scratch / "dist",
        cwd=clone,
    )
    work = scratch / "work"
    for name in ("specs", "data"):
        shutil.copytree(clone / name, work / name)
    [wheel], [sdist] = (list((scratch / "dist").glob(pattern)) for pattern in ("*.whl", "*.tar.gz"))
    for label, source in {"wheel": wheel, "sdist": sdist, "git": f"git+{clone.as_uri()}"}.items():
        program = environment_with(scratch / label, source) / "regimevol"
        fit = json.loads(run(program, "fit", "specs/wti_temperature.yaml", "--json", "--out", label, cwd=work))
        run(program, "report", f"{label}/wti_temperature", "--out", label, cwd=work)
        if not (fit["converged"] and (work / label / "wti_temperature" / "report.html").exists()):
            sys.exit(f"{label}: the main job gave no result")
        print(f"{label}: installed, and fitted with a log-likelihood of {fit['loglik']:.3f}", flush=True)


def oldest(scratch: Path, clone: Path) -> None:
    project = tomllib.loads((clone / "pyproject.toml").read_text())["project"]
    wanted = [*project["dependencies"], *project["optional-dependencies"]["test"]]
    programs = environment_with(scratch / "oldest", "--editable", clone, *(each.replace(">=", "==") for each in wanted))
    print(run(programs / "python", "-m", "pytest", "-q", "-n", "auto", cwd=clone).splitlines()[-1])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        run("git", "clone", "--quiet", ROOT, "clone", cwd=scratch)
        {"distributions": distributions, "oldest": oldest}[sys.argv[1]](scratch, scratch / "clone")


if __name__ == "__main__":
    main()
