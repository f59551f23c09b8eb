"""What a result offers in a script or a notebook."""

import copy
import inspect
import json
import pickle
import sys
from importlib import import_module
from typing import NotRequired, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd
import pytest
import typer
import yaml
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import regimevol
from regimevol.cli.app import ORDER, build_app
from regimevol.documents.common import NamedHeader
from regimevol.render import figures
from regimevol.results.kinds import KINDS, InitResult
from regimevol.results.levels import ByNumber
from tests.support import ROOT, codes, wti_returns

OIL, BOOK = ROOT / "specs/wti_cold_snap.yaml", ROOT / "specs/oil_gas_book.yaml"
# A function prints nothing, and `check` writes nothing.
NO_KEYWORD = {"json", "quiet", "help"}


@pytest.fixture(scope="module")
def fit():
    return regimevol.fit(OIL)


@pytest.fixture(scope="module")
def book():
    return regimevol.forecast(BOOK, horizon=3, paths=2000)


@pytest.mark.parametrize("command", ORDER)
def test_each_flag_is_a_keyword(command):
    options = typer.main.get_command(build_app()).commands[command].params
    flags = {name.removeprefix("--") for each in options for name in each.opts if name.startswith("--")}
    wanted = {
        "overrides" if flag == "set" else flag
        for flag in flags - NO_KEYWORD - ({"out"} if command == "check" else set())
    }
    assert wanted <= set(inspect.signature(getattr(regimevol, command)).parameters)


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("forecast", {"horizon": 2, "paths": 500, "seed": 4}),
        ("simulate", {"n": 7, "paths": 2, "seed": 4}),
        ("backtest", {"horizon": 2, "paths": 200, "seed": 4}),
    ],
)
def test_a_keyword_does_what_its_flag_does_and_wins_over_overrides(command, flags, tmp_path):
    spec, words = str(ROOT / "specs/wti_plain.yaml"), [f"--{flag}={value}" for flag, value in flags.items()]
    done = CliRunner().invoke(
        build_app(), [command, spec, *words, "--set=backtest.last=30", "--json", f"--out={tmp_path}"]
    )
    result = getattr(regimevol, command)(spec, overrides={"seed": 9, "backtest.last": 30}, **flags)
    assert {**result.to_dict(), "files": None} == {**json.loads(done.stdout), "files": None}


def test_a_fit_shows_itself(fit):
    text = fit.summary()
    assert str(fit) == text == repr(text) and "Log-likelihood" in text and text.count("[at_bound]") == 1
    assert f"log-likelihood {fit.loglik:.3f}" in repr(fit) and "\n" not in repr(fit)
    assert text._repr_html_() == fit._repr_html_() and '<td class="l">temp &lt; 0</td>' in fit._repr_html_()
    assert pickle.loads(pickle.dumps(text)) == text


def test_a_fits_series_are_indexed_by_date(fit):
    table, y = fit.table("fitted"), wti_returns()
    for series, column in [
        (fit.variance, "variance"),
        (fit.residuals, "residual"),
        (fit.std_residuals, "std_residual"),
    ]:
        assert list(series.index) == list(table["date"]) and np.array_equal(series, table[column])
    assert np.allclose((y - fit.residuals).dropna(), fit.parameters["mu"].estimate)
    assert np.allclose(fit.volatility**2, fit.fitted["variance"]) and fit.volatility["2008-12"].mean() > 5
    changed = fit.variance
    changed.iloc[0] = -1
    assert fit.variance.iloc[0] > 0


def test_several_series_and_undated_ones():
    both = regimevol.fit(ROOT / "specs/brent_wti.yaml")
    assert list(both.variance) == ["brent", "wti"] and np.array_equal(both.variance["wti"], both.fitted["variance.wti"])
    undated = regimevol.fit({"mean": {"ar": 1}}, wti_returns().to_numpy()[:300])
    assert list(undated.residuals.index) == list(range(2, 301))
    assert list(regimevol.forecast(undated, horizon=2).variance.index) == [301, 302]


def test_a_forecasts_series_are_those_of_its_json(fit):
    ahead = regimevol.forecast(fit, levels=0.025, paths=2000)
    base, cold = (ahead.to_dict()["scenarios"][name] for name in ("base", "cold_snap"))
    assert list(ahead.variance.index) == list(pd.to_datetime(base["date"]))
    pairs = [
        (ahead.mean, base["mean"]), (ahead.volatility**2, base["variance"]), (ahead.VaR(0.025), base["VaR"]["0.025"]),
        (ahead.ES(1 - 0.975, "sum", "cold_snap"), cold["cumulative_ES"]["0.025"]),
        (ahead.price(), base["median_price"]), (ahead.price(0.025, "wti", "cold_snap"), cold["price"]["0.025"]),
    ]  # fmt: skip
    for series, expected in pairs:
        assert list(series) == pytest.approx(expected, rel=1e-14)


def test_a_books_figures(book):
    slump = book.scenarios["oil_slump"]
    assert list(book.VaR(0.01, of="pnl", scenario="oil_slump")) == slump["pnl"]["VaR"][0.01]
    assert list(book.price(0.99, "gas", "oil_slump")) == slump["series"]["gas"]["price"][0.99]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda book: book.price(), "one of: wti, gas"),
        (lambda book: book.price(series="coal"), "no price of `coal`"),
        (lambda book: book.VaR(0.02), "levels 0.01, 0.05, 0.95 and 0.99, and not 0.02"),
        (lambda book: book.VaR(0.01, "money"), "value, sum, pnl"),
        (lambda book: book.frame("oil_slum"), "Did you mean `oil_slump`"),
    ],
)
def test_what_a_forecast_lacks_is_refused_with_what_it_has(book, ask, message):
    with pytest.raises(regimevol.SpecError, match=message):
        ask(book)


