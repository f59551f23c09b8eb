"""One series out of those of several files or sheets."""

import hashlib
from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from regimevol.data.series import DAY, SECOND, Series, is_dated, is_intraday, row_keys
from regimevol.documents.inputs import FileSource, Reading, SeriesSource
from regimevol.errors import DataError, Notice

_HOUR = 3600
MOST_NOTICES_OF_A_KIND = 3


class Part(NamedTuple):
    place: str
    series: Series


def joined(parts: list[Part], named: str, zone: str | None) -> Series:
    """`named` is how the spec names the files. Parts may overlap where they agree."""
    source = _source([part.series.source for part in parts], named)
    notices = _fewer([notice for part in parts for notice in part.series.notices])
    parts = [part for part in parts if len(part.series.values)] or parts[:1]
    notices += _differences(parts, zone)
    labels, values = _common_labels([part.series for part in parts])
    indexes = _alike(parts)
    index, owner = np.concatenate(indexes), np.repeat(np.arange(len(parts)), list(map(len, indexes)))
    if not is_dated(index):
        return replace(
            parts[0].series, index=np.arange(1, len(index) + 1), values=values, source=source,
            notices=tuple(notices), labels=labels,
        )  # fmt: skip
    keys = np.concatenate([_sorting_keys(each) for each in indexes])
    order = np.argsort(keys, kind="stable")
    repeated = np.flatnonzero(np.diff(keys[order]) == 0)
    first, second = order[repeated], order[repeated + 1]
    if (differ := values[first] != values[second]).any():
        one, other = first[differ][0], second[differ][0]
        texts = [labels[int(values[row])] if labels else f"{values[row]:.15g}" for row in (one, other)]
        raise DataError(
            f"{parts[owner[other]].place}: two different values for {index[one]}: `{texts[1]}` here, and "
            f"`{texts[0]}` in {parts[owner[one]].place}. Remove the false one or, if these are different series, "
            "name only those of one in `file` and `format.sheet`."
        )
    if len(repeated):
        message = (
            f"{parts[owner[second[0]]].place} repeats {index[first[0]]} of {parts[owner[first[0]]].place}. "
            f"Rows that repeat an earlier one are read once; there are {len(repeated)}."
        )
        notices.append(Notice("duplicate_rows", message))
    kept = np.delete(order, repeated + 1)
    zone = max(parts, key=lambda part: part.series.index[-1:].tolist()).series.zone
    return Series(parts[0].series.name, index[kept], values[kept], source, tuple(notices), labels, zone=zone)


def _sorting_keys(index: Any) -> Any:
    """The second pass through an hour that repeats comes after the whole of the first."""
    moments = index.astype(np.int64)
    return moments + (moments // _HOUR + row_keys(index) % 2) * _HOUR if is_intraday(index) else moments


def _alike(parts: list[Part]) -> list[Any]:
    """One row alone does not show whether a series is daily, so it follows the others."""
    telling = [part for part in parts if len(part.series.index) > 1 or not is_dated(part.series.index)]
    indexes = [part.series.index for part in parts]
    if not telling:
        days = np.concatenate([index.astype(DAY) for index in indexes])
        return [index.astype(DAY if len(np.unique(days)) == len(days) else SECOND) for index in indexes]
    model = telling[0].series.index
    for part in parts:
        index = part.series.index
        if is_dated(index) != is_dated(model) or (index.dtype != model.dtype and len(index) > 1):
            raise DataError(
                f"{part.place} has {_spacing(index)}, and {telling[0].place} has {_spacing(model)}, so they cannot be "
                "joined. Leave one of them out, or set `date`."
            )
    return [index.astype(model.dtype) for index in indexes]


def _spacing(index: Any) -> str:
    return "times of day" if is_intraday(index) else "dates without times" if is_dated(index) else "no dates"


def _differences(parts: list[Part], zone: str | None) -> list[Notice]:
    units = {unit: part.place for part in parts if (unit := part.series.source["read"].get("unit"))}
    if len(units) > 1:
        (one, here), (other, there) = list(units.items())[:2]
        raise DataError(f"{there}: its values are in `{other}`, and those of {here} in `{one}`. Give them one unit.")
    timed = [part for part in parts if is_intraday(part.series.index)]
    in_utc = {part.series.source["read"].get("clock") == "UTC": part.place for part in timed}
    if len(in_utc) > 1 and not zone:
        raise DataError(
            f"{in_utc[True]} has its times in UTC, and {in_utc[False]} in local time. "
            "Set `format.timezone`, as in Europe/Berlin."
        )
    notices = []
    at_ends = {part.series.source["read"].get("date_form", "").endswith("ends"): part.place for part in timed}
    if len(at_ends) > 1:
        raise DataError(
            f"the times of {at_ends[True]} mark the ends of their periods, and those of {at_ends[False]} do not show "
            "that. Set `format: {time_marks: end}` if they all do."
        )
    columns = {str(part.series.source["column"]).casefold(): part for part in reversed(parts)}
    if len(columns) > 1:
        names = " and ".join(f"`{p.series.source['column']}` of {p.place}" for p in list(columns.values())[:2])
        notices.append(Notice("columns_differ", f"{names} are joined. Check that they are the same series."))
    return notices


def _common_labels(series: list[Series]) -> tuple[tuple[str, ...] | None, Any]:
    if all(each.labels is None for each in series):
        return None, np.concatenate([each.values for each in series])
    texts = [
        np.array(each.labels)[each.values.astype(int)] if each.labels else [f"{value:g}" for value in each.values]
        for each in series
    ]
    labels, values = np.unique(np.concatenate(texts), return_inverse=True)
    return tuple(labels.tolist()), values.astype(float)


def _fewer(notices: list[Notice]) -> list[Notice]:
    """What holds for one of a vendor's files usually holds for hundreds."""
    notices = list(dict.fromkeys(notices))
    counts, kept = Counter(notice.code for notice in notices), []
    for code, count in counts.items():
        own = [notice for notice in notices if notice.code == code]
        more = f" The same holds for {count - 1} more; this is the last."
        kept += own if count <= MOST_NOTICES_OF_A_KIND else [Notice(code, own[-1].message + more)]
    return kept


def _source(sources: list[SeriesSource], named: str) -> SeriesSource:
    by_file: dict[str, list[SeriesSource]] = {}
    for source in sources:
        by_file.setdefault(source["file"], []).append(source)
    files: list[FileSource] = [
        {"file": file, "sha256": own[0]["sha256"], "column": own[0]["column"], "read": _reading(own)}
        for file, own in by_file.items()
    ]
    whole: SeriesSource = {**sources[0], "read": _reading(sources)}
    if len(files) > 1:
        digest = hashlib.sha256("".join(each["sha256"] for each in files).encode()).hexdigest()
        whole |= {"file": named, "sha256": digest, "parts": files}
    return whole


def _reading(sources: list[SeriesSource]) -> Reading:
    """The first part's, with the counts of all."""
    reads = [source["read"] for source in sources]
    reading = reads[0].copy()
    reading |= {"rows": sum(read["rows"] for read in reads), "missing": sum(read["missing"] for read in reads)}
    if len(sheets := list(dict.fromkeys(read["sheet"] for read in reads if "sheet" in read))) > 1:
        reading["sheets"] = sheets
    return reading
