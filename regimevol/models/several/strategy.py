"""Where the joint search starts, and how long it goes on.

Each series is fitted alone, then the correlations given those fits: the usual two-step estimate. The joint
search goes on from there, freeing the spillovers of the shocks before those of the variances, so that
each step starts from the model that it contains. Spillovers give rival optima, so they get further starts.
"""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from regimevol.arrays import Floats
from regimevol.errors import DataError
from regimevol.estimation.certificate import CONVERGED
from regimevol.estimation.problem import Optimum
from regimevol.estimation.search import SAME, SCREENED, Search
from regimevol.models.margin.sample import ScaledSample
from regimevol.models.observed.blueprint import Blueprint, blueprint_of
from regimevol.models.observed.problem import ObservedProblem
from regimevol.models.observed.simpler import nested_in
from regimevol.models.observed.starts import ObservedStarts
from regimevol.models.observed.strategy import LONG_SAMPLE, OBSERVATIONS_PER_PARAMETER, SPIKY_KURTOSIS, Strategy
from regimevol.models.several.correlations import above_diagonal, sample_correlations
from regimevol.models.several.layout import COPULA_NU
from regimevol.models.several.problem import SeveralProblem
from regimevol.models.several.table import SeveralTable
from regimevol.spec.model import Estimation

DCC_STARTS = ((0.02, 0.96), (0.004, 0.993), (0.05, 0.7), (0.05, 0.1))
# In log-likelihood: what weak dynamics gain at most, and how far behind a rival of theirs may lie.
WEAK_DYNAMICS, CONTENDING = 100, 6
# Further starts in a round; rounds go on for as long as they find a higher optimum.
SCATTER = {"none": 4, "arch": 4, "all": 16}
MOST_ROUNDS = 4


class _Alone(Strategy):
    def nested(self, blueprint: Blueprint) -> tuple[ObservedProblem, Floats]:
        """The optimum of the family that this one contains."""
        problem = self.problem(blueprint)
        inner = next(each for each in nested_in(blueprint) if each.structure.kind != blueprint.structure.kind)
        return problem, problem.start_from(self._from_nested(blueprint, inner, False) or {})

    def fit(self, blueprint: Blueprint, quick: bool) -> tuple[ObservedProblem, Floats]:
        """A start needs no Hessian, so one run does, unless the series is of the kind that has rival optima."""
        problem = self.problem(blueprint)
        if not len(problem.lower):
            return problem, problem.lower
        search = Search(problem)
        self._begin(search, ObservedStarts(problem, self.seed))
        run = search.leader()
        settled, x = run.run(CONVERGED, search.max_iterations), run.x
        long = problem.sample.n >= max(LONG_SAMPLE, OBSERVATIONS_PER_PARAMETER * len(x))
        if settled and (quick or (long and not any(run.active) and problem.kernel.kurtosis(x) <= SPIKY_KURTOSIS)):
            return problem, x
        return problem, self.maximise(blueprint, None, quick)[2].x


