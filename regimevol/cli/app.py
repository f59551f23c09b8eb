"""The command line. Each module of `commands` is the command of its name."""

import pkgutil
from importlib import import_module
from typing import Annotated

import typer

from regimevol.cli import commands
from regimevol.cli.output import say
from regimevol.version import VERSION

ORDER = (
    "init", "check", "describe", "fit", "forecast", "simulate", "stability", "changepoint", "select", "compare",
    "backtest", "report", "schema",
)  # fmt: skip


def _show_version(asked: bool) -> None:
    if asked:
        say(f"regimevol {VERSION}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Volatility models with observed and hidden regimes, for energy prices.

    Example: regimevol fit specs/wti_temperature.yaml
    """


def build_app(called: str | None = None) -> typer.Typer:
    """Where `called` names a command, only that one is loaded."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    names = sorted((module.name for module in pkgutil.iter_modules(commands.__path__)), key=ORDER.index)
    for name in [called] if called in names else names:
        app.command(name)(import_module(f"{commands.__name__}.{name}").command)
    return app
