"""Finds the classes of a package by the name that a spec gives them, so that a new one is only a new file."""

import pkgutil
from importlib import import_module
from typing import TypeVar

Entry = TypeVar("Entry")


class Registry(dict[str, type[Entry]]):
    """Every subclass of `base` in the package that sets a `kind` of its own."""

    def __init__(self, package: str, base: type[Entry]) -> None:
        self.noun = base.__name__.lower()
        for module in pkgutil.iter_modules(import_module(package).__path__):
            for found in vars(import_module(f"{package}.{module.name}")).values():
                if isinstance(found, type) and issubclass(found, base) and "kind" in vars(found):
                    self[vars(found)["kind"]] = found

    def __missing__(self, kind: str) -> type[Entry]:
        raise LookupError(f"there is no {self.noun} `{kind}`. There are: {', '.join(sorted(self))}.")
