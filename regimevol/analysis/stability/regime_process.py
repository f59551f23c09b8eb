"""How observed regimes follow each other."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from regimevol.analysis.stability.case import Case
from regimevol.arrays import Floats, Regimes
from regimevol.data.markov_chain import MarkovChain, stationary_distribution
from regimevol.spec.regimes import Periodic, Random


@dataclass(frozen=True)
class RegimeProcess:
    """A cycle that repeats for ever, such as a pattern or the sample's regimes; or else a Markov chain."""

    pairs: Floats
    """The share of steps that have regime i yesterday and j today."""
    cycle: Regimes | None = None
    transition: Floats | None = None
    _drawn: dict[tuple[int, ...], Regimes] = field(default_factory=dict)

    @classmethod
    def of(cls, case: Case) -> "RegimeProcess":
        keys = case.spec.regimes
        if isinstance(keys, Random):
            transition = np.array(keys.matrix, dtype=float)
            if not _has_one_long_run(transition):
                cause = "the chain falls into parts that never meet, so the answer depends on its start. Join them."
                raise case.spec.error("regimes.transition", cause)
            return cls.of_chain(transition)
        if isinstance(keys, Periodic):
            return cls.of_cycle(np.array(keys.pattern) - 1, max(keys.pattern))
        if keys is None or case.data is None:
            return cls.of_cycle([0], 1)
        return cls.of_cycle(case.data.regimes, len(case.data.rule.labels))

    @classmethod
    def of_cycle(cls, regimes: Regimes | list[int], count: int) -> "RegimeProcess":
        """`of_cycle([j], count)` is regime j alone."""
        cycle = np.ascontiguousarray(regimes, dtype=np.int32)
        pairs = np.bincount(np.roll(cycle, 1) * count + cycle, minlength=count * count) / len(cycle)
        return cls(pairs.reshape(count, count), cycle)

    @classmethod
    def of_chain(cls, transition: Floats) -> "RegimeProcess":
        transition = transition / transition.sum(axis=1, keepdims=True)
        frequencies = stationary_distribution(transition)
        return cls(np.where(frequencies > 1e-14, frequencies, 0)[:, None] * transition, None, transition)

    @cached_property
    def frequencies(self) -> Floats:
        return self.pairs.sum(axis=0)

    def whole(self, steps: int) -> int:
        """The least number of steps from there on that cuts no cycle."""
        return steps if self.cycle is None else len(self.cycle) * math.ceil(steps / len(self.cycle))

    def path(self, steps: int, seed: int = 0, run: int = 0, burn_in: int = 0) -> Regimes:
        """`burn_in + steps` regimes. A cycle starts anew after the burn-in; a chain's runs are independent."""
        if self.cycle is not None:
            return repeated(self.cycle, steps, burn_in)
        key = burn_in + steps, seed, run
        if key not in self._drawn:
            self._drawn[key] = MarkovChain(self.transition, np.random.SeedSequence([seed, run])).draw(key[0])[:, 0]
        return self._drawn[key]


def repeated(cycle: Any, steps: int, burn_in: int) -> Any:
    """`burn_in + steps` values, with the cycle's first after the burn-in."""
    return np.tile(np.roll(cycle, burn_in), (burn_in + steps) // len(cycle) + 1)[: burn_in + steps]


def _has_one_long_run(transition: Floats) -> bool:
    """Whether some regime can be reached from every other."""
    reach = transition + np.eye(len(transition))
    for _ in range(len(transition).bit_length()):
        reach = np.sign(reach @ reach)
    return bool(reach.all(axis=0).any())
