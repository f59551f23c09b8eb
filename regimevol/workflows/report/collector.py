"""The results that lie in a folder, and the record of where each part of a report came from."""

import io
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import numpy as np

from regimevol.documents.common import Header
from regimevol.documents.report import CommandResults, ModelIdentity, PartStatus
from regimevol.documents.simulate import SimulateDocument
from regimevol.errors import CheckError, Notice, RegimevolError, SpecError
from regimevol.render import as_text
from regimevol.render.report_data import Frame, ReportData, as_index, rows_where
from regimevol.results.reading import read_stored
from regimevol.results.record import Result
from regimevol.results.tables import Table

DRAWN_TABLES = ("fitted.csv", "moments.csv", "backtest.csv", "cusum.csv")
# Of simulate.csv, which may have billions of rows.
MOST_PATHS, MOST_PATH_ROWS = 20, 1_000_000
PATH_KEYS = ("data", "estimation", "forecast")
# These do not record their specs.
UNVERIFIED = dict.fromkeys(("backtest", "select"), ", which matches by name and data; its spec may have changed since")
Tables = dict[str, Frame]
Part = TypeVar("Part", bound=Header)
Objection = Callable[[Part, Tables], str | None]
"""Says why a stored result does not belong in this report."""


@dataclass
class Collector:
    """Collects what a report is drawn from."""

    contents: ReportData
    notices: list[Notice] = field(default_factory=list)

    def take(
        self,
        command: str,
        folder: str | None,
        objection: Objection[Part],
        compute: Callable[[], Result[Part]] | None = None,
    ) -> None:
        """The stored result where it belongs, else a new one where that can be made."""
        cause = None
        if folder is not None and holds(folder, command):
            try:
                document, tables = _read(folder, command)
                cause = objection(cast(Part, document), tables)
            except SpecError:
                cause = "it is damaged, or its files do not belong together"
            except (LookupError, TypeError, ValueError, AttributeError):
                cause = "it is damaged"
            if cause is None:
                caveat = UNVERIFIED.get(command, "") if objection is not no_objection else ""
                return self.add(command, document, tables, "stored", f"read from {command}.json{caveat}")
        if compute:
            return self.compute(command, compute, cause and f"{command}.json was not used, since {cause}")
        if cause:
            self._record(command, "stale", f"left out, since {cause}")
            message = f"{command}.json is left out of the report, since {cause}. Run `regimevol {command}` again."
            self.notices.append(Notice("stale_result", message))
        return None

    def compute(self, command: str, compute: Callable[[], Result[Header]], note: str | None = None) -> None:
        try:
            result = compute()
            tables = drawn_tables(result)
        except CheckError:
            raise
        except RegimevolError as error:
            return self.lacks(command, error)
        text = "computed for this report" + (f"; {note}" if note else "")
        return self.add(command, result.to_dict(), tables, "computed", text)

    def lacks(self, part: str, error: RegimevolError) -> None:
        self._record(part, "missing", "could not be made; see the warnings")
        self.notices.append(Notice("part_missing", f"The report lacks the part `{part}`. {error}"))

    def add(self, command: str, document: Header, tables: Tables, status: PartStatus, text: str) -> None:
        # Paths in a fit's `spec` and `inputs` hold in its own folder. The report has them under `repeat`.
        kept: dict[str, Any] = {
            key: value for key, value in document.items() if key not in ("files", "inputs", "derived")
        }
        if "spec" in kept:
            kept["spec"] = {key: value for key, value in kept["spec"].items() if key not in PATH_KEYS}
            kept["spec"]["description"] = None
        self.contents.facts["results"].update(cast(CommandResults, {command: kept}))
        self.contents.tables |= tables
        name = self.contents.name
        for each in document["warnings"]:
            message = each["message"].removeprefix(f"{name}: ").replace(f"{name}, in the window", "In the window", 1)
            self.notices.append(Notice(each["code"], message))
        self._record(command, status, text)

    def _record(self, part: str, status: PartStatus, text: str) -> None:
        self.contents.facts["sources"].append({"part": part, "status": status, "note": text})


def new_collector(identity: ModelIdentity) -> Collector:
    return Collector(ReportData({**identity, "results": {}, "sources": []}))


def holds(folder: str, command: str) -> bool:
    return os.path.isfile(os.path.join(folder, f"{command}.json"))


def no_objection(document: Header, tables: Tables) -> None:
    return None


def _read(folder: str, command: str) -> tuple[Header, Tables]:
    stored = read_stored(folder, command)
    # A document that its own command cannot word is damaged.
    as_text(stored.document)
    tables = {name.removesuffix(".csv"): frame_of(stored.files[name]) for name in DRAWN_TABLES if name in stored.files}
    if "simulate.csv" in stored.files:
        steps = cast(SimulateDocument, stored.document)["n"]
        tables["simulate"] = first_paths(lambda rows: frame_of(stored.files["simulate.csv"], rows), steps)
    return stored.document, tables


def first_paths(read: Callable[[int], Frame], steps: int) -> Frame:
    """`read` gives so many rows from the top of simulate.csv."""
    paths = min(MOST_PATHS, max(MOST_PATH_ROWS // steps, 1))
    first = read(min(paths * steps, MOST_PATH_ROWS))
    # A path that overflowed is shorter, so the rows may reach into further ones.
    return first and rows_where(first, np.isin(first["path"], np.unique(first["path"])[:paths]))


def drawn_tables(result: Result[Header]) -> Tables:
    files = result._csv_files()
    return {name.removesuffix(".csv"): joined(files[name]) for name in DRAWN_TABLES if name in files}


def frame_of(content: bytes, rows: int | None = None) -> Frame:
    import pandas as pd

    table = pd.read_csv(io.BytesIO(content), dtype={"model": str}, nrows=rows)
    return {str(name): as_index(table[name]) if name == "date" else table[name].to_numpy() for name in table}


def joined(table: Table, rows: int | None = None) -> Frame:
    """With `rows`, no more is drawn from the table than they need."""
    chunks, count = [], 0
    for chunk in table():
        chunks.append(chunk)
        count += len(next(iter(chunk.values())))
        if rows is not None and count >= rows:
            break
    return {name: np.concatenate([chunk[name] for chunk in chunks])[:rows] for name in next(iter(chunks), ())}
