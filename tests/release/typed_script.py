"""A user's script, which `make lint` has mypy check. It is never run. An `ignore` that is not needed fails too."""

from typing import assert_type

from matplotlib.figure import Figure

import regimevol


def script() -> None:
    fit = regimevol.fit("a.yaml")
    assert_type(fit.parameters["alpha1"].std_error, float | None)
    assert_type(fit.to_dict()["sample"]["n"], int)
    assert_type(regimevol.fit(["a.yaml", "b.yaml"])["a"], regimevol.FitResult)
    assert_type(regimevol.fit({"variance": "gjr"}, data=[0.1]), regimevol.FitResult)
    assert_type(regimevol.forecast(fit).to_dict()["scenarios"]["base"]["VaR"]["0.01"], list[float | None])
    assert_type(regimevol.forecast([fit, "b.yaml"], combine=True).to_dict()["horizon"], int)
    assert_type(regimevol.forecast(regimevol.fit(["a.yaml", "b.yaml"]))["b"], regimevol.ForecastResult)
    assert_type(regimevol.forecast([fit, "b.yaml"]).results["b"].to_dict()["horizon"], int)
    assert_type(regimevol.check(["a.yaml"]).to_dict()["specs"][0]["exit_code"], int)
    assert_type(regimevol.stability(fit).to_dict()["stable"], bool | None)
    assert_type(regimevol.report(fit).html, str)
    assert_type(regimevol.stability(fit).stable, bool | None)
    assert_type(fit.sample["n"], int)
    assert_type(fit.plot("qq"), Figure)
    assert_type(regimevol.report([fit], each=True)["a"].html, str)
    ahead: regimevol.ForecastResult = regimevol.forecast(fit, horizon=5, levels=0.01, seed=1)
    assert_type(ahead.VaR(0.01, of="pnl").to_list(), list[float])
    assert float(fit.volatility.iloc[-1]) < ahead.volatility.max() and ahead.summary().splitlines()
    regimevol.forecast(fit, horizon="5")  # type: ignore[call-overload]
    ahead.VaR(0.01, of="money")  # type: ignore[arg-type]
    assert fit.to_dict()["loglike"]  # type: ignore[typeddict-item]
