"""Draws paths of a model, a stretch at a time, and keeps count of what was drawn."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from regimevol.analysis.forecast.exact import Component
from regimevol.analysis.forecast.stepping import advanced, require_finite
from regimevol.arrays import Floats, Index
from regimevol.data.dataset import Dataset
from regimevol.data.markov_chain import MarkovChain
from regimevol.data.seasonal import WAVES
from regimevol.documents.simulate import DrawnSeries, Overflow
from regimevol.errors import DataError
from regimevol.models.protocol import Future, Paths, Process, Surroundings
from regimevol.models.traits import Traits
from regimevol.spec import Spec
from regimevol.spec.regimes import Periodic, Random

STEPS_AT_ONCE = 8192
# Paths from the last observation are many and short, so this many are drawn together.
BUNDLE = 250
# Fourth powers of larger values would overflow too.
OVERFLOW = 1e70


@dataclass(frozen=True)
class Stretch:
    path: int
    """The first of its paths."""
    first: int
    """The steps before it."""
    drawn: Paths
    overflow: int | None
    """The step at which the path overflowed and ends; negative within the burn-in."""


def draw_path(
    spec: Spec, data: Dataset | None, process: Process, state: object, path: int, n: int, burn_in: int
) -> Iterator[Stretch]:
    """Each path has its own seed, and its shocks and regimes have one each, so no draw depends on `n` or `paths`."""
    shock_seed, regime_seed = (np.random.SeedSequence(spec.seed, spawn_key=(2, path, stream)) for stream in (0, 1))
    noise = process.noise(shock_seed)
    chain = MarkovChain(spec.regimes.matrix, regime_seed) if isinstance(spec.regimes, Random) else None
    for first in range(-burn_in, n, STEPS_AT_ONCE):
        steps = np.arange(first, min(first + STEPS_AT_ONCE, n))
        drawn, state = process.advance(state, _future(spec, data, process, chain, steps), noise.draw(len(steps), 1))
        usable = (np.abs(drawn.values) < OVERFLOW) & (drawn.variances < OVERFLOW**2)
        end = len(steps) if usable.all() else int(usable.all(axis=(0, 2)).argmin())
        if end < len(steps) and (drawn.variances[:, end] < 0).any():
            raise DataError(
                f"The regressors ({', '.join(process.regressors)}) make the variance negative. Change them."
            )
        kept = slice(min(max(-first, 0), end), end)
        part = Paths(drawn.values[:, kept], drawn.means[:, kept], drawn.variances[:, kept], drawn.regimes[kept])
        yield Stretch(path, max(first, 0), part, first + end + 1 if end < len(steps) else None)
        if end < len(steps):
            return


def draw_bundle(components: Sequence[Component], alike: Sequence[bool], seed: int, paths: range) -> Stretch:
    """Whole paths from a forecast's origin, which take turns among the components.

    `alike` says which have the first one's regimes. A path of another shows those that the first drew.
    """
    bundles = [_bundle(each, seed, paths, at) for at, each in enumerate(components)]
    turns = np.array(paths) % len(alike)
    whole = bundles[0] if len(bundles) == 1 else [each.copy() for each in bundles[0]]
    for at, bundle in enumerate(bundles[1:], 1):
        for kept, own in zip(whole, bundle if alike[at] else bundle[:-1], strict=False):
            kept[..., turns == at] = own[..., turns == at]
    return Stretch(paths.start, 0, Paths(*whole), None)


def _bundle(component: Component, seed: int, paths: range, turn: int) -> list[Any]:
    """A bundle has its own seed and is drawn in full, whatever is kept of it."""
    key = (3, paths.start // BUNDLE, *[turn] * bool(turn))
    noise = component.process.noise(np.random.SeedSequence(seed, spawn_key=key))
    steps, members = len(component.future.regimes), (paths.start + np.arange(BUNDLE)) % component.future.width
    whole = next(advanced(component, members, [slice(0, steps)], [noise.draw(steps, BUNDLE)]))
    arrays: list[Any] = [whole.values, whole.means, whole.variances, np.broadcast_to(whole.regimes, (steps, BUNDLE))]
    arrays = [each[..., : len(paths)] for each in arrays]
    require_finite(component, arrays[0], arrays[2], 0, "n")
    return arrays


def surroundings(data: Dataset | None, process: Process, burn_in: int) -> Surroundings | None:
    if data is None or not process.regressors:
        return None
    like_first = np.ones(len(data), dtype=bool)
    for name in set(data.dummies) - set(WAVES):
        like_first &= data.columns[name] == data.columns[name][-burn_in % len(data)]
    columns = {name: data.columns[name][:, None] for name in process.regressors}
    return Surroundings(Future(data.regimes[:, None], columns), like_first)


def _future(spec: Spec, data: Dataset | None, process: Process, chain: MarkovChain | None, steps: Index) -> Future:
    """The sample's regimes and regressors repeat: before its start for the burn-in, and after its end."""
    if chain:
        regimes = chain.draw(len(steps))
    elif isinstance(spec.regimes, Periodic):
        regimes = np.array(spec.regimes.pattern, dtype=np.int32)[steps % len(spec.regimes.pattern), None] - 1
    elif data and spec.regimes and Traits(spec).regimes_known:
        regimes = data.regimes[steps % len(data), None]
    else:
        regimes = np.zeros((len(steps), 1), dtype=np.int32)
    names = [*process.regressors, *([spec.driver] if spec.driver and spec.prefilter else [])]
    if names and data is None:
        if spec.data:
            raise spec.error("regimes", f"`random` regimes read no `data`, so `{names[0]}` has no values. Remove one.")
        raise spec.error("data", f"the regressor `{names[0]}` needs values to simulate with. Add it under `data`.")
    return Future(regimes, {name: data.columns[name][steps % len(data), None] for name in names if data})


