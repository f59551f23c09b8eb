import json

import numpy as np
import pandas as pd
import pytest
import yaml

import regimevol
from regimevol.kernels.breaks import garch_path
from regimevol.render import as_text
from tests.support import ROOT, codes, estimates, reference_file, returns_of, run_cli, wti_returns

EXAMPLE = str(ROOT / "specs" / "wti_breaks.yaml")


def search(x, **keys):
    return regimevol.changepoint({"changepoint": {"bootstrap": 0, **keys}}, data={"x": x})


def column(entries, key):
    return [each[key] for each in entries]


def repsol_spec():
    series = returns_of(reference_file("spanish_energy_stocks.csv"), column="repsol")
    sample = {"start": "2002-01-03", "end": "2004-12-10"}
    return {"data": {"repsol": series}, "sample": sample, "mean": "zero", "variance": "aparch"}


def repsol(**keys):
    return regimevol.changepoint({**repsol_spec(), "changepoint": keys})


def test_ibm_has_the_published_breaks():
    series = {"file": reference_file("ibm.csv"), "column": "close", "transform": "log_return"}
    found = regimevol.changepoint({"data": {"ibm": series}, "changepoint": {"test": "inclan_tiao"}})
    assert column(found.breaks, "index") == [235, 279]
    assert column(found.breaks, "statistic") == pytest.approx([6.772, 2.558], abs=5e-4)


def test_repsol_under_alberolas_statistic():
    assert column(repsol(test="inclan_tiao").breaks, "index") == [10, 110, 144, 310, 587]
    found = repsol(test="inclan_tiao", max_breaks=1)
    assert found.breaks == [{"index": 308, "date": "2003-03-28", "statistic": pytest.approx(8.022, abs=5e-4)}]
    assert found.segments[0]["end"] == "2003-03-27"
    assert column(found.segments, "volatility") == pytest.approx([2.5635, 0.9594], abs=5e-5)
    whole = regimevol.fit(repsol_spec())
    assert whole.loglik == pytest.approx(-1318.669, abs=5e-4)
    recomputed = [0.0198, 0.0869, 0.3105, 0.9165, 1.3375]
    assert list(estimates(whole).values()) == pytest.approx(recomputed, abs=1e-4)
    assert "assumption_violated" in codes(found)


@pytest.mark.parametrize(("test", "statistic"), [("kappa1", 4.532), ("kappa2", 2.377)])
def test_repsol_has_one_break_under_the_robust_statistics(test, statistic):
    found = repsol(test=test)
    assert found.breaks == [{"index": 308, "date": "2003-03-28", "statistic": pytest.approx(statistic, abs=5e-4)}]
    assert found.whole_sample["bootstrap_p_value"] <= 0.05


@pytest.mark.parametrize("keys", [{"test": "kappa2"}, {"test": "kappa1"}, {"test": "inclan_tiao"}, {"method": "pelt"}])
def test_units_change_nothing(keys):
    x = wti_returns()["2012":"2016"]
    first, *others = (search(x * scale + shift, bootstrap=19, **keys) for scale, shift in ((1, 0), (1e-7, 0), (1e6, 3)))
    assert first.breaks
    for other in others:
        assert other.regimes == first.regimes
        assert column(other.breaks, "statistic") == pytest.approx(column(first.breaks, "statistic"), rel=1e-7)
        assert other.whole_sample["bootstrap_p_value"] == first.whole_sample["bootstrap_p_value"]


def test_bootstrap_cures_the_false_alarms_of_persistent_volatility():
    alarms = []
    for seed in range(40):
        shocks = np.random.default_rng(seed).standard_t(6, 1500) / np.sqrt(1.5)
        whole = search(garch_path(shocks, 0.02, 0.08, 0.9, 1.0), bootstrap=39).whole_sample
        alarms.append([whole["p_value"] <= 0.05, whole["bootstrap_p_value"] <= 0.05])
    asymptotic, bootstrapped = np.sum(alarms, axis=0)
    assert asymptotic >= 8
    assert bootstrapped <= 5


def test_verdict_says_where_its_garch_is_held_at_the_edge():
    x = np.random.default_rng(0).normal(size=2000) * np.exp(np.linspace(0, 1, 2000).round() * 2.5)
    assert "held at a persistence of 1" in search(x, bootstrap=19, level=0.5).verdict
    assert "held at" not in search(wti_returns()["2012":"2016"], bootstrap=19, level=0.5).verdict


def test_statistics_warn_only_where_their_assumption_fails():
    generator, steps = np.random.default_rng(0), np.repeat([1, 3], 1000)
    normal, heavy = generator.normal(size=2000) * steps, generator.standard_t(5, 2000) * steps
    clustered = garch_path(generator.normal(size=2000), 0.08, 0.13, 0.79, 1.0)
    expected = {"inclan_tiao": [False, True, True], "kappa1": [False, False, True], "kappa2": [False] * 3}
    for test, warns in expected.items():
        assert ["assumption_violated" in codes(search(x, test=test)) for x in (normal, heavy, clustered)] == warns


