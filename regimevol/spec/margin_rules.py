"""The rules for `margins` and `copula`."""

from collections.abc import Iterator

from regimevol.errors import suggestion
from regimevol.spec.root import Spec


def margin_faults(spec: Spec) -> Iterator[tuple[str, str]]:
    if len(spec.targets) < 2:
        for key in (key for key in ("copula", "margins") if getattr(spec, key)):
            yield key, "it needs several series. Give `target` as a list, or remove this key."
        return
    for name, own in spec.margins.items():
        key, variance = f"margins.{name}", own.variance or spec.variance
        if name not in spec.targets:
            yield key, f"`{name}` is no target. {suggestion(name, spec.targets)}"
        if own.distribution and not own.distribution.has_likelihood:
            yield f"{key}.distribution", "a `mixture` with several series is not supported. Use another."
        elif own.distribution not in (None, spec.distribution) and not spec.copula:
            cause = "a series can have its own distribution only under a copula. Add `copula: normal` or `copula: t`."
            yield f"{key}.distribution", cause
        if variance.kind in ("auto", "swarch"):
            yield f"{key}.variance", f"`{variance.kind}` with several series is not supported. Name another family."
        if variance.kind == "beta_t_egarch" and spec.estimation.presample != "sample":
            yield "estimation.presample", f"`beta_t_egarch`, in `{key}`, has no other start-up. Remove this key."
        if own.variance and spec.variance.spillovers != "none":
            cause = "spillovers need one equation for all series. Remove this key, or `variance.spillovers`."
            yield f"{key}.variance", cause
        for common in ("factors", "prior_sd", "spillovers"):
            if getattr(variance, common) not in (
                getattr(spec.variance, common),
                type(variance).model_fields[common].default,
            ):
                yield f"{key}.variance.{common}", f"it is the same for all series. Move it to `variance.{common}`."
