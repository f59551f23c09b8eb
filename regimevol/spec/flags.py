"""The flags that stand for a spec key. Each is a keyword of its command's function too."""

from typing import Any

from regimevol.spec.loader import Overrides

_KEYS = {
    "forecast": {"horizon": "forecast.horizon", "paths": "forecast.paths", "levels": "forecast.levels"},
    "simulate": {"n": "simulate.n", "paths": "simulate.paths"},
    "backtest": {"horizon": "backtest.horizon", "paths": "forecast.paths", "levels": "backtest.levels"},
    "report": {"horizon": "forecast.horizon"},
}


def with_flags(command: str, overrides: Overrides | None, **flags: Any) -> dict[str, Any]:
    """Those that were given come last, so they win. Any other, such as `seed`, has its key's name."""
    keys = _KEYS.get(command, {})
    given = {keys.get(flag, flag): _plain(value) for flag, value in flags.items() if value is not None}
    return {key: value for key, value in dict(overrides or {}).items() if key not in given} | given


def _plain(value: Any) -> Any:
    """numpy's numbers and arrays as Python's."""
    return value.tolist() if hasattr(value, "tolist") else value
