"""Whole reports, with their figures."""

import base64
import csv
import io
import math
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import regimevol
from regimevol.render import figures
from tests.support import ROOT, codes, run_cli, wti_returns

HOSTILE = "=<script>$\\x{$\x1b[2J&\"'_価"
COMMON = {"series", "volatility", "forecast_fan", "forecast_volatility", "news_impact", "correlograms", "qq"}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def drawn(result):
    assert not codes(result) & {"figure_missing", "part_missing"}
    return {Path(file).stem for file in result.images}


def test_a_full_page_holds_every_figure_and_a_users_text_stays_text(write_spec):
    data = {HOSTILE: {"file": "wti.csv", "transform": "log_return"}, "$t$": {"file": "chicago_temperature.csv"}}
    keys = {
        "data": data, "description": HOSTILE, "regimes": {"kind": "bands", "by": "$t$", "edges": [10]},
        "forecast": {"horizon": 2, "paths": 1000, "scenarios": {HOSTILE: {"values": [0, 0]}}},
        "stability": {"region": {"points": 3}}, "changepoint": {"method": "pelt"}, "backtest": {"last": 100},
    }  # fmt: skip
    spec, rival = write_spec("=$a$ <i>", **keys), write_spec("_plain", **{**keys, "variance": "gjr"})
    for end in ("2016-06-30", "2016-08-26"):
        regimevol.fit(spec, out="out", overrides={"sample.end": end})
    regimevol.forecast(spec, out="out")
    regimevol.backtest([spec, rival], out="out")
    result, folder = regimevol.report(spec, out="out"), Path("out/=$a$ <i>")
    further = {"estimates", "moments", "region", "breaks", "var_hits", "loss_differences", "history"}
    assert drawn(result) == COMMON | further
    html, text = ((folder / f"report.{kind}").read_text(encoding="utf-8") for kind in ("html", "txt"))
    page = Page(html)
    assert not page.tags & {"script", "link", "iframe"} and "url(" not in html and "<i>" not in html
    assert all(address.startswith(("#", "data:image/png;base64,")) for address in page.addresses)
    embedded = {base64.b64decode(each.partition(",")[2]) for each in page.addresses if each.startswith("data:")}
    assert embedded == {file.read_bytes() for file in (folder / "figures").iterdir()}
    shown = HOSTILE.replace("\x1b", "\\x1b")
    assert shown in page.text and shown in text and "\x1b" not in html + text
    for file, column in ((folder / "forecast.csv", "scenario"), (Path("out/backtest.csv"), "model")):
        cells = {row[column] for row in csv.DictReader(io.StringIO(file.read_text(encoding="utf-8")))}
        assert any(cell.startswith("'=") for cell in cells) and not any(cell.startswith("=") for cell in cells)


def test_the_findings_quote_the_results(write_spec, no_figures):
    spec = write_spec(regimes={"kind": "bands", "by": "temp", "edges": [10]})
    found = {each["topic"]: each["text"] for each in regimevol.report(spec).findings}
    last, base = regimevol.fit(spec).table("fitted").iloc[-1], regimevol.forecast(spec).scenarios["base"]
    assert "on 2016-08-26, in regime 2 (temp >= 10)" in found["Now"]
    assert f"is {math.sqrt(last['variance']):.3g}% a day" in found["Now"]
    var = base["VaR"]["0.01"][0]
    fall = f"a fall of {100 * (1 - math.exp(var / 100)):.3g}% in the price (log return × 100: {var:.3g},"
    assert f"1% VaR for the next day is {fall}" in found["Forecast"]
    assert found["Stability"] == regimevol.stability(spec).verdict


def test_a_target_in_levels_is_quoted_as_a_price(write_spec, no_figures):
    result = regimevol.report(write_spec(data={"wti": {"file": "wti.csv", "transform": "log"}}, mean={"ar": 1}))
    price = result.results["forecast"]["scenarios"]["base"]["price"]["0.01"][0]
    assert f"1% quantile for the next day is {price:.4g}." in result.findings[1]["text"]


