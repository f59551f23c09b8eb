"""The facts and tables of a report that no command stores."""

import math

import numpy as np

from regimevol.analysis.correlogram import NORMAL_95, correlogram, sample_inflation
from regimevol.analysis.diagnostics import autocorrelations
from regimevol.analysis.news_impact import news_impact
from regimevol.analysis.quantile_pairs import quantile_pairs
from regimevol.analysis.vecm.system import level_column
from regimevol.arrays import Floats, Index
from regimevol.data.pace import observations_per_year, step_name
from regimevol.data.prices import quoted
from regimevol.data.series import stamp
from regimevol.documents.history import HistoryLine
from regimevol.documents.inputs import InputFile
from regimevol.documents.report import LatestRow, LatestVolatility, Pace, SeriesUnit
from regimevol.fitting.fitted import Fitted
from regimevol.models.densities.base import Density
from regimevol.models.traits import Traits
from regimevol.render.report_data import Frame, ReportData, as_index, rows_where
from regimevol.render.wording import modelled_unit
from regimevol.results.fit import fitted_columns
from regimevol.spec import Spec

MOST_SERIES = 6
"""Further targets have no panel of their own."""
SHORTEST = 20


def units_of(spec: Spec, inputs: list[InputFile]) -> dict[str, SeriesUnit]:
    """By series: what its values are, and their unit where the spec tells it."""
    units: dict[str, SeriesUnit] = {}
    columns = {each["series"]: column for each in inputs if isinstance(column := each.get("column"), str)}
    for name in (*spec.targets, *spec.companions):
        keys = spec.data.get(name)
        transform, scale = (keys.transform, keys.scale) if keys else ("none", 1)
        units[name] = series_unit(transform, scale, bool(spec.prefilter) and name in spec.targets, columns.get(name))
    return units


def series_unit(transform: str, scale: float, prefiltered: bool = False, column: str | None = None) -> SeriesUnit:
    percent = scale == 100 and transform in ("log_return", "simple_return", "log")
    quantity = "residual" if prefiltered else "return" * ("return" in transform)
    unit = "%" if percent and quantity else modelled_unit(transform, scale)
    return {"quantity": quantity, "unit": unit, "transform": transform, "scale": scale, "column": column}


def pace_of(index: Index) -> Pace:
    """What one step is called, and how many a year has."""
    return {"step": step_name(index), "steps_per_year": observations_per_year(index, least_days=90)}


def fitted_series(fitted: Fitted) -> Frame:
    """fitted.csv up to the newest row, with the driver, the other inputs and the price."""
    data, spec, first = fitted.data, fitted.spec, fitted.filtered.first
    assert data is not None
    frame = dict(fitted_columns(fitted.model, data, fitted.filtered))
    if spec.driver in data.columns and data.sources[spec.driver].labels is None:
        frame["driver"] = data.columns[spec.driver][first:]
    for columns in (each.columns for each in (data, *data.members)):
        for name in spec.companions:
            if name != spec.driver and name in columns and data.sources[name].labels is None:
                frame[f"input.{name}"] = columns[name][first:]
    if spec.prefilter:
        frame["level"] = data.columns[level_column(spec.targets[0])][first:]
    for name in spec.targets:
        if data.sources[name].untransformed or name in spec.positions:
            prices, key = quoted(data, name), f"price.{name}" if fitted.model.traits.series else "price"
            frame[key] = prices.values[np.searchsorted(prices.index, frame["date"], side="right") - 1]
    return frame


def latest(contents: ReportData) -> LatestRow:
    """The newest row, set against the others."""
    fitted, facts = contents.tables["fitted"], contents.facts
    probabilities = [fitted[key][-1] for key in fitted if key.startswith("filtered[")]
    series: dict[str, LatestVolatility] = {}
    for name in facts["targets"]:
        variances = contents.column("variance", name)
        series[name] = {
            "volatility": math.sqrt(variances[-1]),
            "median_volatility": math.sqrt(np.median(variances)),
            "share_below": float(np.mean(variances < variances[-1])),
        }
        prices = fitted.get(f"price.{name}", fitted.get("price"))
        if prices is not None and len(prices) > 1:
            series[name]["previous_price"], series[name]["price"] = prices[-2:].tolist()
    switches = np.flatnonzero(np.diff(fitted["regime"]))
    return {
        "date": stamp(fitted["date"][-1]),
        "regime": int(fitted["regime"][-1]),
        "regime_since": stamp(fitted["date"][switches[-1] + 1 if len(switches) else 0]),
        "probability": max(probabilities, default=None),
        "driver": fitted["driver"][-1] if "driver" in fitted else None,
        "series": series,
    }


