"""What `variance.factors` change. The recursion runs on residuals without their scale, so most change nothing.

`path` does: far out the variance grows as the recent moves' sum to the power f.abs_path + |f.path|, to which any
further path factor adds. The standard deviation must grow more slowly than that sum, so the power must stay below 2.
"""

from dataclasses import replace

import numpy as np

from regimevol.analysis.stability.case import Assessment, Case
from regimevol.analysis.stability.figures import all_hold, condition
from regimevol.analysis.stability.verdict import BEFORE_PATH, verdict
from regimevol.data.factors import path

LIMIT = 2.0


def _power(case: Case) -> float | None:
    if case.data is None or not case.data.factors or not (factors := case.data.learned["factors"]["paths"]):
        return None
    table, powers = case.model.table, []
    matrix = table.matrix(case.values)
    for factor in factors:
        signed, sizes = (
            matrix[[row for name, row in table.row.items() if f"{name}.".startswith(f"f.{stem}.")]]
            for stem in path.names(factor)
        )
        powers.append([sizes + signed, sizes - signed])
    return float(np.sum(powers, axis=0).max())


def path_dies_out(case: Case) -> bool:
    return (power := _power(case)) is None or power < LIMIT


def allowed_for(found: Assessment, case: Case) -> Assessment:
    if case.data is None or not case.data.factors:
        return found
    body, notes = found.body.copy(), ["The exponent and the moments are those of the recursion, before its factors."]
    if (power := _power(case)) is not None:
        name = "The power with which `path` feeds large moves back"
        body["conditions"] = [*body["conditions"], condition("path", name, power, power < LIMIT, LIMIT)]
        body["stable"] = all_hold(body["stable"], power < LIMIT)
        if 0 < power < LIMIT:
            body["moments"] = {
                order: {**each, "note": BEFORE_PATH} if each["finite"] else each
                for order, each in body["moments"].items()
            }
            notes.append(
                f"`path` makes the tails heavier: the series' moment of order k needs about the recursion's of order "
                f"{LIMIT / (LIMIT - power):.2f} k."
            )
        if power > 0:
            body["verdict"] = verdict(body, "regime" if case.model.traits.regimes_known else "state")
    return replace(found, body=body, notes=[*found.notes, *notes])
