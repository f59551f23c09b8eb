"""The report of `select`."""

from regimevol.documents.select import CandidateRow, SelectDocument
from regimevol.render.document import Blocks, Bullets, Heading, Paragraph, Tabular, Title
from regimevol.render.numbers import decimals, number, p_value

LEVEL = 0.05
RULES = {
    "bic": "the lowest BIC",
    "aic": "the lowest AIC",
    "significant": "the highest likelihood among those whose parameters are all significant",
}


def blocks(document: SelectDocument) -> Blocks:
    sample, candidates = document["sample"], document["candidates"]
    failed = [f"{each['name']}: {each['error']}" for each in candidates if each["error"]]
    not_fitted: Blocks = [Heading("Not fitted"), Bullets(failed)] if failed else []
    span = f"{sample['n']:,} observations, {sample['start']} to {sample['end']}"
    return [
        Title(f"{document['name']}: {len(candidates)} candidates on {span}"),
        _table(document),
        *not_fitted,
        Heading("Verdict"),
        Paragraph(" ".join(verdict(document))),
        *_estimates(document),
    ]


def _estimates(document: SelectDocument) -> Blocks:
    if "estimates" not in document:
        return []
    rows = [
        [
            name, number(each["estimate"], 6), number(error := each["std_error"], 4),
            decimals(each["estimate"] / error if error else None, 2), p_value(each["p_value"]),
        ]
        for name, each in document["estimates"].items()
    ]  # fmt: skip
    title = f"The winner's estimates, with {document['covariance_kind']} standard errors"
    return [Heading(title), Tabular(["parameter", "estimate", "std. error", "t ratio", "p-value"], rows)]


def _table(document: SelectDocument) -> Tabular:
    bands, significant = document["search"] == "bands", document["rule"] == "significant"
    header = ["  candidate", *["edges"] * bands, "parameters", "loglik", "AIC", "BIC", *["insignificant"] * significant]
    rows = [
        [
            f"{'*' if each['selected'] else ' '} {each['name']}",
            *([_edges(each) or "-"] if bands else []),
            number(each.get("effective_parameters", each["parameters"]), 4),
            decimals(each["loglik"]), decimals(each["aic"], 2), decimals(each["bic"], 2),
            *[", ".join(each["insignificant"] or ()) or "none"] * significant,
        ]
        for each in document["candidates"]
        if not each["error"]
    ]  # fmt: skip
    return Tabular(
        header, rows, left=[i for i, name in enumerate(header) if i == 0 or name in ("edges", "insignificant")]
    )


def _edges(candidate: CandidateRow) -> str:
    return ", ".join(f"{edge:.10g}" for edge in candidate["settings"]["edges"])


def verdict(document: SelectDocument) -> list[str]:
    selected, rule = document["selected"], document["rule"]
    if rule == "significant" and selected["insignificant"]:
        return [f"No candidate has only significant parameters. The lowest BIC is that of {selected['name']}."]
    if document["search"] != "bands":
        return [f"Selected: {selected['name']}, for {RULES[rule]}."]
    edges = f" of {document['driver']}, cut at {_edges(selected)}" if selected["settings"]["edges"] else ""
    sentences = [f"Selected: {selected['name']}{edges}, for {RULES[rule]} of the counts that were asked for."]
    if rule != "significant" and (document["candidates"][0][rule] or 0) < (selected[rule] or 0):
        sentences.append(f"The model without regimes has a lower {rule.upper()} still.")
    if document["p_value"] is None or document["bootstrap"] is None:
        return [*sentences, "Without a bootstrap there is no valid p-value: `compare` would ignore the search."]
    used = document["bootstrap"]["draws"] - document["bootstrap"]["failed"]
    finding = "are more than noise" if document["p_value"] <= LEVEL else "cannot be told from noise"
    evidence = f"p = {p_value(document['p_value'])}, from {used:,} samples without regimes, each searched the same way"
    return [*sentences, f"The bands {finding}: {evidence}.".replace("= <", "< ")]
