"""What each scenario says about the regimes and regressors of the coming steps."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from regimevol.arrays import Floats, Index, Regimes
from regimevol.data.dataset import Dataset
from regimevol.data.factors import column_of, dated
from regimevol.data.future import climate, doubts_about, follows_the_seasons, known_values
from regimevol.data.markov_chain import MarkovChain
from regimevol.data.prices import PriceRule
from regimevol.data.regimes import learn_rule
from regimevol.data.seasonal import term_columns
from regimevol.data.series import is_dated, is_intraday, stamp
from regimevol.data.transition_drivers import driver_column, driver_columns
from regimevol.documents.forecast import ScenarioInputs
from regimevol.errors import DataError, Notice
from regimevol.models.protocol import Future
from regimevol.models.traits import Traits
from regimevol.spec import Spec
from regimevol.spec.commands.forecast import Scenario
from regimevol.spec.regimes import Bands, Column, Random
from regimevol.spec.series import SeriesSpec

BASE = "base"


@dataclass(frozen=True)
class Outlook:
    future: Future
    """Its columns are equally likely members."""
    source: str
    """Where the regimes and regressors come from, in words."""
    notices: tuple[Notice, ...] = ()
    shock: Mapping[int, float] = field(default_factory=dict)
    """By the target's position, its value on the first step."""
    inputs: ScenarioInputs = field(default_factory=ScenarioInputs)

    @property
    def members(self) -> int:
        return self.future.width


