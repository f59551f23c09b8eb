from itertools import pairwise

import numpy as np
import pytest
from arch.univariate import GeneralizedError, SkewStudent, StudentsT
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from regimevol.models.densities.empirical import Empirical
from regimevol.models.densities.ged import Ged
from regimevol.models.densities.inverse_gaussian import NormalInverseGaussian
from regimevol.models.densities.johnson import JohnsonSU
from regimevol.models.densities.mixture import Mixture
from regimevol.models.densities.normal import Normal
from regimevol.models.densities.skew_t import SkewT
from regimevol.models.densities.student import StudentT
from regimevol.models.predictive import Mixed, Scaled, expected_shortfall

SHOCKS = [
    Normal(),
    StudentT(5.0),
    Ged(0.7),
    Ged(3.0),
    SkewT(6.0, -0.4),
    SkewT(4.5, 0.7),
    JohnsonSU(1.3, -0.6),
    JohnsonSU(1e4, 3.0),
    NormalInverseGaussian(0.6, -0.5),
    NormalInverseGaussian(40.0, 0.8),
    Mixture([0.9, 0.1], [0, -1], [1, 4]),
]
LEVELS = np.array([0.001, 0.05, 0.4, 0.5, 0.9, 0.99])


def integral(shocks, function, low=-np.inf, high=np.inf):
    cuts = sorted({low, high, *(kink for kink in shocks.kinks if low < kink < high)})
    return sum(
        integrate.quad(lambda z: function(z) * np.exp(shocks.log_density(z)), a, b)[0] for a, b in pairwise(cuts)
    )


@pytest.mark.parametrize("shocks", SHOCKS, ids=lambda shocks: type(shocks).__name__)
def test_quantiles_tails_and_moments_equal_integrals_of_the_density(shocks):
    assert [integral(shocks, lambda z, k=k: z**k) for k in range(3)] == pytest.approx([1, 0, 1], abs=1e-7)
    for level, quantile in zip(LEVELS, shocks.quantile(LEVELS), strict=True):
        assert integral(shocks, lambda z: 1, high=quantile) == pytest.approx(level, abs=1e-7)
        assert shocks.cdf(quantile) == pytest.approx(level, abs=1e-10)
        low, high, share = (-np.inf, quantile, level) if level <= 0.5 else (quantile, np.inf, 1 - level)
        assert shocks.tail_mean(level) == pytest.approx(integral(shocks, lambda z: z, low, high) / share, rel=1e-6)
    halves = [integral(shocks, lambda z: abs(z) ** 1.3, *side) for side in ((0, np.inf), (-np.inf, 0))]
    assert shocks.half_moments(1.3) == pytest.approx(halves, rel=1e-7)


@pytest.mark.parametrize(
    ("ours", "peer", "shape"),
    [
        (StudentT(5.0), StudentsT(), [5.0]),
        (Ged(1.3), GeneralizedError(), [1.3]),
        (SkewT(6, -0.4), SkewStudent(), [6, -0.4]),
    ],
)
def test_densities_and_quantiles_equal_archs(ours, peer, shape):
    z = np.linspace(-6, 6, 25)
    assert ours.log_density(z) == pytest.approx(peer.loglikelihood(shape, z, np.ones(25), individual=True))
    assert peer.cdf(ours.quantile(LEVELS), shape) == pytest.approx(LEVELS, abs=1e-10)


@given(st.floats(0.6, 30), st.floats(-3, 3))
def test_johnsons_density_and_quantiles_equal_scipys(nu, skew):
    ours, peer, z = JohnsonSU(nu, skew), stats.johnsonsu(-skew, nu), np.linspace(-6, 6, 25)
    assert ours.log_density(z) == pytest.approx(peer.logpdf(peer.mean() + peer.std() * z) + np.log(peer.std()))
    assert ours.quantile(LEVELS) == pytest.approx((peer.ppf(LEVELS) - peer.mean()) / peer.std(), abs=1e-8)


@given(st.floats(0.1, 60), st.floats(-0.9, 0.9))
def test_the_normal_inverse_gaussian_density_equals_scipys(nu, skew):
    steepness, z = nu / np.sqrt(1 - skew**2), np.linspace(-6, 6, 25)
    peer = stats.norminvgauss(steepness, skew * steepness)
    expected = peer.logpdf(peer.mean() + peer.std() * z) + np.log(peer.std())
    assert NormalInverseGaussian(nu, skew).log_density(z) == pytest.approx(expected, rel=1e-9)


def streams():
    return [np.random.default_rng(seed) for seed in (1, 2)]


@pytest.mark.parametrize("shocks", SHOCKS, ids=lambda shocks: type(shocks).__name__)
def test_samples_follow_the_distribution_and_keep_their_beginning(shocks):
    drawn = shocks.sample(streams(), (20_000,))
    assert stats.kstest(drawn, shocks.cdf).pvalue > 0.001
    assert np.array_equal(shocks.sample(streams(), (50,)), drawn[:50])


def test_empirical_tail_counts_part_of_the_residual_at_the_quantile():
    shocks = Empirical(np.array([-3.0, -1.0, 0.0, 1.0, 3.0]))
    assert shocks.quantile(0.3) == -0.5
    assert shocks.tail_mean(0.3) == pytest.approx((0.2 * -1.5 + 0.1 * -0.5) / 0.3)


@given(st.floats(0.001, 0.999), st.floats(-3, 3), st.floats(0.1, 10), st.floats(0.01, 0.99))
def test_a_mixture_is_solved_for(level, mean, deviation, weight):
    mixed = Mixed([Scaled(Normal(), 0, 1), Scaled(Normal(), mean, deviation)], [weight, 1 - weight])
    quantile = mixed.quantile(level)
    cdf = weight * stats.norm.cdf(quantile) + (1 - weight) * stats.norm.cdf(quantile, mean, deviation)
    assert cdf == pytest.approx(level, abs=1e-9)
    shortfall = expected_shortfall(mixed, level, quantile, (1 - weight) * mean)
    assert shortfall < quantile if level <= 0.5 else shortfall > quantile
