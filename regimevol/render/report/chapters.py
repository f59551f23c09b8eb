"""A report's chapters, in the words of the commands' own text reports."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib import import_module

from regimevol.arrays import Json
from regimevol.render import fit
from regimevol.render.text import WIDTH, heading, number, paragraph, table
from regimevol.render.wording import amount, first_scenario, level_name, root, stable_word, tail_level, unit_of

TITLES = {
    "overview": "Overview",
    "forecast": "Forecast",
    "fit": "Estimates",
    "diagnostics": "Diagnostics",
    "stability": "Stability",
    "changepoint": "Breaks",
    "compare": "In the sample",
    "backtest": "Backtest",
    "select": "Selection",
    "describe": "The data",
    "simulate": "Simulation",
    "history": "Earlier runs",
    "repeat": "To repeat this run",
}


@dataclass(frozen=True)
class Chapter:
    key: str
    lines: list[str]
    verbatim: list[str] = field(default_factory=list)
    """What follows the lines, and must keep its layout."""

    @property
    def title(self) -> str:
        return TITLES[self.key]


def headline(report: Json) -> tuple[str, str]:
    if "models" in report:
        return f"{len(report['models'])} models compared", ""
    return report.get("name") or "Results", report.get("model", "")


def shown_warnings(report: Json) -> list[Json]:
    return [each for each in report["warnings"] if each["code"] not in report["ignore_warnings"]]


def chapters(report: Json) -> Iterator[Chapter]:
    """Those with text or a figure."""
    drawn = {figure["chapter"] for figure in report["figures"]}
    for key in TITLES:
        chapter = _repeat(report) if key == "repeat" else _chapter(key, report)
        if chapter.lines or key in drawn:
            yield chapter


def _chapter(key: str, report: Json) -> Chapter:
    results = report["results"]
    if "models" in report and key in ("overview", "fit"):
        return Chapter(key, (_side_by_side if key == "overview" else _estimates)(report["models"]))
    if key == "diagnostics" and "fit" in results:
        return Chapter(key, _without_title(fit.diagnostics(results["fit"])[1:]))
    if key not in results:
        return Chapter(key, [])
    document = results[key]
    if key == "fit":
        whole = _without_title(fit.lines({**document, "warnings": []}))
        return Chapter(key, whole[: whole.index("Diagnostics") - 1])
    lines = _without_title(import_module(f"regimevol.render.{key}").lines(document))
    if key == "backtest":
        lines = [*paragraph("On {n:,} observations, {start} to {end}.".format(**document["sample"])), *lines]
    snippet = lines.index("regimes:") if "regimes:" in lines else len(lines)
    return Chapter(key, lines[:snippet], lines[snippet:])


def _without_title(lines: list[str]) -> list[str]:
    rule = next(at for at, line in enumerate(lines) if at and line and set(line) in ({"="}, {"-"}))
    return lines[rule + 1 :]


def _side_by_side(models: list[Json]) -> list[str]:
    rows = []
    for model in models:
        scenario, unit, latest = first_scenario(model)[1], unit_of(model), model.get("latest")
        regime = f"{latest['regime']} of {len(model['labels'])}" if latest and len(model["labels"]) > 1 else "-"
        outlook = ["-"] * 4
        if scenario:
            level = tail_level(scenario["VaR"])
            figures = root(scenario["variance"][0]), scenario["VaR"][level][0], scenario["ES"][level][0]
            outlook = [amount(figures[0], unit), level_name(level), *(amount(each, unit) for each in figures[1:])]
        rows.append([model["name"], latest["date"] if latest else "-", regime, *outlook, stable_word(model)])
    header = ["model", "newest", "regime", "next sd", "level", "VaR", "ES", "stable"]
    described = []
    for model in models:
        summary = model["results"].get("fit", {}).get("diagnostics", {}).get("summary")
        parts = [f"{model['name']}: {model['model']}.", model["description"], summary]
        described += paragraph(" ".join(filter(None, parts)), "- ")
    return [*table(header, rows, left=(0, 7)), *heading("The models, and their diagnostics"), *described]


def _estimates(models: list[Json]) -> list[str]:
    fits = {model["name"]: model["results"]["fit"]["parameters"] for model in models if "fit" in model["results"]}
    names = list(dict.fromkeys(name for parameters in fits.values() for name in parameters))
    stems = list(dict.fromkeys(name.partition("[")[0] for name in names))
    names.sort(key=lambda name: stems.index(name.partition("[")[0]))

    def cell(entry: Json | None) -> str:
        return f"{number(entry['estimate'], 4)} ({number(entry['std_error'], 2)})" if entry else ""

    rows = [[name, *(cell(parameters.get(name)) for parameters in fits.values())] for name in names]
    return [*heading("Estimates, with standard errors"), *table(["parameter", *fits], rows)] if rows else []


def _repeat(report: Json) -> Chapter:
    import yaml

    models = report.get("models", [report] if "repeat" in report else [])
    several = "models" in report
    parts = [
        ("" if model is report else f"{model['name']}, ") + f"{each['part']}: {each['note']}."
        for model in [*report.get("models", ()), report]
        for each in model["sources"]
    ]
    lines = [
        *paragraph(f"Made by regimevol {report['regimevol']}. Paths are relative to the report's folder."),
        *heading("Where each part comes from"),
        *(line for part in parts for line in paragraph(part, "- ")),
    ]
    inputs = {each["file"]: each["sha256"] for model in models for each in model["repeat"]["inputs"]}
    if inputs:
        lines += heading("Data files")
        lines += [line for file, digest in inputs.items() for line in paragraph(f"{file}, sha256 {digest}", "- ")]
    if passed := [name for model in models for name in model["repeat"]["passed"]]:
        lines += ["", *paragraph(f"Passed from Python, and needed again: {', '.join(dict.fromkeys(passed))}.")]
    verbatim = []
    if models:
        advice = f"Save {'each' if several else 'it'} as a file in the report's folder, for `regimevol report` to run."
        if any((each["part"], each["status"]) == ("fit", "stored") for model in models for each in model["sources"]):
            advice += " That fits anew, to the data as it is then. To keep these estimates, name fit.json instead."
        lines += [*heading("The specs" if several else "The spec"), *paragraph(advice)]
    for model in models:
        spec = {**model["repeat"]["spec"], "seed": model["repeat"]["seed"]}
        text = yaml.safe_dump(spec, sort_keys=False, allow_unicode=True, default_flow_style=None, width=WIDTH - 20)
        verbatim += ["", *["---"] * several, *text.rstrip("\n").split("\n")]
    return Chapter("repeat", lines, verbatim)
