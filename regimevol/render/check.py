"""The report of `check`."""

from regimevol.documents.check import CheckDocument, CheckedSeries, Gaps, SeriesProfile
from regimevol.documents.common import EXTREMES, Span, Stamp
from regimevol.documents.inputs import Reading
from regimevol.render.document import Blocks, Facts, Heading, Tabular, Title
from regimevol.render.numbers import number, percent

MOST_LISTED = 12


def blocks(document: CheckDocument) -> Blocks:
    report: Blocks = [Title(f"{document['name']}: the spec {'and its data are' if document['series'] else 'is'} valid")]
    for name, series in document["series"].items():
        report += [Heading(name if series["used"] else f"{name} (not used by the model)"), _series_facts(series)]
    sample, parameters = document["sample"], document["parameters"]
    report += [Heading("Model"), Facts([
        ("Model", document["model"]),
        ("Parameters", f"{parameters['estimated']} to estimate, {parameters['fixed']} fixed"),
        ("Sample", _span(sample, "observations") if sample else "none: the spec has no data"),
    ])]  # fmt: skip
    if len(regimes := document["regimes"]) > 1:
        rows = [
            (position, each["label"], "-" if each["n"] is None else f"{each['n']:,}", percent(each["frequency"]))
            for position, each in enumerate(regimes, 1)
        ]
        report += [Tabular(("regime", "label", "observations", "share"), rows, left=(0, 1))]
    return report


def _series_facts(series: CheckedSeries) -> Facts:
    before, column = series["untransformed"], series.get("column")
    parts = series.get("parts")
    steps = ", ".join(f"{key}: {_plain(value)}" for key, value in series["steps"].items())
    return Facts([
        ("Formula", _plain(series["formula"]))
        if "formula" in series
        else ("File", series.get("file", "none: given from Python")),
        ("Part of", ", ".join(series.get("part_of", ())) or None),
        ("Joined", f"{len(parts):,} files, from {parts[0]['file']} to {parts[-1]['file']}" if parts else None),
        ("Column", f"the mean of {', '.join(column)}" if isinstance(column, list) else column),
        *(_reading(series["read"]) if "read" in series else ()),
        ("Steps", steps or None),
        ("Span", f"{_span(series, 'values')}{', ' + series['frequency'] if series['frequency'] else ''}"),
        ("Gaps", _gaps(series["gaps"])),
        ("Rolls", _rolls(series["rolls"]) if "rolls" in series else None),
        ("Before", _extremes(before) if before else None),
        ("After" if before else "Values", _extremes(series)),
        ("Zeros", f"{series['zeros']:,}" if series["zeros"] else None),
    ])  # fmt: skip


def _reading(read: Reading) -> list[tuple[str, str]]:
    unit = "row" if "sheet" in read else "line"
    encoding = read.get("encoding", "") + " (assumed)" * read.get("encoding_assumed", False)
    sheets = read.get("sheets", [read["sheet"]] if "sheet" in read else [])
    form = [
        read.get("compression"),
        f"sheet{'s' * (len(sheets) > 1)} {', '.join(sheets)}" if sheets else encoding,
        f"separator {read['separator']}" if "separator" in read else None,
        f"decimal {'point' if read['decimal'] == '.' else 'comma'}"
        if "decimal" in read and "sheet" not in read
        else None,
        f"in {read['unit']}" if "unit" in read else None,
    ]
    header, (first, last) = read["header_lines"], read["data_lines"]
    layout = [
        f"header on {unit}{'s' * (len(header) > 1)} {', '.join(map(str, header))}" if header else "no header",
        f"data on {unit}s {first} to {last}",
        f"{read['footer_lines']} below not read" if read["footer_lines"] else None,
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
        shown = value if len(value) <= MOST_LISTED else [*value[:2], f"... {len(value) - 3:,} more", value[-1]]
        return f"[{', '.join(map(_plain, shown))}]"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _span(figures: Span | SeriesProfile, what: str) -> str:
    return f"{figures['n']:,} {what} from {figures['start']} to {figures['end']}"


def _gaps(gaps: Gaps) -> str:
    longest = ", ".join(f"{gap['after']} to {gap['until']}" for gap in gaps["longest"])
    return (
        f"{gaps['count']:,}{', the longest' * (gaps['count'] > len(gaps['longest']))}: {longest}" if longest else "none"
    )


def _rolls(dates: list[Stamp]) -> str:
    if not dates:
        return "none: the contract never changes"
    if len(dates) == 1:
        return f"no return on {dates[0]}, where the contract changes"
    return f"no return on {len(dates):,} rows where the contract changes, from {dates[0]} to {dates[-1]}"


def _extremes(figures: SeriesProfile) -> str | None:
    if "labels" in figures:
        return ", ".join(f"{label} ({count:,})" for label, count in figures["labels"].items())
    if not figures["n"]:
        return None
    low, high = (f"{number(figures[end])} ({figures[date]})" for end, date in EXTREMES)
    return f"mean {number(figures['mean'])}, from {low} to {high}"
