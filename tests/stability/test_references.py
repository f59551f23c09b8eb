"""Regnard and Zakoïan's (2009) models. The figures were recomputed from their printed coefficients."""

import numpy as np
import pytest

import regimevol
from tests.stability.models import STICKY, assessed
from tests.support import ROOT


def paper(equation, **overrides):
    return regimevol.stability(ROOT / "specs" / f"gas_paper_{equation}.yaml", overrides=overrides)


@pytest.mark.parametrize(
    ("equation", "exponent", "second", "fourth", "kurtosis", "heavy_fourth"),
    [
        (10, -0.098977, 0.920000, 0.880200, 6.00, 0.930900),
        (12, -0.224841, 0.851398, 0.852092, 5.76, 1.000960),
        (14, -0.330904, 0.804695, 0.833418, 5.43, 1.006939),
        (16, -0.201306, 0.851876, 0.809226, 5.68, 0.912415),
        (18, -0.312792, 0.787761, 0.748130, 5.63, 0.887436),
    ],
)
def test_the_fitted_gas_models(equation, exponent, second, fourth, kurtosis, heavy_fourth):
    result = paper(equation)
    found = result.lyapunov["estimate"], result.moments["2"]["coefficient"], result.moments["4"]["coefficient"]
    assert found == pytest.approx((exponent, second, fourth), abs=5e-7)
    assert result.stable is True
    heavy = paper(equation, **{"distribution": "t", "parameters.nu": 4 + 6 / (kurtosis - 3)}).moments["4"]
    assert heavy["coefficient"] == pytest.approx(heavy_fourth, abs=5e-7)
    assert heavy["finite"] is (heavy_fourth < 1)


def test_observed_against_hidden():
    result = assessed({"alpha1": [0.1, 1.5], "beta1": [0.3, 0.2]}, regimes=STICKY)
    second = result.moments["2"]
    assert result.lyapunov["estimate"] == pytest.approx(-0.512788, abs=5e-7)
    assert (second["coefficient"], second["hidden"]["coefficient"]) == pytest.approx((0.824621, 1.616375), abs=5e-7)
    assert result.verdict == (
        "The process is stable; the variance is finite; the fourth moment is infinite; "
        "the variance would be infinite if the regimes were hidden."
    )


@pytest.mark.parametrize(
    ("stay", "variances", "covariances"),
    [
        ((0.5, 0.5), (7.16, 55.9, 1.26, 5.47), (-1.56, -9.2)),
        ((0.95, 0.95), (6.84, 61.6, 2.82, 3.49), (-2.41, -8.2)),
        ((0.95, 0.5), (3.76, 304.5, 1.56, 30.8), (-1.33, -50.5)),
    ],
)
def test_the_asymptotic_covariance_of_model_9(stay, variances, covariances):
    transition = [[stay[0], 1 - stay[0]], [1 - stay[1], stay[1]]]
    found = paper(9, **{"regimes.transition": transition}).asymptotic_covariance
    expected = np.diag(variances)
    expected[[0, 1], [2, 3]] = expected[[2, 3], [0, 1]] = covariances
    assert found["names"] == ["omega[1]", "omega[2]", "alpha1[1]", "alpha1[2]"]
    np.testing.assert_allclose(found["matrix"], expected, rtol=0.05, atol=1e-9)


@pytest.mark.parametrize(("alpha", "stable"), [(3.562, True), (3.563, False), (2 * np.exp(np.euler_gamma), None)])
def test_the_arch_bound(alpha, stable):
    result = assessed({"alpha1": float(alpha)})
    bound = next(each for each in result.conditions if each["key"] == "arch_bound")
    assert (bound["value"], bound["limit"]) == pytest.approx((alpha, 3.562145), abs=5e-7)
    assert result.stable is bound["holds"] is stable
    assert ("too close to call" in result.verdict) is (stable is None)
