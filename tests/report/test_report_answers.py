"""The three answers that open a report."""

import copy
import math

import pytest

import regimevol
from regimevol.render.report.answers import answers
from regimevol.render.report.findings import findings
from tests.support import codes

pytestmark = pytest.mark.usefixtures("no_figures")
QUICK = {"changepoint": {"bootstrap": 0}}
BOOK = {"positions": {"wti": 200_000}, "currency": "USD", **QUICK}


def said(answer):
    return " ".join([answer["headline"], *answer["details"]])


def test_an_untested_model_of_returns_and_its_next_night(write_spec):
    spec = write_spec(**QUICK)
    report = regimevol.report(spec)
    risk, change, trust = report.answers
    base = report.results["forecast"]["scenarios"]["base"]
    assert risk["headline"] == f"A fall of {100 * (1 - base['price']['0.01'][0] / 46.92):.3g}%"
    assert change["headline"] == f"Price up {46.92 / 46.31 - 1:.1%}"
    assert (trust["headline"], trust["light"]) == ("Not yet tested", None)
    front, _, detail = report.text.partition("\n\nOverview" if "Overview" in report.text else "\nForecast\n")
    assert "the shocks are not normal" in " ".join(front.split()) and "`" not in front and "try `" in detail
    before = regimevol.forecast(spec, out="out", overrides={"sample.end": "2019-01-02"}).scenarios["base"]
    _, change, trust = regimevol.report(spec, out="out").answers
    old, new = (math.sqrt(each["variance"][0]) for each in (before, base))
    assert change["headline"] == f"Volatility {'up' if new > old else 'down'} to {new:.3g}%"
    assert f"was {old:.3g}% in the last forecast, from 2019-01-02" in said(change)
    assert trust["headline"] == "Not yet tested" and "too short to judge" in said(trust)


def test_trust_follows_the_worst_evidence_and_a_rough_es_has_its_error(write_spec):
    spec = write_spec(**BOOK, backtest={"last": 250})
    regimevol.backtest([spec], out="out")
    facts = regimevol.report(spec, out="out").to_dict()

    def verdict(zone, p_value=0.5, warned=()):
        own = copy.deepcopy(facts)
        scores = own["results"]["backtest"]["models"][0]
        scores["VaR"]["0.01"]["traffic_light"]["zone"] = zone
        for test in (scores["VaR"]["0.01"]["kupiec"], scores["VaR"]["0.01"]["christoffersen"], scores["ES"]["0.01"]):
            test["p_value"] = p_value
        return answers(own, warned)[2]["headline"]

    assert [verdict(zone) for zone in ("green", "yellow", "red")] == ["Yes, so far", "With care", "No"]
    assert verdict("green", p_value=0.01) == verdict("green", warned=["last_run_failed"]) == "With care"
    assert "second spec" not in findings(facts)[-1]["text"] and "was hit" in findings(facts)[-1]["text"]
    assert verdict("green", warned=["at_bound"]) == "Yes, so far"
    base = facts["results"]["forecast"]["scenarios"]["base"]
    base["pnl"]["ES"]["0.01"][-1], base["std_error"]["pnl"]["ES"]["0.01"][-1] = -2e6, 512_345
    assert "2,000,000 USD ±510,000" in said(answers(facts, ())[0])
    assert "(ES 2,000,000 USD ±510,000)" in findings(facts)[0]["text"]


def test_a_comparison_passes_over_the_backtest_of_other_models(write_spec):
    regimevol.backtest([write_spec("other", backtest={"last": 30})], out="out")
    report = regimevol.report([write_spec("plain", **BOOK), write_spec("fat", distribution="t", **BOOK)], out="out")
    assert "stale_result" not in codes(report) and "backtest" not in report.results
    losses = sorted(
        -each["results"]["forecast"]["scenarios"]["base"]["pnl"]["VaR"]["0.01"][0] for each in report.models
    )
    assert report.answers[0]["headline"] == "{:,.0f} to {:,.0f} USD".format(*losses)
    assert report.answers[2]["headline"] == "Not yet tested"
