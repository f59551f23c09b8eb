"""Runs deptry on each part of the project, against just what is installed for that part.

On pyproject.toml itself, deptry overlooks an import of a package that two extras share and that is not installed.
"""

import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Each extra serves the package and these folders.
FOLDERS = {"cluster": [], "test": ["tests", "studies"], "bench": ["benchmarks"]}
SETTINGS = """
[tool.deptry]
# The default leaves out tests.
exclude = ["build"]
known_first_party = ["regimevol", "tests", "benchmarks", "studies", "docs"]
package_module_name_map = { dask = ["dask", "distributed"] }
# Used without an import: zoneinfo reads tzdata where the system has no time zones, pytest loads xdist, a notebook
# runs in ipykernel, and ArviZ's import is timed in a process of its own.
per_rule_ignores = { DEP002 = ["tzdata", "pytest-xdist", "ipykernel", "arviz"] }
"""


def passes(project: dict, extra: str) -> bool:
    wanted = [*project["dependencies"], *project["optional-dependencies"][extra]]
    folders = ["regimevol", *FOLDERS[extra]]
    with tempfile.TemporaryDirectory() as scratch:
        config = Path(scratch, "pyproject.toml")
        config.write_text(f"[project]\ndependencies = {json.dumps(wanted)}\n{SETTINGS}")
        command = [sys.executable, "-m", "deptry", "--no-ansi", "--config", str(config), *folders]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    print(f"Imports of {', '.join(folders)} against the extra `{extra}`: {'failed' if done.returncode else 'ok'}")
    if done.returncode:
        print((done.stdout + done.stderr).replace(str(config), "pyproject.toml"))
    return not done.returncode


def main() -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    failed = [extra for extra in FOLDERS if not passes(project, extra)]
    sys.exit(1 if failed else 0)


if __name__ == "__main__":
    main()
