"""A report's chapters, in the words of the commands' own reports."""

from collections.abc import Iterator
from dataclasses import dataclass

from regimevol.analysis.forecast.levels import level_name
from regimevol.documents.fit import ParameterEntry
from regimevol.documents.report import COMMANDS, ReportDocument, ReportFacts
from regimevol.render import backtest, blocks_of, fit, forecast
from regimevol.render.book import loss
from regimevol.render.document import Blocks, Bullets, Heading, Illustration, Paragraph, Tabular, Title, Verbatim
from regimevol.render.numbers import number
from regimevol.render.report.risk import backtest_light_in_words, book_risk, shortfall
from regimevol.render.text import WIDTH
from regimevol.render.wording import amount, first_scenario, root, stable_word, tail_level, unit_of, value_unit
from regimevol.spec.writing import yaml_text

TITLES = {
    "warnings": "Warnings",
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
FIGURES_FIRST = ("forecast", "changepoint")


@dataclass(frozen=True)
class Chapter:
    key: str
    body: Blocks

    @property
    def title(self) -> str:
        return TITLES[self.key]

    @property
    def blocks(self) -> Blocks:
        return [Title(self.title), *self.body]


def headline(report: ReportFacts) -> tuple[str, str]:
    if "models" in report:
        return f"{len(report['models'])} models compared", ""
    return report.get("name") or "Results", report.get("model", "")


def chapters(report: ReportDocument) -> Iterator[Chapter]:
    """Those with text or a figure."""
    for key in sorted(TITLES, key=lambda key: not (key == "warnings" or (key == "forecast" and book_risk(report)))):
        drawn = [each for each in report["figures"] if each["chapter"] == key]
        text, figures = (
            _text(key, report),
            [Illustration(each["file"], each["title"], each["caption"]) for each in drawn],
        )
        if text or figures:
            yield Chapter(key, [*figures, *text] if key in FIGURES_FIRST else [*text, *figures])


def _text(key: str, report: ReportDocument) -> Blocks:
    results = report["results"]
    if key == "warnings":
        shown = [each for each in report["warnings"] if each["code"] not in report["ignore_warnings"]]
        return [Bullets([f"{each['message']} [{each['code']}]" for each in shown])] if shown else []
    if key == "repeat":
        return _repeat(report)
    if "models" in report and key in ("overview", "fit"):
        return (_side_by_side if key == "overview" else _estimates)(report["models"])
    if key == "fit" and "fit" in results:
        return _without_title(fit.findings(results["fit"]))
    if key == "forecast" and "forecast" in results:
        return _without_title(
            forecast.blocks(results["forecast"], report.get("standing"), backtest_light_in_words(report))
        )
    if key == "diagnostics" and "fit" in results:
        return fit.diagnostics(results["fit"])
    if key == "backtest" and "backtest" in results:
        sample = results["backtest"]["sample"]
        lead = Paragraph(f"On {sample['n']:,} observations, {sample['start']} to {sample['end']}.")
        return [lead, *backtest.sections(results["backtest"], report.get("name"))]
    for command in COMMANDS:
        if command == key and command in results:
            return _without_title(blocks_of(results[command]))
    return []


def _without_title(blocks: Blocks) -> Blocks:
    return [block for block in blocks if not isinstance(block, Title)]


def _side_by_side(models: list[ReportFacts]) -> Blocks:
    rows = []
    for model in models:
        scenario, unit, latest = first_scenario(model)[1], unit_of(model), model.get("latest")
        regime = f"{latest['regime']} of {len(model['labels'])}" if latest and len(model["labels"]) > 1 else "-"
        outlook = ["-"] * 4
        if scenario:
            level = tail_level(scenario["VaR"])
            figures = root(scenario["variance"][0]), scenario["VaR"][level][0], scenario["ES"][level][0]
            outlook = [
                amount(figures[0], unit),
                level_name(level),
                *(amount(each, value_unit(model)) for each in figures[1:]),
            ]
        rows.append([model["name"], latest["date"] if latest else "-", regime, *outlook, stable_word(model)])
    header = ["model", "newest", "regime", "next sd", "level", "VaR", "ES", "stable"]
    described = []
    for model in models:
        summary = model["results"]["fit"]["diagnostics"]["summary"] if "fit" in model["results"] else None
        parts = [f"{model['name']}: {model['model']}.", model["description"], summary]
        described.append(" ".join(filter(None, parts)))
    units = {value_unit(model) for model in models}
    named = [Paragraph(f"The unit of VaR and ES is {unit}.") for unit in units - {"", "%"} if len(units) == 1]
    return [
        *_losses(models),
        Tabular(header, rows, left=(0, 7)),
        *named,
        *_prices(models),
        *_backtests(models),
        Heading("The models, and their diagnostics"),
        Bullets(described),
    ]


def _prices(models: list[ReportFacts]) -> Blocks:
    """Each model's range, from its lowest level to its highest."""
    rows = []
    for model in models:
        if (scenario := first_scenario(model)[1]) and (prices := scenario.get("price")):
            low, high = min(prices, key=float), max(prices, key=float)
            ranges = [(prices[low][at], prices[high][at]) for at in (0, -1)]
            ranges += [(own["price"][low], own["price"][high])] if (own := scenario.get("delivery")) else []
            cells = [f"{number(first, 4)} to {number(last, 4)}" for first, last in ranges]
            rows.append([model["name"], f"{level_name(low)} to {level_name(high)}", *cells, "-"][:5])
    header = ["price", "levels", "next step", "at the horizon", "delivery average"]
    width = 5 if any(row[4] != "-" for row in rows) else 4
    return [Tabular(header[:width], [row[:width] for row in rows])] if rows else []


def _backtests(models: list[ReportFacts]) -> Blocks:
    """Those that lie in the models' own folders."""
    rows = []
    for model in models:
        tested = model["results"]["backtest"]["models"] if "backtest" in model["results"] else []
        for own in (each for each in tested if each["name"] == model["name"]):
            level = min(own["VaR"], key=float)
            risk = own["VaR"][level]
            zone = risk["traffic_light"]["zone"] if "traffic_light" in risk else "-"
            rows.append([model["name"], own["n"], level_name(level), risk["hits"], zone])
    return [Tabular(["backtest", "steps", "level", "hits", "traffic light"], rows, left=(0, 4))] if rows else []


def _losses(models: list[ReportFacts]) -> Blocks:
    rows = []
    for model in models:
        if risk := book_risk(model):
            gain, currency = risk.scenario["pnl"], risk.forecast.get("currency")
            cells = [
                cell for at in (0, -1) for cell in (loss(gain["VaR"][risk.level][at], currency), shortfall(risk, at))
            ]
            rows.append([model["name"], level_name(risk.level), *cells])
    header = ["loss of the book", "level", "next VaR", "next ES", "VaR at the horizon", "ES at the horizon"]
    return [Tabular(header, rows)] if rows else []


def _estimates(models: list[ReportFacts]) -> Blocks:
    fits = {str(model["name"]): model["results"]["fit"]["parameters"] for model in models if "fit" in model["results"]}
    names = list(dict.fromkeys(name for parameters in fits.values() for name in parameters))
    stems = list(dict.fromkeys(name.partition("[")[0] for name in names))
    names.sort(key=lambda name: stems.index(name.partition("[")[0]))

    def cell(entry: ParameterEntry | None) -> str:
        return f"{number(entry['estimate'], 4)} ({number(entry['std_error'], 2)})" if entry else ""

    rows = [[name, *(cell(parameters.get(name)) for parameters in fits.values())] for name in names]
    return [Heading("Estimates, with standard errors"), Tabular(["parameter", *fits], rows)] if rows else []


def _repeat(report: ReportDocument) -> Blocks:
    models: list[ReportFacts] = report.get("models", [report] if "repeat" in report else [])
    several = "models" in report
    parts = [
        ("" if model is report else f"{model['name']}, ") + f"{each['part']}: {each['note']}."
        for model in [*report.get("models", []), report]
        for each in model["sources"]
    ]
    blocks: Blocks = [
        Paragraph(f"Made by regimevol {report['regimevol']}. Paths are relative to the report's folder."),
        Heading("Where each part comes from"),
        Bullets(parts),
    ]
    inputs = {each["file"]: each["sha256"] for model in models for each in model["repeat"]["inputs"]}
    if inputs:
        blocks += [Heading("Data files"), Bullets([f"{file}, sha256 {digest}" for file, digest in inputs.items()])]
    if passed := [name for model in models for name in model["repeat"]["passed"]]:
        blocks += [Paragraph(f"Passed from Python, and needed again: {', '.join(dict.fromkeys(passed))}.")]
    if models:
        advice = f"Save {'each' if several else 'it'} as a file in the report's folder, for `regimevol report` to run."
        if any((each["part"], each["status"]) == ("fit", "stored") for model in models for each in model["sources"]):
            advice += " That fits anew, to the data as it is then. To keep these estimates, name fit.json instead."
        blocks += [Heading("The specs" if several else "The spec"), Paragraph(advice)]
    for model in models:
        spec = {**model["repeat"]["spec"], "seed": model["repeat"]["seed"]}
        text = yaml_text(spec, WIDTH - 20)
        blocks.append(Verbatim("---\n" * several + text.rstrip("\n")))
    return blocks
