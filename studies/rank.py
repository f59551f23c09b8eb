"""How often the trace test finds too high a rank, and how often too low a one, at a nominal 5%."""

import numpy as np
from scipy.signal import lfilter
from statsmodels.tsa.vector_ar.vecm import select_coint_rank

from regimevol.analysis.vecm.johansen import Terms, first_accepted, reduced_rank, trace_tests
from regimevol.kernels.breaks import garch_path

LENGTH, SAMPLES, LAGS, LEVEL = 1000, 2000, 1, 0.05
# The series, the true rank, the trends' drift, and whether the shocks are GARCH.
CASES = [(2, 0, 0.0, False), (2, 1, 0.0, False), (3, 1, 0.0, False), (3, 1, 0.0, True), (2, 1, 0.2, False),
         (3, 1, 0.2, False)]  # fmt: skip


def draw(generator: np.random.Generator, count: int, rank: int, drift: float, garch: bool) -> np.ndarray:
    """Random walks, and `rank` series that each follow the last of them with an AR(1) gap."""
    shocks = generator.standard_normal((count, LENGTH))
    if garch:
        heavy = generator.standard_t(6, (count, LENGTH)) / np.sqrt(1.5)
        shocks = np.array([garch_path(row, 0.08, 0.13, 0.79, 1.0) for row in heavy])
    trends = np.cumsum(shocks[rank:] + drift, axis=1)
    return np.vstack([trends[-1] + lfilter([1], [1, -0.9], shocks[:rank]), trends]).T


def ranks(levels: np.ndarray) -> list[int]:
    terms = Terms.of(levels, LAGS)
    ours = [
        first_accepted(trace_tests(reduced_rank(terms, constant), constant, LEVEL), LEVEL)
        for constant in ("restricted", "unrestricted")
    ]
    return [*ours, select_coint_rank(levels, 0, LAGS, signif=LEVEL).rank]


def main() -> None:
    print("| series | rank | drift | shocks | `restricted` | `unrestricted` | statsmodels | too low, at most |")
    print("|---" * 8 + "|")
    for seed, (count, rank, drift, garch) in enumerate(CASES):
        generator = np.random.default_rng(seed)
        found = np.array([ranks(draw(generator, count, rank, drift, garch)) for _ in range(SAMPLES)])
        shares = [*(found > rank).mean(axis=0), (found[:, :2] < rank).mean(axis=0).max()]
        cells = [count, rank, drift, "GARCH, t(6)" if garch else "normal", *(f"{share:.1%}" for share in shares)]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
