import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import regimevol
from regimevol.analysis.comparison.band_search import EdgeGrid
from regimevol.render import as_text
from tests.comparison.samples import weather_and_returns, with_oil
from tests.support import ROOT, codes, run_cli, shipped

PLANTED = weather_and_returns(1500, 4, cold_factor=6)
NOISE = weather_and_returns(1200, 5)
RIVALS = [None, "markov", {"kind": "bands", "by": "temp", "edges": [10]}]
SEARCH = {"regimes": {"kind": "bands", "by": "temp"}, "select": {"bands": {"count": [2, 3]}, "bootstrap": 0}}


def choose(candidates, data=NOISE, **keys):
    return regimevol.select({"select": {"candidates": candidates, **keys}}, data)


@pytest.mark.parametrize("rule", ["aic", "bic"])
def test_the_product_of_keys_is_fitted_on_the_same_observations(rule):
    result = choose({"mean.ar": [0, 3], "distribution": ["normal", "t"]}, rule=rule)
    assert [each["n"] for each in result.candidates] == [1197] * 4
    assert result.selected[rule] == min(each[rule] for each in result.candidates)
    assert result.selected["settings"] == {"mean.ar": 0, "distribution": "t"}
    assert regimevol.fit(result.selected_spec, NOISE).loglik == result.selected["loglik"]


def test_significant_takes_the_likeliest_of_the_sound_models():
    spec, robust = ROOT / "specs" / "wti_alberola.yaml", {"estimation.covariance": "robust"}
    result = regimevol.select(spec, overrides=robust)
    fits = [regimevol.fit(spec, overrides=robust | each["settings"]) for each in result.candidates]
    sound = [fit for fit in fits if all((each.p_value or 1) <= 0.05 for each in fit.parameters.values())]
    assert len(fits) == 7 and len(sound) < 7
    assert result.selected["loglik"] == max(fit.loglik for fit in sound) < max(fit.loglik for fit in fits)


def test_significant_prefers_the_simpler_on_a_tie_and_says_when_none_is():
    beta = round(regimevol.fit({"mean": "zero"}, NOISE).parameters["beta1"].estimate, 3)
    result = choose({"mean": ["zero"], "parameters": [{}, {"beta1": beta}]}, rule="significant")
    assert [each["insignificant"] for each in result.candidates] == [[], []]
    assert result.selected["parameters"] == 2
    assert "none_significant" in codes(choose({"mean.ma": [1, 2]}, rule="significant"))


def test_failures_are_listed_with_their_causes():
    empty = {"kind": "bands", "by": "temp", "edges": [99]}
    result = choose({"regimes": [None, empty], "variance": ["garch", "garsh"], "data.gas.scale": [1, 100]})
    errors = [each["error"] for each in result.candidates]
    assert errors[0] is None and result.selected["name"] == result.candidates[0]["name"]
    assert "observations" in errors[1] and "variance" in errors[2] and "is empty" in errors[4]
    assert "candidates_failed" in codes(result) and "is empty" in as_text(result.to_dict())


def test_hidden_and_observed_regimes_compete():
    result = choose({"variance": ["garch"], "regimes": RIVALS}, PLANTED)
    assert not any(each["error"] for each in result.candidates)
    assert result.selected["settings"]["regimes"] == RIVALS[2]


@pytest.mark.parametrize("truth", range(3), ids=["none", "hidden", "bands"])
def test_the_kind_of_regimes_that_drew_the_data_wins(truth):
    rng, temp = np.random.default_rng(0), PLANTED["temp"]
    chain = np.cumsum(rng.random(len(temp)) < 0.02) % 2
    variance = 1 + 5 * [0, chain, temp.to_numpy() < 10][truth]
    gas = pd.Series(np.sqrt(variance) * rng.standard_normal(len(temp)), temp.index)
    result = choose({"variance": ["constant"], "regimes": RIVALS}, {"gas": gas, "temp": temp})
    assert [each["parameters"] for each in result.candidates] == [2, 5, 3]
    assert result.selected["settings"]["regimes"] == RIVALS[truth]


