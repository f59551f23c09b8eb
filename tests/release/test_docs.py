"""The manual's commands and examples run, in a folder that has only `specs` and `data`, and print what it shows."""

import re
import shutil

import pytest
from typer.testing import CliRunner

import regimevol
from docs import generate
from regimevol.cli.app import ORDER, build_app
from tests.release.pages import is_shown, printed_and_shown
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture
def clone(tmp_path, monkeypatch):
    for name in ("specs", "data"):
        shutil.copytree(ROOT / name, tmp_path / name)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_commands_print_what_it_shows(page, clone):
    for printed, shown in printed_and_shown(page.read_text()):
        assert is_shown(printed, shown), f"The page shows:\n{shown}\nThe commands print:\n{printed}"


@pytest.mark.parametrize(
    ("shown", "found"),
    [
        ("a 1.25\nb 2\n", True), ("a  1.26\n...\nc\n", True), ("a 1.27\n", False), ("b 3\n", False),
        ("a 1.25\nc\n", False), ("c\n...\nb 2\n", False), ("a -1.25\n", False), ("", False), ("b ...\n", True),
        ("d ...\n", False),
    ],
)  # fmt: skip
def test_the_comparison_can_fail(shown, found):
    assert is_shown("a 1.25\nb 2\nc\n", shown) == found


def test_links_lead_to_a_page_and_a_heading_and_the_site_has_every_page():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            titles = re.findall(r"^#+ (.+)", target.read_text(), re.MULTILINE) if anchor else []
            assert not anchor or anchor in map(generate.anchor, titles), (page.name, file, anchor)
    assert sorted(re.findall(r"\S+\.md", (ROOT / "mkdocs.yml").read_text())) == [page.name for page in PAGES[1:]]


def test_the_generated_pages_are_those_of_the_code():
    for name, text in generate.pages().items():
        assert (ROOT / "docs" / name).read_text() == text, f"{name} is out of date. Run `make docs`."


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
