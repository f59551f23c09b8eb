"""What the reports of all kinds of fit share."""

import math

from regimevol.documents.common import Number
from regimevol.documents.fit import ReportedFit
from regimevol.render.document import Blocks, Heading, Tabular
from regimevol.render.numbers import number, p_value


def estimates(fit: ReportedFit, names: list[str] | None = None) -> Blocks:
    return [Heading(f"Estimates, with {fit['covariance']['kind']} standard errors"), estimates_table(fit, names)]


def estimates_table(fit: ReportedFit, names: list[str] | None) -> Tabular:
    rows = []
    for name in names or fit["parameters"]:
        each = fit["parameters"][name]
        flags = ("fixed", each["fixed"]), ("not identified", not each["identified"]), ("on a bound", each["at_bound"])
        note = next((text for text, applies in flags if applies), "")
        rows.append([name, number(each["estimate"], 6), number(each["std_error"], 4), p_value(each["p_value"]), note])
    return Tabular(["parameter", "estimate", "std. error", "p-value", ""], rows, left=(0, 4))


def standard_deviation(variance: Number | dict[str, Number], series: str = "") -> str:
    """Of a regime. Several series each have their own."""
    own = variance[series] if isinstance(variance, dict) else variance
    return number(own and math.sqrt(own), 4)
