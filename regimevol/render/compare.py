"""The text report of `compare`."""

from regimevol.arrays import Json
from regimevol.render.text import decimals, heading, number, p_value, paragraph, table, title

LEVEL = 0.05
METHODS = {
    "lr": "the plain ratio",
    "lr_kurtosis": "the ratio corrected for kurtosis",
    "lr_sandwich": "the ratio corrected by the sandwich covariance",
    "bootstrap": "the bootstrap",
}


def lines(document: Json) -> list[str]:
    sample, best = document["sample"], document["best"]
    rows = [
        [
            each["name"], each["regimes"], each["parameters"], decimals(each["loglik"]), decimals(each["aic"], 2),
            decimals(each["bic"], 2), number(each["kurtosis"], 4),
        ]
        for each in document["models"]
    ]  # fmt: skip
    return [
        *title(f"{len(rows)} models on {sample['n']:,} observations, {sample['start']} to {sample['end']}"),
        "",
        *table(["model", "regimes", "parameters", "loglik", "AIC", "BIC", "kurtosis"], rows),
        "",
        *paragraph(f"AIC is lowest for {best['aic']}, and BIC for {best['bic']}."),
        *heading("Nested pairs"),
        *_tests(document["tests"]),
    ]


def _tests(tests: list[Json]) -> list[str]:
    if not tests:
        return paragraph("No model is a special case of another, so there is no test. `backtest` compares any models.")
    rows = [
        [
            f"{each['null']} in {each['alternative']}", each["df"], decimals(each["lr"], 2),
            decimals(each["lr_corrected"], 2), p_value(each["p_value"]), decimals(each["wald"], 2),
            p_value(each["wald_p_value"]),
        ]
        for each in tests
    ]  # fmt: skip
    header = ["pair", "df", "LR", "corrected", "p-value", "Wald", "Wald p"]
    return [*table(header, rows), "", *(line for each in tests for line in paragraph(_reading(each), "- "))]


def _reading(test: Json) -> str:
    null, alternative, note = test["null"], test["alternative"], test["note"] or ""
    if test["p_value"] is None:
        remedy = "No bootstrap sample could be fitted." if test["bootstrap"] else "Add `--bootstrap 499`."
        return f"{null} against {alternative} has no p-value. {note} {remedy}"
    finding = "fits significantly better than" if test["p_value"] <= LEVEL else "is not significantly better than"
    return f"{alternative} {finding} {null} at {LEVEL:.0%}, by {METHODS[test['method']]}. {note}"
