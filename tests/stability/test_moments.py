import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from regimevol.analysis.stability import integer_moments, trajectory
from regimevol.analysis.stability.moments import hidden_moment_entry, hidden_moment_growth, moment_entry, moment_growth
from tests.stability.models import PATTERN, STICKY, assessed, by_name, subject_of
from tests.support import codes
from tests.support.plain import PlainModel


def test_the_fourth_moment_of_arch_2_has_its_known_boundary():
    """Milhøj's condition: 3 a1^2 (1 + a2) / (1 - a2) + 3 a2^2 < 1."""
    second = 0.3
    first = math.sqrt((1 - 3 * second**2) * (1 - second) / (3 * (1 + second)))
    assert assessed({"alpha1": first, "alpha2": second}).moments["4"]["coefficient"] == pytest.approx(1)


def test_higher_orders_against_kronecker_products():
    parameters = {"alpha1": [0.1, 0.4], "gamma1": [0.2, -0.1], "beta1": [0.6, 0.2], "beta2": [0.1, 0.3]}
    points, weights = np.polynomial.hermite_e.hermegauss(40)
    squares = []
    for alpha, gamma, first, second in zip(*parameters.values(), strict=True):
        companions = [np.array([[(alpha + gamma * (z < 0)) * z * z + first, second], [1, 0]]) for z in points]
        squares.append(np.average([np.kron(each, each) for each in companions], axis=0, weights=weights))
    given = np.abs(np.linalg.eigvals(squares[1] @ squares[0] @ squares[0])).max() ** (1 / 3)
    assert assessed(parameters, "gjr", PATTERN).moments["4"]["coefficient"] == pytest.approx(given)
    blocks = np.block([[STICKY["transition"][i][j] * squares[j] for i in range(2)] for j in range(2)])
    hidden = assessed(parameters, "gjr", STICKY).moments["4"]["hidden"]
    assert hidden["coefficient"] == pytest.approx(np.abs(np.linalg.eigvals(blocks)).max())


@pytest.mark.parametrize(("regimes", "growth"), [(PATTERN, moment_growth), (STICKY, hidden_moment_growth)])
def test_particles_agree_with_the_exact_recursion_next_to_a_whole_power(regimes, growth):
    parameters = {"alpha1": [0.1, 0.9], "alpha2": 0.3, "beta1": 0.2, "nu": 5}
    observed = subject_of(parameters, regimes=regimes, distribution="t")
    exact, drawn = (growth(observed.recursion, observed.regime_process, order, 0) for order in (4, 4 + 1e-9))
    assert (exact.method, drawn.method) == ("exact", "simulation")
    assert drawn.estimate == pytest.approx(exact.estimate, abs=3 * drawn.std_error)
    assert drawn.std_error < 0.003


def test_particles_cope_with_many_lags(monkeypatch):
    observed = subject_of({f"alpha{lag}": 0.07 for lag in range(1, 10)})
    exact = moment_growth(observed.recursion, observed.regime_process, 4, 0)
    monkeypatch.setattr(integer_moments, "LARGEST", 1)
    drawn = moment_growth(observed.recursion, observed.regime_process, 4, 0)
    assert (exact.method, drawn.method) == ("exact", "simulation")
    assert drawn.estimate == pytest.approx(exact.estimate, abs=min(3 * drawn.std_error, 0.002))


def test_heavy_tails_and_unit_persistence_lose_the_moment():
    result = assessed({"alpha1": 0.01, "beta1": 0.5, "nu": 4}, distribution="t", stability={"moments": [3.9, 4]})
    assert {order: each["finite"] for order, each in result.moments.items()} == {"3.9": True, "4": False}
    assert result.table("moments")["kurtosis"].isna().all()
    ewma = assessed({"omega": 0, "alpha1": 0.06, "beta1": 0.94})
    assert (ewma.stable, ewma.moments["2"]["finite"]) == (True, False)


