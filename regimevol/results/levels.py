"""JSON keys are text, and a level or an order is more naturally given as a number."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import yaml


def spelling(key: object, keys: Iterable[str]) -> Any:
    """The one of `keys` that spells this number, or else the key as it is. 1 - 0.99 is not quite 0.01."""
    if not isinstance(key, Real):
        return key
    return next((each for each in keys if abs(float(each) - float(key)) <= 1e-9 * abs(float(each))), key)


class ByNumber(dict[str, Any]):
    """Its keys spell numbers, and `[0.01]` finds `"0.01"`."""

    def __missing__(self, key: object) -> Any:
        if (spelt := spelling(key, self)) is key:
            raise KeyError(f"{key!r}; there are {', '.join(self)}")
        return self[spelt]

    def __contains__(self, key: object) -> bool:
        return super().__contains__(spelling(key, self))

    def get(self, key: Any, default: Any = None, /) -> Any:
        return super().get(spelling(key, self), default)


# Scripts write parts of results as YAML, which knows no subclass of dict.
for _dumper in (yaml.Dumper, yaml.SafeDumper):
    _dumper.add_representer(ByNumber, yaml.SafeDumper.represent_dict)


def taking_numbers(value: Any) -> Any:
    """A plain value, with each mapping whose keys all spell numbers as a ByNumber."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return [taking_numbers(each) for each in value]
    if not isinstance(value, dict):
        return value
    inner = {key: taking_numbers(each) for key, each in value.items()}
    return ByNumber(inner) if inner and all(map(_spells_a_number, inner)) else inner


def _spells_a_number(key: str) -> bool:
    try:
        float(key)
    except ValueError:
        return False
    return True
