"""What the reports of all kinds of fit share."""

import math

from regimevol.documents.common import Number
from regimevol.documents.fit import PosteriorSummary, ReportedFit
from regimevol.render.document import Blocks, Heading, Paragraph, Tabular
from regimevol.render.numbers import decimals, number, p_value


def estimates(fit: ReportedFit, names: list[str] | None = None) -> Blocks:
    if "posterior" in fit:
        return _posterior(fit, fit["posterior"], names)
    return [Heading(f"Estimates, with {fit['covariance']['kind']} standard errors"), estimates_table(fit, names)]


def _posterior(fit: ReportedFit, posterior: PosteriorSummary, names: list[str] | None) -> Blocks:
    rows = []
    for name in names or fit["parameters"]:
        each, own = fit["parameters"][name], posterior["parameters"].get(name)
        figures = ["fixed", "", "", "", ""]
        if own:
            figures = [number(value, 4) for value in (each["std_error"], own["low"], own["high"])]
            figures += [decimals(own["r_hat"], 3), f"{own['ess']:,.0f}"]
        rows.append([name, number(each["estimate"], 4), *figures])
    header = ["parameter", "mean", "sd", "2.5%", "97.5%", "R-hat", "effective draws"]
    note = f"{posterior['priors']} The log-likelihood and the criteria are those of the likelihood's maximum."
    heading = Heading(f"Posterior, from {posterior['draws']:,} draws in {posterior['chains']} chains")
    return [heading, Tabular(header, rows), Paragraph(note)]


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
