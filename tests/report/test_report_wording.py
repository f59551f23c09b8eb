"""No sentence contradicts its numbers, or names their unit wrongly."""

import math
import re

import pytest

import regimevol
from regimevol.render import as_text
from tests.support import returns_of, wti_returns

pytestmark = pytest.mark.usefixtures("no_figures")
WILD = {"mean": "zero", "variance": "constant", "parameters": {"omega": 50**2}}
NORMAL = {"shocks": "model", "paths": 20_000}


def finding(report, topic):
    return next(each["text"] for each in report.findings if each["topic"] == topic)


def words(html):
    return " ".join(re.sub(r"<style.*?</style>|<[^>]*>", " ", html, flags=re.DOTALL).split())


def test_a_log_return_is_quoted_as_the_fall_in_the_price(write_spec):
    report = regimevol.report(write_spec(**WILD, forecast=NORMAL))
    falls = [float(each) for each in re.findall(r"a fall of ([\d.]+)% in the price", finding(report, "Forecast"))]
    assert falls == pytest.approx([100 * (1 - math.exp(-2.3263 * 0.5 * days**0.5)) for days in (1, 10)], abs=0.3)
    assert "How much is at risk? A fall of 68.8% The price" in words(report.html)
    assert not re.search(r"-\d{3,}(\.\d+)?%", report.text + words(report.html))


def test_a_sum_of_simple_returns_is_no_percentage(write_spec):
    data = {"wti": returns_of("wti.csv", transform="simple_return")}
    text = finding(regimevol.report(write_spec(**WILD, data=data, forecast=NORMAL)), "Forecast")
    assert "Over 10 days the VaR is a fall of 100% in the price" in text


def test_compared_log_returns_are_no_percentages(write_spec):
    report = regimevol.report([write_spec(name, **WILD, forecast=NORMAL) for name in ("a", "b")])
    assert "-116%" not in report.text and "-116 (a) to -116 (b), in units of log return" in finding(report, "Forecast")


def test_a_report_ends_with_its_own_models_backtest(write_spec):
    specs = [write_spec("sound", distribution="t"), write_spec("mild", **WILD | {"parameters": {"omega": 1}})]
    result = regimevol.backtest(specs, out="results")
    assert result.winner == "sound" and "reject a VaR or ES of mild." in result.verdict
    report = regimevol.report(specs[1], out="results")
    assert re.search(r"rejects mild's 1%, 5%, 95% and 99% VaR.* such tests\.$", finding(report, "Backtest"))
    assert "No test rejects" not in report.text


def test_a_backtest_says_what_its_horizon_tests():
    def text(horizon):
        spec = {"backtest": {"last": 60, "horizon": horizon}}
        return " ".join(as_text(regimevol.backtest(spec, wti_returns()[-600:]).to_dict()).split())

    assert "none is of the sum over 10 steps" in text(10) and "sum" not in text(1)


def test_the_findings_name_an_explosive_regime():
    spec = {
        "mean": "zero", "regimes": {"kind": "periodic", "pattern": [1, 2]},
        "parameters": {"omega": 1, "alpha1": 0.1, "beta1": [1.1, 0.2]},
    }  # fmt: skip
    assert "Stability Regime 1 is explosive alone; the process is stable" in words(regimevol.report(spec).html)


def test_breaks_that_are_marked_and_not_proven_are_called_so():
    result = regimevol.changepoint(
        {}, wti_returns()["2012":"2016"], overrides={"changepoint.test": "inclan_tiao", "changepoint.level": 0.006}
    )
    assert result.whole_sample["bootstrap_p_value"] > 0.006
    assert result.verdict.startswith(f"The search marks {len(result.breaks)} breaks, which may be chance")