@pytest.mark.parametrize(
    ("distribution", "shape", "alpha", "finite"),
    [
        ("normal", {}, 0.9, True),
        ("t", {"nu": 30}, 0.1, False),
        ("t", {"nu": 30}, -0.1, True),
        ("ged", {"nu": 0.9}, 0.1, False),
        # The Laplace density falls like exp(-1.414 |z|), and the fourth moment needs E exp(2 alpha |z|).
        ("ged", {"nu": 1}, 0.70, True),
        ("ged", {"nu": 1}, 0.71, False),
    ],
)
def test_egarch_needs_exponential_tails(distribution, shape, alpha, finite):
    observed = subject_of({"alpha1": alpha, "gamma1": 0, "beta1": 0.9, **shape}, "egarch", distribution=distribution)
    assert moment_entry(observed.recursion, observed.regime_process, 4, 0)["finite"] is finite


@pytest.mark.parametrize(("stay", "coefficient"), [(0.5, 1.2), (0, math.sqrt(0.6))])
def test_a_hidden_egarch_is_judged_by_its_worst_run(stay, coefficient):
    chain = {"kind": "random", "transition": [[0.5, 0.5], [1 - stay, stay]]}
    observed = subject_of({"alpha1": 0.1, "gamma1": 0, "beta1": [0.5, 1.2]}, "egarch", chain)
    found = hidden_moment_entry(observed.recursion, observed.regime_process, 2, 0)
    assert (found["coefficient"], found["finite"]) == (pytest.approx(coefficient), coefficient < 1)


def test_one_regime_has_the_textbook_variance_and_kurtosis():
    table = assessed({"alpha1": 0.1, "beta1": 0.88}).table("moments")
    np.testing.assert_allclose(table["variance"], 0.1 / 0.02, rtol=1e-10)
    np.testing.assert_allclose(table["kurtosis"], 3 * (1 - 0.98**2) / (1 - 0.98**2 - 2 * 0.01), rtol=1e-10)


@pytest.mark.parametrize("alpha", [0.3, 1.2])
def test_the_path_obeys_the_gas_papers_recursion(alpha):
    omegas, alphas, betas = [0.1, 0.5], [0.1, alpha], [0.7, 0.2]
    result = assessed({"omega": omegas, "alpha1": alphas, "beta1": betas}, regimes=STICKY, simulate={"n": 300})
    assert result.moments["4"]["finite"] is (alpha < 1)
    regimes, variance, kurtosis = (result.table()[name].to_numpy() for name in ("regime", "variance", "kurtosis"))
    assert set(regimes) == {1, 2}
    w, a, b = np.array([omegas, alphas, betas])[:, regimes[1:] - 1]
    np.testing.assert_allclose(variance[1:], w + (a + b) * variance[:-1], rtol=1e-12)
    excess = (variance[:-1] / variance[1:]) ** 2 * ((kurtosis[:-1] - 3) * (3 * a * a + 2 * a * b + b * b) + 6 * a * a)
    np.testing.assert_allclose(kurtosis[1:] - 3, excess, rtol=1e-9)


@pytest.mark.parametrize(
    ("kind", "own", "methods"),
    [
        ("gjr", {"alpha2": 0.05, "gamma1": 0.1, "gamma2": 0, "g": [1, 4]}, ("exact", "exact")),
        ("tarch", {"gamma1": 0.5, "beta2": 0.1}, ("exact", "exact")),
        ("aparch", {"gamma1": 0.5, "delta": 1.5}, ("simulation", "simulation")),
        ("qgarch", {"lambda1": -0.15}, ("exact", "simulation")),
    ],
)
def test_paths_against_a_long_plain_simulation(kind, own, methods, monkeypatch):
    monkeypatch.setattr(trajectory, "DRAWS", 3_000_000)
    parameters = {"omega": [0.2, 0.6], "alpha1": [0.05, 0.2], "beta1": [0.6, 0.3], **own}
    result = assessed(parameters, kind, PATTERN)
    assert tuple(result.moments_csv.values()) == methods
    z = np.random.default_rng(5).standard_normal(30_000)
    variances = (PlainModel(by_name(parameters), kind).simulate(z, [0, 0, 1] * 10_000) / z).reshape(-1, 3)[10:] ** 2
    table = result.table("moments")[:3]
    np.testing.assert_allclose(table["variance"], variances.mean(axis=0), rtol=0.02)
    np.testing.assert_allclose(
        table["kurtosis"], 3 * (variances**2).mean(axis=0) / variances.mean(axis=0) ** 2, rtol=0.03
    )


