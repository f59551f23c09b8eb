"""The report of `fit`."""

from typing import cast

from regimevol.documents.fit import FitDocument, FitTestName, FitTests, ReportedFit
from regimevol.render.document import Blocks, Facts, Heading, Paragraph, Tabular, Title
from regimevol.render.fit_estimates import estimates, standard_deviation
from regimevol.render.fit_residuals import residual_moments
from regimevol.render.numbers import decimals, number, p_value, percent

TESTS: dict[FitTestName, str] = {
    "ljung_box": "Ljung-Box, residuals",
    "ljung_box_squared": "Ljung-Box, their squares",
    "arch_lm": "ARCH-LM",
    "sign_bias": "Sign bias (Engle and Ng)",
    "jarque_bera": "Jarque-Bera",
    "nyblom": "Parameter stability (Nyblom)",
}


def blocks(fit: ReportedFit) -> Blocks:
    return [*findings(fit), Heading("Diagnostics"), *diagnostics(fit)]


def findings(fit: ReportedFit) -> Blocks:
    return [*overview(fit), *_members(fit), *_prefilter(fit), *model_sections(fit)]


def model_sections(fit: ReportedFit) -> Blocks:
    if "transition" in fit:
        from regimevol.render.fit_hidden import sections
    elif "spillovers" in fit:
        from regimevol.render.fit_several import sections
    else:
        return [*regimes(fit), *estimates(fit)]
    return sections(fit)


def _members(fit: ReportedFit) -> Blocks:
    if "members" not in fit:
        return []
    rows = [
        [f"{at}  {each['model'].partition(', ')[0]}", decimals(each["loglik"]), decimals(each["bic"], 2),
         decimals(each["persistence"], 4)]
        for at, each in enumerate(fit["members"], 1)
    ]  # fmt: skip
    note = "Each is fitted alone. The names without a prefix are the first member's, and `m2.` marks the second's."
    return [Heading("Members"), Tabular(["   model", "loglik", "BIC", "persistence"], rows), Paragraph(note)]


def _prefilter(fit: ReportedFit) -> Blocks:
    if "prefilter" not in fit:
        return []
    from regimevol.render.fit_prefilter import sections

    return sections(fit["prefilter"])


def overview(fit: ReportedFit) -> Blocks:
    sample, search = fit["sample"], fit["search"]
    outcome = "all parameters are fixed, so the data was only filtered"
    if search:
        reached = f"{search['reached_best']} of {search['starts']} starts reached it"
        outcome = "converged" if fit["converged"] else "NOT CONVERGED"
        outcome += f"; {reached}" if search["starts"] > 1 else ""
    persistence = None
    if fit.get("persistence"):
        half_life = f"half-life {number(fit['half_life'], 3)} steps" if fit["half_life"] else "shocks do not die out"
        if not fit["half_life"] and (fit["persistence"] or 0) < 1:
            half_life = "the sum of a long memory's weights, which fade too slowly for a half-life"
        persistence = f"{decimals(fit['persistence'], 4)} ({half_life})"
    units = cast(FitDocument, fit)["derived"].get("units", {}) if "derived" in fit else {}
    prior = None
    if "penalty" in fit:
        count = number(fit["effective_parameters"], 3)
        prior = f"a penalty of {decimals(fit['penalty'])}, not in the log-likelihood; {count} effective parameters"
    span = f"{sample['start']} to {sample['end']}"
    return [
        Title(f"{fit['name']}: {fit['model']}", fit["spec"]["description"] or ""),
        Facts(
            [
                ("Sample", f"{sample['n']:,} observations of {', '.join(sample['targets'])}, {span}"),
                ("Unit", ", ".join(f"{number(unit)} for {name}" for name, unit in units.items()) or None),
                ("Optimum", outcome),
                ("Log-likelihood", decimals(fit["loglik"])),
                ("Prior", prior),
                ("AIC, BIC", f"{decimals(fit['aic'], 2)}, {decimals(fit['bic'], 2)}"),
                ("Persistence", persistence),
                ("Kurtosis", f"{number(fit['kurtosis'], 4)} in the standardised residuals (normal: 3)"),
            ]
        ),
    ]


def regimes(fit: ReportedFit) -> Blocks:
    header = ["", "regime", "n", "share", "persistence", "half-life", "mean sd", "long-run sd"]
    rows = [
        [
            position, each["label"], each["n"], percent(each["frequency"]), decimals(each["persistence"], 4),
            number(each["half_life"], 3), standard_deviation(each["mean_variance"]),
            standard_deviation(each["long_run_variance"]),
        ]
        for position, each in enumerate(fit["regimes"], 1)
    ]  # fmt: skip
    note = (
        "`mean sd` is the model's standard deviation over the regime's own days, which inherit the volatility of the "
        "days before. `long-run sd` is where it would settle if that regime lasted for ever."
        if len(rows) > 1
        else "`mean sd` is the model's standard deviation over the sample, and `long-run sd` the one that forecasts "
        "tend to."
    )
    note += " A dash means that it settles nowhere." * any(row[-1] == "-" for row in rows)
    return [Heading("Regimes" if len(rows) > 1 else "Volatility"), Tabular(header, rows, left=(0, 1)), Paragraph(note)]


def diagnostics(fit: ReportedFit) -> Blocks:
    found = fit["diagnostics"]
    groups: list[tuple[str, FitTests]] = [*found.get("series", {}).items(), ("", found)]
    rows = [
        [
            f"{label}{f', {name}' if name else ''}",
            decimals(test["statistic"], 2),
            test["df"],
            p_value(test["p_value"]),
        ]
        for name, tests in groups
        for key, label in TESTS.items()
        if (test := tests.get(key))
    ]
    summary = Paragraph(found["summary"])
    table = [Tabular(["test", "statistic", "df", "p-value"], rows)] if rows else []
    return [*residual_moments(fit), *table, summary]