def test_hidden_regimes_from_python_data(only):
    only("probabilities", "news_impact", "volatility")
    spec = {"variance": "constant", "regimes": {"kind": "markov", "states": 2}, "forecast": {"paths": 1000}}
    result = regimevol.report(spec, data={"oil": wti_returns().to_numpy()[-600:]})
    assert drawn(result) == {"probabilities", "news_impact", "volatility"}
    assert result.latest["probability"] == pytest.approx(max(result.results["fit"]["last_probabilities"]))
    assert "Passed from Python, and needed again: oil." in result.text


@pytest.mark.parametrize("count", [2, 5])
def test_several_series(only, count):
    only("correlations")
    data = {f"s{j}": wti_returns().to_numpy()[500 * j : 500 * j + 400] for j in range(count)}
    result = regimevol.report({"target": list(data), "forecast": {"paths": 1000}}, data=data)
    assert drawn(result) == {"correlations"} and list(result.latest["series"]) == list(data)


def test_a_comparison(write_spec):
    specs = [write_spec("plain"), write_spec("$gjr$", variance="gjr")]
    regimevol.backtest(specs, out="out", overrides={"backtest.last": 100})
    result = regimevol.report(specs, out="out")
    expected = {"volatilities", "forecast_volatility", "criteria", "var_hits", "loss_differences"}
    assert drawn(result) == expected


def test_a_folder_without_a_fit(write_spec):
    regimevol.changepoint(write_spec(changepoint={"method": "pelt"}), out="out")
    result = regimevol.report("out/oil", out="out")
    assert drawn(result) == {"breaks"} and [each["topic"] for each in result.findings] == ["Breaks"]


def test_the_command_gives_the_same_bytes_without_a_home_folder(tmp_path):
    """A spec without data, in a folder whose matplotlibrc must not count."""
    spec = ROOT / "specs" / "zakoian_periodic.yaml"
    regimevol.report(spec, out=tmp_path / "first")
    (tmp_path / "matplotlibrc").write_text("font.family: serif\naxes.facecolor: black\n")
    homeless = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"), str(tmp_path / "matplotlibrc" / "none"))
    run = run_cli("report", spec, "--each", "--out", "second", cwd=tmp_path, env={**homeless, "MPLCONFIGDIR": ""})
    assert (run.returncode, run.stderr) == (0, "")
    first, second = (
        {file.name: file.read_bytes() for file in (tmp_path / out).rglob("[!.]*.*")} for out in ("first", "second")
    )
    assert first == second and {"report.html", "report.json", "forecast_fan.png"} <= set(first)
    assert run.stdout.strip() == first["report.txt"].decode().strip()


def test_a_million_observations_stay_within_the_size():
    """Regimes change at random from hour to hour."""
    random, n = np.random.default_rng(0), 1_000_000
    hours = pd.date_range("1910-01-01", periods=n, freq="h")
    data = {name: pd.Series(random.standard_normal(n), hours) for name in ("power", "wind")}
    spec = {
        "mean": "zero", "regimes": {"kind": "bands", "by": "wind", "edges": [0]},
        "parameters": {"omega": [0.1, 0.2], "alpha1": 0.05, "beta1": 0.8},
        "forecast": {"horizon": 1, "paths": 1000},
    }  # fmt: skip
    result = regimevol.report(spec, data=data)
    assert drawn(result) == COMMON | {"estimates", "moments"} and len(result.html.encode()) < 500_000
    assert result.results["stability"]["moments_csv"] == {"variance": "exact", "kurtosis": "exact"}


def test_figures_lose_sharpness_before_the_page_outgrows_its_size(write_spec, monkeypatch, only):
    only("volatility")
    monkeypatch.setattr(figures, "FIGURE_BYTES", 15_000)
    [png] = regimevol.report(write_spec()).images.values()
    image = Image.open(io.BytesIO(png)).convert("RGB")
    assert len(png) <= 15_000 and image.getpixel((0, 0)) == (255, 255, 255)
