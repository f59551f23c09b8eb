"""The prefilter's part of a report."""

from regimevol.documents.describe import SeriesTest
from regimevol.documents.hypotheses import UnitRootTest, rejects
from regimevol.documents.prefilter import Vecm
from regimevol.render.document import Blocks, Facts, Heading, Paragraph, Tabular
from regimevol.render.numbers import decimals, number, p_value


def sections(vecm: Vecm) -> Blocks:
    return [*_overview(vecm), *_unit_roots(vecm), *_rank(vecm), *_relations(vecm), *_equation(vecm)]


def bounded_p_value(test: UnitRootTest | SeriesTest) -> str:
    """KPSS's table ends at 0.01 and 0.1."""
    sign = {"at_least": ">", "at_most": "<"}.get(test.get("p_value_is", ""))
    return f"{sign}{test['p_value']:g}" if sign else p_value(test["p_value"])


def _overview(vecm: Vecm) -> Blocks:
    lags, test = str(vecm["lags"]), vecm["portmanteau"]
    if selection := vecm["lag_selection"]:
        best = selection["best"]
        lags += f", by BIC among 0 to {selection['longest']} (AIC {best['aic']}, Hannan-Quinn {best['hqic']})"
    meaning = {0: ": a VAR in differences", len(vecm["series"]): ": a VAR in levels"}.get(vecm["rank"], "")
    reading = "no autocorrelation is found"
    if rejects(test, 0.05):
        reading = "autocorrelation may remain (try more `lags`), though volatility clustering inflates this test too"
    whiteness = f"portmanteau {decimals(test['statistic'], 1)} on {test['df']} df, p {p_value(test['p_value'])}"
    pairs = [
        ("Modelled", f"the residual of {vecm['target']}"),
        ("Lagged differences", lags),
        ("Rank", f"{vecm['rank']}{meaning}"),
        ("Constant", vecm["constant"]),
        ("Pruned", f"terms that are insignificant at {vecm['prune']:g}" if vecm["prune"] else None),
        ("Residuals", f"{whiteness}: {reading}"),
    ]
    return [Heading(f"Prefilter: a VECM of {', '.join(vecm['series'])}"), Facts(pairs)]


def _unit_roots(vecm: Vecm) -> Blocks:
    rows = [
        [
            label, decimals(found["adf"]["statistic"], 2), p_value(found["adf"]["p_value"]),
            decimals(found["kpss"]["statistic"], 3), bounded_p_value(found["kpss"]), found["reading"],
        ]
        for name, parts in vecm["unit_roots"].items()
        for label, found in ((name, parts["level"]), (f"{name}, change", parts["difference"]))
    ]  # fmt: skip
    return [Tabular(["series", "ADF", "p-value", "KPSS", "p-value", "reading"], rows, left=(0, 5))]


def _rank(vecm: Vecm) -> Blocks:
    rows = [
        [
            test["rank"], decimals(test["statistic"]), decimals(test["critical_value"], 2), p_value(test["p_value"]),
            "first not rejected" if test["rank"] == vecm["tested_rank"] else "",
        ]
        for test in vecm["trace"]
    ]  # fmt: skip
    return [Tabular(["rank at most", "trace", "5% value", "p-value", ""], rows, left=(0, 4))]


def _relations(vecm: Vecm) -> Blocks:
    if not vecm["relations"]:
        return []
    rows = []
    for position, relation in enumerate(vecm["relations"], 1):
        weights = [*relation["coefficients"].values(), relation["constant"]]
        rows.append([f"relation{position}", *(number(weight, 6) for weight in weights)])
        rows.append(["  its loadings", *(number(loading, 4) for loading in relation["loadings"].values()), ""])
    return [Tabular(["", *vecm["series"], "constant"], rows)]


def _equation(vecm: Vecm) -> Blocks:
    target = vecm["target"]
    rows = [
        [term, number(each["estimate"], 5), number(each["std_error"], 4), p_value(each["p_value"])]
        for term, each in vecm["equations"][target].items()
    ]
    if not rows:
        return [Paragraph(f"No term explains the change in {target}, so the residual is that change itself.")]
    return [Tabular([f"change in {target}", "estimate", "std. error", "p-value"], rows)]