def test_hidden_states_stand_in_for_clustering_that_no_candidate_has():
    result = choose({"variance": ["constant"], "regimes": RIVALS}, PLANTED)
    none, hidden, bands = (each["bic"] for each in result.candidates)
    assert hidden < bands < none - 100
    assert result.selected["settings"]["regimes"] == "markov"


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({}, "nothing to search"),
        ({"select": {"candidates": {"varience": ["gjr"]}}}, "no candidate could be fitted"),
        ({"select": {"bands": {}}}, "no driver"),
        ({"select": {"bands": {}, "candidates": {"mean": ["zero"]}}}, "not both"),
        ({**SEARCH, "select": {"bands": {"count": [4], "min_share": 0.3}}}, "min_share"),
        ({**SEARCH, "parameters": {"omega[2]": 1}}, "changes the regimes"),
        ({**SEARCH, "switching": []}, "no effect"),
    ],
)
def test_wrong_specs(spec, message):
    with pytest.raises(regimevol.SpecError, match=message):
        regimevol.select(spec, NOISE)


def test_a_planted_edge_is_found_and_is_significant():
    result = regimevol.select(SEARCH, PLANTED, overrides={"select.bootstrap": 19})
    assert result.selected["settings"] == {"count": 2, "edges": [pytest.approx(10, abs=0.7)]}
    assert result.p_value == 1 / 20 and "more than noise" in " ".join(as_text(result.to_dict()).split())
    assert regimevol.fit(result.selected_spec, PLANTED).loglik == result.selected["loglik"]


def test_bands_in_noise_are_called_noise_whatever_the_workers():
    overrides = {"select.bootstrap": 19, "select.bands.count": [1, 2]}
    result = regimevol.select(SEARCH, NOISE, overrides=overrides)
    assert result.p_value > 0.05 and "bands_not_significant" in codes(result)
    assert "regimes" not in result.selected_spec
    assert regimevol.select(SEARCH, NOISE, overrides=overrides, jobs=2).to_dict() == result.to_dict()


@pytest.mark.parametrize(
    "keys",
    [
        {"switching": ["g"]},
        {"variance": "tarch", "distribution": "t", "mean": {"ar": 1}},
        {"regimes": {"kind": "bands", "by": "temp", "relative_to": "seasonal"}, "switching": ["omega"]},
        {"target": ["gas", "oil"], "switching": ["omega"]},
    ],
)
def test_the_search_beats_full_fits_at_every_tenth_percentile(keys):
    data = with_oil(weather_and_returns(800, 6, cold_factor=6), 7)
    spec = {**SEARCH, **keys, "select": {"bands": {"count": 2}, "bootstrap": 1}, "estimation": {"starts": 1}}
    result = regimevol.select(spec, data)
    edges = [-2, 0, 2] if "regimes" in keys else np.quantile(data["temp"], np.arange(2, 9) / 10).tolist()
    rivals = [regimevol.fit(spec, data, overrides={"regimes.edges": [edge]}).loglik for edge in edges]
    assert result.selected["loglik"] >= max(rivals) - 0.01 and result.bootstrap["failed"] == 0


@given(st.lists(st.integers(-40, 40), min_size=30, max_size=200), st.integers(1, 12), st.sampled_from([1e-7, 0.3, 1e5]))
def test_edges_reproduce_their_cuts_and_keep_the_least_share(values, least, unit):
    driver = np.array(values) * unit
    grid = EdgeGrid.of(driver, least)
    for cut in grid.fine:
        assert np.array_equal(grid.regimes((cut,)), driver >= grid.edge(cut))
    if cuts := grid.packed(3):
        assert np.bincount(grid.regimes(cuts)).min() >= least


def test_selected_spec_fits_from_where_it_lies(tmp_path):
    (tmp_path / "specs").mkdir()
    shutil.copy(shipped("wti.csv"), tmp_path)
    (tmp_path / "specs" / "oil.yaml").write_text(
        "data: {wti: {file: ../wti.csv, transform: log_return, scale: 100}}\nsample: {last: 2000}\n"
        "select: {candidates: {distribution: [normal, t], data.wti.file: [../wti.csv]}}\n"
    )
    done = run_cli("select", "specs/oil.yaml", "--out", "deep/out", cwd=tmp_path)
    assert done.returncode == 0 and "* distribution=t" in done.stdout
    fit = regimevol.fit(tmp_path / "deep/out/oil/selected.yaml")
    assert repr(fit.loglik) in (tmp_path / "deep/out/oil/candidates.csv").read_text().splitlines()[2]
