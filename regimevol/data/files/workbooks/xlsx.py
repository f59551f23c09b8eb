"""Mends a sheet's XML before calamine reads it, which would drop its errors and hold every cell up to the farthest."""

import io
import posixpath
import re
import zipfile
from xml.etree import ElementTree

from regimevol.data.files.notation import UNCALCULATED
from regimevol.data.files.workbooks.sheet import check_size, closed_up

# Up to this span, empty rows and columns cost too little to be worth closing up.
SMALL_SPAN = 200_000
WIDEST_GAP = 2
_ERROR = re.compile(rb"""( t=["'])e(["'])""")
_FORMULA = re.compile(
    rb"<(?P<tag>(?:\w+:)?)c(?P<keys>(?: [^>]*)?)(?<!/)>\s*<(?P=tag)f\b[^>]*?(?:/>|>[^<]*</(?P=tag)f>)\s*"
    rb"(?:<(?P=tag)v\s*/>|<(?P=tag)v>(?P<value>[^<]*)</(?P=tag)v>)?\s*</(?P=tag)c>"
)
_TYPE = re.compile(rb""" t=["'](\w+)["']""")
_COLUMN = re.compile(rb""" r=["']([A-Z]{1,4})\d""")
_ROW = re.compile(rb"""row [^>]*?\br=["'](\d{1,12})""")
_REFERENCE = re.compile(rb"""( r=["'])([A-Z]{0,4})(\d{1,12})(?=["'])""")
_EMPTY = re.compile(rb"<(?:\w+:)?(?:c|row) [^>]*\br=[^>]*/>")


class Package:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self.names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        main = next(name for name in self.names if posixpath.basename(name) == "workbook.xml")
        folder, book = posixpath.dirname(main), self._elements(main)
        targets = {
            keys["Id"]: posixpath.normpath(posixpath.join("/", folder, keys["Target"]))[1:].lower()
            for tag, keys in self._elements(posixpath.join(folder, "_rels/workbook.xml.rels"))
            if tag == "Relationship"
        }
        self.members = {keys["name"]: targets.get(keys.get("id", ""), "") for tag, keys in book if tag == "sheet"}
        switches = {key for _, keys in book for key, value in keys.items() if value in ("1", "true")}
        self.from_1904, self.never_calculated = "date1904" in switches, "fullCalcOnLoad" in switches

    def _elements(self, name: str) -> list[tuple[str, dict[str, str]]]:
        """Without their namespaces."""
        return [
            (each.tag.rpartition("}")[2], {key.rpartition("}")[2]: value for key, value in each.attrib.items()})
            for each in ElementTree.fromstring(self.archive.read(self.names[name])).iter()
        ]

    def mended(self, name: str, place: str) -> tuple[io.BytesIO | None, dict[int, int]]:
        """A workbook with the sheet mended, unless it needs nothing; and the true number of each row that moved."""
        member = self.names[self.members[name]]
        written = self.archive.read(member)
        xml, lines = _closed_up(self._with_errors_as_text(written), place)
        if xml == written:
            return None, lines
        others = {self.names.get(each) for each in self.members.values()}
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for each in set(self.names.values()):
                if each.lower().endswith((".xml", ".rels")):
                    archive.writestr(
                        each, xml if each == member else b"" if each in others else self.archive.read(each)
                    )
        packed.seek(0)
        return packed, lines

    def _with_errors_as_text(self, xml: bytes) -> bytes:
        xml = _ERROR.sub(rb"\1str\2", xml)
        if not re.search(rb"[<:]f[ >/]", xml):
            return xml
        # Some libraries store 0 for every formula, and ask for a calculation on opening.
        placeholders = self.never_calculated and all(
            found["value"] in (b"0", b"", None) for found in _FORMULA.finditer(xml)
        )

        def marked(found: re.Match[bytes]) -> bytes:
            gives_text = _TYPE.findall(found["keys"]) == [b"str"] and found["value"] != b"0"
            if (found["value"] or gives_text) and not (placeholders and found["value"]):
                return found[0]
            tag, keys = found["tag"], _TYPE.sub(b"", found["keys"])
            return b'<%sc%s t="str"><%sv>%s</%sv></%sc>' % (tag, keys, tag, UNCALCULATED.encode(), tag, tag)

        return _FORMULA.sub(marked, xml)


def _used(xml: bytes) -> tuple[set[int], set[int]]:
    return set(map(int, _ROW.findall(xml))), set(map(_column_number, set(_COLUMN.findall(xml))))


def _closed_up(xml: bytes, place: str) -> tuple[bytes, dict[int, int]]:
    rows, columns = _used(xml)
    span = max(rows, default=0) * max(columns, default=0)
    if span <= max(SMALL_SPAN, 2 * len(rows) * len(columns)):
        check_size(place, len(rows), len(columns))
        return xml, {}
    xml = _EMPTY.sub(b"", xml)
    rows, columns = _used(xml)
    new_rows, new_columns = closed_up(rows, WIDEST_GAP), closed_up(columns, WIDEST_GAP)
    check_size(place, max(new_rows.values(), default=0), max(new_columns.values(), default=0))
    letters = {_column_letters(old): _column_letters(new) for old, new in new_columns.items()}

    def moved(found: re.Match[bytes]) -> bytes:
        return b"%s%s%d" % (found[1], letters.get(found[2], b""), new_rows.get(int(found[3]), int(found[3])))

    return _REFERENCE.sub(moved, xml), {new: old for old, new in new_rows.items()}


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))


def _column_letters(number: int) -> bytes:
    return _column_letters((number - 1) // 26) + bytes([65 + (number - 1) % 26]) if number else b""
