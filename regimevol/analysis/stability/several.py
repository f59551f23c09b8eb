"""The stability of several series."""

from dataclasses import replace

from regimevol.analysis.stability.case import Assessment, Case
from regimevol.analysis.stability.figures import Growth, all_hold, condition, interval
from regimevol.analysis.stability.growth import recurrence_growth
from regimevol.analysis.stability.regime_process import RegimeProcess
from regimevol.analysis.stability.region import region_table, trace_region
from regimevol.analysis.stability.several_growth import fastest
from regimevol.analysis.stability.several_margins import SeparateCases
from regimevol.analysis.stability.several_matrices import MatrixCase
from regimevol.analysis.stability.verdict import verdict
from regimevol.data.regimes import learn_rule
from regimevol.documents.stability import RegimeStability, StabilityFindings
from regimevol.errors import Notice
from regimevol.models.several.process import SeveralProcess

System = MatrixCase | SeparateCases


def _system(case: Case, regime_process: RegimeProcess) -> System:
    process = case.model.process(case.values, case.residuals)
    assert isinstance(process, SeveralProcess)
    if process.layout.sums_squares and (process.layout.spills or not process.layout.copula):
        return MatrixCase(case, process, regime_process)
    return SeparateCases(case, process)


def _mean_growth(system: System, regime_process: RegimeProcess) -> Growth:
    coefficients = [each.margin.ar_coefficients(each.matrix) for each in system.process.margins]
    return fastest(recurrence_growth(each, regime_process, system.case.spec.seed) for each in coefficients)


def mean_growth(case: Case) -> Growth:
    return _mean_growth(_system(case, regime_process := RegimeProcess.of(case)), regime_process)


def is_stable(case: Case) -> bool | None:
    system = _system(case, regime_process := RegimeProcess.of(case))
    return all_hold(system.exponent().negative, _mean_growth(system, regime_process).dies_out)


def assess(case: Case) -> Assessment:
    keys = case.spec.stability
    if keys.asymptotic_covariance:
        raise case.spec.error("stability.asymptotic_covariance", "it is not supported with several series. Remove it.")
    system = _system(case, regime_process := RegimeProcess.of(case))
    exponent, mean, margin = system.exponent(), _mean_growth(system, regime_process), system.process.layout.margin
    moments, conditions, notices = system.moments(exponent), system.conditions(), []
    bounds, notes = interval(case, exponent, system.exponent_at, system.groups), system.notes(moments, conditions)
    body: StabilityFindings = {
        "stable": all_hold(exponent.negative, mean.dies_out),
        "verdict": "",
        "lyapunov": {**exponent.entry(), "interval": bounds},
        "moments": moments,
        "regimes": _regimes(system, regime_process, exponent),
        "conditions": conditions,
    }
    if margin.mean.ar:
        conditions.append(condition("mean", "The means' largest inverse AR root", mean.factor, mean.dies_out))
        body["mean"] = {"root": mean.factor, "stable": mean.dies_out}
    if case.residuals is not None:
        modelled = _system(replace(case, residuals=None), regime_process)
        own = modelled.exponent()
        body["model_shocks"] = {"lyapunov": own.entry(), "moments": modelled.moments(own)}
    tables = {"moments.csv": system.variances()}
    if keys.region:
        body["region"] = trace_region(case, system.exponent_at, system.variance_rate_at, system.groups)
        tables["region.csv"] = region_table(body["region"])
    if body["stable"] and bounds and bounds["high"] > 0:
        notices.append(Notice("stability_uncertain", "The estimates are stable, but their interval reaches past zero."))
    if case.data is None and (regressors := case.spec.variance_regressors):
        notes.append(f"There is no data for {', '.join(regressors)}, so moments.csv takes a value of 0.")
    body["verdict"] = verdict(body)
    return Assessment(body, notes, tables, tuple(notices))


def _regimes(system: System, regime_process: RegimeProcess, whole: Growth) -> list[RegimeStability]:
    case, regimes = system.case, list[RegimeStability]()
    labels = (case.data.rule if case.data else learn_rule(case.spec)).labels
    for regime, (label, frequency) in enumerate(zip(labels, regime_process.frequencies, strict=True)):
        alone = RegimeProcess.of_cycle([regime], len(labels))
        own = system.exponent_in(regime, alone) if len(labels) > 1 else whole
        regimes.append(
            {
                "label": label,
                "frequency": frequency,
                "lyapunov": own.estimate,
                "lyapunov_std_error": own.std_error,
                "persistence": system.persistence_in(regime, alone),
                "stable": all_hold(own.negative, _mean_growth(system, alone).dies_out),
            }
        )
    return regimes
