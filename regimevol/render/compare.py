"""The report of `compare`."""

from regimevol.documents.compare import CompareDocument, NestedTest, RatioMethod
from regimevol.render.document import Blocks, Bullets, Heading, Paragraph, Tabular, Title
from regimevol.render.numbers import decimals, number, p_value

LEVEL = 0.05
METHODS: dict[RatioMethod, str] = {
    "lr": "the plain ratio",
    "lr_kurtosis": "the ratio corrected for kurtosis",
    "lr_sandwich": "the ratio corrected by the sandwich covariance",
    "bootstrap": "the bootstrap",
}


def blocks(document: CompareDocument) -> Blocks:
    sample, best = document["sample"], document["best"]
    rows = [
        [
            each["name"], each["regimes"], number(each.get("effective_parameters", each["parameters"]), 4),
            decimals(each["loglik"]), decimals(each["aic"], 2),
            decimals(each["bic"], 2), number(each["kurtosis"], 4),
        ]
        for each in document["models"]
    ]  # fmt: skip
    return [
        Title(f"{len(rows)} models on {sample['n']:,} observations, {sample['start']} to {sample['end']}"),
        Tabular(["model", "regimes", "parameters", "loglik", "AIC", "BIC", "kurtosis"], rows),
        Paragraph(f"AIC is lowest for {best['aic']}, and BIC for {best['bic']}."),
        Heading("Nested pairs"),
        *_tests(document["tests"]),
    ]


def _tests(tests: list[NestedTest]) -> Blocks:
    if not tests:
        return [Paragraph("No pair of these models has a likelihood-ratio test here. `backtest` compares any models.")]
    rows = [
        [
            f"{each['null']} in {each['alternative']}", number(each["df"], 3), decimals(each["lr"], 2),
            decimals(each["lr_corrected"], 2), p_value(each["p_value"]), decimals(each["wald"], 2),
            p_value(each["wald_p_value"]),
        ]
        for each in tests
    ]  # fmt: skip
    header = ["pair", "df", "LR", "corrected", "p-value", "Wald", "Wald p"]
    return [Tabular(header, rows), Bullets([reading(each) for each in tests])]


def reading(test: NestedTest) -> str:
    null, alternative, note = test["null"], test["alternative"], test["note"] or ""
    if test["p_value"] is None or test["method"] is None:
        remedy = "No bootstrap sample could be fitted." if test["bootstrap"] else "Add `--bootstrap 499`."
        return f"{null} against {alternative} has no p-value. {note} {remedy}"
    finding = "fits significantly better than" if test["p_value"] <= LEVEL else "is not significantly better than"
    return f"{alternative} {finding} {null} at {LEVEL:.0%}, by {METHODS[test['method']]}. {note}"
