"""The report of `changepoint`."""

from regimevol.documents.changepoint import BreakRegimes, ChangepointDocument, SegmentCorrelation
from regimevol.render.document import Blocks, Facts, Heading, Paragraph, Tabular, Title, Verbatim
from regimevol.render.numbers import decimals, number, p_value, percent
from regimevol.render.text import wrapped


def blocks(found: ChangepointDocument) -> Blocks:
    return [
        Title(f"{found['name']}: breaks in the variance"),
        Paragraph(found["verdict"]),
        _overview(found),
        *_breaks(found),
        *_segments(found),
        *_correlations(found),
        *(_refit(found) if "refit" in found else ()),
        *(_to_paste(found["regimes"]) if found["regimes"] else ()),
    ]


def _overview(found: ChangepointDocument) -> Facts:
    sample, whole, drawn = found["sample"], found["whole_sample"], found["whole_sample"]["bootstrap"]
    series = f"{found['series']}{' after the prefilter' * found['prefiltered']}"
    search = f"ICSS with {found['test']} at the {100 * found['level']:g}% level"
    if found["method"] == "pelt":
        search = f"PELT with a penalty of {number(found['penalty'], 4)}"
    search += f", segments of {found['min_segment']} or more" if found["min_segment"] > 1 else ""
    search += f", keeping the strongest {found['max_breaks']}" if found["max_breaks"] is not None else ""
    bootstrap = None
    if drawn:
        bootstrap = f"{p_value(whole['bootstrap_p_value'])}, from {drawn['draws']:,} paths of a GARCH(1,1)"
        bootstrap += f" with persistence {decimals(drawn['alpha'] + drawn['beta'])}"
    return Facts(
        [
            ("Sample", f"{sample['n']:,} observations of {series}, {sample['start']} to {sample['end']}"),
            ("Statistic", f"{found['test']} {decimals(whole['statistic'])} on the whole sample, at {whole['date']}"),
            ("Bootstrap p", bootstrap),
            ("Asymptotic p", f"{p_value(whole['p_value'])} (critical value {decimals(whole['critical_value'])})"),
            ("Search", search),
        ]
    )


def _breaks(found: ChangepointDocument) -> Blocks:
    rows = [[each["date"], each["index"], decimals(each["statistic"])] for each in found["breaks"]]
    header = ["first day", "after observation", "likelihood ratio" if found["method"] == "pelt" else "statistic"]
    return [Heading("Breaks"), Tabular(header, rows) if rows else Paragraph("The search found none.")]


def _segments(found: ChangepointDocument) -> Blocks:
    rows = [
        [
            position, each["start"], each["end"], each["n"], number(each["mean"], 4), number(each["volatility"]),
            decimals(each.get("skewness"), 2), number(each["kurtosis"], 3),
        ]
        for position, each in enumerate(found["segments"], 1)
    ]  # fmt: skip
    header = ["", "from", "to", "n", "mean", "volatility", "skewness", "kurtosis"]
    return [Heading("Segments"), Tabular(header, rows, (0, 1, 2))]


def _correlations(found: ChangepointDocument) -> Blocks:
    def cells(test: SegmentCorrelation | None) -> list[str]:
        if not test:
            return ["-"] * 3
        return [decimals(test["autocorrelation"]), decimals(test["statistic"], 2), p_value(test["p_value"])]

    rows = [
        [position, own["lags"], *cells(own), *cells(each["mcleod_li"])]
        for position, each in enumerate(found["segments"], 1)
        if (own := each.get("ljung_box"))
    ]
    header = ["", "lags", "ACF", "Q", "p-value", "squares: ACF", "Q", "p-value"]
    note = "Q is Ljung and Box's test, and for the squares McLeod and Li's. The ACF is that of the last lag."
    return [Heading("Autocorrelation within segments"), Tabular(header, rows), Paragraph(note)] if rows else []


def _refit(found: ChangepointDocument) -> Blocks:
    refit = found["refit"]
    fits = {"whole": refit["whole_sample"]}
    if found["breaks"]:
        fits |= {f"segment {position}": each["fit"] for position, each in enumerate(found["segments"], 1)}
    fitted = {label: fit for label, fit in fits.items() if fit}
    if not fitted:
        return [Heading("Refit"), Paragraph("The model could not be fitted; see the warnings.")]
    first = next(iter(fitted.values()))
    rows = [
        [name, *(number(fit["parameters"][name]["estimate"], 4) for fit in fitted.values())]
        for name in first["parameters"]
    ]
    rows.append(["persistence", *(decimals(fit["persistence"], 4) for fit in fitted.values())])
    rows.append(["half-life", *(number(fit["half_life"], 3) for fit in fitted.values())])
    rows.append(["log-likelihood", *(decimals(fit["loglik"], 2) for fit in fitted.values())])
    summary = f"Persistence is {decimals(refit['persistence_without_breaks'], 4)} without breaks"
    if found["breaks"] and refit["persistence_with_breaks"] is not None:
        part = f" that could be fitted ({percent(refit['share_fitted'], 0)} of the sample)"
        summary += f", and {decimals(refit['persistence_with_breaks'], 4)} with them: the mean, by length, of the "
        summary += f"segments{part if refit['share_fitted'] < 1 else ''}"
    return [Heading(f"Refit: {first['model']}"), Tabular(["", *fitted], rows), Paragraph(f"{summary}.")]


def _to_paste(regimes: BreakRegimes) -> Blocks:
    dates = ", ".join(map(str, regimes["dates"]))
    lines = ["regimes:", "  kind: breaks", *wrapped(f"{dates}]", "  dates: [")]
    return [Heading("To give each segment its own regime, paste this into the spec"), Verbatim("\n".join(lines))]
