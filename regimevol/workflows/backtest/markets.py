"""How the first model of a backtest does on each market of a `for_each`."""

from typing import Literal

from regimevol.batches.work import Work
from regimevol.documents.backtest import BacktestDocument
from regimevol.documents.batch import SummaryFigures
from regimevol.documents.common import Number
from regimevol.results.record import Result


class MarketWork(Work):
    def figures(self, result: Result[BacktestDocument] | None) -> SummaryFigures:
        if result is None:
            return {
                "winner": None, "qlike": None, "qlike_lead": None, "log_loss": None, "log_loss_lead": None,
                "pinball": None, "traffic_light": None,
            }  # fmt: skip
        document = result.to_dict()
        (own, *others), compare = document["models"], document["confidence_set"]["loss"] == "qlike"

        def lead(loss: Literal["qlike", "log_loss"]) -> Number:
            rivals = [theirs for each in others if (theirs := each[loss]) is not None]
            return min(rivals) - figure if compare and rivals and (figure := own[loss]) is not None else None

        return {
            "winner": document["winner"], "qlike": own["qlike"], "qlike_lead": lead("qlike"),
            "log_loss": own["log_loss"], "log_loss_lead": lead("log_loss"), "pinball": own["pinball"],
            "traffic_light": own["VaR"][min(own["VaR"], key=float)]["traffic_light"]["zone"],
        }  # fmt: skip
