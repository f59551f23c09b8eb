"""The text report of `changepoint`."""

from regimevol.arrays import Json
from regimevol.render.text import decimals, facts, heading, number, p_value, paragraph, percent, table, title


def lines(found: Json) -> list[str]:
    return [
        *title(f"{found['name']}: breaks in the variance"),
        "",
        *paragraph(found["verdict"]),
        "",
        *_overview(found),
        *_breaks(found),
        *_segments(found),
        *(_refit(found) if "refit" in found else ()),
        *(_block(found["regimes"]) if found["regimes"] else ()),
    ]


def _overview(found: Json) -> list[str]:
    sample, whole, drawn = found["sample"], found["whole_sample"], found["whole_sample"]["bootstrap"]
    series = f"{found['series']}{' after the prefilter' * found['prefiltered']}"
    search = f"ICSS with {found['test']} at the {100 * found['level']:g}% level"
    if found["method"] == "pelt":
        search = f"PELT with a penalty of {number(found['penalty'], 4)}"
    search += f", segments of {found['min_segment']} or more" if found["min_segment"] > 1 else ""
    search += f", keeping the strongest {found['max_breaks']}" if found["max_breaks"] is not None else ""
    bootstrap = drawn and (
        f"{p_value(whole['bootstrap_p_value'])}, from {drawn['draws']:,} paths of a GARCH(1,1) with persistence "
        f"{decimals(drawn['alpha'] + drawn['beta'])}"
    )
    return facts(
        [
            ("Sample", f"{sample['n']:,} observations of {series}, {sample['start']} to {sample['end']}"),
            ("Statistic", f"{found['test']} {decimals(whole['statistic'])} on the whole sample, at {whole['date']}"),
            ("Bootstrap p", bootstrap),
            ("Asymptotic p", f"{p_value(whole['p_value'])} (critical value {decimals(whole['critical_value'])})"),
            ("Search", search),
        ]
    )


def _breaks(found: Json) -> list[str]:
    rows = [[each["date"], each["index"], decimals(each["statistic"])] for each in found["breaks"]]
    header = ["first day", "after observation", "likelihood ratio" if found["method"] == "pelt" else "statistic"]
    return [*heading("Breaks"), *(table(header, rows) if rows else ["The search found none."])]


def _segments(found: Json) -> list[str]:
    rows = [
        [
            position, each["start"], each["end"], each["n"], number(each["mean"], 4), number(each["volatility"]),
            number(each["kurtosis"], 3),
        ]
        for position, each in enumerate(found["segments"], 1)
    ]  # fmt: skip
    return [*heading("Segments"), *table(["", "from", "to", "n", "mean", "volatility", "kurtosis"], rows, (0, 1, 2))]


def _refit(found: Json) -> list[str]:
    refit = found["refit"]
    fits = {"whole": refit["whole_sample"]}
    if found["breaks"]:
        fits |= {f"segment {position}": each["fit"] for position, each in enumerate(found["segments"], 1)}
    fitted = {label: fit for label, fit in fits.items() if fit}
    if not fitted:
        return [*heading("Refit"), "The model could not be fitted; see the warnings."]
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
    return [*heading(f"Refit: {first['model']}"), *table(["", *fitted], rows), "", *paragraph(f"{summary}.")]


def _block(regimes: Json) -> list[str]:
    dates = ", ".join(map(str, regimes["dates"]))
    listed = paragraph(f"{dates}]", "  dates: [")
    return [
        *heading("To give each segment its own regime, paste this into the spec"),
        "regimes:",
        "  kind: breaks",
        *listed,
    ]
