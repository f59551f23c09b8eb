"""Builds a release (`wheel`), or checks that it works (`distributions`, `oldest`). All use the last commit."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def run(*command: object, cwd: Path, **variables: str) -> str:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | variables
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"failed: {' '.join(map(str, command))}\n{done.stdout}{done.stderr}")
    return done.stdout


def environment_with(folder: Path, *requirements: object, **variables: str) -> Path:
    venv.create(folder, with_pip=True)
    install = folder / "bin" / "python", "-m", "pip", "install", "--quiet", "--no-compile"
    run(*install, *requirements, cwd=folder, **variables)
    return folder / "bin"


def built(scratch: Path, clone: Path) -> tuple[Path, Path]:
    """An sdist, and the wheel that pip makes of it. pip takes the same steps to install an sdist."""
    linux = sys.platform == "linux"
    tools = environment_with(scratch / "builder", "build", *(["auditwheel>=6.4", "patchelf"] if linux else []))
    run(tools / "python", "-m", "build", "--sdist", "--outdir", scratch / "dist", cwd=clone)
    [sdist] = (scratch / "dist").iterdir()
    run(tools / "python", "-m", "pip", "wheel", "--no-deps", "--wheel-dir", "plain", sdist, cwd=scratch)
    [result] = (scratch / "plain").iterdir()
    if linux:
        path = f"{tools}{os.pathsep}{os.environ['PATH']}"
        run(tools / "auditwheel", "repair", "--wheel-dir", "repaired", result, cwd=scratch, PATH=path)
        [result] = (scratch / "repaired").iterdir()
    return sdist, result


def compilers(scratch: Path, **variables: str) -> list[str]:
    """Those of the usual names, and the one that setuptools would call, that compile a line of C."""
    environment = os.environ | variables
    (scratch / "probe.c").write_text("int probe;\n")
    names = {environment.get("CC", sysconfig.get_config_var("CC")), "cc", "gcc", "clang", "c++", "g++"}

    def works(name: str) -> bool:
        done = subprocess.run(f"{name} -c probe.c", shell=True, cwd=scratch, env=environment, capture_output=True)
        return not done.returncode

    return sorted(filter(works, names))


def wheel(scratch: Path, clone: Path) -> None:
    (ROOT / "dist").mkdir(exist_ok=True)
    for file in built(scratch, clone):
        print(shutil.copy(file, ROOT / "dist"))


def distributions(scratch: Path, clone: Path) -> None:
    bare = {"PATH": str(scratch / "wheel" / "bin"), "CC": "/bin/false", "CXX": "/bin/false"}
    if not compilers(scratch):
        sys.exit("no C compiler works here, and the build needs one")
    _, file = built(scratch, clone)
    programs = environment_with(scratch / "wheel", "--only-binary", ":all:", file, **bare)
    if found := compilers(scratch, **bare):
        sys.exit(f"the wheel must be tried without a compiler, but these work: {', '.join(found)}")
    job = clone / ".ci" / "main_job.py"
    print(f"{file.name}, with no compiler:", run(programs / "python", job, cwd=scratch, **bare), sep="\n", flush=True)
    programs = environment_with(scratch / "git", f"git+{clone.as_uri()}")
    print("a git URL:", run(programs / "python", job, cwd=scratch), sep="\n", end="")


def oldest(scratch: Path, clone: Path) -> None:
    project = tomllib.loads((clone / "pyproject.toml").read_text())["project"]
    wanted = [*project["dependencies"], *project["optional-dependencies"]["test"]]
    programs = environment_with(scratch / "oldest", "--editable", clone, *(each.replace(">=", "==") for each in wanted))
    print(run(programs / "python", "-m", "pytest", "-q", "-n", "auto", cwd=clone).splitlines()[-1])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        run("git", "clone", "--quiet", ROOT, "clone", cwd=scratch)
        {"wheel": wheel, "distributions": distributions, "oldest": oldest}[sys.argv[1]](scratch, scratch / "clone")


if __name__ == "__main__":
    main()
