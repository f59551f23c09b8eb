"""The search for band edges.

Edges lie on the driver's percentiles. Each further edge is tried at every fifth of them; then each edge in turn
is tried anew between its neighbours until none moves; last, each is walked to the best percentile nearby.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from regimevol.analysis.comparison.likelihood_ratio import evidence, kurtosis_scale
from regimevol.analysis.comparison.warm_start import Splitter, Trial, numbered, splitter
from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.models import build_model
from regimevol.models.traits import Traits
from regimevol.spec import Spec

PLACES = 100
STRIDE = 5
MOST_SWEEPS = 4

Cuts = tuple[int, ...]
"""Edges, each as the number of observations below it."""


@dataclass(frozen=True)
class EdgeGrid:
    """Where edges may lie. It depends on the driver alone, so every bootstrap sample has the same."""

    ordered: Floats
    ranks: np.ndarray
    fine: list[int]
    coarse: list[int]
    least: int
    """The fewest observations in a band."""

    @classmethod
    def of(cls, driver: Floats, least: int) -> "EdgeGrid":
        ordered, n = np.sort(driver), len(driver)
        # An edge cannot part equal values, so each percentile moves to the nearest place where they differ.
        possible = np.flatnonzero(np.diff(ordered) > 0) + 1
        possible = possible[(possible >= least) & (possible <= n - least)]

        def nearest(stride: int) -> list[int]:
            wanted = np.arange(stride, PLACES, stride) * n / PLACES
            return sorted({int(possible[np.abs(possible - at).argmin()]) for at in wanted if len(possible)})

        return cls(ordered, np.searchsorted(ordered, driver).astype(np.int32), nearest(1), nearest(STRIDE), least)

    def allows(self, cuts: Cuts) -> bool:
        return all(high - low >= self.least for low, high in pairwise((0, *cuts, len(self.ordered))))

    def packed(self, count: int) -> Cuts | None:
        """Bands from the bottom up, each as narrow as allowed. If these do not fit, none do."""
        cuts = [0]
        for cut in self.fine:
            if cut - cuts[-1] >= self.least and len(cuts) < count:
                cuts.append(cut)
        return tuple(cuts[1:]) if len(cuts) == count else None

    def regimes(self, cuts: Cuts) -> np.ndarray:
        bands = (self.ranks >= cuts[0]).view(np.int8)
        for cut in cuts[1:]:
            bands += (self.ranks >= cut).view(np.int8)
        return bands.astype(np.int32)

    def parents(self, cuts: Cuts, earlier: Cuts) -> list[int]:
        """For each band, the earlier band that holds its middle."""
        return [bisect_right(earlier, (low + high) // 2) for low, high in pairwise((0, *cuts, len(self.ordered)))]

    def edge(self, cut: int) -> float:
        """The number with the fewest digits that parts the observations there."""
        below, above = float(self.ordered[cut - 1]), float(self.ordered[cut])
        first = -math.ceil(math.log10(max(abs(below), abs(above))))
        rounded = (round((below + above) / 2, digits) + 0.0 for digits in range(first, first + 17))
        return next((edge for edge in rounded if below < edge <= above), above)


class _Walk:
    def __init__(self, grid: EdgeGrid, fitter: Splitter) -> None:
        self.grid, self.fitter = grid, fitter
        self.tried: dict[Cuts, Trial] = {(): fitter.null}

    def best_among(self, options: Iterable[Cuts], origin: Cuts) -> Cuts | None:
        """Every option starts from the origin's optimum."""
        allowed = [cuts for cuts in options if self.grid.allows(cuts)]
        for cuts in allowed:
            if cuts not in self.tried:
                parents = self.grid.parents(cuts, origin)
                self.tried[cuts] = self.fitter.fit(self.grid.regimes(cuts), self.tried[origin], parents)
        return max(allowed, key=lambda cuts: self.tried[cuts].loglik, default=None)

    def add_edge(self, cuts: Cuts) -> Cuts | None:
        added = self.best_among((tuple(sorted((*cuts, cut))) for cut in self.grid.coarse), cuts)
        if added is None and (packed := self.grid.packed(len(cuts) + 2)):
            return self.best_among([packed], cuts)
        return added

    def settle(self, cuts: Cuts, nearby: bool) -> Cuts:
        for _ in range(MOST_SWEEPS):
            before = cuts
            for position in range(len(cuts)):
                at = self.grid.fine.index(cuts[position])
                places = self.grid.fine[max(at - 2, 0) : at + 3] if nearby else self.grid.coarse
                options = ((*cuts[:position], cut, *cuts[position + 1 :]) for cut in places)
                cuts = self.best_among([cuts, *options], cuts) or cuts
            if cuts == before:
                break
        return cuts


@dataclass(frozen=True)
class Found:
    best: dict[int, tuple[Cuts, dict[str, float]]]
    """By the number of bands: the edges, and the estimates there."""
    statistic: float
    fits: int


@dataclass(frozen=True)
class EdgeSearch:
    """As a bootstrap statistic, it repeats the whole search on the sample that it is called with."""

    spec: Spec
    """With one band."""
    grid: EdgeGrid
    counts: Sequence[int]

    def __call__(self, data: Dataset) -> float:
        return self.run(data).statistic

    def run(self, data: Dataset) -> Found:
        fitter = splitter(self.spec, data, max(self.counts))
        walk, best = _Walk(self.grid, fitter), {}
        cuts: Cuts | None = ()
        for count in range(2, max(self.counts) + 1):
            assert cuts is not None
            if (cuts := walk.add_edge(cuts)) is None:
                break
            cuts = walk.settle(walk.settle(cuts, nearby=False), nearby=True)
            if count in self.counts:
                best[count] = cuts, walk.tried[cuts]
        scale = kurtosis_scale(fitter.kurtosis) if Traits(self.spec).quasi_likelihood else 1.0
        ratios = {count: 2 * (trial.loglik - fitter.null.loglik) / scale for count, (_, trial) in best.items()}
        strongest = max(evidence(ratio, self.added_parameters(data, count)) for count, ratio in ratios.items())
        named = {count: (cuts, fitter.named(trial)) for count, (cuts, trial) in best.items()}
        return Found(named, strongest, len(walk.tried))

    def added_parameters(self, data: Dataset, count: int) -> int:
        split, whole = (len(build_model(self.spec, numbered(data, each)).table.free) for each in (count, 1))
        return split - whole
