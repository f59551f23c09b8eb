"""The report of `check`."""

from regimevol.arrays import Json
from regimevol.render.text import facts, heading, number, percent, table, title


def lines(document: Json) -> list[str]:
    report = title(f"{document['name']}: the spec {'and its data are' if document['series'] else 'is'} valid")
    for name, series in document["series"].items():
        report += [*heading(name if series["used"] else f"{name} (not used by the model)"), *_series_facts(series)]
    sample, parameters = document["sample"], document["parameters"]
    report += heading("Model") + facts([
        ("Model", document["model"]),
        ("Parameters", f"{parameters['estimated']} to estimate, {parameters['fixed']} fixed"),
        ("Sample", _span(sample, "observations") if sample else "none: the spec has no data"),
    ])  # fmt: skip
    if len(regimes := document["regimes"]) > 1:
        rows = [
            (position, each["label"], "-" if each["n"] is None else f"{each['n']:,}", percent(each["frequency"]))
            for position, each in enumerate(regimes, 1)
        ]
        report += ["", *table(("regime", "label", "observations", "share"), rows, left=(0, 1))]
    return report


def _series_facts(series: Json) -> list[str]:
    before, column = series["untransformed"], series.get("column")
    steps = ", ".join(f"{key}: {_plain(value)}" for key, value in series["steps"].items())
    return facts([
        ("File", series.get("file", "none: given from Python")),
        ("Column", f"the mean of {', '.join(column)}" if isinstance(column, list) else column),
        *(_reading(series["read"]) if "read" in series else ()),
        ("Steps", steps or None),
        ("Span", f"{_span(series, 'values')}{', ' + series['frequency'] if series['frequency'] else ''}"),
        ("Gaps", _gaps(series["gaps"])),
        ("Before", before and _extremes(before)),
        ("After" if before else "Values", _extremes(series)),
        ("Zeros", f"{series['zeros']:,}" if series["zeros"] else None),
    ])  # fmt: skip


def _reading(read: Json) -> list[tuple[str, str]]:
    unit = "row" if "sheet" in read else "line"
    encoding = read.get("encoding") and read["encoding"] + " (assumed)" * read.get("encoding_assumed", False)
    form = [
        read.get("compression"),
        f"sheet {read['sheet']}" if "sheet" in read else encoding,
        "separator" in read and f"separator {read['separator']}",
        "decimal" in read and "sheet" not in read and f"decimal {'point' if read['decimal'] == '.' else 'comma'}",
        "unit" in read and f"in {read['unit']}",
    ]
    header, (first, last) = read["header_lines"], read["data_lines"]
    layout = [
        f"header on {unit}{'s' * (len(header) > 1)} {', '.join(map(str, header))}" if header else "no header",
        f"data on {unit}s {first} to {last}",
        read["footer_lines"] and f"{read['footer_lines']} below not read",
        f"{read['rows']:,} rows taken, {read['missing']:,} of them without a value",
    ]
    dates = [" + ".join(read.get("date", ())), read.get("date_form"), read.get("clock"), read.get("order")]
    return [
        ("Read as", ", ".join(part for part in form if part)),
        ("Layout", "; ".join(filter(None, layout))),
        ("Dates", "; ".join(filter(None, dates)) or "none: rows count from 1"),
    ]


def _plain(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_plain(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_plain, value))}]"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _span(figures: Json, what: str) -> str:
    return f"{figures['n']:,} {what} from {figures['start']} to {figures['end']}"


def _gaps(gaps: Json) -> str:
    longest = ", ".join(f"{gap['after']} to {gap['until']}" for gap in gaps["longest"])
    return (
        f"{gaps['count']:,}{', the longest' * (gaps['count'] > len(gaps['longest']))}: {longest}" if longest else "none"
    )


def _extremes(figures: Json) -> str | None:
    if "labels" in figures:
        return ", ".join(f"{label} ({count:,})" for label, count in figures["labels"].items())
    if not figures["n"]:
        return None
    low, high = (f"{number(figures[end])} ({figures[f'{end}_date']})" for end in ("min", "max"))
    return f"mean {number(figures['mean'])}, from {low} to {high}"
