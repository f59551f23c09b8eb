"""Rules that tie a spec's keys to each other. Each yields the key at fault and the cause."""

import re
from collections.abc import Collection, Iterator

from pydantic import ValidationError

from regimevol.errors import suggestion
from regimevol.spec.calendar_rules import calendar_faults
from regimevol.spec.combination import CHANGEABLE
from regimevol.spec.factor_rules import factor_faults
from regimevol.spec.margin_rules import margin_faults
from regimevol.spec.parts import faults_of_parts
from regimevol.spec.position_rules import position_faults
from regimevol.spec.regimes import Bands, Column, Markov, Periodic, Random
from regimevol.spec.root import Spec
from regimevol.spec.types import is_before

Faults = Iterator[tuple[str, str]]
_NOT_IN_A_NAME = "/\\\x7f" + "".join(map(chr, range(32)))
COLLAPSIBLE = ("garch", "gjr", "qgarch")
"""The families whose level is the variance, which Gray's and Klaassen's recursions can average."""
SPILLING = ("garch", "gjr")
"""The families whose variance is a non-negative sum of squared shocks."""
ELLIPTICAL = ("normal", "t")
_ONE_GAUSSIAN = "its formula holds where each day's score is that of one Gaussian variance. Use `robust`."


def faults(spec: Spec, in_memory: Collection[str]) -> Faults:
    # The other rules read the members.
    if unbuilt := list(_changes(spec)):
        yield from unbuilt
        return
    yield from _references(spec, in_memory)
    yield from _regimes(spec)
    yield from position_faults(spec)
    yield from calendar_faults(spec)
    yield from _combination(spec, in_memory) if spec.is_combination else _model(spec)
    yield from _whole(spec)


def _model(spec: Spec) -> Faults:
    yield from factor_faults(spec)
    yield from _hidden(spec) if spec.hidden else ()
    yield from _several(spec) if spec.multivariate else _single(spec)
    yield from margin_faults(spec)
    yield from _sampling(spec)
    if spec.stability.region and any(each.variance.kind == "figarch" for each in spec.by_series):
        yield (
            "stability.region",
            "it is not supported with `figarch`, which is stable wherever d is above 0. Remove it.",
        )
    if spec.estimation.covariance == "kurtosis" and spec.distribution.kind != "normal":
        yield "estimation.covariance", "`kurtosis` is for `distribution: normal`. Use `robust`."
    if spec.mean.in_mean and any(each.variance.kind == "constant" for each in spec.by_series):
        yield "mean.in_mean", "a `constant` variance cannot explain the mean. Remove `in_mean`."


def _sampling(spec: Spec) -> Faults:
    keys = spec.estimation
    if keys.method == "mcmc" and spec.multivariate:
        yield "estimation.method", "`mcmc` with several series is not supported. Remove it, or name one `target`."
    if keys.method == "mcmc" and keys.covariance != "robust":
        yield "estimation.covariance", "under `mcmc` the standard errors are the posterior's. Remove this key."
    if keys.method != "mcmc" and keys.draws:
        yield "estimation.draws", "only `method: mcmc` draws. Add that, or remove this key."


def _combination(spec: Spec, in_memory: Collection[str]) -> Faults:
    key = "combine" if spec.combine else "variance"
    count = len(spec.members)
    for name in spec.parameters:
        if (found := re.match(r"m(\d+)\.", name)) and not 2 <= int(found[1]) <= count:
            yield f"parameters.{name}", f"there are {count} members, and the first has no prefix. Rename it."
    if spec.multivariate:
        name = "`combine`" if spec.combine else "`auto`"
        yield key, f"{name} is not supported with several series. Use one `variance`, which may have `factors`."
    elif not spec.combine:
        # The members of `auto` have the spec's own keys, so their faults lie there.
        yield from dict.fromkeys(fault for member in spec.members for fault in _model(member))
    else:
        for position, member in enumerate(spec.members):
            own = [*_references(member, in_memory), *_regimes(member), *calendar_faults(member), *_model(member)]
            yield from (("combine", f"member {position + 1}: {inner}: {cause}") for inner, cause in own)