def residual_tables(contents: ReportData, spec: Spec, estimates: dict[str, float]) -> dict[str, Frame]:
    """Correlograms and QQ points, under keys such as `qq.gas`."""
    tables: dict[str, Frame] = {}
    regimes = contents.tables["fitted"]["regime"]
    for name in spec.targets[:MOST_SERIES] if len(regimes) >= SHORTEST else ():
        z = contents.column("std_residual", name)
        if not z.std() > 0:
            continue
        tables[f"residual_correlogram.{name}"] = _residual_correlogram(z, spec.describe.lags)
        if not Traits(spec).series:
            columns = correlogram(contents.column("value", name), spec.describe.lags)
            tables[f"correlogram.{name}"] = {str(key): column for key, column in columns.items()}
        tables[f"qq.{name}"] = _quantiles(z, regimes, *Traits(spec).residual_shocks(estimates, name))
    return tables


def _residual_correlogram(z: Floats, lags: int) -> Frame:
    """Without the GARCH band, which for a white noise takes a slow fit and equals the plain one."""
    lags, width = min(lags, len(z) // 2), NORMAL_95 / math.sqrt(len(z))
    frame: Frame = {"lag": np.arange(1, lags + 1), "band_plain": np.full(lags, width)}
    for suffix, x in (("", z), ("_squared", z * z)):
        frame[f"acf{suffix}"] = autocorrelations(x, lags)
        frame[f"band_nonparametric{suffix}"] = width * np.sqrt(sample_inflation(x, lags))
    return frame


def _quantiles(z: Floats, regimes: Floats, title: str, by_regime: dict[int, Density]) -> Frame:
    """A regime with a shape of its own has its own points. Regime 0 stands for all."""
    parts = []
    for regime in [0] if 0 in by_regime else np.unique(regimes).tolist():
        pairs = quantile_pairs(z[regimes == regime] if regime else z, by_regime[regime])
        count = len(pairs["observed"])
        parts.append({**pairs, "regime": np.full(count, regime), "distribution": np.full(count, title)})
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


def news_tables(fitted: Fitted) -> dict[str, Frame]:
    """`volatility` has a row per observed regime, unless they are all alike. A flat curve is left out."""
    spec, tables = fitted.spec, {}
    assert fitted.data is not None
    regimes = fitted.model.table.regime_count if fitted.model.traits.regimes_known else 1
    for series, name in enumerate(spec.targets[:MOST_SERIES] if len(fitted.data) >= SHORTEST else ()):
        shocks, curves = news_impact(fitted.model, fitted.values, fitted.data, fitted.filtered, series, regimes)
        if np.ptp(curves, axis=1).max() > 1e-9 * curves.max():
            tables[f"news.{name}"] = {"shock": shocks, "volatility": curves}
    if all(np.allclose(each["volatility"], each["volatility"][0], rtol=1e-9, atol=0) for each in tables.values()):
        return {key: {**each, "volatility": each["volatility"][:1]} for key, each in tables.items()}
    return tables


def history_table(runs: list[HistoryLine]) -> Frame:
    """The runs that made a fit, in the order of their samples' ends, with a column per parameter of the newest."""
    made = [
        (sample["end"], run)
        for run in runs
        if isinstance(run.get("estimates"), dict) and run["estimates"] and (sample := run.get("sample"))
    ]
    # Dates and row numbers share no axis.
    made = [(end, run) for end, run in made if type(end) is type(made[-1][0])]
    if len(made) < 2:
        return {}
    ends, fits = zip(*made, strict=True)
    frame = {"end": as_index(ends), "stored": np.array([run["outcome"] == "ok" for run in fits])}
    for name in fits[-1]["estimates"]:
        for key in ("estimates", "std_errors"):
            frame[f"{key}.{name}"] = np.array(
                [run[key].get(name) if run.get(key) else None for run in fits], dtype=float
            )
    return rows_where(frame, np.argsort(frame["end"], kind="stable"))