class JointStrategy:
    def __init__(self, table: SeveralTable, samples: Sequence[ScaledSample], keys: Estimation, seed: int) -> None:
        self.table, self.layout, self.samples, self.keys, self.seed = table, table.layout, samples, keys, seed
        self._rivals: list[Floats] = []
        """Other optima of the correlation's dynamics, which may win once the margins move too."""

    def maximise(self, given: Floats | None, quick: bool) -> tuple[SeveralProblem, Search, Optimum]:
        """`given` is a start by slot and regime, NaN where it is silent."""
        problem = SeveralProblem(self.table, self.samples)
        search, alone = Search(problem, self.keys.max_iterations), quick or self.keys.starts == 1
        two_step = None if alone and given is not None and not np.isnan(given).any() else self.two_step(quick)
        if given is not None:
            search.add(problem.start_from(given if two_step is None else np.where(np.isnan(given), two_step, given)))
        if not (alone and search.candidates):
            start = problem.start_from(self.two_step(quick) if two_step is None else two_step)
            search.add(self._through_nested(problem, start))
        for rival in () if alone else self._rivals:
            search.add(self._through_nested(problem, problem.start_from(rival)))
        if not search.candidates:
            raise DataError(
                "No starting point gives positive, finite variances on every day. Check the values under `parameters`."
            )
        if not alone and any(each.family.nests for each in self.layout.margins) and self.samples[0].n < LONG_SAMPLE:
            search.add(problem.start_from(self.two_step(nested=True)))
        starts = self._scattered(problem, search)
        for _ in range(0 if alone or not self.keys.starts else self.keys.starts - search.starts):
            search.add(next(starts))
        if not (alone or self.keys.starts) and problem.spillovers.any():
            self._widen(search, starts)
        best = search.best()
        if self.keys.starts or (best.converged and (quick or not best.unidentified.any())):
            return problem, search, best
        self._widen(search, starts)
        return problem, search, search.best()

    def two_step(self, quick: bool = False, nested: bool = False) -> Floats:
        """Values by slot and regime, without the spillovers that are free. `nested` is for the simpler family's."""
        layout, table = self.layout, self.table
        matrix = np.zeros(table.index.shape)
        z, shapes = zip(*(self._fit_alone(i, matrix, quick, nested) for i in range(layout.series)), strict=True)
        by_regime = table.regime_count > 1 and "correlation" in table.switching
        correlations = sample_correlations(np.array(z), self.samples[0].regimes, table.regime_count, by_regime)
        matrix[layout.by_key.get("correlation", [])] = correlations.T[above_diagonal(layout.series)]
        matrix[layout.shape_rows] = COPULA_NU.guess if layout.copula else 1 / np.mean(1 / np.array(shapes), axis=0)
        return self._fit_dcc(matrix) if layout.dynamic else matrix

    def _fit_alone(self, i: int, matrix: Floats, quick: bool, nested: bool) -> tuple[Floats, Floats]:
        """Writes one series' own values into the matrix. Returns its standardised residuals and its shapes."""
        layout, table, data, family = self.layout, self.table, self.samples[i].data, self.layout.margins[i].family
        structure = layout.structures[i]
        own = [row for row in layout.rows[i].tolist() if set(layout.cells[row].place) == {i}]
        held, plain = table.matrix(table.fixed_values), structure.family().shock_slots()
        rewritten = {slot.name for slot in family.shock_slots()} - {slot.name for slot in plain}
        fixed = {
            layout.cells[row].key: [None if np.isnan(value) else value for value in held[row].tolist()]
            if table.switches(table.slots[row])
            else float(held[row, 0])
            for row in own
            if not (np.isnan(held[row]).all() or table.slots[row].implied or layout.cells[row].key in rewritten)
        }
        switching = table.switching & {slot.group for slot in layout.margins[i].slots if not slot.implied}
        if rewritten and "alpha" in switching:
            switching |= {slot.group for slot in plain}
        name, blueprint = (
            layout.names[i],
            blueprint_of(replace(structure, switching=switching, fixed=json.dumps(fixed))),
        )
        keys = self.keys.model_copy(update={"starts": 1 if self.keys.starts == 1 else None, "max_iterations": None})
        alone = _Alone(replace(data, targets={name: data.targets[name]}), keys, self.seed)
        problem, x = alone.nested(blueprint) if nested and family.nests else alone.fit(blueprint, quick)
        values = family.embed(structure.kind, problem.named(x))
        for row in own:
            matrix[row] = values[layout.cells[row].key]
        problem.margins.run(x)
        residuals, variances, _, _ = problem.margins.series(0)
        z = residuals / np.sqrt(variances)
        z[~np.isfinite(z)] = 0
        return z, problem.margin.part(problem.outer(x), "shapes")

    def _fit_dcc(self, matrix: Floats) -> Floats:
        """The dynamics of the correlation, and any shape, with all else held."""
        table, moving = self.table, [self.table.row[key] for key in ("dcc_a", "dcc_b")]
        second = np.isin(
            table.cell_rows, [*self.layout.shape_rows, *map(table.row.__getitem__, self.layout.dynamic_keys)]
        )
        matrix[moving] = np.array(DCC_STARTS[0])[:, None]
        whole = table.vector(matrix)
        if not np.isnan(table.fixed_values).all():
            joint = SeveralProblem(table, self.samples)
            whole = table.vector(joint.matrix(joint.start_from(matrix)))
        problem = SeveralProblem(table, self.samples, np.where(second, table.fixed_values, whole))
        if not len(problem.free):
            return matrix
        starts = []
        for pair in DCC_STARTS:
            matrix[moving] = np.array(pair)[:, None]
            starts.append(problem.start_from(matrix))
        search = Search(problem)
        starts.sort(key=problem.objective.value)
        first = search.add(starts[0])
        if first is None:
            return matrix
        # Weak dynamics have a maximum of short memory and one of long memory.
        if (
            problem.objective.value(np.where(np.isin(problem.groups, ["dcc", "dcc_g"]), 0, first.x)) - first.value
            < WEAK_DYNAMICS
        ):
            for start in starts[1:]:
                search.add(start)
        ends = sorted((each.descent for each in search.candidates), key=lambda each: each.value)
        distinct = [end for before, end in pairwise(ends) if end.value > before.value + SAME]
        self._rivals = [problem.matrix(end.x) for end in distinct if end.value < ends[0].value + CONTENDING]
        return problem.matrix(search.leader().x)

    def _through_nested(self, problem: SeveralProblem, x: Floats) -> Floats:
        crossing, matrix = problem.spillovers, None
        for held in {each.tobytes(): each for each in (crossing, crossing & (problem.groups == "beta"))}.values():
            if held.any():
                descent = problem.descent(x, held, matrix)
                descent.run(SCREENED, self.keys.max_iterations or 200)
                x, matrix = descent.x, descent.matrix
        return x

    def _widen(self, search: Search, starts: Iterator[Floats]) -> None:
        for _ in range(MOST_ROUNDS):
            before = search.leader().value
            for _ in range(SCATTER[self.layout.spillovers]):
                search.add(next(starts))
            if search.leader().value > before - SAME:
                return

    def _scattered(self, problem: SeveralProblem, search: Search) -> Iterator[Floats]:
        """The best point so far, with some equations' memory drawn anew and shared with the other series."""
        layout, count, m = self.layout, self.table.regime_count, self.layout.series
        rng = np.random.default_rng([self.seed, 3])
        # Draws go by name, so that the order of the targets does not change the starts.
        rank = np.argsort(np.argsort(layout.names))
        variances = np.array([[each.variance] for each in self.samples])[np.argsort(layout.names)]
        ones = np.ones((m, count))
        while True:
            inner = problem.inner(search.leader().x)
            renewed = (rng.random((m, count)) < 0.5) | (rng.permutation(m * count).reshape(m, count) == 0)
            memory, size = 1 - np.exp(rng.uniform(-3.5, 0, (m, count))), rng.uniform(0.3, 0.9, (m, count))
            shares = rng.dirichlet(np.full(m, 0.5), (2, m, count)) * rng.uniform(0, 0.6, (2, m, count, 1))
            shares[1] *= layout.coupled
            shares[0] *= layout.spills
            for margin, structure, rows in zip(layout.margins, layout.structures, layout.rows, strict=True):
                family, plain = margin.family, structure.family()
                beta = memory * bool(plain.garch_lags)
                guessed = plain.guess((1 - beta) * size * bool(margin.shock_terms), beta, 0.0, variances)
                guessed = replace(family, arch_lags=min(plain.arch_lags, 1)).embed(structure.kind, guessed)
                slots = (*family.shock_slots(), *family.beta_slots(), *family.power_slots())
                for row in rows.tolist():
                    if (cell := layout.cells[row]).slot.group not in {"omega", *(slot.group for slot in slots)}:
                        continue
                    i, j, is_beta = rank[cell.place[0]], rank[cell.place[-1]], int(cell.slot.group == "beta")
                    value = guessed.get(cell.key, guessed.get(re.sub(r"\d+$", "1", cell.key), cell.slot.neutral))
                    drawn = (value * ones)[i]
                    if len(cell.place) == 2 and not plain.peaks:
                        share = shares[is_beta, i, :, j] + (i == j) * (1 - shares[is_beta, i].sum(axis=1))
                        drawn = drawn * share / (plain.garch_lags if is_beta else plain.arch_lags)
                    inner[row] = np.where(renewed[i], drawn, inner[row])
            yield problem.start_from(problem.in_user_units(inner))
