"""The warnings that `checks.fail_on` can name. A test holds this list to the warnings in the source."""

from typing import Annotated, Any

from pydantic import BeforeValidator, WithJsonSchema

from regimevol.errors import suggestion

ABOUT_THE_RUN = ("history_not_written", "long_fit", "output_lost")
"""These say nothing of a result, so they cannot stop one."""
CODES = (
    "assumption_violated",
    "at_bound",
    "autocorrelated",
    "bands_not_significant",
    "bootstrap_failures",
    "candidates_failed",
    "collapsed_state",
    "common_dates",
    "common_days",
    "constant_segment",
    "constant_series",
    "data_changed",
    "data_unavailable",
    "data_unused",
    "drift",
    "drop_unused",
    "duplicate_rows",
    "encoding_assumed",
    "estimates_replaced",
    "explosive",
    "explosive_forecast",
    "explosive_mean",
    "explosive_prefilter",
    "extreme_move",
    "few_draws",
    "few_observations",
    "few_tail_paths",
    "few_tail_residuals",
    "figure_missing",
    "filled",
    "footer_skipped",
    "growing_state",
    "high_kurtosis",
    "infinite_variance",
    "irregular_optimum",
    "lagging_series",
    "last_regime_explosive",
    "last_run_failed",
    "looks_like_prices",
    "many_zeros",
    "nearly_collinear",
    "negative_intercept",
    "negative_ratio",
    "no_asymptotic_covariance",
    "no_bootstrap",
    "no_chi_square",
    "no_climate",
    "no_dates",
    "no_line_end",
    "no_std_error",
    "none_significant",
    "not_converged",
    "not_invertible",
    "nothing_switches",
    "outlier_state",
    "outlier_unused",
    "outliers_replaced",
    "overflow",
    "part_missing",
    "partial_period",
    "price_reaches_zero",
    "rank_differs",
    "rare_state",
    "refit_failed",
    "refits_failed",
    "regimes_repeat",
    "regressors_at_zero",
    "sample_shrank",
    "scenario_not_shared",
    "search_cycled",
    "several_series",
    "shape_on_floor",
    "shift_not_checked",
    "short_backtest",
    "short_period",
    "short_sample",
    "single_start",
    "spec_changed",
    "stability_uncertain",
    "stability_undecided",
    "stale_result",
    "states_unordered",
    "suspect_marker",
    "thin_tails",
    "too_close_to_call",
    "too_many_breaks",
    "too_short",
    "unidentified",
    "unseen_season",
    "unusable_input",
    "utc_days",
    "values_left_out",
)


def _as_code(value: Any) -> Any:
    if value in ABOUT_THE_RUN:
        raise ValueError(f"`{value}` is about the run and not its result, so it cannot stop that. Remove it")
    if value not in CODES:
        raise ValueError(f"no warning has the code `{str(value)[:40]}`. {suggestion(value, CODES)}")
    return value


WarningCode = Annotated[str, BeforeValidator(_as_code), WithJsonSchema({"enum": list(CODES)})]
