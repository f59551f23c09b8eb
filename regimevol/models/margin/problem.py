"""What the margins decide of a likelihood's parameter space, whichever engine joins them."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.errors import Notice
from regimevol.estimation.covariance import restricted_inverse
from regimevol.estimation.problem import Inequalities, Optimum, Problem
from regimevol.kernels.margin import Margins
from regimevol.kernels.newton import Objective, Penalised
from regimevol.models.margin.prior import Shrinkage, penalised
from regimevol.models.margin.space import MarginSpace

# A filter that standardises its shocks by its own level, as EGARCH's does, need not forget its start. Its errors then
# grow, the likelihood has spikes that mean nothing, and new days can drive the variance to zero or infinity.
# A filter that magnifies them by more than this over some stretch, as a logarithm, is chaotic all the same.
CHAOTIC = math.log(1000)


class MarginsProblem(Problem):
    spaces: Sequence[MarginSpace]
    margins: Margins
    stationary: bool

    def __init__(self, likelihood: Objective, lower: Floats, upper: Floats, inequalities: Inequalities) -> None:
        """The spaces must be set. Under a prior, the objective is the likelihood with its penalty."""
        super().__init__(penalised(likelihood, self.spaces), lower, upper, inequalities)

    @property
    def forgetting(self) -> float:
        return min(space.margin.family.forgetting for space in self.spaces)

    @cached_property
    def _feeds_back(self) -> bool:
        return any(space.margin.step.feeds_back for space in self.spaces)

    def shrinkage(self, optimum: Optimum) -> Shrinkage | None:
        if not isinstance(self.objective, Penalised):
            return None
        penalty, matrix = self.objective.penalty(optimum.x)
        lost = float(np.trace(restricted_inverse(optimum.hessian, optimum.basis) @ matrix))
        return Shrinkage(penalty, float(np.clip(len(optimum.x) - np.nan_to_num(lost), 0, len(optimum.x))), matrix)

    @property
    def fixed_penalty(self) -> float | None:
        """Where nothing is free."""
        return self.objective.penalty(np.zeros(0))[0] if isinstance(self.objective, Penalised) else None

    @property
    def may_have_cusps(self) -> bool:
        return any(space.margin.may_have_cusps for space in self.spaces)

    def filter_at(self, x: Floats) -> bool:
        """Leaves the margins filtered at x, if they can be."""
        return self.margins.run(x)

    def regime_frequencies(self, x: Floats) -> Floats:
        return self.spaces[0].sample.frequencies

    def growth_of_errors(self, x: Floats) -> float:
        """Per day, as a logarithm. Only a filter that feeds back is examined."""
        if not self._feeds_back:
            return -math.inf
        return min(self.margins.growth_of_errors(), 10) if self.filter_at(x) else 10

    def slacks(self, x: Floats) -> list[tuple[float, int]]:
        margin = self.spaces[0].margin
        found = [slack for space in self.spaces for slack in space.slacks(x)]
        if self.stationary and margin.mean.ar:
            found += [slack for space in self.spaces for slack in space.mean_slacks(x, self.regime_frequencies(x))]
        if self._feeds_back:
            filtered, growth = self.filter_at(x), self.margins.growth_of_errors
            found += [
                (-self.forgetting - (min(growth(i), 10) if filtered else 10), owner) for i, owner in self._memories
            ]
        return found

    @cached_property
    def _memories(self) -> list[tuple[int, int]]:
        """The kernel's margins whose memory can move, each with the parameter that its limit holds."""
        return [
            (index, owner)
            for position, space in enumerate(self.spaces)
            for column, index in enumerate(self.margins_of(position))
            if space.margin.step.feeds_back
            and (owner := space.owner([*space.margin.rows["betas"], *space.margin.rows["shock"]], column)) is not None
        ]

    def margins_of(self, space: int) -> Sequence[int]:
        """A space's places among the kernel's margins."""
        return [space]

    def forms(self) -> list[Regimes]:
        return [form for space in self.spaces if space.margin.form for form in space.forms()]

    def cusp_widths(self, x: Floats) -> Floats | None:
        return _summed([space.cusp_widths(x) for space in self.spaces]) if self.may_have_cusps else None

    def mean_widths(self, x: Floats) -> Floats | None:
        return _summed([space.mean_widths(x) for space in self.spaces])

    def roughness(self, x: Floats) -> tuple[float, Floats] | None:
        if not self.may_have_cusps:
            return None
        power = min(min(space.powers_at_zero(x)) for space in self.spaces)
        return None if power >= 2 or (widths := self.mean_widths(x)) is None else (power, widths)

    def bound_scores(self, x: Floats) -> None:
        self.margins.direct = min(space.powers_at_zero(x)[0] for space in self.spaces) < 1

    def is_sound(self, x: Floats) -> bool:
        """Regular, but perhaps for how slowly the filter forgets."""
        growth = self.growth_of_errors(x)
        if growth > -math.inf and not (growth < 0 and self.margins.amplification() < CHAOTIC):
            return False
        return not any(space.is_degenerate(x) for space in self.spaces)

    def is_regular(self, x: Floats) -> bool:
        return self.growth_of_errors(x) < -1.01 * self.forgetting and self.is_sound(x)

    def is_on_edge(self, x: Floats) -> bool:
        return self.growth_of_errors(x) >= -1.01 * self.forgetting and self.is_sound(x)

    def flag_memory(self, x: Floats) -> list[Notice]:
        if (growth := self.growth_of_errors(x)) < -1.01 * self.forgetting:
            return []
        finding = "At these values the filter never forgets its start"
        if growth < 0:
            finding = "The estimates are held at the edge beyond which the filter would never forget its start"
        remedy = (
            "A few unusual days can drive its variance far off. Use `variance: gjr` or `tarch`, or a longer sample."
        )
        return [Notice("not_invertible", f"{finding}. {remedy}")]


def _summed(parts: Sequence[Floats | None]) -> Floats | None:
    found = [each for each in parts if each is not None]
    return (found[0] if len(found) == 1 else np.sum(found, axis=0)) if found else None