def test_simulated_paths_lie_within_their_errors_of_egarchs_closed_form(monkeypatch):
    monkeypatch.setattr(trajectory, "DRAWS", 2_000_000)
    table = assessed({"alpha1": 0.3, "gamma1": 0, "beta1": 0.6}, "egarch", simulate={"n": 400}).table()

    def moment(power):
        c = power * 0.3 * 0.6 ** np.arange(80)
        return math.exp(power * 0.1 / 0.4) * np.prod(2 * stats.norm.cdf(c) * np.exp(c * c / 2 - c * (2 / np.pi) ** 0.5))

    for name, exact in (("variance", moment(1)), ("kurtosis", 3 * moment(2) / moment(1) ** 2)):
        scores = (table[name] - exact) / table[f"{name}_std_error"]
        assert abs(scores.mean()) < 0.4
        assert 0.8 < scores.std() < 1.25


def test_regressors_without_data_are_said_to_be_zero():
    result = assessed({"alpha1": 0.5, "c.load": 3}, variance={"garch_lags": 0, "regressors": ["load"]})
    assert codes(result) == {"regressors_at_zero"}
    np.testing.assert_allclose(result.table()["variance"], 0.2)


def test_the_slides_region():
    chain = {"kind": "random", "probabilities": [0.25, 0.75]}
    region = assessed({"alpha1": [0.1, 0.2]}, regimes=chain, stability={"region": True}).region
    assert (region["x"], region["y"], region["stable"]["to"][0]) == ("alpha1[1]", "alpha1[2]", None)
    x = np.array(region["values"][1:])
    np.testing.assert_allclose(region["stable"]["to"][1:], (3.5621448 / x**0.25) ** (4 / 3), rtol=1e-6)
    np.testing.assert_allclose(region["finite_variance"]["to"][1:], x ** (-1 / 3), rtol=1e-6)


def test_the_region_of_one_garch():
    def exponent(beta, alpha):
        return integrate.quad(lambda z: math.log(alpha * z * z + beta) * math.exp(-z * z / 2), 0, 12)[0]

    result = assessed({"alpha1": 0.1, "beta1": 0.8}, stability={"region": {"points": 9}})
    table = result.table("region")
    assert table["alpha1"].iloc[[0, -1]].tolist() == pytest.approx([0, 3.562145])
    for alpha, stable, finite in table[["alpha1", "stable_to", "finite_variance_to"]].to_numpy(float)[1:4]:
        expected = optimize.brentq(exponent, 0.01, 1, args=(alpha,))
        assert stable == pytest.approx(expected, abs=1e-6)
        assert finite == pytest.approx(1 - alpha if alpha < 1 else math.nan, nan_ok=True)


def test_a_region_with_two_ends_and_one_of_higher_order():
    keys = {"x": "beta1", "y": "gamma1", "points": 2, "range": [0.2, 0.6]}
    found = assessed({"alpha1": 0.3, "gamma1": 0, "beta1": 0.5}, "gjr", stability={"region": keys}).region
    assert found["finite_variance"] == {"from": pytest.approx([-0.3] * 2), "to": pytest.approx([1.0, 0.2])}
    keys |= {"y": "alpha2"}
    found = assessed({"alpha1": 0.1, "alpha2": 0.1, "beta1": 0.5}, stability={"region": keys}).region
    assert found["finite_variance"]["to"] == pytest.approx([0.7, 0.3])
    on_it = assessed({"alpha1": 0.1, "alpha2": found["stable"]["to"][1], "beta1": 0.6})
    assert abs(on_it.lyapunov["estimate"]) < 0.002
