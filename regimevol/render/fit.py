"""The text report of `fit`."""

import math

from regimevol.arrays import Json
from regimevol.render.fit_estimates import estimates
from regimevol.render.text import decimals, facts, heading, number, p_value, paragraph, percent, table, title

TESTS = {
    "ljung_box": "Ljung-Box, residuals",
    "ljung_box_squared": "Ljung-Box, their squares",
    "arch_lm": "ARCH-LM",
    "sign_bias": "Sign bias (Engle and Ng)",
    "jarque_bera": "Jarque-Bera",
    "nyblom": "Parameter stability (Nyblom)",
}


def lines(fit: Json) -> list[str]:
    return [*overview(fit), *_prefilter(fit), *model_sections(fit), *diagnostics(fit), *warnings(fit)]


def model_sections(fit: Json) -> list[str]:
    if "transition" in fit:
        from regimevol.render.fit_hidden import sections
    elif isinstance(fit["spec"]["target"], list):
        from regimevol.render.fit_several import sections
    else:
        return [*regimes(fit), *estimates(fit)]
    return sections(fit)


def _prefilter(fit: Json) -> list[str]:
    if "prefilter" not in fit:
        return []
    from regimevol.render.fit_prefilter import sections

    return sections(fit)


def overview(fit: Json) -> list[str]:
    sample, search = fit["sample"], fit["search"]
    outcome = "all parameters are fixed, so the data was only filtered"
    if search:
        reached = f"{search['reached_best']} of {search['starts']} starts reached it"
        outcome = "converged" if fit["converged"] else "NOT CONVERGED"
        outcome += f"; {reached}" if search["starts"] > 1 else ""
    persistence = None
    if fit.get("persistence"):
        half_life = f"half-life {number(fit['half_life'], 3)} steps" if fit["half_life"] else "shocks do not die out"
        persistence = f"{decimals(fit['persistence'], 4)} ({half_life})"
    span = f"{sample['start']} to {sample['end']}"
    return [
        *title(f"{fit['name']}: {fit['model']}"),
        *paragraph(fit["spec"]["description"] or ""),
        "",
        *facts(
            [
                ("Sample", f"{sample['n']:,} observations of {', '.join(sample['targets'])}, {span}"),
                ("Optimum", outcome),
                ("Log-likelihood", decimals(fit["loglik"])),
                ("AIC, BIC", f"{decimals(fit['aic'], 2)}, {decimals(fit['bic'], 2)}"),
                ("Persistence", persistence),
                ("Kurtosis", f"{number(fit['kurtosis'], 4)} in the standardised residuals (normal: 3)"),
            ]
        ),
    ]


def regimes(fit: Json) -> list[str]:
    def root(variance: float | None) -> str:
        return number(variance and math.sqrt(variance), 4)

    header = ["", "regime", "n", "share", "persistence", "half-life", "mean sd", "long-run sd"]
    rows = [
        [
            position, each["label"], each["n"], percent(each["frequency"]), decimals(each["persistence"], 4),
            number(each["half_life"], 3), root(each["mean_variance"]), root(each["long_run_variance"]),
        ]
        for position, each in enumerate(fit["regimes"], 1)
    ]  # fmt: skip
    return [*heading("Regimes" if len(rows) > 1 else "Volatility"), *table(header, rows, left=(0, 1))]


def diagnostics(fit: Json) -> list[str]:
    found = fit["diagnostics"]
    rows = [
        [f"{label}{f', {name}' if name else ''}", decimals(test["statistic"], 2), test["df"], p_value(test["p_value"])]
        for name, tests in (*found.get("series", {}).items(), ("", found))
        for key, label in TESTS.items()
        if (test := tests.get(key))
    ]
    tabled = [*table(["test", "statistic", "df", "p-value"], rows), ""] if rows else []
    return [*heading("Diagnostics"), *tabled, *paragraph(found["summary"])]


def warnings(fit: Json) -> list[str]:
    shown = [each for each in fit["warnings"] if each["code"] not in fit["spec"]["ignore_warnings"]]
    listed = [line for each in shown for line in paragraph(each["message"], "- ")]
    return [*heading("Warnings"), *listed] if listed else []