def test_attributes_that_take_numbers_are_still_plain_data(book, fit):
    plain = book.to_dict()["scenarios"]
    assert json.dumps(book.scenarios) == json.dumps(plain) and yaml.safe_dump(book.scenarios) == yaml.safe_dump(plain)
    assert (found := regimevol.stability(fit)).moments[4] == found.to_dict()["moments"]["4"]


@given(st.lists(st.integers(1, 9999), min_size=2, max_size=6, unique=True))
def test_a_number_finds_the_key_that_spells_it(parts):
    absent, *levels = (part / 10_000 for part in parts)
    found = ByNumber({f"{level:g}": level for level in levels})
    assert [(found[1 - (1 - level)], found.get(level), found[f"{level:g}"]) for level in levels] == [
        (x, x, x) for x in levels
    ]
    assert levels[0] in found and absent not in found and found.get(absent) is None
    with pytest.raises(KeyError, match="there are"):
        found[absent]


def test_completion_lists_the_real_attributes(fit, book):
    assert {"persistence", "volatility", "summary"} <= set(dir(fit)) and "transition" not in dir(fit)
    assert all(hasattr(result, name) for result in (fit, book) for name in dir(result))
    with pytest.raises(AttributeError, match="Did you mean `loglik`"):
        _ = fit.loglike


@pytest.mark.parametrize("command", [*KINDS, "fit", "init"])
def test_a_class_declares_its_documents_keys_with_their_types(command):
    kind = {**KINDS, "fit": regimevol.FitResult, "init": InitResult}[command]
    module = import_module(f"regimevol.documents.{command}")
    keys = get_type_hints(getattr(module, f"{command.capitalize()}Document"), include_extras=True)
    set_at_once = {"converged", "loglik", "aic", "bic", "parameters"} if command == "fit" else set()
    expected = {
        key: get_args(own)[0] if get_origin(own) is NotRequired else own
        for key, own in keys.items()
        if key not in {*NamedHeader.__annotations__, *set_at_once}
    }
    known = {name: import_module(f"regimevol.documents.{name}") for name in KINDS}
    for name in ("common", "fit", "hypotheses", "learned"):
        known |= vars(import_module(f"regimevol.documents.{name}"))
    assert inspect.get_annotations(kind, globals=known | vars(sys.modules[kind.__module__]), eval_str=True) == expected


def test_results_from_workers_keep_their_class():
    batch = regimevol.forecast([ROOT / "specs/wti.yaml", OIL], horizon=2, paths=500, jobs=2)
    assert len(batch["wti"].VaR(0.01)) == 2 and "wti_cold_snap" in batch.summary()


def test_each_model_gets_its_own_report(tmp_path):
    specs = [ROOT / "specs/brent_wti.yaml"]
    own = regimevol.report(specs, each=True, horizon=2, jobs=2, out=tmp_path)["brent_wti"]
    assert own.results["forecast"]["horizon"] == 2 and own.html == (tmp_path / "brent_wti/report.html").read_text()
    assert own._repr_html_().count("&lt;img") == len(own.images) and own.plot().axes


def test_a_batch_of_fits_goes_on_to_the_next_command(monkeypatch):
    monkeypatch.setattr(figures, "catalogue", list)
    batch = regimevol.fit([ROOT / "specs/wti_plain.yaml", ROOT / "specs/wti_temperature.yaml"])
    ahead = regimevol.forecast(batch, horizon=1)
    assert list(ahead) == list(batch) == [each["name"] for each in regimevol.compare(batch).models]
    assert ahead["wti_plain"].variance.equals(regimevol.forecast(batch["wti_plain"], horizon=1).variance)
    assert [each["name"] for each in regimevol.report(batch, horizon=1).to_dict()["models"]] == list(batch)
    with pytest.raises(regimevol.SpecError, match=r"^wti_plain: a fit has already seen"):
        regimevol.backtest(batch)


def test_results_survive_pickling_and_copying(fit, book):
    batch = regimevol.fit([ROOT / "specs/brent_wti.yaml"])
    assert (list(batch), len(batch), "brent_wti" in batch, "coal" in batch) == (["brent_wti"], 1, True, False)
    for result in (fit, book, batch, regimevol.stability(fit)):
        for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
            assert twin.to_dict() == result.to_dict() and twin.table().equals(result.table())
    again = regimevol.forecast(pickle.loads(pickle.dumps(fit)), horizon=np.int64(2), levels=np.array([0.1]))
    assert again.VaR(0.1).equals(regimevol.forecast(fit, horizon=2, levels=0.1).VaR(0.1))


def test_series_under_a_name_that_the_spec_lacks_are_not_passed_over_in_silence():
    spec = ROOT / "specs/wti.yaml"
    assert "data_unused" in codes(regimevol.fit(spec, {"WTI": np.arange(1.0, 99)}))
    assert "data_unused" not in codes(regimevol.fit(spec, {"wti": np.exp(wti_returns().cumsum() / 100), "spare": [1]}))
    with pytest.raises(regimevol.SpecError, match=r"data=\{'oil': series"):
        regimevol.fit({"data": {"oil": {"transform": "diff"}}}, np.arange(99.0))
