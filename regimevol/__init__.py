"""Volatility models with observed and hidden regimes, for energy prices.

The names in `__all__` are the whole public Python interface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from regimevol.errors import CheckError, ConvergenceError, DataError, OutputError, RegimevolError, SpecError
from regimevol.version import VERSION as __version__

if TYPE_CHECKING:
    from regimevol.results.fit import FitResult
    from regimevol.results.forecast import ForecastResult
    from regimevol.results.record import Result
    from regimevol.workflows.backtest import backtest
    from regimevol.workflows.changepoint import changepoint
    from regimevol.workflows.check import check
    from regimevol.workflows.compare import compare
    from regimevol.workflows.describe import describe
    from regimevol.workflows.fit import fit
    from regimevol.workflows.forecast import forecast
    from regimevol.workflows.init import init
    from regimevol.workflows.report import report
    from regimevol.workflows.schema import schema
    from regimevol.workflows.select import select
    from regimevol.workflows.simulate import simulate
    from regimevol.workflows.stability import stability

__all__ = [
    "CheckError",
    "ConvergenceError",
    "DataError",
    "FitResult",
    "ForecastResult",
    "OutputError",
    "RegimevolError",
    "Result",
    "SpecError",
    "__version__",
    "backtest",
    "changepoint",
    "check",
    "compare",
    "describe",
    "fit",
    "forecast",
    "init",
    "report",
    "schema",
    "select",
    "simulate",
    "stability",
]


def __getattr__(name: str) -> Any:
    """Start-up is most of a nightly run, so each command is imported when it is first used."""
    if name not in __all__:
        raise AttributeError(f"module 'regimevol' has no attribute {name!r}")
    classes = {"FitResult": "results.fit", "ForecastResult": "results.forecast", "Result": "results.record"}
    module = classes.get(name, f"workflows.{name}")
    globals()[name] = value = getattr(import_module(f"regimevol.{module}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
