"""The report of `describe`."""

from regimevol.documents.common import EXTREMES
from regimevol.documents.describe import (
    Correlogram,
    CorrelogramColumn,
    DescribeDocument,
    DescribedSeries,
    LabelCounts,
    SeriesTestName,
    TargetDelay,
)
from regimevol.render import fit_prefilter
from regimevol.render.document import Blocks, Facts, Heading, Paragraph, Tabular, Title
from regimevol.render.numbers import decimals, number, percent

TESTS: dict[SeriesTestName, str] = {
    "jarque_bera": "Jarque-Bera",
    "ljung_box": "Ljung-Box",
    "corrected_portmanteau": "  corrected",
    "mcleod_li": "McLeod-Li",
    "arch_lm": "ARCH-LM",
    "adf": "ADF",
    "kpss": "KPSS",
}
SHOWN_OUTLIERS = 5
SHOWN_LAGS = 10
SHOWN_DELAYS = 12


def blocks(found: DescribeDocument) -> Blocks:
    report: Blocks = [Title(f"{found['name']}: the data")]
    for name, series in found["series"].items():
        report += [Heading(name), _summary(series, found["outlier_threshold"])]
        if "tests" in series:
            report += _tests(series)
            report += (
                _correlogram(series["correlogram"]) if name in found["targets"] and "correlogram" in series else []
            )
    for name in found["targets"] if found["regimes"] else ():
        report += _regimes(name, found)
    report += fit_prefilter.sections(found["prefilter"]) if "prefilter" in found else []
    return report + (_delay(found["delay"]) if "delay" in found else [])


def _summary(series: DescribedSeries | LabelCounts, threshold: float) -> Facts:
    span = ("Sample", f"{series['n']:,} values, {series['start']} to {series['end']}")
    if "labels" in series:
        return Facts([span, ("Labels", ", ".join(f"{label} ({count})" for label, count in series["labels"].items()))])
    largest = sorted(series["outliers"], key=lambda each: -abs(each["score"]))
    listed = ", ".join(f"{each['date']} ({each['score']:+.1f})" for each in largest[:SHOWN_OUTLIERS])
    outliers = f"{len(largest) or 'none'} beyond {threshold:g} standard deviations"
    outliers += f"; the largest: {listed}" if len(largest) > SHOWN_OUTLIERS else f": {listed}" if largest else ""
    extremes = ", ".join(f"{number(series[end])} ({series[date]})" for end, date in EXTREMES)
    return Facts(
        [
            span,
            ("Mean, sd", f"{number(series['mean'])}, {number(series['std'])}"),
            ("Skewness", number(series["skewness"], 4)),
            ("Kurtosis", f"{number(series['kurtosis'], 4)} (normal: 3)"),
            ("Min, max", extremes),
            ("Zeros", percent(series["zero_share"])),
            ("Outliers", outliers),
        ]
    )


def _tests(series: DescribedSeries) -> Blocks:
    rows = [
        [
            label if test.get("lags") is None else f"{label}({test['lags']})", decimals(test["statistic"], 2),
            fit_prefilter.bounded_p_value(test), test["reading"],
        ]
        for key, label in TESTS.items()
        if (test := series["tests"].get(key))
    ]  # fmt: skip
    return [Tabular(["test (lags)", "statistic", "p-value", "reading at the 5% level"], rows, (0, 3))] if rows else []


def _correlogram(columns: Correlogram) -> Blocks:
    def marked(key: CorrelogramColumn, band: CorrelogramColumn, row: int) -> str:
        value = columns[key][row]
        return decimals(value) + ("*" if value is not None and abs(value) > (columns[band][row] or 0) else " ")

    rows = [
        [
            lag, *(marked(key, "band_nonparametric", row) for key in ("acf", "pacf")),
            *(decimals(columns[band][row]) for band in ("band_nonparametric", "band_garch")),
            *(marked(key, "band_nonparametric_squared", row) for key in ("acf_squared", "pacf_squared")),
            decimals(columns["band_nonparametric_squared"][row]),
        ]
        for row, lag in enumerate(columns["lag"][:SHOWN_LAGS])
    ]  # fmt: skip
    header = ["lag", "ACF ", "PACF ", "band", "GARCH band", "squares: ACF ", "PACF ", "band"]
    note = (
        f"* marks a value outside its nonparametric 95% band. The plain band is {decimals(columns['band_plain'][0])}."
    )
    if columns["band_garch"][0] is None:
        note += " There is no GARCH band, since no GARCH(1,1) with a fourth moment fits."
    return [Tabular(header, rows), Paragraph(note)]


def _regimes(name: str, found: DescribeDocument) -> Blocks:
    sample, moments, extremes = found["sample"], [], []
    for regime in found["regimes"]:
        if each := regime["series"].get(name):
            figures = (number(each[key], 4) for key in ("mean", "std", "skewness", "kurtosis"))
            moments.append([regime["label"], regime["n"], *figures, percent(each["zero_share"])])
            ends = (cell for end, date in EXTREMES for cell in (number(each[end], 4), each[date]))
            extremes.append([regime["label"], *ends, len(each["outliers"])])
        else:
            moments.append([regime["label"], regime["n"], *"-" * 5])
    return [
        Heading(f"{name} by regime, {sample['start']} to {sample['end']}"),
        Tabular(["regime", "n", "mean", "sd", "skewness", "kurtosis", "zeros"], moments),
        Tabular(["regime", "min", "on", "max", "on", "outliers"], extremes),
    ]


def _delay(delay: TargetDelay) -> Blocks:
    days, best, unit, name = delay["days"], delay["best"], delay["unit"], delay["series"]
    shown = sorted({*range(0, len(days), -(-len(days) // SHOWN_DELAYS)), days.index(best), len(days) - 1})
    rows = [
        [
            days[row], decimals(delay["correlation"][row]), decimals(delay["partial_correlation"][row]),
            decimals(delay["likelihood_ratio"][row], 1), "best" if days[row] == best else "",
        ]
        for row in shown
    ]  # fmt: skip
    low, high = delay["as_good"]
    reading = f"{name} explains {delay['target']} best with a delay of {best} {unit}"
    reading += f"; some from {low} to {high} do about as well." if low < high else "."
    if not delay["stands_out"]:
        reading += " The link is so weak that the search alone could give it."
    elif best:
        reading += f" To use it, set `data.{name}.lag: {best}{'d' if unit == 'days' else ''}`."
    if best == days[-1]:
        reading += " That is the end of the range, so widen `describe.delay.days`."
    header = [unit, "correlation", "partial correlation", "likelihood ratio", ""]
    return [Heading(f"Delay of {name}"), Paragraph(reading), Tabular(header, rows, left=(4,))]
