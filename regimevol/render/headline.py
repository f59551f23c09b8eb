"""A result in one line, for its `repr`."""

from collections.abc import Callable
from typing import Any

from regimevol.documents.common import Header
from regimevol.render.numbers import decimals
from regimevol.render.wording import counted


def headline(document: Header) -> str:
    return _LINES[document["command"]](document)


def _sample(document: Any) -> str:
    span = document["sample"]
    return f"{counted(span['n'], 'observation')}, {span['start']} to {span['end']}" if span else "no data"


def _fit(fit: Any) -> str:
    outcome = "" if fit["converged"] else "; NOT CONVERGED"
    return f"{fit['model']}; {_sample(fit)}; log-likelihood {decimals(fit['loglik'])}{outcome}"


def _forecast(ahead: Any) -> str:
    steps, names = counted(ahead["horizon"], ahead.get("step", "step")), list(ahead["scenarios"])
    return f"{steps} from {ahead['origin']}; scenario{'s' * (len(names) > 1)} {', '.join(names)}"


def _backtest(found: Any) -> str:
    count = len(found["models"])
    return f"{_sample(found)}; {found['winner']}{f' is the best of {count} models' * (count > 1)}"


_LINES: dict[str, Callable[[Any], str]] = {
    "backtest": _backtest,
    "changepoint": lambda own: f"{counted(len(own['breaks']), 'break')} in {_sample(own)}",
    "check": lambda own: f"{own['model']}; {_sample(own)}",
    "compare": lambda own: f"{counted(len(own['models']), 'model')}; {own['best']['bic']} has the lowest BIC",
    "describe": lambda own: f"{', '.join(own['series'])}; {_sample(own)}",
    "fit": _fit,
    "forecast": _forecast,
    "init": lambda own: f"a spec for {_sample(own)}",
    "report": lambda own: counted(len(own["figures"]), "figure"),
    "select": lambda own: f"{counted(len(own['candidates']), 'candidate')}; {own['selected']['name']} wins",
    "simulate": lambda own: f"{counted(own['paths'], 'path')} of {counted(own['n'], 'step')}; {own['model']}",
    "stability": lambda own: own["verdict"].rstrip("."),
}
