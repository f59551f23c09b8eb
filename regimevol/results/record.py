"""What every command returns."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

import numpy as np

from regimevol.documents.common import Header, WarningEntry
from regimevol.errors import Notice, SpecError, suggestion
from regimevol.results.levels import taking_numbers
from regimevol.results.tables import Table, Written

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from regimevol.documents.history import Changes
    from regimevol.documents.published import Standing

Document_co = TypeVar("Document_co", bound=Header, covariant=True)


class Result(Generic[Document_co]):
    """A command's result. The keys of its JSON are attributes too, as in `result.stable`."""

    _keeps_its_tables = True
    _repeated: frozenset[Notice] = frozenset()
    """The warnings that the stored result before it had too."""
    _tables: Mapping[str, Table]
    _attachments: Callable[[str], Mapping[str, bytes]] | None

    def __init__(
        self,
        document: Document_co,
        warnings: Iterable[Notice] = (),
        tables: Mapping[str, Table] | None = None,
        ignored: Sequence[str] = (),
        attachments: Callable[[str], Mapping[str, bytes]] | None = None,
    ) -> None:
        """Without a `name` in the document, the files lie in OUT itself. `attachments` gives further files, for
        their folder."""
        name = document.get("name")
        self._introduce(document["command"], name if isinstance(name, str) else None, warnings, ignored)
        self._body, self._tables, self._attachments = document, tables or {}, attachments

    def _introduce(self, command: str, name: str | None, warnings: Iterable[Notice], ignored: Sequence[str]) -> None:
        """All that a result needs whose `_content` is made later."""
        self.command, self.name, self._ignored = command, name, ignored
        self.warnings = list(dict.fromkeys(warnings))
        self._tables, self._attachments = {}, None
        self._stored: Document_co | None = None
        self.changes: Changes | None = None
        """For a fit that replaced a stored one: what changed."""
        self.standing: Standing | None = None
        """For a forecast into a folder with earlier ones: the last that differed, and how they have all fared."""
        self._outcomes: Any = None
        """A forecast's newest data, against which earlier ones are scored."""

    def to_dict(self) -> Document_co:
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

    def summary(self) -> str:
        """What the command prints, and the warnings. A notebook shows it as tables."""
        return _display().printout_of(self)

    def plot(self, figure: str | None = None) -> "Figure":
        """The command's main figure, or another of the report's by its name, as in `plot("qq")`."""
        return _display().figure_of(self, figure)

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_"):
            raise AttributeError(key)
        content: Mapping[str, object] = self._content(".")
        if key not in content:
            raise AttributeError(f"This result of `{self.command}` has no `{key}`. {suggestion(key, dir(self))}")
        return taking_numbers(plain(content[key]))

    def __dir__(self) -> list[str]:
        return sorted(name for name in {*super().__dir__(), *self._content(".")} if not name.startswith("_"))

    def __getstate__(self) -> dict[str, Any]:
        """Tables are made on demand, by functions that do not pickle."""
        tables = {name: each if isinstance(each, Written) else Written.of(each) for name, each in self._tables.items()}
        return {**vars(self), "_tables": tables}

    def __str__(self) -> str:
        return str(self.summary())

    def __repr__(self) -> str:
        return _display().line_of(self)

    def _repr_html_(self) -> str:
        return _display().printout_of(self)._repr_html_()

    @property
    def _shown_warnings(self) -> list[Notice]:
        return [each for each in self.warnings if each.code not in self._ignored]

    def _folder(self, out: str | os.PathLike[str]) -> str:
        return os.path.join(out, self.name) if self.name else os.fspath(out)

    def _content(self, folder: str) -> Document_co:
        return self._body

    def _csv_files(self) -> Mapping[str, Table]:
        return self._tables

    def _document(self, folder: str) -> Document_co:
        content = {key: value for key, value in self._content(folder).items() if key != "warnings"}
        return cast(Document_co, plain({**content, "warnings": warning_entries(self.warnings)}))


def _display() -> ModuleType:
    """The one import against the order of the packages. Only a result that is shown makes it."""
    from regimevol.workflows import display

    return display


def columns_of_rows(rows: Sequence[Mapping[str, object]]) -> dict[str, list[Any]]:
    return {key: [row[key] for row in rows] for key in rows[0]}


def warning_entries(notices: Iterable[Notice]) -> list[WarningEntry]:
    return [{"code": code, "message": message} for code, message in notices]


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