def _changes(spec: Spec) -> Faults:
    """What keeps the members from being built at all."""
    for number, change in enumerate(spec.combine or (), 1):
        if fixed := [key for key in change if key.partition(".")[0] not in CHANGEABLE]:
            cause = f"`{fixed[0]}` is no key that a member may change. {suggestion(fixed[0], CHANGEABLE)}"
            yield "combine", f"member {number}: {cause}"
            return
    for number, keys in enumerate(spec.member_keys, 1):
        try:
            member = Spec.model_validate(keys)
        except ValidationError as error:
            from regimevol.spec.key_faults import key_faults

            yield from (("combine", f"member {number}: {each.key}: {each.cause}") for each in key_faults(keys, error))
            continue
        if member.is_combination:
            yield (
                "combine",
                f"member {number} is `auto`, which is a combination itself. Name a family, or use `--combine`.",
            )
        elif (member.estimation.method, member.estimation.draws) != (spec.estimation.method, spec.estimation.draws):
            yield "combine", f"member {number}: `method` and `draws` are the same for all. Move them to `estimation`."
        elif member.regimes != spec.regimes and number == 1:
            yield (
                "combine",
                "the first member's regimes are those of the result. Move them to the spec's own `regimes`.",
            )
        elif member.regimes != spec.regimes and isinstance(member.regimes, Periodic | Random):
            yield "combine", f"member {number}: only the spec's own regimes can be `periodic` or `random`. Move them."


def _whole(spec: Spec) -> Faults:
    start, end = spec.sample.start, spec.sample.end
    if is_before(end, start):
        yield "sample.end", f"{end} is before `sample.start`, {start}. Swap or change them."
    if spec.prefilter and (not spec.data or isinstance(spec.regimes, Random)):
        yield "prefilter", "it is estimated on `data`, without `random` regimes. Add the data, or remove this key."
    if any(character in spec.name for character in _NOT_IN_A_NAME) or not spec.name.strip(". "):
        yield "name", "it names the result folder, so it cannot hold a slash or a control character, or be only dots."


def _references(spec: Spec, in_memory: Collection[str]) -> Faults:
    references = {
        "target": spec.targets if spec.target else (),
        "regimes.by": [spec.driver] if spec.driver else (),
        "mean.regressors": spec.mean.regressors,
        "regimes.transition_by": spec.transition_by,
        "variance.regressors": spec.variance.regressors,
        **{
            f"margins.{name}.variance.regressors": own.variance.regressors
            for name, own in spec.margins.items()
            if own.variance
        },
        "prefilter.series": spec.prefilter.series if spec.prefilter else (),
        "for_each.series": [spec.for_each.series] if spec.for_each else (),
    }
    for key, names in references.items():
        for name in names if spec.data else ():
            if name not in spec.data:
                yield key, f"there is no series `{name}` under `data`. {suggestion(name, spec.data)}"
            elif name in spec.targets and key.startswith(("regimes", "mean", "variance", "margins")):
                yield key, f"`{name}` would explain itself. Add it under another name with `lag: 1`."
    for name, series in spec.data.items():
        if series.needs_passing and name not in in_memory:
            passed = f", or pass it by that name, as in `data={{{name!r}: series}}`" * bool(in_memory)
            yield f"data.{name}", f"the series has no `file`. Name the file that holds it{passed}."
    yield from faults_of_parts(spec)
    if spec.prefilter and spec.targets[0] not in spec.prefilter.series:
        yield "prefilter.series", f"the target `{spec.targets[0]}` is missing. Add it."


def _regimes(spec: Spec) -> Faults:
    regimes = spec.regimes
    if isinstance(regimes, Bands) and not (regimes.edges or regimes.count or spec.select.bands):
        yield "regimes", "bands need `edges`, as in [0, 10], or a `count`."
    if isinstance(regimes, Column) and regimes.by in spec.data and spec.data[regimes.by].outliers:
        yield f"data.{regimes.by}.outliers", "labels have no mean to replace an outlier with. Use `drop`."
    if regimes is None and spec.switching:
        yield "switching", "there are no `regimes` to switch between. Add them, or remove this key."
    if spec.variance.kind == "swarch" and not spec.hidden:
        yield "variance", "`swarch` needs `regimes: markov`. With observed regimes use `switching: [g]`."


