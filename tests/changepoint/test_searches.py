"""The statistics and searches, against plain versions of their formulas and against ruptures."""

import math

import numpy as np
import pytest
import ruptures
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import kstwobign

from regimevol.analysis.breaks.icss import Icss
from regimevol.analysis.breaks.pelt import FLOOR, pelt
from regimevol.analysis.breaks.statistics import bridge_tail, critical_value, squares_of, strongest_break
from regimevol.kernels.breaks import garch_path

TESTS = ("inclan_tiao", "kappa1", "kappa2")
seeds = st.integers(0, 10**6)


def rough_series(seed, n):
    """Heavy tails, several volatilities, and in every third series ties and zeros."""
    generator = np.random.default_rng(seed)
    x = generator.standard_t(4, n) * np.exp(generator.normal(size=6))[np.sort(generator.integers(6, size=n))]
    return np.round(x) + (np.arange(n) == 0) / 2 if seed % 3 == 0 else x


def plain_statistic(squares, test):
    n, mean = len(squares), squares.mean()
    gaps = np.abs(np.cumsum(squares) - np.arange(1, n + 1) * mean)
    excess = squares - mean
    covariances = [excess[lag:] @ excess[: n - lag] / n for lag in range(n)]
    pilot = range(1, int(4 * (n / 100) ** (2 / 9)) + 1)
    ratio = 2 * sum(j * covariances[j] for j in pilot) / (covariances[0] + 2 * sum(covariances[j] for j in pilot))
    width = min(int(1.1447 * (n * ratio**2) ** (1 / 3)), n - 1)
    long_run = covariances[0] + 2 * sum((1 - j / (width + 1)) * covariances[j] for j in range(1, width + 1))
    variance = {"inclan_tiao": 2 * mean**2, "kappa1": np.mean(squares**2) - mean**2, "kappa2": long_run}[test]
    return gaps.argmax() + 1, gaps.max() / math.sqrt(n * variance)


@given(seeds, st.integers(20, 400), st.sampled_from(TESTS))
def test_statistics_follow_their_formulas(seed, n, test):
    x = rough_series(seed, n)
    assert strongest_break(squares_of(x), test) == pytest.approx(plain_statistic((x - x.mean()) ** 2, test), rel=1e-9)


def test_limit_is_kolmogorovs():
    for statistic in (0.1, 0.25, 0.8, 1.358, 4.0):
        assert bridge_tail(statistic) == pytest.approx(kstwobign.sf(statistic), rel=1e-9)
    for level in (0.5, 0.05, 1e-6):
        assert critical_value(level) == pytest.approx(kstwobign.isf(level), rel=1e-9)


def test_garch_path_follows_the_recursion():
    shocks, variance, expected = np.random.default_rng(0).normal(size=50), 2.0, []
    for shock in shocks:
        expected.append(math.sqrt(variance) * shock)
        variance = 0.1 + 0.2 * expected[-1] ** 2 + 0.7 * variance
    assert garch_path(shocks, 0.1, 0.2, 0.7, 2.0) == pytest.approx(expected, rel=1e-12)


@given(seeds, st.sampled_from(TESTS), st.integers(1, 40), st.none() | st.integers(0, 3))
def test_icss_leaves_significant_breaks_far_enough_apart(seed, test, shortest, most):
    squares = squares_of(rough_series(seed, 600))
    breaks = Icss(squares, test, 1.358, shortest).search(most)
    edges = [0, *(each.position for each in breaks), 600]
    assert np.diff(edges).min() >= shortest
    assert most is None or len(breaks) <= most
    for start, found, stop in zip(edges, breaks, edges[2:], strict=False):
        assert found.statistic == strongest_break(squares[start:stop], test, shortest).statistic > 1.358


def test_icss_ends_where_its_final_pass_cycles():
    cycled = 0
    for seed in range(150):
        search = Icss(squares_of(np.random.default_rng(seed).standard_t(2.5, 1000)), "inclan_tiao", 1.358)
        assert all(each.statistic > 1.358 for each in search.search())
        cycled += not search.settled
    assert cycled


def least_cost(squares, penalty, shortest):
    """Optimal partitioning, with no pruning."""
    best = [0.0] + [math.inf] * len(squares)
    for stop in range(shortest, len(squares) + 1):
        lengths = stop - np.arange(stop - shortest + 1)
        means = np.cumsum(squares[:stop][::-1])[lengths - 1] / lengths
        best[stop] = (best[: len(lengths)] + lengths * np.log(means)).min() + penalty
    return best[-1]


@pytest.mark.parametrize("shortest", [2, 3, 7, 25])
@given(seeds, st.floats(0.1, 20))
def test_pruning_never_costs_pelt_the_optimum(shortest, seed, penalty):
    squares = squares_of(rough_series(seed, 200))
    segments = np.split(squares + FLOOR, [each.position for each in pelt(squares, penalty, shortest)])
    assert min(map(len, segments)) >= shortest
    cost = sum(len(each) * math.log(each.mean()) + penalty for each in segments)
    assert cost == pytest.approx(least_cost(squares + FLOOR, penalty, shortest), abs=1e-4)


def test_pelt_gives_the_breaks_of_ruptures():
    x = np.random.default_rng(1).normal(size=180) * np.repeat([1, 4, 0.5], 60)
    # Each value beside its negative: ruptures' mean per segment is then 0, and its cost twice ours.
    mirrored = np.column_stack([x - x.mean(), x.mean() - x]).ravel()
    search = ruptures.Pelt("normal", min_size=4, jump=2, params={"add_small_diag": False})
    theirs = [end // 2 for end in search.fit_predict(mirrored, 2 * 8.0)[:-1]]
    assert len(theirs) >= 2
    assert [each.position for each in pelt(squares_of(x), 8.0)] == theirs


def test_pelt_keeps_the_strongest_break_with_its_likelihood_ratio():
    squares = squares_of(np.random.default_rng(2).normal(size=900) * np.repeat([1, 1.6, 8], 300))
    assert len(pelt(squares, 20.0)) == 2
    ((position, ratio),) = pelt(squares, 20.0, most=1)
    assert abs(position - 600) < 5
    assert ratio == pytest.approx(-sum(len(s) * math.log(s.mean()) for s in np.split(squares, [position])), rel=1e-6)
