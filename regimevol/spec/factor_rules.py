"""The rules for `variance.factors`, for the priors, and for Beta-t-EGARCH."""

from collections.abc import Iterator

from regimevol.errors import suggestion
from regimevol.spec.model import FACTORS
from regimevol.spec.regimes import Random
from regimevol.spec.root import Spec

KEY = "variance.factors"


def factor_faults(spec: Spec) -> Iterator[tuple[str, str]]:
    variance = spec.variance
    named = [] if variance.factors == "auto" else variance.factors
    for name in named:
        if name in FACTORS and name in spec.data:
            yield KEY, f"`{name}` is both a built-in factor and a series under `data`. Rename the series."
        elif name not in FACTORS and name not in spec.data:
            yield KEY, f"`{name}` is no factor, and no series under `data`. {suggestion(name, [*FACTORS, *spec.data])}"
        elif name in spec.targets and name not in FACTORS:
            yield KEY, f"`{name}` would explain itself. Add it under another name with `lag: 1`, or use `path`."
    if "holiday" in named and not spec.calendar:
        yield KEY, "`holiday` needs to know whose holidays count. Add a country or exchange, as in `calendar: FR`."
    for name in spec.targets if "realised" in named and spec.data else ():
        if name in spec.data and (spec.data[name].lag or not spec.data[name].resample):
            yield KEY, f"`realised` needs finer prices. Give `{name}` a `resample` and no `lag`, or remove the factor."
    if named and (not spec.data or isinstance(spec.regimes, Random)):
        yield KEY, "factors are read off `data`, without `random` regimes. Add the data, or remove this key."
    if variance.factors and variance.kind == "swarch":
        yield KEY, "factors are not supported with `swarch`, whose scale is that of its states. Use `variance: garch`."
    shrunk = (variance.factors and variance.prior_sd) or (spec.regimes and spec.regimes.prior_sd)
    if shrunk and spec.estimation.covariance == "kurtosis":
        yield (
            "estimation.covariance",
            "`kurtosis` is not supported with a `prior_sd`: its formula has none. Use `robust`.",
        )
    if variance.kind == "beta_t_egarch" and spec.estimation.presample != "sample":
        yield (
            "estimation.presample",
            "`beta_t_egarch` starts its components at 0, and has no other start-up. Remove it.",
        )
