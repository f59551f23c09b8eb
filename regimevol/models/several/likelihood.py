"""Hands the series' margins and their correlation model to the kernel."""

from collections.abc import Sequence
from dataclasses import dataclass

from regimevol.arrays import Floats
from regimevol.kernels.margin import Margins
from regimevol.kernels.several import Likelihood
from regimevol.models.margin.inputs import MarginTrace, Member, compiled
from regimevol.models.margin.schedule import Schedule
from regimevol.models.margin.startup import Startup
from regimevol.models.several.layout import Layout


def joint_likelihood(
    layout: Layout, members: Sequence[Member], schedule: Schedule, startups: Sequence[Startup] | None = None
) -> tuple[Margins, Likelihood]:
    """The schedule has a row for each of the layout's cells."""
    margins, shared, margin = compiled(members, startups, whole=True), layout.shared_rows, layout.margin
    source, constants = schedule.source[shared], schedule.constants[shared]
    return margins, Likelihood(
        margins,
        source,
        constants,
        layout.density.kernel,
        len(layout.dynamic_keys),
        margin.unscored,
        bool(layout.copula),
    )


@dataclass(frozen=True)
class JointTrace:
    margins: list[MarginTrace]
    packed: Floats
    """With `dcc`, each scored day's Q, as the rows of its lower triangle."""
    z: Floats
    """By series and day, the shocks that the correlation model runs on."""
    mean_falls: Floats | None
    """With `adcc`, N, packed likewise."""
