import numpy as np
import pandas as pd
import pytest

import regimevol
from regimevol.fitting.preparation import spec_and_data
from regimevol.models import build_model
from regimevol.models.protocol import Future
from tests.observed.test_likelihood import DATA, cases, values_for
from tests.support import ROOT, codes

GARCH = {"mean": "zero", "parameters": {"omega": 0.1, "alpha1": 0.1, "beta1": 0.8}}
CHAIN = {"kind": "random", "transition": [[0.9, 0.1], [0.3, 0.7]]}
TRUE = {
    "garch": {"alpha1": 0.1},
    "gjr": {"alpha1": 0.05, "gamma1": 0.1},
    "qgarch": {"alpha1": 0.1, "lambda1": -0.08},
    "aparch": {"alpha1": 0.1, "gamma1": 0.3, "delta": 1.5},
    "parch": {"alpha1": 0.1, "delta": 1.5},
    "tarch": {"alpha1": 0.1, "gamma1": 0.3},
    "taylor_schwert": {"alpha1": 0.1},
    "egarch": {"alpha1": 0.2, "gamma1": -0.1},
}
SHAPES = [("normal", {}), ("t", {"nu": 7}), ("ged", {"nu": 1.5}), ("skew_t", {"nu": 8, "skew": -0.2})]


@pytest.mark.parametrize("keys", list(cases()), ids=str)
@pytest.mark.parametrize("paths", [1, 3])
def test_the_datas_own_shocks_draw_the_data_again(keys, paths):
    spec, data = spec_and_data(keys, DATA, None)
    model = build_model(spec, data)
    values = np.array(list(values_for(model).values()))
    filtered, process = model.filter(values, data), model.process(values)
    future = Future(np.tile(data.regimes[100:, None], paths), {name: x[100:, None] for name, x in data.columns.items()})
    shocks = np.tile(filtered.standardised[0, -200:, None], paths)
    drawn, _ = process.advance(process.state_after(data, filtered, 100), future, [shocks])
    assert drawn.values[0, :, -1] == pytest.approx(data.y[100:], abs=1e-8)
    assert drawn.variances[0, :, -1] == pytest.approx(filtered.variances[0, -200:], rel=1e-8)


@pytest.mark.parametrize(("number", "family"), list(enumerate(TRUE)))
def test_simulating_then_fitting_recovers_the_parameters(tmp_path, number, family):
    distribution, shape = SHAPES[number % 4]
    true = {"mu": 0.05, "omega[1]": 0.05, "omega[2]": 0.2, "beta1": 0.8, **TRUE[family], **shape}
    keys = {"variance": family, "distribution": distribution, "switching": ["omega"]}
    regimevol.simulate({**keys, "regimes": CHAIN, "parameters": true, "simulate": {"n": 20_000}}, out=tmp_path)
    file = str(tmp_path / "model" / "simulate.csv")
    data = {"y": {"file": file, "column": "value"}, "s": {"file": file, "column": "regime"}}
    result = regimevol.fit({**keys, "data": data, "regimes": {"kind": "column", "by": "s"}})
    for name, value in true.items():
        assert abs(result.parameters[name].estimate - value) < 4 * result.parameters[name].std_error, name
    assert result.regimes[1]["frequency"] == pytest.approx(0.25, abs=0.02)


def test_a_longer_run_and_more_paths_keep_what_was_drawn():
    keys = {**GARCH, "regimes": CHAIN, "distribution": "skew_t"}
    keys["parameters"] = {**GARCH["parameters"], "nu": [5, 9], "skew": 0.2}
    short = regimevol.simulate({**keys, "simulate": {"n": 9000}}).table()
    long = regimevol.simulate({**keys, "simulate": {"n": 20_000, "paths": 2}}).table()
    pd.testing.assert_frame_equal(long[:9000], short)


def test_regimes_and_shocks_have_separate_streams():
    plain, switching = (regimevol.simulate({**GARCH, "regimes": each}).table() for each in (None, CHAIN))
    assert switching["regime"].nunique() == 2
    assert np.array_equal(plain["value"], switching["value"])


def test_the_files_do_not_depend_on_jobs(tmp_path):
    for jobs in (1, 2):
        regimevol.simulate({**GARCH, "simulate": {"n": 50, "paths": 7}}, out=tmp_path / str(jobs), jobs=jobs)
    for name in ("simulate.csv", "simulate.json"):
        assert (tmp_path / "1" / "model" / name).read_bytes() == (tmp_path / "2" / "model" / name).read_bytes()


def test_the_summary_is_that_of_the_rows():
    mixture = {"kind": "mixture", "weights": [0.9, 0.1], "sds": [1, 3]}
    result = regimevol.simulate({**GARCH, "distribution": mixture, "simulate": {"n": 30_000, "paths": 2}})
    table, summary = result.table(), result.series["value"]
    assert [summary["mean"], summary["std"]] == pytest.approx([table["value"].mean(), table["value"].std(ddof=0)])
    assert (table["value"] ** 4 / table["variance"] ** 2).mean() == pytest.approx(3 * 9 / 1.8**2, rel=0.1)


def test_observed_regimes_and_residuals_come_from_the_fit():
    fitted = regimevol.fit(ROOT / "specs" / "wti_temperature.yaml")
    table, own = regimevol.simulate(fitted, overrides={"simulate.shocks": "empirical"}).table(), fitted.table("fitted")
    assert np.array_equal(table["regime"], own["regime"])
    z = (table["value"] - fitted.parameters["mu"].estimate) / np.sqrt(table["variance"])
    pool = (own["std_residual"] - own["std_residual"].mean()) / own["std_residual"].std(ddof=0)
    assert np.abs(z.to_numpy()[:50, None] - pool.to_numpy()).min(axis=1).max() < 1e-9


def test_an_explosive_model_says_when_it_overflowed(tmp_path):
    keys = {
        "mean": "zero",
        "parameters": {"omega": 1, "alpha1": 0.5, "beta1": 1},
        "simulate": {"n": 5000, "burn_in": 0},
    }
    result = regimevol.simulate(keys, out=tmp_path)
    table = pd.read_csv(tmp_path / "model" / "simulate.csv")
    assert "overflow" in codes(result)
    assert len(table) == result.overflows[0]["t"] - 1 < 5000
    assert np.isfinite(table.to_numpy()).all()


def test_open_parameters_without_data_are_named():
    with pytest.raises(regimevol.SpecError, match=r"mu, beta1"):
        regimevol.simulate({"parameters": {"omega": 1, "alpha1": 0.1}})
