"""The stability of several series: Zakoïan's (2010) conditions, and the growth of their moments."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from regimevol.analysis.stability.case import Assessment, Case, Columns
from regimevol.analysis.stability.figures import Growth, all_hold, condition, interval, moment, order_key
from regimevol.analysis.stability.growth import BURN_IN, mean_log, recurrence_growth
from regimevol.analysis.stability.regime_process import RegimeProcess
from regimevol.analysis.stability.region import region_table, trace_region
from regimevol.analysis.stability.several_growth import fastest, fourth_growth, lyapunov, second_growth
from regimevol.analysis.stability.trajectory import DEFAULT_STEPS, LONGEST_BURN_IN, MOST_STEPS
from regimevol.analysis.stability.verdict import verdict
from regimevol.arrays import Floats, Json
from regimevol.data.regimes import learn_rule
from regimevol.errors import Notice
from regimevol.models.protocol import Future
from regimevol.models.several.correlations import is_valid
from regimevol.models.several.dynamics import Dynamics
from regimevol.models.several.process import SeveralProcess
from regimevol.models.several.shocks import VectorShocks

RUNS_ALONE = 4


class SeveralCase:
    """A case's variance equations and shocks, along one process of regimes."""

    def __init__(self, case: Case, regime_process: RegimeProcess) -> None:
        process = case.model.process(case.values, case.residuals)
        assert isinstance(process, SeveralProcess)
        self.case, self.regime_process, self.seed, self.process = case, regime_process, case.spec.seed, process
        self.layout, self.dynamics, self.shocks = process.layout, process.dynamics, process.shocks

    def exponent(self) -> Growth:
        return lyapunov(self.dynamics, self.shocks, self.regime_process, self.seed)

    def mean_growth(self, regime_process: RegimeProcess) -> Growth:
        lags, matrix = self.layout.mean.ar, self.process.matrix
        coefficients = np.zeros((self.layout.series, matrix.shape[1], max(lags, default=0)))
        for lag in lags:
            coefficients[:, :, lag - 1] = self.layout.array(matrix, f"ar{lag}").T
        return fastest(recurrence_growth(each, regime_process, self.seed) for each in coefficients)

    def at(self, rate: Callable[[Dynamics, VectorShocks], Growth]) -> Callable[[Floats], float]:
        """The rate as a function of the parameters' values; NaN where those are no model."""

        def function(values: Floats) -> float:
            matrix = self.case.model.table.matrix(values)
            shocks = VectorShocks(self.layout, matrix, self.shocks.pool)
            if not all(map(is_valid, shocks.targets)) or shocks.a + shocks.b >= 1:
                return math.nan
            return rate(Dynamics.of(self.layout, matrix), shocks).estimate

        return function

    def smooth_exponent(self, dynamics: Dynamics, shocks: VectorShocks) -> Growth:
        return lyapunov(dynamics, shocks, self.regime_process, self.seed, smooth=True)

    def rough_second(self, dynamics: Dynamics, shocks: VectorShocks) -> Growth:
        return second_growth(dynamics, shocks.mean_factors, self.regime_process, self.seed, runs=1)

    @property
    def groups(self) -> set[str]:
        """The parameter groups that the exponent depends on. Correlations count where series feed each other."""
        linked = any(len(members) > 1 for members, _ in self.dynamics.groups())
        return {"alpha", "beta", *(["nu"] if self.shocks.shapes else []), *(["correlation", "dcc"] if linked else [])}

    def moments(self, exponent: Growth) -> Json:
        shocks, entries = self.shocks, {}
        for order in self.case.spec.stability.moments:
            shapes = np.resize(shocks.shapes or [math.inf], len(shocks.targets))
            if order >= shapes[self.regime_process.frequencies > 0].min():
                entries[order_key(order)] = moment(Growth(math.inf), shocks_have_it=False)
                continue
            if order == 2:
                growth: Growth | None = second_growth(
                    self.dynamics, shocks.mean_factors, self.regime_process, self.seed
                )
            else:
                growth = fourth_growth(self.dynamics, shocks, self.regime_process, self.seed)
            if growth is not None:
                entries[order_key(order)] = moment(growth) | ({"finite": False} if exponent.negative is False else {})
        return entries


def is_stable(case: Case) -> bool | None:
    system = SeveralCase(case, RegimeProcess.of(case))
    return all_hold(system.exponent().negative, system.mean_growth(system.regime_process).dies_out)


