"""What the papers' figures show. The lines are read from the figure, which is seldom rasterised, to save time."""

import re
import shutil
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.stattools import pacf

import regimevol
from regimevol.render import figures
from regimevol.render.figures.canvas import studio
from regimevol.spec import load_spec
from tests.support import ROOT, shipped, wti_returns

SPECS = ROOT / "specs"
SHORT = {"sample.start": "2013-01-01", "forecast": {"horizon": 1, "paths": 1000}, "changepoint.bootstrap": 0}


@pytest.fixture
def drawings(monkeypatch):
    """Gives the named figures of a report."""

    def of(names, *models, **keys):
        found = {}

        def draw(contents, notices):
            with studio():
                found.update({name: own(contents) for name, _, own in figures.catalogue() if name in names})
            return []

        monkeypatch.setattr(import_module("regimevol.workflows.report"), "draw_all", draw)
        regimevol.report(*models, **keys)
        return [found[name] for name in names]

    return of


def heights(axes):
    return [line.get_ydata() for line in axes.lines]


def test_a_path_of_two_series_without_data(drawings, tmp_path):
    spec = SPECS / "zakoian_poisson.yaml"
    table = regimevol.simulate(spec, out=tmp_path).table()
    [drawing] = drawings(["paths"], spec, out=tmp_path)
    regimes, *panels = drawing.figure.axes
    expected = [table[f"{stem}.{name}"] for name in ("first", "second") for stem in ("value", "variance")]
    for at, (axes, column) in enumerate(zip(panels, expected, strict=True)):
        assert heights(axes)[0] ** (1 + at % 2) == pytest.approx(column.to_numpy())
    opacity = regimes.images[0].get_array()[..., 3]
    assert (opacity.argmax(axis=0)[7::14] + 1).tolist() == table["regime"].tolist()


@pytest.mark.parametrize(
    ("overrides", "lines", "words"),
    [
        ({"simulate": {"n": 10, "paths": 50}}, 20, "20 of the 50 paths are drawn"),
        ({"simulate": {"n": 9000, "paths": 2}}, 1, "The first 8,000 of 9,000 steps are drawn"),
        ({"simulate.burn_in": 0, "parameters.alpha1": [50, 90]}, 1, "Path 1 overflows after"),
    ],
)
def test_many_long_and_explosive_paths(drawings, tmp_path, monkeypatch, overrides, lines, words):
    monkeypatch.setattr(import_module("regimevol.workflows.report.collector"), "MOST_PATH_ROWS", 8000)
    table = regimevol.simulate(SPECS / "slides_markov.yaml", out=tmp_path, overrides=overrides).table()
    [drawing] = drawings(["paths"], str(tmp_path / "slides_markov"))
    drawn = heights(drawing.figure.axes[1])
    assert len(drawn) == lines and words in drawing.caption
    assert drawn[-1].max() == pytest.approx(table["value"][table["path"] == 1][:8000].max())


def test_paths_that_all_overflow_in_the_burn_in_have_no_figure(drawings, tmp_path):
    regimevol.simulate(SPECS / "slides_markov.yaml", out=tmp_path, overrides={"parameters.alpha1": [50, 90]})
    assert drawings(["paths"], str(tmp_path / "slides_markov")) == [None]


def test_the_inverted_panel_has_the_same_regimes_and_shocks():
    left, right = (regimevol.simulate(SPECS / f"zakoian_bernoulli{end}.yaml").table() for end in ("", "_inverted"))
    assert left["regime"].equals(right["regime"])
    shocks = [(each["value.first"] / np.sqrt(each["variance.first"])).to_numpy() for each in (left, right)]
    assert shocks[0] == pytest.approx(shocks[1])


def test_the_gas_papers_inputs_and_partial_autocorrelations(drawings):
    series, correlograms = drawings(["series", "correlograms"], SPECS / "gas_pipeline.yaml", overrides=SHORT)
    gas, residual, oil, temperature = (heights(axes)[0] for axes in series.figure.axes)
    files = ("simulated_gas.csv", "wti.csv", "chicago_temperature.csv")
    read = [pd.read_csv(shipped(file), index_col="date", parse_dates=True).iloc[:, 0] for file in files]
    dates = read[0].index[-len(gas) :]
    assert np.exp(gas) == pytest.approx(read[0][dates].to_numpy())
    assert np.exp(oil) == pytest.approx(read[1].asof(dates - pd.Timedelta(days=91)).to_numpy())
    assert temperature == pytest.approx(read[2].asof(dates).to_numpy())
    for axes, x in zip(correlograms.figure.axes[2:4], (residual, (residual - residual.mean()) ** 2), strict=True):
        bars = [segment[1, 1] for segment in axes.collections[0].get_segments()]
        assert bars == pytest.approx(pacf(x, 20, method="ldb")[1:])
        assert heights(axes)[1] == pytest.approx(1.96 / np.sqrt(len(x)), rel=1e-4)


def test_the_moments_of_several_models_lie_over_each_other(drawings):
    fits = [regimevol.fit(SPECS / f"gas_study/model_{number}.yaml", overrides=SHORT) for number in (10, 12)]
    [drawing] = drawings(["moments"], fits)
    variances, kurtoses = (heights(axes)[::-1] for axes in drawing.figure.axes)
    assert len(kurtoses) == 2 and [text.get_text() for text in drawing.figure.legends[0].texts] == [
        " model_10", " model_12",
    ]  # fmt: skip
    for fit, variance in zip(fits, variances, strict=True):
        regimes = fit.table("fitted")["regime"].to_numpy()[1:] - 1
        omega, alpha, beta = (
            np.array([each.estimate for name, each in fit.parameters.items() if name.startswith(stem)])[regimes]
            for stem in ("omega", "alpha1", "beta1")
        )
        assert variance[1:] == pytest.approx(omega + (alpha + beta) * variance[:-1], rel=1e-3)


def test_a_folder_without_a_fit_has_the_curve_and_the_correlograms(drawings, tmp_path):
    spec, data = {"name": "calm", "changepoint": {"bootstrap": 0}}, {"oil": wti_returns()["2005":"2006"]}
    found = regimevol.changepoint(spec, data, out=tmp_path)
    regimevol.describe(spec, data, out=tmp_path)
    breaks, correlograms = drawings(["breaks", "correlograms"], str(tmp_path / "calm"))
    curve, lower, upper = heights(breaks.figure.axes[1])
    assert not found.breaks and np.abs(curve).max() == pytest.approx(found.whole_sample["statistic"])
    assert [lower[0], upper[0]] == pytest.approx([-1.358, 1.358], abs=5e-4)
    assert len(correlograms.figure.axes) == 4


def test_results_that_were_stored_without_the_curve(drawings, tmp_path):
    (tmp_path / "old").mkdir()
    for file in ("changepoint.json", "segments.csv", "simulate.json", "simulate.csv"):
        shutil.copy(ROOT / "tests/release/format_1/stored/observed" / file, tmp_path / "old")
    breaks, paths = drawings(["breaks", "paths"], str(tmp_path / "old"))
    assert paths and (breaks is None or len(breaks.figure.axes) == 1)


def test_the_specs_that_the_page_names_exist():
    for name in set(re.findall(r"specs/([\w/*]+\.yaml)", (ROOT / "docs/papers.md").read_text())):
        assert [load_spec(path) for path in SPECS.glob(name)], name
