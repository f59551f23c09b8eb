"""Where each key of a spec was written, for error messages."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Origin:
    file: str | None = None
    places: Mapping[str, str] = field(default_factory=dict, hash=False)
    """For each dotted key, a place such as `gas.yaml:12` or `--set`."""

    def describe(self, key: str, cause: str) -> str:
        known = key
        while known and known not in self.places:
            known = known.rpartition(".")[0]
        return ": ".join(part for part in (self.places.get(known, self.file), key, cause) if part)
