"""A starter spec's text, and the report of `init`."""

from collections.abc import Mapping
from typing import Any, get_args

from regimevol.documents.common import RawSpec
from regimevol.documents.init import InitDocument
from regimevol.render.document import Blocks, Facts, Verbatim
from regimevol.render.text import printable
from regimevol.spec.model import DistributionKind
from regimevol.spec.writing import inline

_COMMENT_COLUMN = 32
_NEXT_STEPS = {
    "variance": ("garch", "or gjr, aparch, egarch"),
    "distribution": ("normal", "or " + ", ".join(kind for kind in get_args(DistributionKind)[1:] if kind != "mixture")),
}


Reasoned = Mapping[str, tuple[Any, str]]
"""Each key's value, and the reason for it."""


def spec_text(name: str, series: Reasoned, suggested: Reasoned, others: RawSpec, max_age: str | None) -> str:
    """`others` are the keys that the user set. Data without dates has no `max_age`."""
    dated = max_age is not None
    text = ["# `regimevol check` on this file says how the data is read; `regimevol fit` estimates.", "data:"]
    text += [f"  {inline(name)}:", *(_line(f"    {key}", *choice) for key, choice in series.items())]
    if "mean" in suggested and "price_limits" not in series:
        text += [
            _line("    # price_limits", [-500, 4000], "the market's own; without them a rare path goes far beyond")
        ]
    text += [""]
    model = {**suggested} if "variance" in suggested else {**suggested, **_NEXT_STEPS, **suggested}
    for key, value in others.items():
        own = model.get(key, (None, ""))[0]
        model[key] = {**own, **value} if isinstance(own, dict) and isinstance(value, dict) else value, ""
    text += [_line(inline(key), *choice) for key, choice in model.items()]
    if "mean" in suggested and "calendar" not in others:
        text += ["", "# Holidays lower the price of power. Name the country, and use `seasonal: [weekday, holiday]`:"]
        text += ["# calendar: FR"]
    if "mean" in suggested and "forecast" not in others and dated:
        text += ["", "# For the average price that a contract settles on:", "# forecast: {delivery: next_month}"]
    if "regimes" not in others:
        text += ["", "# For parameters that differ by regime, remove one of these marks:"]
        text += ["# regimes: {kind: markov, states: 2}", *["# regimes: {kind: calendar, by: season}"] * dated]
    if "checks" not in others:
        text += [
            "",
            "# For nightly runs, remove these marks. A failed check leaves the last result in place.",
        ]
        text += ["# checks:", *(_line(f"#   {key}", *choice) for key, choice in _checks(max_age).items())]
    return "\n".join(text) + "\n"


def _checks(max_age: str | None) -> dict[str, tuple[Any, str]]:
    business = "; bd counts Monday to Friday" * str(max_age).endswith("bd")
    return {
        **({"max_age": (max_age, f"of the newest observation{business}")} if max_age else {}),
        "max_move": (8, "standard deviations, for a false price; --accept overrides it"),
        "max_shift": (3, "standard errors, for an estimate that jumps; likewise"),
        "stable": (True, "the model must not be explosive"),
        "fail_on": (["sample_shrank", "explosive_forecast"], "warnings that stop the run"),
    }


def _line(key: str, value: Any, why: str) -> str:
    line = f"{key}: {inline(value, bare_dates=True)}"
    return f"{line.ljust(_COMMENT_COLUMN)}  # {printable(' '.join(why.split()))}" if why else line


def blocks(document: InitDocument) -> Blocks:
    sample, path = document["sample"], document["path"]
    summary = Facts([
        ("Written", path),
        ("Fits", f"{sample['n']:,} observations from {sample['start']} to {sample['end']}"),
        ("Next", Verbatim(f"regimevol fit {path}") if path else None),
    ])  # fmt: skip
    return [Verbatim("\n".join(document["text"].splitlines())), summary]
