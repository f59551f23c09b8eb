"""What every command returns."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from regimevol.arrays import Json
from regimevol.errors import Notice, SpecError, suggestion
from regimevol.version import RESULT_FORMAT, VERSION

if TYPE_CHECKING:
    import pandas as pd

Columns = Mapping[str, Any]
Table = Callable[[], Iterable[Columns]]
"""Gives a CSV file's rows in chunks, each a mapping of equally long columns."""


class Result:
    """A command's result. The keys of its JSON are attributes too, as in `result.stable`."""

    _keeps_its_tables = True

    def __init__(
        self,
        command: str,
        name: str | None,
        body: Json,
        warnings: Iterable[Notice] = (),
        tables: Mapping[str, Table] | None = None,
        ignored: Sequence[str] = (),
        attachments: Callable[[str], Mapping[str, bytes]] | None = None,
    ) -> None:
        """Without a `name` the files lie in OUT itself. `attachments` gives further files, for their folder."""
        self.command, self.name = command, name
        self.warnings = list(dict.fromkeys(warnings))
        self._body, self._tables, self._ignored, self._attachments = body, tables or {}, ignored, attachments
        self._stored: Json | None = None
        self.changes: Json | None = None
        """For a fit that replaced a stored one: what changed."""

    def to_dict(self) -> Json:
        """The command's JSON: as it was written where it was, else with paths from the working directory."""
        return self._stored or self._document(".")

    def table(self, name: str | None = None) -> "pd.DataFrame":
        """One of the command's CSV files, as in `table("fitted")`; by default the last."""
        import pandas as pd

        tables = self._csv_files()
        file = f"{name.removesuffix('.csv')}.csv" if name else next(reversed(list(tables)), "")
        if file not in tables:
            raise SpecError(f"`{self.command}` has no table `{file}`. {suggestion(file, tables)}")
        chunks = list(tables[file]())
        if len(chunks) > 1 and all(isinstance(column, np.ndarray) for chunk in chunks for column in chunk.values()):
            chunks = [{key: np.concatenate([chunk[key] for chunk in chunks]) for key in chunks[0]}]
        frames = [pd.DataFrame(dict(chunk), copy=self._keeps_its_tables) for chunk in chunks]
        return frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)

    def __getattr__(self, key: str) -> Any:
        if not key.startswith("_") and key in (body := self._content(".")):
            return plain(body[key])
        raise AttributeError(key)

    def __repr__(self) -> str:
        return f"<regimevol {self.command} result{f' of {self.name}' if self.name else ''}>"

    def _folder(self, out: str | os.PathLike[str]) -> str:
        return os.path.join(out, self.name) if self.name else os.fspath(out)

    def _content(self, folder: str) -> Json:
        return self._body

    def _csv_files(self) -> Mapping[str, Table]:
        return self._tables

    def _document(self, folder: str) -> Json:
        head = {"format": RESULT_FORMAT, "command": self.command, "regimevol": VERSION}
        named = {"name": self.name} if self.name else {}
        warnings = [notice._asdict() for notice in self.warnings]
        return plain({**head, **named, **self._content(folder), "warnings": warnings})


def plain(value: Any) -> Any:
    """As strict JSON holds it: no arrays, and null for what is not finite."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return plain((value.astype(str) if value.dtype.kind == "M" else value).tolist())
    return value
