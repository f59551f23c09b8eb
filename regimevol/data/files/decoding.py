"""From a text file's bytes to UTF-8 with plain line feeds."""

import codecs
import re
import unicodedata
from collections.abc import Sequence

from regimevol.errors import DataError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_OTHER_SCRIPTS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950")
_CODE_PAGES = (
    "cp1252", "cp1250", "cp1257", "cp1254", "cp1258", *_OTHER_SCRIPTS, "iso8859-2", "iso8859-15", "cp850", "cp852",
    "cp866", "mac-roman",
)  # fmt: skip
_HEAD = 1 << 18
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．／：", "0123456789./:")
_INVISIBLE = ("\ufeff", "\u200b", "\u200e", "\u200f", "\u2060")


def folded(name: str) -> str:
    """A name as it is compared: whatever its letter case, its spaces, and the way its accents are composed."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def marked_encoding(content: bytes) -> str | None:
    """The encoding where the bytes themselves settle it."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), len(content[:2000]) // 8):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        return "utf-8" if content.isascii() or content.decode() else None
    except UnicodeDecodeError:
        return None


def code_page(content: bytes, names: Sequence[str]) -> tuple[str, bool]:
    """The code page in which the spec's names occur, or else the likeliest; and whether the names settled it.

    Digits and marks are the same in all of them, so no number depends on the choice.
    """
    head = content[:_HEAD]
    if wanted := [folded(name) for name in names if not name.isascii()]:
        for encoding in ("utf-8", *_CODE_PAGES):
            text = folded(head.decode(encoding, "replace"))
            if all(name in text for name in wanted):
                return encoding, True
    # Latin alphabets have accents between plain letters; whole words of high bytes are another script.
    if re.search(rb"[\x80-\xff]{4}", head):
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", head)[:2000])
        if best := from_bytes(words, cp_isolation=list(_OTHER_SCRIPTS)).best():
            return best.encoding, False
    return "cp1252", False


def as_utf8(path: str, content: bytes, encoding: str, strict: bool) -> bytes:
    if not (encoding == "utf-8" and content.isascii()):
        try:
            text = content.decode(encoding, "strict" if strict else "replace")
        except UnicodeError as error:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            remedy = "Set `format.encoding` to the file's own, or download it again."
            raise DataError(f"{path}, line {line}: the text is not valid {encoding}. {remedy}") from None
        for character in _INVISIBLE:
            text = text.replace(character, "")
        for line_end in "\x85\u2028\u2029":
            text = text.replace(line_end, "\n")
        if re.search("[０-９]", text):
            text = text.translate(_FULL_WIDTH)
        content = text.encode(errors="replace")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    content = content.rstrip(b"\x1a")
    if (position := content.find(b"\0")) >= 0:
        line = content.count(b"\n", 0, position) + 1
        raise DataError(
            f"{path}, line {line}: a zero byte, so the file is damaged or not text. Export it again as CSV."
        )
    return content
