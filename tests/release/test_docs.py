"""The manual's commands and examples run, in a folder that has only `specs` and `data`."""

import re
import shlex
import shutil

import pytest
from typer.testing import CliRunner

import regimevol
from regimevol.cli.app import ORDER, build_app
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# Blocks marked `console`, `cron` or `text` show a user's own files and hosts, and are not run.
RUNNABLE = ("", "sh")


@pytest.fixture
def clone(tmp_path, monkeypatch):
    for name in ("specs", "data"):
        shutil.copytree(ROOT / name, tmp_path / name)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere_and_its_commands_run(page, clone):
    text = page.read_text()
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for language, body in BLOCK.findall(text):
        if named := re.match(r"# (\S+\.yaml)\n", body):
            (clone / named[1]).write_text(body)
        elif language == "python":
            exec(body, {})
        for line in body.splitlines() if language in RUNNABLE else ():
            if line.startswith("regimevol "):
                done = CliRunner().invoke(build_app(), shlex.split(line, comments=True)[1:])
                assert done.exit_code == 0, (line, done.output)


@pytest.mark.parametrize("spec", sorted(path.name for path in (ROOT / "specs").glob("*.yaml")))
def test_each_shipped_spec_runs(spec, clone):
    command = (
        "fit" if re.search(r"^(data|extends):", (clone / "specs" / spec).read_text(), re.MULTILINE) else "simulate"
    )
    done = CliRunner().invoke(build_app(), [command, f"specs/{spec}", "--quiet"])
    assert done.exit_code == 0, done.output


@pytest.mark.parametrize("command", ORDER)
def test_each_command_has_an_example_and_a_function(command):
    assert f"Example: regimevol {command}" in CliRunner().invoke(build_app(), [command, "--help"]).output
    assert callable(getattr(regimevol, command))


def test_the_public_names():
    others = {"CheckError", "ConvergenceError", "DataError", "OutputError", "RegimevolError", "SpecError"}
    assert set(regimevol.__all__) == {*ORDER, *others, "FitResult", "ForecastResult", "Result", "__version__"}
