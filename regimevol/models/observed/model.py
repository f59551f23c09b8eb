"""Regnard and Zakoïan's model, for every family, mean and distribution."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from regimevol.arrays import Floats, Json
from regimevol.data.dataset import Dataset
from regimevol.data.quality import require_observations
from regimevol.data.series import stamp
from regimevol.errors import DataError, Notice
from regimevol.estimation.covariance import covariance_of, in_user_units, kurtosis_covariance
from regimevol.estimation.problem import Optimum
from regimevol.models.distributions import GED_RANGE, T_RANGE, TITLES
from regimevol.models.families.base import Named
from regimevol.models.mean import require_independent
from regimevol.models.observed import space
from regimevol.models.observed.blueprint import Structure, blueprint_of
from regimevol.models.observed.persistence import persistence_summary
from regimevol.models.observed.problem import ObservedProblem
from regimevol.models.observed.sample import ScaledSample
from regimevol.models.observed.startup import first_levels
from regimevol.models.observed.strategy import Strategy
from regimevol.models.parameters import ParameterError
from regimevol.models.protocol import Estimate, Filtered, Process
from regimevol.models.reporting import fixed_estimate, to_estimate
from regimevol.models.traits import Traits
from regimevol.spec import Spec


@dataclass(frozen=True)
class Trace:
    """The filter's series from the first row that has all its AR lags."""

    residuals: Floats
    levels: Floats


