"""The examples of Zakoïan (2010), and his matrix (3.3) written out."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import regimevol
from regimevol.errors import SpecError
from regimevol.models.several.dynamics import cycle_rate
from tests.support import ROOT, codes

ALPHAS = [0.1, 0.3, 0.9, 1.5, 2]
EQUAL = [[[alpha] * 2] * 2 for alpha in ALPHAS]


def table_2(negative):
    parameters = {
        "omega": 1,
        "alpha_pos1": EQUAL,
        "alpha_neg1": negative,
        "rho.first.second": [0.1, 0.3, 0.5, 0.9, 0.95],
    }
    return {"variance": {"kind": "gjr", "garch_lags": 0, "spillovers": "arch"}, "parameters": parameters}


@pytest.mark.parametrize(
    ("name", "changes", "exponent", "growth"),
    [
        ("bernoulli", {}, -2.710, 0.300),
        ("bernoulli", {"regimes.probabilities": [0.2, 0.8]}, -2.533, 0.300),
        ("poisson", {}, -2.8296, 0.2103),
        ("poisson", table_2([[[0.1, 0.1], [0, 0.1]], *EQUAL[1:]]), -1.594, 0.391),
        ("poisson", table_2(EQUAL), -1.474, 0.420),
        ("periodic", {}, -2.012, 0.308),
        ("periodic", {"regimes.pattern": [1] * 25 + [2] * 25}, -1.847, 0.504),
    ],
)
def test_the_papers_examples(name, changes, exponent, growth):
    spec = ROOT / "specs" / f"zakoian_{name}.yaml"
    found = regimevol.stability(spec, overrides={**changes, "stability.moments": [2]}).to_dict()
    # But for the exact row, the references are simulations too, good to 0.003.
    reference_error = 5e-5 if exponent == -2.8296 else 0.003
    own, second = found["lyapunov"], found["moments"]["2"]
    assert own["estimate"] == pytest.approx(exponent, abs=reference_error + 3 * own["std_error"])
    assert second["coefficient"] == pytest.approx(growth, abs=min(reference_error, 0.001) + 3 * second["std_error"])
    assert found["stable"] and second["finite"] and own["std_error"] < 0.003


POSITIVE = np.array([[[0.05, 0.1], [0.02, 0.1]], [[0.03, 0], [0.01, 0.02]]])
NEGATIVE = np.array([[[0.3, 0.05], [0.1, 0.2]], [[0, 0.04], [0.05, 0]]])
BETAS = np.array([[[0.4, 0.1], [0.05, 0.3]], [[0.1, 0], [0.1, 0.2]]])
SECOND_ORDER = {
    "target": ["a", "b"],
    "mean": "zero",
    "variance": {"kind": "gjr", "arch_lags": 2, "garch_lags": 2, "spillovers": "all"},
    "distribution": "t",
    "parameters": {"omega": [1, 2], "rho": 0.6, "nu": 12}
    | {
        f"{stem}{lag + 1}": matrices[lag].tolist()
        for stem, matrices in (("alpha_pos", POSITIVE), ("alpha_neg", NEGATIVE), ("beta", BETAS))
        for lag in range(2)
    },
}


def test_every_figure_follows_from_the_papers_matrix():
    found = regimevol.stability(SECOND_ORDER)
    body, rng, n = found.to_dict(), np.random.default_rng(0), 400_000
    z = rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], n) * np.sqrt(10 / rng.chisquare(12, (n, 1)))
    unit, rows = np.eye(12, k=-2), np.ones((n, 12))
    unit[0:2] = unit[4:6] = unit[8:10] = np.hstack([*POSITIVE, *NEGATIVE, *BETAS])
    rows[:, 0:2], rows[:, 4:6] = np.maximum(z, 0) ** 2, np.minimum(z, 0) ** 2
    state, logs = np.ones(12), []
    for row in rows[:30_000]:
        state = row * (unit @ state)
        logs.append(np.log(state.sum()))
        state /= state.sum()
    error = np.reshape(logs, (30, -1)).mean(axis=1).std() / np.sqrt(30)
    assert body["lyapunov"]["estimate"] == pytest.approx(np.mean(logs), abs=4 * error)

    def radius(matrix):
        return np.abs(np.linalg.eigvals(matrix)).max()

    expected = np.where(np.isin(np.arange(12), [0, 1, 4, 5]), 0.5, 1)[:, None] * unit
    necessary, sufficient = body["conditions"]
    assert body["moments"]["2"]["coefficient"] == pytest.approx(radius(expected))
    assert necessary["value"] == pytest.approx(radius(unit[8:, 8:]))
    assert sufficient["value"] == pytest.approx(expected.sum())
    squared = (rows.T @ rows / n).reshape(-1, 1) * np.kron(unit, unit)
    assert body["moments"]["4"]["coefficient"] == pytest.approx(radius(squared), rel=5e-3)
    level = np.linalg.solve(np.eye(2) - (POSITIVE / 2 + NEGATIVE / 2 + BETAS).sum(axis=0), [1, 2])
    np.testing.assert_allclose(found.table("moments").filter(like="variance").iloc[-1], level)


def test_the_fourth_moment_of_two_garch_series_has_its_closed_form():
    alpha, rho = np.array([[0.2, 0.1], [0.15, 0.3]]), 0.5
    spec = {"target": ["a", "b"], "mean": "zero", "variance": {"garch_lags": 0, "spillovers": "arch"}}
    found = regimevol.stability({**spec, "parameters": {"omega": 1, "alpha1": alpha.tolist(), "rho": rho}}).to_dict()
    matrix = np.kron(alpha, alpha) * [3, 1 + 2 * rho**2, 1 + 2 * rho**2, 3]
    assert found["moments"]["4"]["coefficient"] == pytest.approx(np.abs(np.linalg.eigvals(matrix)).max())


def test_spillovers_alone_can_make_stable_series_explode():
    spec = {"target": ["a", "b"], "mean": "zero", "variance": {"spillovers": "arch"}, "correlation": "dcc"}
    values = {"omega": 1, "beta1": 0.85, "rho": 0.3, "dcc_a": 0.05, "dcc_b": 0.9}
    apart, linked = (
        regimevol.stability({**spec, "parameters": {**values, "alpha1": [[0.1, cross], [cross, 0.1]]}})
        for cross in (0, 0.15)
    )
    assert apart.stable is True and linked.stable is False
    assert "explosive" in codes(linked) and linked.to_dict()["conditions"][0]["holds"]


def test_the_region_ends_where_an_arch_series_explodes():
    spec = {"target": ["a", "b"], "mean": "zero", "variance": {"garch_lags": 0}}
    spec |= {"parameters": {"omega": 1, "alpha1": 0.2, "rho": 0.5}, "stability": {"region": {"points": 3}}}
    region = regimevol.stability(spec).to_dict()["region"]
    assert region["stable"]["to"][0] == pytest.approx(3.562145, abs=1e-6)
    assert region["finite_variance"]["to"][0] == pytest.approx(1)


@pytest.mark.parametrize("keys", [{"asymptotic_covariance": True}, {"moments": [3]}])
def test_what_needs_one_series_is_refused_by_name(keys):
    with pytest.raises(SpecError, match=f"stability.{next(iter(keys))}"):
        regimevol.stability({**SECOND_ORDER, "stability": keys})


@given(cycle=st.lists(st.integers(0, 2), min_size=2, max_size=40), size=st.integers(1, 4), seed=st.integers(0, 99))
def test_growth_along_a_cycle_is_that_of_the_plain_product(cycle, size, seed):
    matrices = np.random.default_rng(seed).random((3, size, size)) ** 4 / 10
    radius = np.abs(np.linalg.eigvals(np.linalg.multi_dot(matrices[cycle[::-1]]))).max()
    assert cycle_rate(matrices, np.array(cycle)) == pytest.approx(np.log(radius) / len(cycle))
