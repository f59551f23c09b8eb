"""Hands the states' margins and their chain to the kernel, and takes back what it filtered."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from regimevol.arrays import Floats
from regimevol.kernels.hidden import Likelihood
from regimevol.models.hidden.blueprint import RECURSIONS, HiddenBlueprint
from regimevol.models.margin.inputs import MarginTrace, Member, compiled
from regimevol.models.margin.sample import ScaledSample
from regimevol.models.margin.schedule import Schedule
from regimevol.models.margin.startup import Startup


class StateLikelihood:
    """`schedule` is that of the cells, and `typical` has the order of size of each free parameter."""

    def __init__(
        self,
        blueprint: HiddenBlueprint,
        sample: ScaledSample,
        schedule: Schedule,
        typical: Floats,
        startups: Sequence[Startup] | None = None,
    ) -> None:
        self.blueprint, margin, count = blueprint, blueprint.margin, blueprint.count
        own = Schedule(blueprint.matrix(schedule.source), blueprint.matrix(schedule.constants))
        members, basis, averaged = [Member(margin, sample, own.of_state(j)) for j in range(count)], None, 0
        # With one mean and no scale, Gray's and Klaassen's shocks do not wait for the filter.
        feedback = blueprint.feedback and bool(blueprint.means_differ or margin.has_scale)
        if not blueprint.is_garch:
            startups = [Startup()] * count
        elif feedback and not margin.mean.in_mean:
            # The surprises wait for the start-up, so its means are those of the residuals at the stationary mean.
            averaged = len(margin.rows["mean"])
            basis = members[0].basis(margin.mean, range(len(typical), len(typical) + averaged))
        self.margins = compiled(members, startups, basis, whole=True)
        self.kernel = Likelihood(
            self.margins, schedule.source[len(margin.slots) :], schedule.constants[len(margin.slots) :],
            blueprint.drivers(sample.data), blueprint.table.dependent, typical, averaged, blueprint.order,
            RECURSIONS.index(blueprint.recursion), feedback, blueprint.unscored,
        )  # fmt: skip

    def series(self, x: Floats) -> tuple[Floats, Floats, Floats, list[MarginTrace]] | None:
        """By joint state its stationary chance, variances and log densities; and each state's margin.

        None where the chain or the start-up does not exist.
        """
        if (found := self.kernel.series(x)) is None:
            return None
        chances, variances, log_densities, surprises = found
        traces = [MarginTrace.of(self.margins, state) for state in range(self.blueprint.count)]
        if surprises is not None:
            traces = [replace(each, innovations=surprises) for each in traces]
        if not self.blueprint.is_garch:
            # These states have no level of their own.
            traces = [replace(each, levels=np.zeros(len(each.levels))) for each in traces]
        return chances, variances, log_densities, traces
