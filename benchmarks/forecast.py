"""Simulated forecasts and long simulations of a GARCH(1,1) fitted to the WTI returns."""

from collections.abc import Iterator

from arch import arch_model

import regimevol
from benchmarks.harness import Row, speedup, timed, wti_returns


def rows() -> Iterator[Row]:
    returns = wti_returns()
    peer = arch_model(returns).fit(disp="off")
    fitted = regimevol.fit({"forecast": {"horizon": 250, "shocks": "model"}, "simulate": {"n": 1_000_000}}, returns)
    # Ours also finds VaR and ES at four levels, per step and cumulated; arch stops at the variances.
    ours, theirs = timed(
        lambda: regimevol.forecast(fitted), lambda: peer.forecast(horizon=250, method="simulation", simulations=10_000)
    )
    yield speedup("forecast of 250 steps × 10,000 paths", ours, "arch", theirs, 4)
    ours, theirs = timed(
        lambda: regimevol.simulate(fitted).table(), lambda: arch_model(None).simulate(peer.params, 1_000_000), rounds=3
    )
    yield speedup("simulating 1,000,000 steps", ours, "arch", theirs, 30)
