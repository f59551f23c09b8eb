"""The sections of the report for several series: matrices as matrices, with the series' names."""

from regimevol.documents.fit import ParameterEntry, ReportedFit
from regimevol.documents.hypotheses import rejects
from regimevol.render.document import Blocks, Facts, Heading, Paragraph, Subheading, Tabular
from regimevol.render.fit_estimates import estimates_table, standard_deviation
from regimevol.render.numbers import decimals, number, p_value, percent

CHANNELS = {"alpha_pos": "rises", "alpha_neg": "falls", "alpha": "shocks", "beta": "variance"}


def sections(fit: ReportedFit) -> Blocks:
    # A parameter of one series carries its name, after a dot.
    shared = [name for name in fit["parameters"] if "." not in name]
    return [
        *_regimes(fit),
        *_coefficients(fit),
        *([estimates_table(fit, shared)] if shared else []),
        *_spillovers(fit),
        *_constancy(fit),
    ]


def _regimes(fit: ReportedFit) -> Blocks:
    names = fit["sample"]["targets"]
    header = ["", "regime", "n", "share", "persistence", "half-life", *(f"sd {name}" for name in names)]
    rows = [
        [
            position, each["label"], each["n"], percent(each["frequency"]), decimals(each["persistence"], 4),
            number(each["half_life"], 3),
            *(standard_deviation(each["mean_variance"], name) for name in names),
        ]
        for position, each in enumerate(fit["regimes"], 1)
    ]  # fmt: skip
    return [Heading("Regimes" if len(rows) > 1 else "Volatility"), Tabular(header, rows, left=(0, 1))]


def _cell(entry: ParameterEntry | None) -> str:
    if entry is None:
        return "."
    flags = ("fixed", entry["fixed"]), ("unidentified", not entry["identified"]), ("bound", entry["at_bound"])
    note = next((text for text, applies in flags if applies), number(entry["std_error"], 3))
    return f"{number(entry['estimate'], 5)} ({note})"


def _coefficients(fit: ReportedFit) -> Blocks:
    blocks: Blocks = [Heading(f"Estimates, with {fit['covariance']['kind']} standard errors in brackets")]
    if fit["spec"]["variance"]["spillovers"] != "none":
        blocks.append(Paragraph("In alpha and beta, the column's series enters the row's variance."))
    several = len(fit["regimes"]) > 1
    labelled = [(f"Regime {j}: {each['label']}", f"[{j}]") for j, each in enumerate(fit["regimes"], 1) if several]
    for label, suffix in [("In every regime", ""), *labelled]:
        if tables := _tables(fit, suffix):
            blocks += [Subheading(label), *tables] if several else tables
    return blocks


def _tables(fit: ReportedFit, suffix: str) -> Blocks:
    """Vectors and diagonals side by side, then each full matrix; all that carry this regime's suffix."""
    names, parameters = fit["sample"]["targets"], fit["parameters"]
    vectors, matrices = {}, Blocks()
    for key, array in fit["regimes"][0]["matrices"].items():
        stem = "rho" if key == "correlation" else key
        if not isinstance(array[0], list):
            grid = [[parameters.get(f"{stem}.{row}{suffix}")] for row in names]
        else:
            grid = [[parameters.get(f"{stem}.{row}.{column}{suffix}") for column in names] for row in names]
        count = sum(entry is not None for row in grid for entry in row)
        if key == "correlation" and count:
            label = "target correlation" if fit["spec"]["correlation"] != "constant" else key
            rows = [
                [name, *(_cell(grid[j][i]) if j < i else "1" * (i == j) for j in range(len(names)))]
                for i, name in enumerate(names)
            ]
            matrices += [Tabular([label, *names], rows)]
        elif count > len(names):
            rows = [[name, *map(_cell, row)] for name, row in zip(names, grid, strict=True)]
            matrices += [Tabular([key, *names], rows)]
        elif count:
            vectors[key] = [_cell(next(filter(None, row), None)) for row in grid]
    side_by_side = [Tabular(["", *vectors], list(zip(names, *vectors.values(), strict=True)))] if vectors else []
    return [*side_by_side, *matrices]


def _spillovers(fit: ReportedFit) -> Blocks:
    if not (found := fit["spillovers"]):
        return []
    rows = []
    for each in sorted((each for each in found if each["significant"]), key=lambda each: each["p_value"] or 0):
        stem = each["matrix"].rstrip("0123456789")
        lag = each["matrix"].removeprefix(stem)
        through = CHANNELS[stem] + ("" if lag == "1" else f", lag {lag}")
        figures = number(each["estimate"], 4), p_value(each["p_value"]), p_value(each["holm_p_value"])
        rows.append([each["from"], each["to"], through, each["regime"] or "all", *figures])
    zeros = sum(each["estimate"] == 0 for each in found)
    corrected = sum(each["significant"] and (each["holm_p_value"] or 0) < 0.05 for each in found)
    counts: list[tuple[str, str | int]] = [
        ("Estimated", len(found)),
        ("On zero", zeros),
        ("Significant", f"{len(rows)} at 5%, one-sided; {corrected} with Holm's correction for their number"),
    ]
    header = ["from", "to", "through", "regime", "estimate", "p-value", "Holm's"]
    return [Heading("Spillovers"), Facts(counts), *([Tabular(header, rows, left=(0, 1, 2))] if rows else [])]


def _constancy(fit: ReportedFit) -> Blocks:
    if not (test := fit["diagnostics"].get("constant_correlation")):
        return []
    within = " within each regime" if len(fit["regimes"]) > 1 else ""
    dynamic = fit["spec"]["correlation"] != "constant"
    if rejects(test, 0.05):
        finding = "is rejected at the 5% level" + (", which supports DCC." if dynamic else ": try `correlation: dcc`.")
    else:
        finding = "is not rejected at the 5% level" + (": `correlation: constant` may do." if dynamic else ".")
    text = (
        f"Engle and Sheppard's statistic is {decimals(test['statistic'], 2)} on {test['df']} degrees of freedom, "
        f"p-value {p_value(test['p_value'])}. A constant correlation{within} {finding}"
    )
    return [Heading("Constant correlation"), Paragraph(text)]