def by_path(array: Any) -> Any:
    """The last two axes, of steps and paths, as one: each path's steps in turn."""
    return array.swapaxes(-1, -2).reshape(*array.shape[:-2], array.shape[-2] * array.shape[-1])


class Tally:
    """Moments of the values and counts of the regimes, over all paths."""

    def __init__(self, targets: Sequence[str], regime_count: int) -> None:
        self.targets, self.rows = targets, 0
        self.overflows: list[Overflow] = []
        self._centre: Floats | None = None
        self._powers = np.zeros((4, len(targets)))
        self._low, self._high = np.full(len(targets), np.inf), np.full(len(targets), -np.inf)
        self.regime_counts = np.zeros(regime_count, dtype=int)

    def add(self, stretch: Stretch) -> None:
        values = by_path(stretch.drawn.values)
        if stretch.overflow is not None:
            self.overflows.append({"path": stretch.path + 1, "t": stretch.overflow})
        if not values.size:
            return
        # Powers are summed around the first values' median, so that a large mean costs no digits.
        self._centre = np.median(values[:, :101], axis=1) if self._centre is None else self._centre
        apart = values - self._centre[:, None]
        squares = apart * apart
        pairs = (apart, apart), (squares, apart), (squares, squares)
        self._powers += [apart.sum(axis=1), *(np.einsum("ij,ij->i", *pair) for pair in pairs)]
        self._low, self._high = np.minimum(self._low, values.min(axis=1)), np.maximum(self._high, values.max(axis=1))
        self.regime_counts += np.bincount(stretch.drawn.regimes.ravel(), minlength=len(self.regime_counts))
        self.rows += values.shape[1]

    def series(self) -> dict[str, DrawnSeries]:
        if self._centre is None:
            return {}
        first, second, third, fourth = self._powers / self.rows
        with np.errstate(all="ignore"):
            variance = second - first**2
            kurtosis = (fourth - 4 * first * third + 6 * first**2 * second - 3 * first**4) / variance**2
            means, stds = self._centre + first, np.sqrt(variance)
        return {
            name: {"mean": means[i], "std": stds[i], "kurtosis": kurtosis[i], "min": self._low[i], "max": self._high[i]}
            for i, name in enumerate(self.targets)
        }