class ObservedModel:
    def __init__(self, spec: Spec, regime_count: int, dummies: tuple[str, ...]) -> None:
        self.spec, self.traits = spec, Traits(spec)
        self.blueprint = blueprint_of(Structure.of(spec, regime_count, dummies))
        self.table = self.blueprint.table
        if spec.parameters:
            self._check_fixed()

    def _check_fixed(self) -> None:
        space.inequalities(self.blueprint)
        for column in self.table.matrix(self.table.fixed_values).T:
            if not np.isnan(column[self.blueprint.intercepts.start : self.blueprint.shock.stop]).any():
                values = dict(zip(self.table.row, column.tolist(), strict=True))
                for margin, name in self.blueprint.family.margins(values):
                    if margin < -1e-9 * (1 + values["omega"]):
                        raise ParameterError(f"parameters.{name}", "the variance could turn negative. Make it smaller.")

    @property
    def title(self) -> str:
        shocks = TITLES[self.spec.distribution.kind]
        return f"{self.blueprint.family.title}, {self.blueprint.mean.title} mean, {shocks} shocks"

    def check(self, data: Dataset) -> list[Notice]:
        blueprint, table, lost = self.blueprint, self.table, self.blueprint.mean.lost
        if not len(table.free):
            return []
        notices = require_observations(data, len(table.free), table.free_per_regime, lost)
        if table.regime_count > 1 and not table.switching:
            notices.append(Notice("nothing_switches", "No parameter group switches, so the regimes have no effect."))
        columns, regimes = blueprint.mean.columns(data.y, data), data.regimes[lost:]
        require_independent(table, list(range(len(columns))), columns, regimes, len(regimes))
        in_variance = [None, *(data.columns[name][lost:] for name in blueprint.structure.regressors)]
        require_independent(table, list(blueprint.intercepts), in_variance, regimes, len(regimes))
        return notices

    @np.errstate(all="ignore")
    def estimate(self, data: Dataset, start: Mapping[str, float] | None = None, quick: bool = False) -> Estimate:
        strategy = Strategy(data, self.spec.estimation, self.spec.seed)
        if not len(self.table.free):
            self.filter(self.table.fixed_values, data)
            problem = ObservedProblem(self.blueprint, ScaledSample(self.blueprint, data, rescale=False))
            return fixed_estimate(self.table, problem.loglik(problem.objective.value(np.zeros(0))), problem.sample.n)
        problem, search, optimum = strategy.maximise(self.blueprint, self._by_slot(start), quick)
        values, jacobian = problem.to_user(optimum.x)
        notices = self._flag_shapes(problem, optimum) + self._flag_regressors(problem, optimum.x)
        covariance = None if quick else in_user_units(self._covariance(problem, optimum), jacobian, optimum)
        loglik, summary = problem.loglik(optimum.value), search.summary(optimum)
        return to_estimate(self.table, optimum, values, covariance, loglik, problem.sample.n, summary, notices)

    def _by_slot(self, start: Mapping[str, float] | None) -> Named | None:
        """Slots that the start gives for every regime."""
        if not start:
            return None
        matrix = self.table.matrix(np.array([start.get(name, math.nan) for name in self.table.names]))
        known = [(name, row[~np.isnan(row)], row) for name, row in zip(self.table.row, matrix, strict=True)]
        return {name: np.where(np.isnan(row), given.mean(), row) for name, given, row in known if given.size}

    def _covariance(self, problem: ObservedProblem, optimum: Optimum) -> Floats:
        kind = self.spec.estimation.covariance
        points, widths = [optimum.x], problem.cusp_widths(optimum.x) if "cusp" in optimum.notes else None
        if widths is not None:
            # A residual at zero has a score without bound, so the scores are taken beside the cusp.
            points = [optimum.x + share * widths for share in (-0.2, -0.1, 0.1, 0.2)]
        sums = [problem.score_sums(x, information=kind == "kurtosis") for x in points]
        outer_product, information, _, _ = (
            sums[0] if widths is None else min(sums, key=lambda s: widths @ s[0] @ widths)
        )
        if kind != "kurtosis":
            return covariance_of(optimum, kind, outer_product)
        in_mean = self.table.cell_rows[self.table.free] < self.blueprint.in_mean.stop
        return kurtosis_covariance(optimum, outer_product, information, problem.kurtosis(optimum.x), in_mean)

    def _flag_shapes(self, problem: ObservedProblem, optimum: Optimum) -> list[Notice]:
        notices = []
        for position, free in enumerate(self.table.free if self.blueprint.shapes else ()):
            parameter, value = self.table.parameters[free], optimum.x[position]
            if parameter.slot.group != "nu":
                continue
            nu = 1 / value if self.blueprint.inverts_nu else value
            if self.blueprint.inverts_nu and nu > 500:
                optimum.unidentified[position] = True
                message = f"{parameter.name} runs to infinity: the tails are no heavier than the normal's."
                notices.append(Notice("thin_tails", message))
            elif nu <= 1.001 * (T_RANGE if self.blueprint.inverts_nu else GED_RANGE)[0]:
                message = (
                    f"{parameter.name} is on its floor, so the variances mean little. Exact zeros or extreme "
                    "spikes cause this; use another distribution, or a longer period."
                )
                notices.append(Notice("shape_on_floor", message))
        return notices

    def _flag_regressors(self, problem: ObservedProblem, x: Floats) -> list[Notice]:
        if not self.blueprint.structure.regressors or self.blueprint.family.logarithmic:
            return []
        data = problem.sample.data
        if not (negative := self._negative_intercepts(problem.outer(x), data)):
            return []
        message = (
            f"{negative}. The variance stayed positive in the sample, but may not after it. "
            "Use a regressor that is never negative, or `variance: egarch`."
        )
        return [Notice("negative_intercept", message)]

    def _negative_intercepts(self, matrix: Floats, data: Dataset) -> str | None:
        names = self.blueprint.structure.regressors
        omega, *weights = self.blueprint.part(matrix, self.blueprint.intercepts)[:, data.regimes]
        effects = np.array([weight * data.columns[name] for name, weight in zip(names, weights, strict=True)])
        if not names or not (days := np.flatnonzero(omega + effects.sum(axis=0) < 0)).size:
            return None
        name = names[int(effects[:, days[0]].argmin())]
        return (
            f"The regressor `{name}` makes the variance equation's intercept negative on {len(days)} days, "
            f"first on {stamp(data.index[days[0]])}"
        )

    def filter(self, values: Floats, data: Dataset, startup: Json | None = None) -> Filtered:
        blueprint, matrix = self.blueprint, self.table.matrix(values)
        sample = ScaledSample(blueprint, data, rescale=False)
        inner = blueprint.with_nu_inverted(matrix)
        table, leads = blueprint.kernel_table(inner), None if startup is None else startup["first_levels"]
        if not leads and blueprint.own_layout.given_startup:
            leads = first_levels(blueprint, sample, inner).tolist()
        if leads:
            table = np.vstack([table, np.repeat(np.array(leads)[:, None], table.shape[1], axis=1)])
        source = np.full(table.shape, -1, dtype=np.int32)
        kernel = sample.likelihood(blueprint, blueprint.layout(bool(leads)), source, np.ascontiguousarray(table))
        residuals, variances, levels = kernel.filtered(np.zeros(0))
        if not (variances.min() > 0 and variances.max() < 1e300):
            day = stamp(data.index[sample.lost + np.flatnonzero(~((variances > 0) & (variances < 1e300)))[0]])
            cause = None if blueprint.family.logarithmic else self._negative_intercepts(matrix, data)
            raise DataError(
                f"The variance is not positive and finite on {day}. {cause or 'The parameters do not suit the data'}. "
                "Change them, or refit."
            )
        skip = sample.unscored
        return Filtered(
            sample.lost + skip, residuals[None, skip:], variances[None, skip:], sample.regimes[skip:],
            {"first_levels": kernel.startup()}, internals=Trace(residuals, levels),
        )  # fmt: skip

    def describe(self, estimate: Estimate, data: Dataset, filtered: Filtered) -> Json:
        return persistence_summary(self.blueprint, estimate.values, data, filtered)

    def cumulated_scores(self, estimate: Estimate, data: Dataset) -> tuple[Floats, Floats] | None:
        tested = np.isfinite(estimate.covariance.diagonal()[self.table.free])
        if not tested.any():
            return None
        problem = ObservedProblem(self.blueprint, ScaledSample(self.blueprint, data, self.blueprint.can_rescale))
        x = problem.start_from(dict(zip(self.table.row, self.table.matrix(estimate.values), strict=True)))
        sums = problem.score_sums(x, cumulated=True)[:, tested][:, :, tested]
        return sums[0], sums[3]

    def process(self, values: Floats, residuals: Filtered | None = None) -> Process:
        from regimevol.models.observed.process import ObservedProcess

        return ObservedProcess(self.blueprint, self.spec.distribution, values, residuals)
