"""The moments of a fit's standardised residuals."""

from regimevol.documents.fit import ReportedFit
from regimevol.render.document import Blocks, Tabular
from regimevol.render.numbers import decimals


def residual_moments(fit: ReportedFit) -> Blocks:
    if "residual_mean" not in fit:
        return []
    moments = fit["residual_mean"], fit["residual_std"], fit["residual_skewness"]
    rows = [
        [name, *(decimals(each[name] if isinstance(each, dict) else each) for each in moments)]
        for name in fit["sample"]["targets"]
    ]
    return [Tabular(["standardised residuals", "mean", "sd", "skewness"], rows)]
