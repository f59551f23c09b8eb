"""Rules that tie a spec's keys to each other. Each yields the key at fault and the cause."""

from collections.abc import Collection, Iterator

from regimevol.errors import suggestion
from regimevol.spec.regimes import Bands, Column, Markov, Random
from regimevol.spec.root import Spec
from regimevol.spec.types import is_before

Faults = Iterator[tuple[str, str]]
_NOT_IN_A_NAME = "/\\\x7f" + "".join(map(chr, range(32)))


def faults(spec: Spec, in_memory: Collection[str]) -> Faults:
    yield from _references(spec, in_memory)
    yield from _regimes(spec)
    yield from _hidden(spec) if spec.hidden else ()
    yield from _several(spec) if spec.multivariate else _single(spec)
    if spec.estimation.covariance == "kurtosis" and spec.distribution.kind != "normal":
        yield "estimation.covariance", "`kurtosis` is for `distribution: normal`. Use `robust`."
    if spec.mean.in_mean and spec.variance.kind == "constant":
        yield "mean.in_mean", "a `constant` variance cannot explain the mean. Remove `in_mean`."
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
        "variance.regressors": spec.variance.regressors,
        "prefilter.series": spec.prefilter.series if spec.prefilter else (),
        "for_each.series": [spec.for_each.series] if spec.for_each else (),
    }
    for key, names in references.items():
        for name in names if spec.data else ():
            if name not in spec.data:
                yield key, f"there is no series `{name}` under `data`. {suggestion(name, spec.data)}"
            elif name in spec.targets and key.startswith(("regimes", "mean", "variance")):
                yield key, f"`{name}` would explain itself. Add it under another name with `lag: 1`."
    for name, series in spec.data.items():
        if series.file is None and name not in in_memory:
            yield f"data.{name}", "the series has no `file`. Name the file that holds it."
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
        yield "regimes", "hidden regimes (`markov`) with several series are not supported. Use observed ones."
    if kind not in ("constant", "swarch", "garch", "gjr", "tarch", "egarch"):
        yield "variance", f"`{kind}` with hidden regimes is not supported. Use garch, gjr, tarch or egarch."
    elif recursion != "haas" and kind != "garch":
        yield "regimes.recursion", f"`{recursion}` is defined for `garch`, not `{kind}`. Remove this key."


def _several(spec: Spec) -> Faults:
    if spec.variance.kind not in ("garch", "gjr"):
        yield "variance", f"`{spec.variance.kind}` with several series is not supported. Use garch or gjr."
    if spec.distribution.kind not in ("normal", "t"):
        yield "distribution", f"`{spec.distribution.kind}` with several series is not supported. Use normal or t."
    if spec.prefilter:
        yield "prefilter", "a prefilter with several targets is not supported. Name one `target`."


def _single(spec: Spec) -> Faults:
    if spec.variance.spillovers != "none":
        yield "variance.spillovers", "spillovers need several series. Give `target` as a list."
    if spec.correlation != "constant":
        yield "correlation", "`dcc` needs several series. Give `target` as a list."