def _hidden(spec: Spec) -> Faults:
    assert isinstance(spec.regimes, Markov)
    kind, recursion = spec.variance.kind, spec.regimes.recursion
    if spec.multivariate:
        cause = (
            "hidden regimes (`markov`) with several series are not supported: each series would have a variance per "
            "state, and so no one standardised shock for the correlation model to join. Use observed ones."
        )
        yield "regimes", cause
    if spec.transition_by and not spec.data:
        yield "regimes.transition_by", "these series are read off `data`. Add the data, or remove this key."
    if kind == "figarch":
        cause = (
            "`figarch` with hidden regimes is not supported: lasting states and a long memory describe the same slow "
            "swings, and the data cannot part them. Use `variance: garch` or `component`, or observed regimes."
        )
        yield "variance", cause
    elif recursion != "haas" and kind == "component":
        cause = "it averages the states' past variances, which leaves no long-run component. Remove this key."
        yield "regimes.recursion", f"`{recursion}` is not supported with `component`: {cause}"
    elif recursion != "haas" and kind not in COLLAPSIBLE:
        cause = (
            f"`{recursion}` is not supported with `{kind}`: it averages the states' past variances, so it needs an "
            f"equation that is linear in those ({', '.join(COLLAPSIBLE)}). Remove this key."
        )
        yield "regimes.recursion", cause
    if spec.estimation.covariance == "kurtosis":
        yield "estimation.covariance", f"`kurtosis` with hidden regimes is not supported: {_ONE_GAUSSIAN}"
    if kind == "swarch" and spec.estimation.presample != "sample":
        yield "estimation.presample", "`swarch` is conditional on its first residuals, and has no start-up. Remove it."
    if kind == "swarch" and spec.mean.in_mean:
        cause = (
            "`in_mean` with `swarch` is not supported: each residual would depend on the states of all earlier days, "
            "which no filter can sum over. Let `mu` switch instead, or use `variance: garch`."
        )
        yield "mean.in_mean", cause


def _several(spec: Spec) -> Faults:
    kind, spillovers = spec.variance.kind, spec.variance.spillovers
    if spillovers != "none" and kind not in SPILLING:
        cause = (
            f"spillovers are not supported with `{kind}`: they add other series' squared shocks to a variance that "
            f"is itself a sum of squared shocks ({', '.join(SPILLING)}). Remove this key."
        )
        yield "variance.spillovers", cause
    if spillovers != "none" and spec.estimation.presample == "unconditional":
        cause = (
            "`unconditional` with spillovers is not supported: it starts each series at the long run of its own "
            "equation, and these equations have none apart from each other. Use `sample`."
        )
        yield "estimation.presample", cause
    if not spec.distribution.has_likelihood:
        yield "distribution", "a `mixture` with several series is not supported: it has no density. Use another."
    elif spec.distribution.kind not in ELLIPTICAL and not spec.copula:
        cause = (
            f"`{spec.distribution.kind}` with several series needs a copula: correlated sums of such shocks have "
            "another distribution, so no joint density has it for every series. Add `copula: normal` or `copula: t`."
        )
        yield "distribution", cause
    if spec.estimation.covariance == "kurtosis":
        yield "estimation.covariance", f"`kurtosis` with several series is not supported: {_ONE_GAUSSIAN}"
    if spec.correlation != "constant" and len(spec.targets) < 2:
        yield "correlation", f"`{spec.correlation}` needs two series. Add a `target`."
    if spec.prefilter:
        yield "prefilter", "a prefilter with several targets is not supported. Name one `target`."


def _single(spec: Spec) -> Faults:
    if spec.variance.spillovers != "none":
        yield "variance.spillovers", "spillovers need several series. Give `target` as a list."
    if spec.correlation != "constant":
        yield "correlation", f"`{spec.correlation}` needs several series. Give `target` as a list."
