"""Every warning's code, and what it means. A test holds these to the source, and the manual's table is made of them."""

from typing import Annotated, Any

from pydantic import BeforeValidator, WithJsonSchema

from regimevol.errors import suggestion

_FILES = {
    "columns_differ": "Joined files or sheets call their only column by different names.",
    "drop_unused": "`drop` lists a date that has no value.",
    "duplicate_rows": "Some rows repeat both a date and its value, and are read once.",
    "encoding_assumed": "The labels have accents, and nothing settles the file's encoding. Set `format.encoding`.",
    "error_cells": "Cells that hold an error such as `#REF!`, or a formula without a value, are read as missing.",
    "footer_skipped": "In a file without dates, the text right below the last number is not read.",
    "no_dates": "Some columns look like dates in a form that is not known, so the rows are read without dates.",
    "no_line_end": "The last line has no line end, so the download may have been cut short.",
    "other_table": "The file has a further table, which is not read.",
    "period_ends": "The times look like the ends of periods, but are read as their starts. Set `format.time_marks`.",
    "periods_assumed": "A column with an unknown header is taken to count each day's periods. Confirm it with `date`.",
    "several_series": "A row counter starts again, so the file seems to hold several series, one below another.",
    "sheet_skipped": "`sheet: all` leaves out a sheet that is hidden or lacks the column.",
    "suspect_marker": "A number such as −99.9 lies apart from the others, and is read as a value.",
    "unusable_input": "`check` cannot read a file that the fit does not need, such as a scenario's.",
    "utc_days": "Daily rows are stamped at 22:00 or 23:00 UTC, and may belong to the next day.",
}
_SAMPLE = {
    "calendar_years": "Some dates lie outside the years for which the calendar knows the holidays.",
    "common_dates": "Series were cut to the dates that all of them have.",
    "data_unused": "The model uses none of the series passed from Python, or a forecast's regimes are `random`.",
    "filled": "An input has no value on some dates, and its last value stands in.",
    "lagging_series": "One series ends before another that the model needs, whose newest rows are therefore not used.",
    "looks_like_prices": "The target's autocorrelation is above 0.9, so it probably needs a `transform`.",
    "many_zeros": "At least 5% of the target's values are exactly zero, as they are where prices are stale.",
    "newest_row_rolled": "The newest row is the first of a new contract, so the sample ends one row earlier.",
    "outlier_unused": "A date under `outliers.dates` lies inside the sample and has no row.",
    "outliers_replaced": "Outliers were replaced by the mean of the other values.",
    "partial_period": "Resampling dropped a first or last period that has too few rows.",
    "roll_without_row": "A date under `roll.dates` has no row, so the return that spans it is left out.",
    "short_period": "A resampled period inside the series has few rows, and is kept.",
    "short_sample": "The data has fewer rows than `sample.last` asks for.",
}
_ESTIMATES = {
    "assumption_violated": "The data breaks an assumption of a test for breaks, or of a posterior with normal shocks.",
    "at_bound": "An estimate lies on the edge of its allowed range, so it has no standard error.",
    "chains_disagree": "The chains of MCMC ended in different places, so the fit fails with exit code 4.",
    "divergent_draws": "More than 1% of MCMC's trajectories diverged, so it may have missed part of the posterior.",
    "explosive_mean": "The AR terms have a root of 1 or more, so forecasts of the mean drift without limit.",
    "factor_left_out": "A factor does not vary, or the sample is too short for it, so the model goes without it.",
    "few_effective_draws": "MCMC's draws are worth fewer than 400 independent ones, or R-hat is above 1.01.",
    "few_observations": "The sample, or a regime, has few observations for the number of its parameters.",
    "irregular_optimum": "A point with a higher likelihood was passed over, because it is no regular maximum.",
    "nearly_collinear": "The other series explain more than 99.9% of one series.",
    "negative_intercept": "A variance regressor makes the variance's intercept negative on some day.",
    "no_std_error": "A parameter has no standard error for no known reason, so the estimates may be no true optimum.",
    "not_invertible": "An EGARCH filter hardly forgets its start, so a few new days can drive its variance far off.",
    "nothing_switches": "The model has regimes, but no parameter differs between them.",
    "prior_unused": "`variance.prior_sd` is set, but the model has no factors for it to shrink.",
    "shape_on_floor": "The shape `nu` lies on its lowest allowed value, so the tails may be heavier still.",
    "thin_tails": "The shape `nu` runs to infinity, so normal shocks would fit as well.",
    "unidentified": "The data says nothing about a parameter, so it has no standard error.",
    "variance_trend": "The variance follows a trend in time that no price moves, so its long run means nothing.",
}
_HIDDEN = {
    "collapsed_state": "A state's variance fell to nearly zero in every optimum, so the likelihood means nothing.",
    "growing_state": "Under Haas's recursion, a state's beta is 1 or more.",
    "outlier_state": "A state holds under 10% of the days and lasts under 1.25 steps, so it only catches outliers.",
    "rare_state": "A state holds fewer than 10 days.",
    "single_start": "Only one start reached the optimum, so a better one may exist.",
    "states_unordered": "Fixed parameters keep the states from being numbered by their variance.",
}
_NIGHTLY = {
    "data_changed": "Rows inside a stored fit's sample differ from those that were fitted.",
    "estimates_replaced": "`--set` changed a parameter of a stored fit, whose other figures are still the fit's.",
    "extreme_move": "A new observation is at least 8 standard deviations from its forecast, or `max_move` if lower.",
    "not_converged": "The stored fit is an attempt that reached no optimum.",
    "sample_shrank": "The data ends before that of the stored result, or has lost more than a tenth of its rows.",
    "shift_not_checked": "The earlier `fit.json` is damaged, so `checks.max_shift` had nothing to compare with.",
    "spec_changed": "The spec has changed since the stored fit, which is still used as it was fitted.",
    "stability_undecided": "`checks.stable` passed a model whose stability is too close to call.",
    "unchanged_prices": "The newest values repeat for longer than ever before, or ten times, as a frozen feed's do.",
}
_FORECASTS = {
    "clock_unknown": "Clocks may change within the horizon, and the time zone is unknown. Set `format.timezone`.",
    "delivery_left_out": "A scenario's values end before the delivery period does, so it gets no average price.",
    "delivery_over": "The delivery period has ended, so its real average price is given.",
    "explosive_forecast": "The forecast's volatility or mean lies far outside anything in the data.",
    "few_tail_paths": "Too few paths lie beyond a level, or an ES in money has a simulation error above 10%.",
    "few_tail_residuals": "The shocks are drawn from the fit's residuals, and too few of those lie beyond a level.",
    "infinite_variance": "The variance is infinite: beyond one step of EGARCH-t, or in the long run of a simulation.",
    "no_climate": "Past years stand in for a driver that has no annual pattern, or less than two years of rows.",
    "overflow": "A simulated path passed 1e70, and ends there.",
    "price_beyond_history": "A quantile of the price lies far beyond all past prices.",
    "price_reaches_zero": "Under `simple_return`, so many paths lose everything that a quantile of the price is 0.",
    "regimes_repeat": "A simulated path is longer than the data, so the data's regimes and regressors repeat.",
    "scenario_not_shared": "One of the combined models lacks a scenario, so their mixture has none of that name.",
    "unseen_season": "A step falls on a month, day or hour for which the fit has no seasonal term.",
}
_STABILITY = {
    "explosive": "The model is not stable.",
    "last_regime_explosive": "The sample is stable, but the regime after the last break, where forecasts stay, is not.",
    "no_asymptotic_covariance": "The model is not stable, is not identified, or has regressors without data.",
    "regressors_at_zero": "The variance's regressors have no data, so `moments.csv` takes them as 0.",
    "stability_uncertain": "The estimates are stable, but the Lyapunov exponent's 95% interval includes zero.",
    "too_close_to_call": "The Lyapunov exponent is within four numerical standard errors of zero.",
}
_COMPARISONS = {
    "bands_not_significant": "The band search's p-value is above 0.05, so the bands may be noise.",
    "bootstrap_failures": "More than 5% of the bootstrap's samples could not be fitted, and are left out.",
    "candidates_failed": "Some candidates could not be fitted, and are listed with the cause.",
    "common_days": "One model's sample ends before the others', so the backtest ends there.",
    "few_draws": "The bootstrap has too few samples for any p-value to reach the test's level.",
    "high_kurtosis": "The residuals' kurtosis is above 10, so the corrected likelihood ratio has little power.",
    "negative_ratio": "The larger model has the lower likelihood, so it missed its optimum.",
    "no_chi_square": "The likelihood ratio of a pair has no chi-square distribution. Use `--bootstrap`.",
    "none_significant": "No candidate met `rule: significant`, so BIC decided.",
    "refits_failed": "Some refits of a backtest failed, and kept the parameters of the fit before.",
    "short_backtest": "`backtest.last` is below 100 times the root of the horizon, so the tests are rough.",
}
_DESCRIPTIONS = {
    "autocorrelated": "The first autocorrelation is above 0.3 in size, which misleads the tests for breaks.",
    "constant_segment": "The series does not move between two breaks.",
    "constant_series": "A series never moves, so it gets no tests and no correlogram.",
    "drift": "A series of the VECM drifts, although the constant is `restricted`.",
    "explosive_prefilter": "The VECM has a root above 1.",
    "no_bootstrap": "The test for breaks has no bootstrap, since the series is short or its GARCH has no optimum.",
    "rank_differs": "The trace test disagrees with the `rank` that the spec gives.",
    "refit_failed": "The model could not be fitted to a segment between breaks.",
    "search_cycled": "The last pass of the search for breaks did not settle.",
    "too_many_breaks": "There are more segments than a spec can have regimes.",
    "too_short": "A series has fewer than 20 values, so it gets no tests and no correlogram.",
    "values_left_out": "Prices that the transform cannot take are left out, on dates that the model does not use.",
}
_REPORTS = {
    "data_unavailable": "The data cannot be read, so the report shows only what was stored.",
    "figure_missing": "A figure cannot be drawn from its numbers, and is left out.",
    "last_run_failed": "The newest run of `fit` failed, so the report is of an earlier fit.",
    "part_missing": "A part of the report cannot be computed, and is left out.",
    "stale_result": "A stored result does not belong to this fit, and is left out of the report.",
}
ABOUT_THE_RUN = {
    "history_not_written": "The results are stored, but their line of history is not.",
    "long_fit": "The model is so large that its fit will take minutes or hours.",
    "output_lost": "The results are stored, but standard output could not be written.",
}
"""These say nothing of a result, so they cannot stop one."""
TOPICS = {
    "Reading files": _FILES,
    "Building the sample": _SAMPLE,
    "Estimates": _ESTIMATES,
    "Hidden states": _HIDDEN,
    "Stored fits and nightly checks": _NIGHTLY,
    "Forecasts and simulations": _FORECASTS,
    "Stability": _STABILITY,
    "Comparisons, searches and backtests": _COMPARISONS,
    "Descriptions, breaks and the prefilter": _DESCRIPTIONS,
    "Reports": _REPORTS,
    "The run itself": ABOUT_THE_RUN,
}
CODES = tuple(sorted(code for own in TOPICS.values() for code in own if code not in ABOUT_THE_RUN))
"""Those that `checks.fail_on` can name."""
NEWS_WHEN_FIGURES_MOVE = (
    "data_changed", "explosive_forecast", "extreme_move", "lagging_series", "last_run_failed", "outliers_replaced",
    "price_beyond_history", "sample_shrank", "unchanged_prices",
)  # fmt: skip
"""Their figures say how bad things are, so other figures make another warning."""


def _as_code(value: Any) -> Any:
    if isinstance(value, str) and value in ABOUT_THE_RUN:
        raise ValueError(f"`{value}` is about the run and not its result, so it cannot stop that. Remove it")
    if value not in CODES:
        raise ValueError(f"no warning has the code `{str(value)[:40]}`. {suggestion(value, CODES)}")
    return value


WarningCode = Annotated[str, BeforeValidator(_as_code), WithJsonSchema({"enum": list(CODES)})]
