"""Where each key of a spec was written, for error messages."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Origin:
    file: str | None = None
    places: Mapping[str, str] = field(default_factory=dict, compare=False)
    """For each dotted key, a place such as `gas.yaml:12` or `--set`."""

    def describe(self, key: str, cause: str) -> str:
        return ": ".join(part for part in (self.place(key), _with_entries(key), cause) if part)

    def place(self, key: str) -> str | None:
        """Of the key, or else of the nearest block around it."""
        known = key
        while known and known not in self.places:
            known = known.rpartition(".")[0]
        if not known and any(each.startswith(f"{key}.") for each in self.places):
            return "--set"
        return self.places.get(known, self.file)

    def rank(self, key: str) -> tuple[str, int]:
        """Orders faults as their lines are."""
        file, _, line = (self.place(key) or "").rpartition(":")
        return file, int(line) if line.isdecimal() else 0


def _with_entries(key: str) -> str:
    """A position in a list counts from 1 for the user."""
    head, _, last = key.rpartition(".")
    is_position = last.isdecimal() and len(last) < 7 and head not in ("", "data", "forecast.scenarios")
    return f"{_with_entries(head)}, entry {int(last) + 1}" if is_position else key