class Planner:
    def __init__(
        self, spec: Spec, data: Dataset | None, dates: Index, regressors: Sequence[str], whole: Spec | None = None
    ) -> None:
        """`whole` is the combination of which the spec is a member."""
        self.spec, self.data, self.dates = spec, data, dates
        self.whole = whole if whole and whole.is_combination else None
        self.rule = data.rule if data else learn_rule(spec)
        self.dummies = term_columns(spec, dates, data.learned.get("dummies", {})) if data else {}
        if data and data.factors:
            known = dated.columns(spec, data, dates, data.factors, ahead=True)
            self.dummies |= {column_of(name): values for name, values in known.items()}
        self.doubts = doubts_about(dates, spec, data.sources[spec.targets[0]]) if data else []
        raw = {driver_column(name): name for name in spec.transition_by}
        self.regressors = list(dict.fromkeys(raw.get(name, name) for name in regressors if name not in self.dummies))
        self.drivers = [spec.driver] if spec.driver else spec.transition_by
        # Without regimes that follow a series, scenarios speak of the only regressor.
        subjects = self.drivers or self.regressors
        self.subject = subjects[0] if len(subjects) == 1 else None

    def outlooks(self) -> dict[str, Outlook]:
        """`base` is left out where it cannot be known and the spec has scenarios of its own."""
        scenarios = self.spec.forecast.scenarios
        found = {name: self.outlook(name) for name in scenarios}
        try:
            return found if BASE in found else {BASE: self.outlook(BASE), **found}
        except DataError:
            if not found:
                raise
            return found

    def outlook(self, name: str) -> Outlook:
        scenario = self.spec.forecast.scenarios.get(name)
        key = f"forecast.scenarios.{name}" if scenario else "forecast"
        return self._outlook(key, self._own_part(scenario, self.whole) if scenario and self.whole else scenario)

    def _own_part(self, scenario: Scenario, whole: Spec) -> Scenario:
        """Without what only the combination's other members read."""
        mine, changes = set(self.spec.companions), dict[str, object]()
        if not self.subject and whole.companions:
            changes |= {"values": None, "file": None}
        if self.spec.regimes != whole.regimes:
            changes["regimes"] = None
        given = {name: own for name, own in scenario.regressors.items() if name in mine or name not in whole.companions}
        return scenario.model_copy(update={**changes, "regressors": given})

    def _factor_sources(self) -> list[str]:
        names, asked = self.data.factors if self.data else (), []
        if any(column_of(name) in self.dummies for name in names):
            asked.append("dated factors: known from the calendar")
        if names and self.data and self.data.learned["factors"]["paths"]:
            asked.append("path: each path's own")
        if "realised1" in names and len(self.dates) > 1:
            asked.append("realised: after the first step, simulated from a regression on its own past")
        return asked

    def _outlook(self, key: str, scenario: Scenario | None) -> Outlook:
        columns, sources = self._given(key, scenario) if scenario else ({}, [])
        regimes = self._given_regimes(key, scenario) if scenario else None
        needed = [*self.regressors, *([self.spec.driver] if self.spec.driver and regimes is None else [])]
        notices = list(self.doubts)
        if unknown := [name for name in dict.fromkeys(needed) if name not in columns]:
            columns = _crossed(columns, self._expected(unknown, sources, notices))
        if regimes is not None:
            sources.append("the scenario's regimes")
        else:
            regimes = self._regimes(columns, sources)
        columns |= {name: values[:, None] for name, values in (self.dummies | self._known(columns, sources)).items()}
        columns |= driver_columns(self.data.learned.get("transition_by", {}), columns) if self.data else {}
        sources += self._factor_sources()
        moves = scenario.shock if scenario else {}
        sources += [f"{name}: a shock of {100 * move:+g}% on the first step" for name, move in moves.items()]
        shock = {self.spec.targets.index(name): self._shock(key, name, move) for name, move in moves.items()}
        inputs = scenario_inputs(scenario, self.subject, len(self.dates)) if scenario else ScenarioInputs()
        return Outlook(Future(regimes, columns), "; ".join(sources) or "the model alone", tuple(notices), shock, inputs)

    def _shock(self, key: str, name: str, move: float) -> float:
        rule = PriceRule.of(self.spec, self.data, name=name)
        assert rule is not None
        if move and not rule.last_price:
            raise self.spec.error(f"{key}.shock.{name}", "the last price is 0, so no share of it is a move. Remove it.")
        return rule.value_after(move)

    def _own_rows(self, name: str) -> Floats:
        assert self.data is not None
        keys, target = self.spec.data[name], self.spec.data[self.spec.targets[0]]
        series, same_file = self.data.sources[name], keys.file and keys.file == target.file
        return known_values(series, keys, self.dates, self.spec if same_file else None)

    def _known(self, given: dict[str, Floats], sources: list[str]) -> dict[str, Floats]:
        """A prefilter's other series are forecast, unless their own rows cover the horizon, as a lagged one's may."""
        known = {}
        for name in self.spec.companions if self.spec.prefilter else ():
            values = self._own_rows(name)
            if name not in given and name != self.spec.driver and not np.isnan(values).any():
                known[name] = values
                sources.append(f"{name}: its own rows")
        return known

    def _steps(self, key: str, values: Sequence[float]) -> Floats:
        if len(values) < len(self.dates):
            cause = f"it has {len(values)} values, fewer than the horizon of {len(self.dates)}."
            raise self.spec.error(key, f"{cause} Give one per step, or lower `horizon`.")
        return np.array(values[: len(self.dates)], dtype=float)[:, None]

    def _given(self, key: str, scenario: Scenario) -> tuple[dict[str, Floats], list[str]]:
        columns = {}
        for name, values in scenario.regressors.items():
            if name not in (*self.regressors, *self.spec.companions):
                raise self.spec.error(f"{key}.regressors.{name}", "the model has no such regressor. Remove it.")
            columns[name] = self._steps(f"{key}.regressors.{name}", values)
        if scenario.values is not None or scenario.file:
            if self.subject is None:
                raise self.spec.error(
                    key, "the model has no one driver to give values of. Use `regimes` or `regressors`."
                )
            own = (
                self._ensemble(scenario.file) if scenario.file else self._steps(f"{key}.values", scenario.values or ())
            )
            columns[self.subject] = own
        if isinstance(self.spec.regimes, Column) and self.spec.regimes.by in columns:
            self._require_labels(key, columns[self.spec.regimes.by])
        return columns, [
            f"{name}: {f'an ensemble of {values.shape[1]}' if values.shape[1] > 1 else 'the scenario'}"
            for name, values in columns.items()
        ]

    def _require_labels(self, key: str, values: Floats) -> None:
        labels = self.rule.learned["values"]
        numbering = ", ".join(f"{number} for {label}" for number, label in enumerate(self.rule.labels, 1))
        if isinstance(labels[0], str):
            raise self.spec.error(key, f"the driver's labels are text. Give `regimes`: {numbering}.")
        if (unknown := np.setdiff1d(values, labels)).size:
            raise self.spec.error(key, f"there is no regime {unknown[0]:g}. Use a label, or `regimes`: {numbering}.")

    def _ensemble(self, file: str) -> Floats:
        """Without dates, a row is a step."""
        from regimevol.data.reader import read_columns

        keys = SeriesSpec(file=file, fill="0d")
        members = read_columns(str(self.subject), keys)
        dates = self.dates if is_dated(self.dates) else np.arange(1, len(self.dates) + 1)
        if not members:
            raise DataError(f"{file}: it has no column of numbers. Give one column per member.")
        columns = []
        for name, member in members.items():
            if is_dated(member.index) != is_dated(dates):
                raise DataError(f"{file}: only one of the ensemble and the target has dates. Give both, or neither.")
            if is_intraday(member.index) and not is_intraday(dates):
                raise DataError(f"{file}: the ensemble has times of day, and the target has days. Give daily values.")
            columns.append(known_values(member, keys, dates) if len(member.index) else np.full(len(dates), np.nan))
            if (missing := np.isnan(columns[-1])).any():
                raise DataError(
                    f"{file}: member `{name}` has no value for {stamp(dates[missing][0])}, so the scenario is "
                    f"shorter than the horizon, which runs from {stamp(dates[0])} to {stamp(dates[-1])}. "
                    "Update the file, or lower `horizon`."
                )
        return np.column_stack(columns)

    def _given_regimes(self, key: str, scenario: Scenario) -> Regimes | None:
        if scenario.regimes is None:
            return None
        key, count = f"{key}.regimes", len(self.rule.labels)
        if not Traits(self.spec).regimes_known:
            raise self.spec.error(key, "hidden regimes cannot be given. Remove this scenario.")
        if max(scenario.regimes, default=0) > count:
            raise self.spec.error(key, f"there is no regime {max(scenario.regimes)}. The model has 1 to {count}.")
        return self._steps(key, scenario.regimes).astype(np.int32) - 1

    def _expected(self, names: list[str], sources: list[str], notices: list[Notice]) -> dict[str, Floats]:
        """A series' own future rows, and past years beyond them. All series take the same years."""
        if self.data is None:
            raise DataError(f"The regressor `{names[0]}` has no future values. Give them in a scenario.")
        columns, own_steps = {}, {}
        for name in names:
            series, keys = self.data.sources[name], self.spec.data[name]
            own = self._own_rows(name)
            columns[name], own_steps[name] = own[:, None], int((~np.isnan(own)).sum())
            if own_steps[name] == len(own):
                continue
            seasonal = follows_the_seasons(series)
            if is_dated(self.dates) and (name in self.drivers or seasonal):
                if not seasonal:
                    message = (
                        f"Past years stand in for `{name}`, though its rows show no annual pattern. Add future rows "
                        "to its file, or rely on `forecast.scenarios`."
                    )
                    notices.append(Notice("no_climate", message))
                earliest = min(self.data.sources[each].index[0] for each in names).astype("datetime64[Y]")
                years = range(1, int((self.dates[-1].astype("datetime64[Y]") - earliest).astype(int)) + 1)
                columns[name] = np.where(
                    np.isnan(columns[name]), climate(series, keys, self.dates, years), columns[name]
                )
            if np.isnan(columns[name]).any(axis=0).all():
                raise DataError(
                    f"{series.place} has no value for {stamp(self.dates[np.isnan(own)][0])}, and past years cannot "
                    "stand in. Add future rows to its file, or give its values in `forecast.scenarios`."
                )
        complete = ~np.isnan(sum(columns.values(), np.zeros((1, 1)))).any(axis=0)
        if not complete.any():
            raise DataError(f"No past year has all of {', '.join(names)}. Give their values in `forecast.scenarios`.")
        for name, known in own_steps.items():
            own_rows = [f"its own rows to step {known}"] * bool(known)
            beyond = [f"the climate of {complete.sum()} past years"] * (known < len(self.dates))
            sources.append(f"{name}: {', then '.join(own_rows + beyond)}")
        return {name: values[:, complete] if values.shape[1] > 1 else values for name, values in columns.items()}

    def _regimes(self, columns: dict[str, Floats], sources: list[str]) -> Regimes:
        keys = self.spec.regimes
        if isinstance(keys, Bands):
            return np.ascontiguousarray(self.rule.of_values(self.dates, columns[keys.by].T).T)
        if isinstance(keys, Column):
            assert self.data is not None
            members = [
                replace(self.data.sources[keys.by], index=self.dates, values=each) for each in columns[keys.by].T
            ]
            return np.column_stack([self.rule.assign(self.dates, member) for member in members])
        if isinstance(keys, Random):
            sources.append("regimes: drawn")
            seed = np.random.SeedSequence(self.spec.seed, spawn_key=(1,))
            return MarkovChain(keys.matrix, seed, self.spec.forecast.paths).draw(len(self.dates))
        if keys is not None and Traits(self.spec).regimes_known:
            sources.append("regimes: known from the calendar")
        seen = 0
        if self.data is not None:
            # A prefilter cuts the first rows off, but a pattern still counts from them.
            whole = self.data.sources[self.spec.targets[0]].index
            start = self.data.learned["start"]
            first = np.searchsorted(whole, np.datetime64(start) if isinstance(start, str) else start)
            seen = int(np.searchsorted(whole, self.data.index[-1], side="right") - first)
        return self.rule.assign(self.dates, offset=seen)[:, None]


def scenario_inputs(scenario: Scenario, subject: str | None, steps: int) -> ScenarioInputs:
    inputs = ScenarioInputs()
    if scenario.values is not None:
        inputs["of"], inputs["values"] = str(subject), scenario.values[:steps]
    if scenario.file:
        inputs["of"], inputs["file"] = str(subject), os.path.basename(scenario.file)
    if scenario.regimes is not None:
        inputs["regimes"] = scenario.regimes[:steps]
    if scenario.regressors:
        inputs["regressors"] = {name: values[:steps] for name, values in scenario.regressors.items()}
    if scenario.shock:
        inputs["shock"] = scenario.shock
    return inputs


def _crossed(first: dict[str, Floats], second: dict[str, Floats]) -> dict[str, Floats]:
    """Every member of one set with every member of the other."""
    widths = [max((values.shape[1] for values in each.values()), default=1) for each in (first, second)]
    repeated = {name: np.repeat(v, widths[1], axis=1) if v.shape[1] > 1 else v for name, v in first.items()}
    return repeated | {name: np.tile(v, widths[0]) if v.shape[1] > 1 else v for name, v in second.items()}
