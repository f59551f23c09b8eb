"""The likelihood of one blueprint on one sample, as the optimiser sees it."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import permutations

import numpy as np

from regimevol.arrays import Floats, Index
from regimevol.estimation.problem import Inequalities
from regimevol.models.families.base import Named
from regimevol.models.hidden.blueprint import HiddenBlueprint
from regimevol.models.hidden.likelihood import StateLikelihood
from regimevol.models.hidden.table import STEEPEST, stationary_distribution
from regimevol.models.hidden.trace import COLLAPSED, Trace
from regimevol.models.margin.bounds import BELOW_ONE, inequalities, set_bounds
from regimevol.models.margin.mean import design_matrix
from regimevol.models.margin.problem import MarginsProblem
from regimevol.models.margin.sample import ScaledSample
from regimevol.models.margin.schedule import Schedule
from regimevol.models.margin.space import MarginSpace
from regimevol.models.parameters import VARIANCE_GROUPS

# A state is held on a day, in effect, from this sum of probabilities on.
ONE_DAY = 0.5
MEDIAN_SQUARE_OF_NORMAL = 0.4549


class HiddenProblem(MarginsProblem):
    """x holds the free parameters as inner values in the sample's units. So do `cells` and `Named` values."""

    def __init__(self, blueprint: HiddenBlueprint, sample: ScaledSample) -> None:
        self.blueprint, self.margin, self.sample, self.table = blueprint, blueprint.margin, sample, blueprint.table
        table, own, self.n = self.table, len(self.margin.slots), sample.n
        self.source = table.as_cells(table.sources(table.free))
        self.space = MarginSpace(self.margin, sample, self.source[:own], table.given[:own])
        self.given = np.vstack([self.space.schedule.constants, table.given[own:]])
        self.given[np.isnan(table.given)] = np.nan
        self.sizes = np.append(sample.typical(self.margin), np.ones(len(self.given) - own))
        """By row of the cells, its order of size."""
        self.typical = self.point(self.sizes[:, None])
        schedule = Schedule(self.source, np.where(np.isnan(self.given), 0.5, self.given))
        self.likelihood = StateLikelihood(blueprint, sample, schedule, self.typical)
        self.kernel, self.margins = self.likelihood.kernel, self.likelihood.margins
        self.spaces, self.stationary = [self.space], blueprint.structure.stationary
        rows = zip(blueprint.transition(self.source), table.room, strict=True)
        self._rows = [(positions[positions >= 0], room) for positions, room in rows]
        self._regular: dict[bytes, bool] = {}
        super().__init__(self.kernel, *_limits(blueprint, sample.variance))

    def from_user(self, cells: Floats) -> Floats:
        return np.vstack([self.space.from_user(self.blueprint.matrix(cells)), cells[len(self.margin.slots) :]])

    def values_at(self, x: Floats) -> Floats:
        cells = self.cells(x)
        self.blueprint.matrix(cells)[...] = self.space.to_user(self.blueprint.matrix(cells))
        return np.where(np.isnan(self.table.fixed_values), self.table.values(cells), self.table.fixed_values)

    def point_at(self, values: Floats) -> Floats:
        return self.point(self.from_user(self.table.cells(values)))

    @cached_property
    def typical_variance(self) -> float:
        """The variance, or less where spikes make most of it."""
        squares = self.sample.least_squares[1] ** 2
        moving = squares[self.sample.y != 0]
        return min(float(squares.mean()), float(np.median(moving)) / MEDIAN_SQUARE_OF_NORMAL or math.inf)

    def feasible(self, x: Floats) -> Floats:
        """Under a nearly singular matrix, rounding can carry a run a little past the sum of a row."""
        for positions, room in self._rows:
            if (total := x[positions].sum()) > room + 1e-14:
                x = x.copy()
                x[positions] *= room / total
        return x

    def cells(self, x: Floats) -> Floats:
        values = self.table.values(self.given)
        values[self.table.free] = self.feasible(x)
        return self.table.cells(values)

    def point(self, cells: Floats) -> Floats:
        return self.table.values(cells)[self.table.free]

    def to_user(self, x: Floats) -> tuple[Floats, Floats]:
        """The estimated parameters in the user's units, and their derivatives in x."""
        table, count, slopes = self.table, self.blueprint.count, np.eye(len(x))
        self.space.set_jacobian(slopes, x)
        jacobian = np.zeros((len(table.names), len(x)))
        jacobian[table.free] = slopes
        for positions, column in zip(table.cell_index[-count:], table.dependent, strict=True):
            jacobian[positions[column]] = -jacobian[positions].sum(axis=0)
        return self.values_at(x)[table.estimated], jacobian[table.estimated]

    def loglik(self, value: float) -> float:
        return self.sample.loglik(value)

    def named(self, cells: Floats) -> Named:
        by_slot = {slot.name: row for slot, row in zip(self.table.coefficients, cells, strict=False)}
        return {**by_slot, "transition": self.blueprint.transition(cells), "slopes": self.blueprint.slopes(cells)}

    def start_from(self, values: Named) -> Floats:
        """A feasible x near the values. A group that does not switch takes its states' average."""
        table, count = self.table, self.blueprint.count
        cells, transition = np.empty(self.given.shape), np.array(values["transition"])
        weights = stationary_distribution(transition)
        for row, slot in enumerate(table.coefficients):
            neutral = 1 / slot.neutral if slot.inverted else slot.neutral
            cells[row] = neutral if slot.implied else values.get(slot.name, neutral)
            if not table.switches(slot):
                cells[row] = cells[row].mean() if weights is None else cells[row] @ weights
        self.blueprint.slopes(cells)[...] = slopes if np.size(slopes := values.get("slopes", 0)) else 0
        unknown = np.isnan(self.given[-count:])
        transition = np.where((transition * unknown).any(axis=1, keepdims=True), transition, 1) * unknown
        cells[-count:] = transition * (table.room / np.maximum(transition.sum(axis=1), 1e-300))[:, None]
        x = np.clip(self.point(self.with_first_scale_one(cells)), self.lower, self.upper)
        return self.inequalities.met_by(x)

    def with_first_scale_one(self, cells: Floats) -> Floats:
        """SWARCH is the same model with every g divided by a number, and the intercept multiplied by it."""
        if "g" in self.table.row:
            first = cells[self.table.row["g"], 0]
            cells[self.table.row["g"]] /= first
            self.margin.part(cells, "intercepts")[...] *= first
        return cells

    def trace(self, x: Floats) -> Trace:
        series = self.likelihood.series(x)
        assert series is not None
        return Trace.of(self.blueprint.transitions(self.cells(x), self.sample.data), *series)

    def state_order(self, x: Floats) -> Index:
        """By rising mean variance; where that is the same, by rising mean, and then by the shapes."""
        blueprint, cells = self.blueprint, self.cells(x)
        if not (blueprint.is_garch or blueprint.order or self.margin.regressors):
            variances = cells[self.table.row["omega"]] * self.margin.scales(cells)
        elif blueprint.order and not self.table.switching & VARIANCE_GROUPS:
            variances = self.margin.scales(cells)
        else:
            variances = self.trace(x).mean_variances()
        columns = self.sample.columns
        averages = design_matrix(columns, len(self.sample.y)).mean(axis=0) if columns else np.zeros(0)
        keys = [variances / variances.max(), averages @ cells[: len(columns)] / math.sqrt(self.sample.variance)]
        keys += list(blueprint.matrix(cells / self.sizes[:, None]))
        return np.lexsort(np.round(keys[::-1], 9))

    def ordered(self, x: Floats) -> Floats | None:
        """The same optimum with its states in order. None where fixed values tie the states to their numbers."""
        order = self.state_order(x)
        return x if (order == np.arange(len(order))).all() else self._renumbered(x, order)

    def equivalents(self, x: Floats) -> list[Floats]:
        found = (self._renumbered(x, np.array(order)) for order in permutations(range(self.blueprint.count)))
        return [each for each in found if each is not None]

    def _renumbered(self, x: Floats, order: Index) -> Floats | None:
        cells, fixed = np.ascontiguousarray(self.cells(x)[:, order]), ~np.isnan(self.given)
        chain = cells[len(self.margin.slots) :].reshape(-1, len(order), len(order))
        chain[...] = chain[:, order]
        cells = self.with_first_scale_one(cells)
        if not np.allclose(cells[fixed], self.given[fixed], rtol=1e-12, atol=0):
            return None
        return np.clip(self.point(cells), self.lower, self.upper)

    def collapsed_states(self, x: Floats) -> list[int]:
        lowest = self.kernel.lowest_variance(x)
        # The typical variance is at most the sample's, and costs a median.
        if lowest >= COLLAPSED * self.sample.variance or lowest >= COLLAPSED * self.typical_variance:
            return []
        return np.flatnonzero(self.trace(x).collapsed_days(self.typical_variance) >= ONE_DAY).tolist()

    def is_sound(self, x: Floats) -> bool:
        """Exact zeros let the likelihood grow without bound as a variance, or a shape, falls."""
        if (key := x.tobytes()) not in self._regular:
            self._regular[key] = super().is_sound(x) and not self.collapsed_states(x)
        return self._regular[key]

    def slacks(self, x: Floats) -> list[tuple[float, int]]:
        found, rows = super().slacks(x), self.margin.rows
        owner = self.space.owner([*rows["betas"], *rows["shock"]]) if self.stationary else None
        if owner is not None:
            from regimevol.models.hidden.linear import LinearSystem

            cells = self.cells(x)
            matrix = self.margin.inverted(self.blueprint.matrix(cells))
            system = LinearSystem(self.margin, matrix, self.blueprint.transition(cells), self.margin.shocks(matrix))
            found.append((BELOW_ONE - min(system.growth(1), 1e6), owner))
        return found

    def filter_at(self, x: Floats) -> bool:
        return math.isfinite(self.kernel.value(x))

    def regime_frequencies(self, x: Floats) -> Floats:
        found, count = stationary_distribution(self.blueprint.transition(self.cells(x))), self.blueprint.count
        return np.full(count, 1 / count) if found is None else found

    def margins_of(self, space: int) -> Sequence[int]:
        return range(self.blueprint.count)

    def cusp_widths(self, x: Floats) -> Floats | None:
        return self.mean_widths(x) if self.space.has_cusps(x) else None

    def mean_widths(self, x: Floats) -> Floats | None:
        in_mean = self.margin.part(self.source, "mean")
        if not (positions := in_mean[in_mean >= 0]).size:
            return None
        # Half a standard error. Those of a rare state's mean are wider than the whole sample's.
        widths, errors = np.zeros(len(x)), 1 / np.sqrt(self.kernel.information(x).diagonal()[positions])
        widths[positions] = np.minimum(0.5 * errors, 0.1 * self.typical[positions])
        return widths

    def unidentified(self, x: Floats) -> list[int]:
        """A slope means nothing where its move never happens, or always does."""
        chances = self.blueprint.transition(self.cells(x))
        idle = self.blueprint.slopes(self.source)[:, np.minimum(chances, 1 - chances) < 1e-11]
        return self.space.unidentified(x, None) + idle[idle >= 0].tolist()


@lru_cache(maxsize=256)
def _limits(blueprint: HiddenBlueprint, variance: float) -> tuple[Floats, Floats, Inequalities]:
    table, size, count = blueprint.table, len(blueprint.table.free), blueprint.count
    source, lower, upper = table.as_cells(table.sources(table.free)), np.zeros(size), np.empty(size)
    set_bounds(lower, upper, blueprint.margin, blueprint.matrix(source), variance, of_states=True)
    linear = inequalities(blueprint.margin, blueprint.matrix(source), blueprint.matrix(table.given), size)
    slopes = blueprint.slopes(source)[blueprint.slopes(source) >= 0]
    lower[slopes], upper[slopes] = -STEEPEST, STEEPEST
    for positions, room in zip(source[-count:], table.room, strict=True):
        free = positions[positions >= 0]
        if len(free) == 1:
            upper[free] = room
        elif len(free):
            # The row's sum keeps each below 1. A bound that said so again would make the corner degenerate.
            upper[free] = 2
            linear &= Inequalities(
                -np.isin(np.arange(size), free)[None].astype(float), np.array([-room]), (int(free[0]),)
            )
    return lower, upper, linear