def test_refit_is_the_fit_of_each_segment():
    found = regimevol.changepoint(EXAMPLE, overrides={"variance": "garch"})
    fits = [
        regimevol.fit(EXAMPLE, overrides={"variance": "garch", "sample": {"start": each["start"], "end": each["end"]}})
        for each in found.segments
    ]
    assert [each["fit"]["loglik"] for each in found.segments] == pytest.approx([fit.loglik for fit in fits])
    persistences = [estimates(fit)["alpha1"] + estimates(fit)["beta1"] for fit in fits]
    with_breaks = found.refit["persistence_with_breaks"]
    assert with_breaks == pytest.approx(np.average(persistences, weights=column(found.segments, "n")))
    assert with_breaks < found.refit["persistence_without_breaks"]
    pasted = regimevol.changepoint(EXAMPLE, overrides={"variance": "garch", "regimes": found.regimes})
    assert pasted.segments == found.segments


@pytest.mark.parametrize("index", [None, "D", "h"])
def test_printed_block_gives_the_segments_as_regimes(index):
    x = pd.Series(np.random.default_rng(0).normal(size=2700) * np.tile(np.repeat([1, 5, 25], 300), 3))
    x.index = pd.date_range("2020-01-01", periods=len(x), freq=index) if index else x.index
    found = search(x, method="pelt")
    text = as_text(found.to_dict())
    fit = regimevol.fit({"variance": "constant", **yaml.safe_load(text[text.index("regimes:") :])}, data={"x": x})
    assert len(found.segments) == 9
    assert column(fit.regimes, "n") == column(found.segments, "n")


@pytest.mark.parametrize("keys", [{"test": "inclan_tiao"}, {"method": "pelt"}])
def test_constant_segment_is_named(keys):
    x = np.random.default_rng(0).choice([-1.0, -0.8, 0.9, 1.1], 600)
    x[200:400] = 0
    found = search(x, refit=True, **keys)
    messages = dict(found.warnings)
    assert "201 to 400" in messages["constant_segment"]
    assert "segment 2" in messages["refit_failed"]
    assert found.refit["share_fitted"] == pytest.approx(2 / 3)
    assert "could be fitted" in " ".join(as_text(found.to_dict()).split())


def test_doubtful_results_say_so():
    generator = np.random.default_rng(0)
    assert "no_bootstrap" in codes(search(generator.normal(size=30), bootstrap=199))
    assert "few_draws" in codes(search(generator.normal(size=300), bootstrap=9))
    assert "autocorrelated" in codes(search(generator.normal(size=300).cumsum()))
    many = search(generator.normal(size=3000), method="pelt", penalty=0.5)
    assert "too_many_breaks" in codes(many)
    assert many.regimes is None
    assert search(np.tile([1.0, -1.0], 50), bootstrap=19).breaks == []


@pytest.mark.parametrize(
    ("x", "keys", "error", "cause"),
    [
        (np.arange(10.0), {}, regimevol.DataError, "too short to test"),
        (np.ones(100), {}, regimevol.DataError, "constant"),
        (np.arange(100.0), {"min_segment": 60}, regimevol.DataError, "min_segment"),
        (np.arange(100.0), {"penalty": 5}, regimevol.SpecError, "method: pelt"),
        (np.arange(100.0), {"method": "pelt", "min_segment": 1}, regimevol.SpecError, "2 or more"),
    ],
)
def test_bad_input_is_named(x, keys, error, cause):
    with pytest.raises(error, match=cause):
        search(x, **keys)


def test_several_targets_are_refused():
    with pytest.raises(regimevol.SpecError, match="one series"):
        regimevol.changepoint({"target": ["a", "b"]}, data={"a": np.arange(50.0), "b": np.arange(50.0) ** 2})


def test_command_line_leads_with_the_verdict_and_repeats_its_bytes(tmp_path):
    done = run_cli("changepoint", EXAMPLE, "--set", "variance=garch", "--out", tmp_path / "first")
    assert done.returncode == 0
    assert done.stdout.splitlines()[3].startswith("The variance has a break")
    regimevol.changepoint(EXAMPLE, out=tmp_path / "second", overrides={"variance": "garch"})
    first, second = ((tmp_path / out / "wti_breaks" / "changepoint.json").read_bytes() for out in ("first", "second"))
    assert first == second
    assert json.loads(first)["regimes"] == {"kind": "breaks", "dates": ["2014-11-28"]}
    assert pd.read_csv(tmp_path / "first" / "wti_breaks" / "segments.csv")["start"][1] == "2014-11-28"
