"""Reads stored results."""

import json
from pathlib import Path

from regimevol.arrays import Json
from regimevol.errors import SpecError
from regimevol.version import RESULT_FORMAT


def read_document(path: str, command: str) -> Json:
    """A command's JSON, refused by name where it is damaged, another command's, or of a newer format."""
    try:
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise SpecError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise damaged(path, command, f"it is not valid JSON ({error})") from None
    if not isinstance(document, dict) or not isinstance(document.get("format"), int):
        raise damaged(path, command, "it has no `format`")
    if document["format"] > RESULT_FORMAT:
        raise SpecError(
            f"{path}: its format, {document['format']}, is newer than this version reads ({RESULT_FORMAT}). "
            "Upgrade regimevol."
        )
    if document.get("command") != command:
        raise SpecError(f"{path}: it is a result of `{document.get('command')}`. Give a {command}.json.")
    return document


def damaged(path: str, command: str, cause: str) -> SpecError:
    return SpecError(f"{path}: the file is damaged: {cause}. Run `regimevol {command}` again to replace it.")
