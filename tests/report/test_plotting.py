"""One figure of a result in memory."""

import io
import os
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import regimevol
from regimevol.render import figures
from regimevol.render.figures.canvas import studio
from regimevol.render.figures.timeline import places
from regimevol.workflows.report.one_result import contents_of
from regimevol.workflows.report.plotting import plot
from tests.support import ROOT, shipped, wti_returns

DATA = {"oil": wti_returns()[-300:]}
QUICK = {"forecast": {"paths": 500}, "changepoint": {"bootstrap": 0}, "simulate": {"n": 20, "paths": 2}}
SPEC = {**QUICK, "name": "oil", "backtest": {"last": 30}, "select": {"candidates": {"variance": ["garch", "gjr"]}}}
RIVALS = [SPEC, {**SPEC, "name": "fat", "distribution": "t"}]


@pytest.fixture(scope="module")
def fit():
    return regimevol.fit(SPEC, DATA)


@pytest.fixture
def no_layout(monkeypatch):
    """Laying a figure out is most of its time."""
    monkeypatch.setattr(Figure, "draw_without_rendering", lambda self: None)


@pytest.mark.parametrize(
    ("command", "title"),
    [
        ("fit", "Conditional volatility"), ("forecast", "Forecast fan"), ("simulate", "Simulated paths"),
        ("stability", "Exponents"), ("changepoint", "Breaks and segments"), ("compare", "Information criteria"),
        ("select", "The candidates"), ("backtest", "VaR hits"), ("describe", "Correlograms"),
        ("check", "What the data covers"),
    ],
)  # fmt: skip
def test_each_command_has_its_figure_and_writes_nothing(command, title, tmp_path, monkeypatch, no_layout):
    monkeypatch.chdir(tmp_path)
    figure = plot(getattr(regimevol, command)(RIVALS if command == "compare" else SPEC, DATA))
    assert isinstance(figure, Figure) and figure.get_label() == title
    assert all(axes.has_data() for axes in figure.axes) and not os.listdir()


def test_a_report_gives_its_own_figures(fit, monkeypatch, no_layout):
    with monkeypatch.context() as patch:
        patch.setattr(figures, "catalogue", list)
        report = regimevol.report(fit)
    assert [plot(report, name).get_label() for name in (None, "qq")] == ["Forecast fan", "QQ plot"]


def test_the_figure_has_the_results_numbers_and_shows_in_a_notebook(fit, monkeypatch):
    # Importing pyplot now fails. It is pyplot that would show the figure a second time.
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    figure = plot(fit)
    assert figure.axes[0].lines[0].get_ydata() ** 2 == pytest.approx(fit.table("fitted")["variance"].to_numpy())
    assert Image.open(io.BytesIO(figure._repr_png_())).width > 600 and figure._repr_html_() is None
    figure.savefig(buffer := io.BytesIO(), format="svg")
    assert b"<svg" in buffer.getvalue()


def test_plotting_leaves_a_simulation_its_table(fit, no_layout):
    result = regimevol.simulate(fit)
    drawn, table = plot(result).axes[0].lines[-1].get_ydata(), result.table()
    assert len(table) == 40 and drawn == pytest.approx(table["value"][:20].to_numpy())


@pytest.mark.parametrize("name", ["var_hits", "nonsense"])
def test_a_name_that_does_not_apply_lists_those_that_do(name):
    with pytest.raises(regimevol.SpecError, match=rf"no figure `{name}`\. It has `correlograms` and `ranges`\.$"):
        plot(regimevol.describe(SPEC, DATA), name)


def test_batches_and_init(no_layout):
    spec = ROOT / "specs" / "crude_each.yaml"
    batch = regimevol.fit(spec)
    assert len(plot(batch).axes[0].lines) == len(batch.results) > 1
    with pytest.raises(regimevol.SpecError, match=r"no figure\. Each of its members .*\]\.plot\(\)"):
        plot(regimevol.check(spec))
    assert "volatility" in plot(regimevol.init(shipped("wti.csv"))).get_label().lower()


def test_a_variance_that_runs_away_is_not_drawn():
    def moments(beta):
        regimes = {"kind": "periodic", "pattern": [1, 2]}
        spec = {"mean": "zero", "regimes": regimes, "parameters": {"omega": [1e4, 2e4], "alpha1": 0.1, "beta1": beta}}
        draw = next(own for name, _, own in figures.catalogue() if name == "moments")
        with studio():
            return draw(contents_of(regimevol.stability(spec, DATA)))

    assert moments(1.1) is None
    assert moments(0.8).figure.axes[0].yaxis.get_major_formatter()(150_000, 0) == "150,000"


def test_the_history_runs_along_the_datas_dates(write_spec, monkeypatch, no_layout):
    spec, ends = write_spec(sample={"start": "2017-01-01"}, **QUICK), ["2018-12-20", "2018-06-01", "2018-09-04"]
    means = [regimevol.fit(spec, out="out", overrides={"sample.end": end}).parameters["mu"].estimate for end in ends]
    with monkeypatch.context() as patch:
        patch.setattr(figures, "catalogue", list)
        report = regimevol.report("out/oil")
    x, y = plot(report, "history").axes[0].lines[0].get_data()
    assert x.tolist() == places(sorted(ends)).tolist() and y == pytest.approx(np.array(means)[np.argsort(ends)])
