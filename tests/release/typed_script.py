"""A user's script, which `make lint` has mypy check. It is never run. An `ignore` that is not needed fails too."""

from typing import assert_type

import regimevol


def script() -> None:
    fit = regimevol.fit("a.yaml")
    assert_type(fit.parameters["alpha1"].std_error, float | None)
    assert_type(fit.to_dict()["sample"]["n"], int)
    assert_type(regimevol.fit(["a.yaml", "b.yaml"])["a"], regimevol.FitResult)
    assert_type(regimevol.fit({"variance": "gjr"}, data=[0.1]), regimevol.FitResult)
    assert_type(regimevol.forecast(fit).to_dict()["scenarios"]["base"]["VaR"]["0.01"], list[float | None])
    assert_type(regimevol.forecast([fit, "b.yaml"], combine=True).to_dict()["horizon"], int)
    assert_type(regimevol.forecast([fit, "b.yaml"]).results["b"].to_dict()["horizon"], int)
    assert_type(regimevol.check(["a.yaml"]).to_dict()["specs"][0]["exit_code"], int)
    assert_type(regimevol.stability(fit).to_dict()["stable"], bool | None)
    assert_type(regimevol.report(fit).html, str)
    assert regimevol.stability(fit).stable
    assert fit.to_dict()["loglike"]  # type: ignore[typeddict-item]
