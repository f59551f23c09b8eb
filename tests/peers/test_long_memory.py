"""FIGARCH's stability. With d = 0 it is GARCH(1,1) with alpha = phi - beta, whose figures have closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import regimevol
from regimevol.models.families.figarch import Figarch
from tests.support.plain import fractional_weights


def stability(variance, **values):
    return regimevol.stability({"mean": "zero", "variance": variance, "parameters": {"omega": 0.1, **values}}).to_dict()


@pytest.mark.parametrize(("alpha", "beta"), [(0.1, 0.85), (0.3, 0.65)])
def test_without_long_memory_its_figures_are_those_of_garch(alpha, beta):
    found, plain = (
        stability("figarch", phi1=alpha + beta, d=0, beta1=beta),
        stability("garch", alpha1=alpha, beta1=beta),
    )
    assert found["moments"]["2"]["coefficient"] == pytest.approx(alpha + beta, rel=1e-9)
    assert found["moments"]["4"]["coefficient"] == pytest.approx((alpha + beta) ** 2 + 2 * alpha**2, rel=1e-6)
    assert abs(found["lyapunov"]["estimate"] - plain["lyapunov"]["estimate"]) < 4 * found["lyapunov"]["std_error"]


def test_the_variances_growth_is_the_largest_root_of_the_weights():
    found, weights = stability("figarch", phi1=0.2, d=0.45, beta1=0.55), fractional_weights(0.2, 0.45, 0.55)
    growth = found["moments"]["2"]["coefficient"]
    assert weights @ growth ** -np.arange(1.0, 1001) == pytest.approx(1, rel=1e-10)
    assert found["stable"] and found["lyapunov"]["estimate"] <= math.log(growth) < 0


def test_a_component_model_is_as_persistent_as_its_slowest_part():
    found = stability("component", alpha1=0.1, beta1=0.7, long_rho=0.99, long_phi=0.03)
    assert found["stable"] and found["moments"]["2"]["coefficient"] == pytest.approx(0.99, rel=1e-9)


@given(st.floats(-0.99, 0.9999), st.floats(0.001, 0.999), st.floats(0, 0.999))
def test_the_constraint_holds_exactly_where_no_weight_is_negative(phi, d, beta):
    [(slack, _)] = Figarch(1, 1).slacks({"phi1": phi, "d": d, "beta1": beta})
    assert (min(slack, phi - beta + d) >= 0) == (fractional_weights(phi, d, beta).min() >= 0)
