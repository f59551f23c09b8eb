"""A combination is stable, and has a moment, where every member does."""

import math
from collections.abc import Sequence

from regimevol.analysis.stability.case import Assessment
from regimevol.analysis.stability.figures import all_hold
from regimevol.analysis.stability.verdict import verdict
from regimevol.documents.common import Number
from regimevol.documents.stability import Lyapunov, StabilityFindings
from regimevol.models.combined import attributed, named_by_member
from regimevol.spec.combination import prefix_of


def joined(members: Sequence[Assessment], titles: Sequence[str]) -> Assessment:
    """The exponent and each moment are those of the member that is closest to failing. The rest is the first's."""
    bodies = [each.body for each in members]
    body: StabilityFindings = {
        **bodies[0],
        "stable": all_hold(*(each["stable"] for each in bodies)),
        "lyapunov": max((each["lyapunov"] for each in bodies), key=_closeness),
        "moments": {
            order: max(
                (each["moments"][order] for each in bodies), key=lambda own: _rank(own["finite"], own["coefficient"])
            )
            for order in bodies[0]["moments"]
        },
        "members": [
            {
                "model": title,
                "stable": each["stable"],
                "verdict": each["verdict"],
                "lyapunov": each["lyapunov"],
                "moments": each["moments"],
            }
            for title, each in zip(titles, bodies, strict=True)
        ],
    }
    if means := [each["mean"] for each in bodies if "mean" in each]:
        body["mean"] = max(means, key=lambda own: _rank(own["stable"], own["root"]))
    tables = dict(members[0].tables)
    for position, each in enumerate(members):
        if "region" in each.body:
            region, prefix = each.body["region"], prefix_of(position)
            body["region"] = {**region, "x": prefix + region["x"], "y": prefix + region["y"]}
            tables["region.csv"] = each.tables["region.csv"]
    body["verdict"] = verdict(body)
    notes = [
        "The exponent and each moment are those of the member that comes closest to failing. The other figures and "
        "the tables are the first member's.",
        *(whose + note for whose, note in attributed([each.notes for each in members])),
    ]
    notices = tuple(named_by_member([each.notices for each in members]))
    return Assessment(body, notes, tables, notices)


def _closeness(exponent: Lyapunov) -> tuple[int, float]:
    interval = exponent.get("interval")
    return _rank(exponent["stable"], interval["high"] if interval else exponent["estimate"])


def _rank(holds: bool | None, figure: Number) -> tuple[int, float]:
    return {True: 0, None: 1, False: 2}[holds], -math.inf if figure is None or math.isnan(figure) else figure
