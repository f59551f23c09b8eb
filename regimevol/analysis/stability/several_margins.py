"""Series whose variances cannot feed each other. Each is assessed as it would be alone, and the worst decides."""

import numpy as np

from regimevol.analysis.stability.case import Case, Columns
from regimevol.analysis.stability.figures import Growth, moment
from regimevol.analysis.stability.long_memory import observed_case
from regimevol.analysis.stability.regime_process import RegimeProcess
from regimevol.analysis.stability.several_growth import fastest
from regimevol.analysis.stability.trajectory import trajectory
from regimevol.arrays import Floats
from regimevol.documents.stability import FurtherCondition, MomentEntry
from regimevol.models.observed.process import ObservedProcess
from regimevol.models.several.process import SeveralProcess

RUNS_ALONE = 8
# From the best answer to the worst.
ANSWERS = (True, None, False)


class SeparateCases:
    def __init__(self, case: Case, process: SeveralProcess) -> None:
        self.case, self.process, layout = case, process, process.layout
        self.cases = [
            observed_case(case, (name, ObservedProcess(own.margin, own.matrix, own.shocks, own.target), rows))
            for name, own, rows in zip(layout.names, process.margins, layout.rows, strict=True)
        ]
        self.groups = {group for each in self.cases for group in each.groups}

    def exponent(self) -> Growth:
        return fastest(each.exponent() for each in self.cases)

    def exponent_in(self, regime: int, alone: RegimeProcess) -> Growth:
        return fastest(each.exponent(alone, RUNS_ALONE) for each in self.cases)

    def persistence_in(self, regime: int, alone: RegimeProcess) -> float:
        return max(float(each.persistence[regime]) for each in self.cases)

    def exponent_at(self, values: Floats) -> float:
        return float(np.max([each.exponent_at(values) for each in self.cases]))

    def variance_rate_at(self, values: Floats) -> float:
        return float(np.max([each.variance_rate_at(values) for each in self.cases]))

    def moments(self, exponent: Growth) -> dict[str, MomentEntry]:
        found = [each.moments(self.case.spec.stability.moments, exponent) for each in self.cases]
        return {
            key: max((own[key] for own in found), key=lambda each: (ANSWERS.index(each["finite"]), each["coefficient"]))
            for key in found[0]
        }

    def conditions(self) -> list[FurtherCondition]:
        """The necessary one, which a series has whatever its lags are."""
        found = [own for each in self.cases for own in each.conditions()[:1]]
        return sorted(found, key=lambda each: each["value"] or 0)[-1:]

    def variances(self) -> Columns:
        no_kurtosis = moment(Growth(np.inf), shocks_have_it=False)
        tables = [trajectory(each, each.moments([2.0], each.exponent())["2"], no_kurtosis)[0] for each in self.cases]
        traits, days = self.case.model.traits, dict(list(tables[0].items())[:2])
        errors = traits.columns("variance_std_error", [each.get("variance_std_error") for each in tables])
        variances = traits.columns("variance", [each["variance"] for each in tables])
        return days | variances | {name: column for name, column in errors.items() if column is not None}

    def notes(self, moments: dict[str, MomentEntry], conditions: list[FurtherCondition]) -> list[str]:
        notes = [
            "Each series' variance follows its own equation, so each figure is that of the least stable series. In "
            "moments.csv a simulated variance has a standard error, and one not known to be finite may be empty."
        ]
        if not self.process.shocks.has_exact_margins:
            notes.append("Each series' shocks are the residuals as they are at the target correlation.")
        return notes
