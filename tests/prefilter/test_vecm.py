"""The VECM's estimates and tests, against reference values and statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.tsa.coint_tables import c_sjt
from statsmodels.tsa.vector_ar.vecm import VECM, coint_johansen, select_order

import regimevol
from regimevol.analysis.vecm.johansen import Terms, reduced_rank, trace_p_value
from regimevol.render import as_text
from tests.support import ROOT, codes, reference_file
from tests.support.systems import NAMES, system, vecm_spec


def fit(data, **prefilter):
    return regimevol.fit(vecm_spec(prefilter, variance="constant"), data=data)


def values(mapping):
    return list(mapping.values())


@pytest.mark.parametrize(
    ("constant", "relation", "loadings", "traces"),
    [
        ("restricted", [1, -0.480713, -0.045838, 1.539521], [-0.007514, 0.000708, 0.382623], [58.054, 31.424, 8.060]),
        ("unrestricted", [1, -0.477438, -0.048869], [-0.007072, 0.000580, 0.376279], [57.799, 31.305, 8.016]),
    ],
)
def test_henry_hub_has_the_reference_values(constant, relation, loadings, traces):
    data = {
        "gas": {"file": reference_file("henry_hub.csv"), "transform": "log"},
        "oil": {"file": reference_file("brent.csv"), "transform": "log", "lag": "91d"},
        "temp": {"file": reference_file("new_york_temperature.csv"), "column": "temp_c"},
    }
    result = regimevol.fit(vecm_spec({"lags": 8, "constant": constant}, data=data, variance="constant"))
    (found,) = result.prefilter["relations"]
    assert result.sample["n"] == 3829 - 9
    assert [*values(found["coefficients"]), found["constant"]][: len(relation)] == pytest.approx(relation, abs=5e-7)
    assert values(found["loadings"]) == pytest.approx(loadings, abs=5e-7)
    assert [test["statistic"] for test in result.prefilter["trace"]] == pytest.approx(traces, abs=5e-4)
    assert "rank_differs" in codes(result)


@pytest.mark.parametrize("lags", ["auto", 0, 1, 2])
def test_series_without_drift_have_rank_one(lags):
    data = {name: {"file": reference_file("hard/no_drift.csv"), "column": name} for name in "ab"}
    spec = {"data": data, "prefilter": {"kind": "vecm", "series": ["a", "b"], "lags": lags}, "variance": "constant"}
    assert regimevol.fit(spec).prefilter["rank"] == 1


@pytest.mark.parametrize("constant", ["restricted", "unrestricted"])
@pytest.mark.parametrize(("rank", "lags"), [(1, 2), (2, 1), (1, 0), (3, 2)])
def test_estimates_agree_with_statsmodels(constant, rank, lags):
    data = system()
    theirs = VECM(
        data.to_numpy(), k_ar_diff=lags, coint_rank=rank, deterministic="ci" if constant == "restricted" else "co"
    ).fit()
    result = fit(data, rank=rank, lags=lags, constant=constant)
    found = result.prefilter
    assert np.array([values(each["coefficients"]) for each in found["relations"]]) == pytest.approx(
        theirs.beta.T, abs=1e-7
    )
    assert np.array([values(each["loadings"]) for each in found["relations"]]) == pytest.approx(
        theirs.alpha.T, abs=1e-7
    )
    assert result.table("fitted")["value"].to_numpy() == pytest.approx(theirs.resid[:, 0], abs=1e-8)
    whiteness, ours = theirs.test_whiteness(lags + 10, adjusted=True), found["portmanteau"]
    assert (ours["statistic"], ours["df"], ours["p_value"]) == pytest.approx(
        (whiteness.test_statistic, whiteness.df, whiteness.pvalue), rel=1e-6
    )


def test_trace_statistics_and_lags_agree_with_statsmodels():
    data = system()
    found = fit(data, lags="auto", rank="auto", constant="unrestricted").prefilter
    selection = found["lag_selection"]
    theirs = select_order(data.to_numpy(), selection["longest"]).selected_orders
    assert selection["best"] == {name: theirs[name] for name in selection["best"]}
    assert found["lags"] == 2
    assert [test["statistic"] for test in found["trace"]] == pytest.approx(coint_johansen(data, 0, 2).lr1)
    assert fit(data, rank="auto").prefilter["rank"] == 1


def test_p_values_at_the_tabled_critical_values():
    for trends in range(1, 13):
        found = [trace_p_value(value, trends, "unrestricted") for value in c_sjt(trends, 0)]
        assert found == pytest.approx([0.1, 0.05, 0.01], rel=0.12)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_p_values_are_uniform_with_a_restricted_constant(count):
    walks = np.random.default_rng(count).normal(size=(1000, 300, count)).cumsum(axis=1)
    statistics = [reduced_rank(Terms.of(levels, 0), "restricted").traces[0] for levels in walks]
    p_values = np.array([trace_p_value(each, count, "restricted") for each in statistics])
    assert np.mean(p_values < 0.05) == pytest.approx(0.05, abs=0.02)
    assert np.mean(p_values < 0.5) == pytest.approx(0.5, abs=0.05)


def test_pruning_leaves_a_least_squares_fit_of_significant_terms():
    data = system()
    result = fit(data, lags=4, prune=0.01)
    (relation,), equations = result.prefilter["relations"], result.prefilter["equations"]
    terms = {f"d{lag}.{name}": data[name].diff().shift(lag) for name in NAMES for lag in range(1, 5)}
    terms["relation1"] = data.shift() @ values(relation["coefficients"]) + relation["constant"]
    assert {"relation1", "d1.gas"} <= set(equations["gas"])
    assert sum(map(len, equations.values())) <= 5
    assert all(term["p_value"] < 0.01 for equation in equations.values() for term in equation.values())
    theirs = sm.OLS(data["gas"].diff()[5:], pd.DataFrame(terms)[list(equations["gas"])][5:]).fit()
    assert [term["estimate"] for term in values(equations["gas"])] == pytest.approx(list(theirs.params))
    assert [term["std_error"] for term in values(equations["gas"])] == pytest.approx(list(theirs.bse))
    assert result.table("fitted")["value"].to_numpy() == pytest.approx(theirs.resid.to_numpy())


def test_rank_zero_without_lags_leaves_the_changes():
    data = system()
    result = fit(data, rank=0, lags=0)
    assert result.table("fitted")["value"].to_numpy() == pytest.approx(np.diff(data["gas"]))
    assert "a VAR in differences" in as_text(result.to_dict())


@settings(max_examples=15)
@given(st.lists(st.floats(-6, 6), min_size=3, max_size=3), st.sampled_from(["restricted", "unrestricted"]))
def test_units_change_nothing(powers, constant):
    data, scales = system(n=300), 10 ** np.array(powers)
    keys = {"lags": "auto", "rank": "auto", "prune": 0.05, "constant": constant}
    first, second = fit(data, **keys), fit((data + np.array([1000, -3, 273])) * scales, **keys)
    for ours, other in zip(first.prefilter["trace"], second.prefilter["trace"], strict=True):
        assert other == pytest.approx(ours, rel=1e-6)
    residuals = [result.table("fitted")["value"].to_numpy() for result in (first, second)]
    assert residuals[1] / scales[0] == pytest.approx(residuals[0], abs=1e-8)


def test_cut_rows_keep_their_regimes():
    data = system()
    spec = vecm_spec(regimes={"kind": "bands", "by": "temp", "count": 2}, variance="constant")
    table = regimevol.fit(spec, data=data).table("fitted")
    assert list(table["regime"]) == list(1 + (data["temp"] >= data["temp"].median())[3:])


@pytest.mark.parametrize(
    ("change", "keys", "cause"),
    [
        (lambda d: d.assign(temp=2 * d["oil"] + 1), {}, "^`oil` and `temp` are collinear"),
        (lambda d: d.assign(temp=d["gas"] - d["oil"]), {"lags": "auto"}, "`gas`, `oil` and `temp` are collinear"),
        (lambda d: d.assign(temp=d["oil"].shift(2)), {}, "^`oil` and `temp` are collinear"),
        (lambda d: d.assign(temp=np.sin(np.arange(len(d)))), {}, "`temp` is collinear with its own past"),
        (lambda d: d.assign(temp=5.0), {}, "`temp` is constant"),
        (lambda d: d.assign(temp=np.arange(len(d))), {}, "`temp` is a straight line"),
        (lambda d: d[:60], {"lags": 8}, "too short for the prefilter"),
    ],
)
def test_unusable_systems_are_named(change, keys, cause):
    with pytest.raises(regimevol.DataError, match=cause):
        fit(change(system()), **keys)


def test_rank_above_the_number_of_series_is_refused():
    with pytest.raises(regimevol.SpecError, match=r"prefilter\.rank"):
        fit(system(), rank=4)


def test_explosive_system_warns():
    data = system(n=300)
    assert "explosive_prefilter" in codes(fit(data.assign(oil=data["oil"] + 1.02 ** np.arange(300))))
    assert "explosive_prefilter" not in codes(fit(data))


def test_drift_warns_under_a_restricted_constant():
    data = system(n=300)
    drifting = data.assign(temp=data["temp"] + 0.5 * np.arange(300))
    assert "drift" in codes(fit(drifting))
    assert "drift" not in codes(fit(drifting, constant="unrestricted")) | codes(fit(data))


def test_gas_study_recovers_the_coefficients_that_drew_its_prices():
    result = regimevol.fit(str(ROOT / "specs" / "gas_pipeline.yaml"))
    assert values(result.prefilter["relations"][0]["coefficients"]) == pytest.approx([1, -1.08, 0.019], rel=0.05)
    loading = result.prefilter["equations"]["gas"]["relation1"]
    assert loading["estimate"] == pytest.approx(-0.077, abs=3 * loading["std_error"])
    for regime, alpha in enumerate((0.13, 0.37, 0.14), 1):
        found = result.parameters[f"alpha1[{regime}]"]
        assert found.estimate == pytest.approx(alpha, abs=3 * found.std_error)