def assess(case: Case) -> Assessment:
    keys = case.spec.stability
    if keys.asymptotic_covariance:
        raise case.spec.error("stability.asymptotic_covariance", "it is not supported with several series. Remove it.")
    if other := set(keys.moments) - {2, 4}:
        raise case.spec.error("stability.moments", f"order {min(other):g} needs one series. Use the orders 2 and 4.")
    system = SeveralCase(case, RegimeProcess.of(case))
    exponent, mean, notices = system.exponent(), system.mean_growth(system.regime_process), []
    bounds = interval(case, exponent, system.at(system.smooth_exponent), system.groups)
    body: Json = {
        "stable": all_hold(exponent.negative, mean.dies_out),
        "verdict": None,
        "lyapunov": {**exponent._asdict(), "stable": exponent.negative, "interval": bounds},
        "moments": system.moments(exponent),
        "regimes": _regimes(system, exponent),
        "conditions": _conditions(system, mean),
    }
    if system.layout.mean.ar:
        body["mean"] = {"root": mean.factor, "stable": mean.dies_out}
    if case.residuals is not None:
        modelled = SeveralCase(replace(case, residuals=None), system.regime_process)
        own = modelled.exponent()
        body["model_shocks"] = {"lyapunov": {**own._asdict(), "stable": own.negative}, "moments": modelled.moments(own)}
    tables = {"moments.csv": _variances(system)}
    if keys.region:
        rates = system.at(system.smooth_exponent), system.at(system.rough_second)
        body["region"] = trace_region(case, *rates, system.groups)
        tables["region.csv"] = region_table(body["region"])
    if body["stable"] and bounds and bounds["high"] > 0:
        notices.append(Notice("stability_uncertain", "The estimates are stable, but their interval reaches past zero."))
    body |= {"verdict": verdict(body), "notes": _notes(system, body)}
    return Assessment(body, tables, tuple(notices))


def _regimes(system: SeveralCase, whole: Growth) -> list[Json]:
    case, dynamics, shocks, regimes = system.case, system.dynamics, system.shocks, []
    labels = (case.data.rule if case.data else learn_rule(case.spec)).labels
    for regime, (label, frequency) in enumerate(zip(labels, system.regime_process.frequencies, strict=True)):
        alone, held = RegimeProcess.of_cycle([regime], len(labels)), dynamics.held_in(regime)
        own = lyapunov(held, shocks, alone, system.seed, RUNS_ALONE) if len(labels) > 1 else whole
        regimes.append(
            {
                "label": label,
                "frequency": frequency,
                "lyapunov": own.estimate,
                "lyapunov_std_error": own.std_error,
                "persistence": second_growth(held, shocks.mean_factors, alone, system.seed).factor,
                "stable": all_hold(own.negative, system.mean_growth(alone).dies_out),
            }
        )
    return regimes


def _conditions(system: SeveralCase, mean: Growth) -> list[Json]:
    layout, regime_process, weights = system.layout, system.regime_process, system.dynamics.weights
    betas = second_growth(
        system.dynamics.without_shocks(), system.shocks.mean_factors[:, :0], regime_process, system.seed
    )
    # The paper's matrix has a block of rows for rises, one for falls, one for the variances, and ones that shift
    # the lags. Its norm is the sum of the entries, whose mean is exact since z^2 has a mean of 1.
    coefficients = weights[:, :, :, 0].sum(axis=(1, 2, 3)) + weights[:, :, :, 1:].sum(axis=(1, 2, 3, 4)) * (
        2 / layout.feature_kinds
    )
    ones = layout.series * (2 * (layout.arch_lags - 1) + max(layout.garch_lags - 1, 0))
    norms = Growth(mean_log(regime_process.frequencies, coefficients * (2 if layout.garch_lags else 1) + ones))
    found = [
        condition("necessary", "Necessary: growth from the betas alone", betas.factor, betas.dies_out),
        condition("sufficient", "Sufficient for a finite variance: mean norm", norms.factor, norms.dies_out),
    ]
    if layout.mean.ar:
        found.append(condition("mean", "The means' largest inverse AR root", mean.factor, mean.dies_out))
    return found


def _variances(system: SeveralCase) -> Columns:
    """E of each shock's square, given the regimes. Where that is finite, it has settled before the first day."""
    data, process, regime_process = system.case.data, system.process, system.regime_process
    steps = len(data) if data else min(system.case.spec.simulate.n or DEFAULT_STEPS, MOST_STEPS)
    rate = system.rough_second(system.dynamics, system.shocks).estimate
    burn_in = int(np.clip(-30 / rate, BURN_IN, LONGEST_BURN_IN)) if rate < 0 else 0
    regimes, days = regime_process.path(steps, system.seed, 0, burn_in), np.arange(-burn_in, steps)
    columns = {name: data.columns[name][days % steps] if data else np.zeros(len(days)) for name in process.regressors}
    future = Future(regimes[:, None], {name: column[:, None] for name, column in columns.items()})
    path = process.expected_variances(process.resting_state(regime_process.frequencies), future)[burn_in:]
    return {
        "date" if data and data.index.dtype.kind == "M" else "t": data.index if data else days[burn_in:] + 1,
        "regime": regimes[burn_in:] + 1,
        **{f"variance.{name}": column for name, column in zip(system.layout.names, path.T, strict=True)},
    }


def _notes(system: SeveralCase, body: Json) -> list[str]:
    notes, second = [], body["moments"].get("2")
    if not body["conditions"][1]["holds"]:
        notes.append(
            "The sufficient condition adds up all the entries of a matrix, so most models with a finite variance "
            "fail it. The coefficient of order 2 decides."
        )
    if 4 in system.case.spec.stability.moments and "4" not in body["moments"]:
        notes.append("The fourth moment is not examined: here it depends on the path of the dynamic correlation.")
    if second and not system.shocks.has_exact_margins and system.layout.kind == "gjr":
        notes.append("The residuals' variance is split between rises and falls as it is at the target correlation.")
    if second and not second["finite"]:
        notes.append("The variances in moments.csv have no level to settle at, and start from their intercepts.")
    if system.case.data is None and system.layout.regressors:
        notes.append(f"There is no data for {', '.join(system.layout.regressors)}, so moments.csv takes a value of 0.")
    return notes
