"""CCC and DCC on simulated series of 5,000 days.

scivol and multiarch estimate in two steps: each series alone, then the correlations. That is our start, so some
rows time our own two steps against theirs, all without standard errors. The other rows time what
`fit` does, the joint estimate with its robust errors, against the peers' two steps with their default errors.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import multiarch
import numpy as np
import scivol
from arch import arch_model

import regimevol
from benchmarks.harness import Row, duration, multiple, speedup, timed, wti_returns
from regimevol.fitting.preparation import spec_and_data
from regimevol.models.several.model import SeveralModel
from regimevol.models.several.strategy import JointStrategy

DAYS = 5000
TITLES = {"constant": "CCC", "dcc": "DCC"}
JOINT_TARGETS = {"constant": 3}
Series = dict[str, Any]


def spec_of(count: int, **keys: Any) -> dict[str, Any]:
    return {"target": [f"y{number}" for number in range(count)], "mean": "zero", **keys}


def simulated(spec: dict[str, Any]) -> Series:
    path = regimevol.simulate({**spec, "simulate": {"n": DAYS}}).table()
    series = {name: path[f"value.{name}"].to_numpy() for name in spec["target"]}
    return series | ({"s": path["regime"].to_numpy(float)} if "regimes" in spec else {})


def dcc_series(count: int) -> Series:
    values = {"omega": 0.05, "alpha1": 0.07, "beta1": 0.9, "correlation": 0.4, "dcc_a": 0.03, "dcc_b": 0.94}
    return simulated(spec_of(count, correlation="dcc", parameters=values))


def two_step(spec: dict[str, Any], series: Series) -> None:
    loaded, data = spec_and_data(spec, series, None)
    table = SeveralModel(loaded, 1, ()).table
    JointStrategy(table, table.samples(data), loaded.estimation, loaded.seed).two_step()


def peers(correlation: str, series: Series, errors: bool) -> dict[str, Callable[[], object]]:
    returns, dynamic = np.column_stack(list(series.values())), correlation == "dcc"
    keys = {"univariate_spec": scivol.GARCH(1, 1) + scivol.Normal(), "n_jobs": 1}
    model = multiarch.DCC(returns, model="dcc" if dynamic else "ccc", mean="zero")
    return {
        "scivol": partial(scivol.DCC(1, 1).fit, returns, compute_se=errors, **keys)
        if dynamic
        else partial(scivol.CCC().fit, returns, **keys),
        "multiarch": partial(model.fit, se="two-step" if errors else None),
    }


def against_peers() -> Iterator[Row]:
    series = dcc_series(5)
    for correlation, title in TITLES.items():
        spec = spec_of(5, correlation=correlation)
        for work, ours, errors, target in (
            ("two steps, like theirs", partial(two_step, spec, series), False, 3),
            (
                "ours joint, theirs in two steps",
                partial(regimevol.fit, spec, series),
                True,
                JOINT_TARGETS.get(correlation),
            ),
        ):
            rivals = peers(correlation, series, errors)
            own, *theirs = timed(ours, *rivals.values(), rounds=5)
            seconds, name = min(zip(theirs, rivals, strict=True), key=lambda each: np.median(each[0]))
            yield speedup(f"{title}, 5 series × 5,000 days, {work}", own, name, seconds, target)


def growth() -> Iterator[Row]:
    samples = {count: dcc_series(count) for count in (2, 5, 10, 20)}
    for correlation, title in TITLES.items():
        fits = [
            partial(regimevol.fit, spec_of(count, correlation=correlation), each) for count, each in samples.items()
        ]
        times = timed(*fits, rounds=3)
        measured = ", ".join(f"{count}: {duration(each)}" for count, each in zip(samples, times, strict=True))
        yield Row(f"joint {title} by number of series; the time for 20 over that for 2", measured, times[-1] / times[0])


def many_series() -> Row:
    plain = arch_model(wti_returns())
    ours, theirs = timed(
        partial(regimevol.fit, spec_of(20, correlation="dcc"), dcc_series(20)),
        lambda: plain.fit(disp="off").std_err,
        rounds=5,
    )
    work = "joint DCC, 20 series × 5,000 days, over one plain GARCH of WTI by arch"
    return multiple(work, ours, "arch", theirs, 12)


def full_model() -> Row:
    def matrices(own: list[float], cross: float) -> list[Any]:
        return [np.where(np.eye(3), each, cross).tolist() for each in own]

    variance = {"kind": "gjr", "spillovers": "all"}
    values = {
        "omega": [[level] * 3 for level in (0.3, 0.05, 0.1)],
        "alpha_pos1": matrices([0.12, 0.03, 0.05], 0.01),
        "alpha_neg1": matrices([0.06, 0.1, 0.12], 0.02),
        "beta1": matrices([0.7, 0.85, 0.8], 0.02),
        "correlation": [np.where(np.eye(3), 1, rho).tolist() for rho in (0.6, 0.3, 0.1)],
    }
    chain = {"kind": "random", "transition": np.where(np.eye(3), 0.9, 0.05).tolist()}
    series = simulated(spec_of(3, variance=variance, regimes=chain, parameters=values))
    spec = spec_of(3, variance=variance, regimes={"kind": "column", "by": "s"})
    whole, once = timed(
        partial(regimevol.fit, spec, series),
        partial(regimevol.fit, {**spec, "estimation": {"starts": 1}}, series),
        rounds=3,
    )
    measured = f"{duration(whole)} with the default starts, {duration(once)} with one"
    return Row("GJR with all spillovers, 3 series × 3 regimes, 99 parameters", measured, whole / once)


def book() -> Row:
    prices = {name: 50 * np.exp(np.cumsum(returns) / 100) for name, returns in dcc_series(10).items()}
    data = {name: {"transform": "log_return", "scale": 100} for name in prices}
    fitted = regimevol.fit(spec_of(10, data=data, distribution="t", forecast={"paths": 100_000}), prices)
    positions = {name: 1000 * (-1) ** number for number, name in enumerate(prices)}
    held, plain = timed(
        partial(regimevol.forecast, fitted, overrides={"positions": positions}), partial(regimevol.forecast, fitted)
    )
    return multiple("forecast of a book of 10 series, 10 steps × 100,000 paths", held, "no positions", plain, 2)


def rows() -> Iterator[Row]:
    yield from against_peers()
    yield from growth()
    yield many_series()
    yield full_model()
    yield book()
