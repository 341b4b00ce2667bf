"""The one place where an input file's bytes become text."""

import codecs
import re
from pathlib import Path

from .._errors import InputError, format_bytes

MOST_BYTES = 2**26
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Spaces that word processors and web pages put in, and marks that show as nothing.
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u2060\ufeff]|\x1a\\s*\\Z")


def read_text(path: Path) -> str:
    """UTF-8, 16 or 32, and else Windows-1252. Line ends become LF, and odd spaces plain ones."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}.") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"{path}: a file may have at most {format_bytes(MOST_BYTES)}.")
    text = _decode(data)
    if text is None or "\0" in text:
        raise InputError(f"{path}: this is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")
    return _INVISIBLE.sub("", _SPACES.sub(" ", re.sub("\r+\n|[\r\x85\u2028\u2029]", "\n", text)))


def _decode(data: bytes) -> str | None:
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data:
        # Without a mark, UTF-16 shows by the zero half of each ASCII character.
        odd, even = data[1::2].count(0), data[::2].count(0)
        encodings = ["utf-16-le" if odd > even else "utf-16-be"] * (max(odd, even) > len(data) // 4)
    for encoding in encodings or ("utf-8", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None


def place(text: str, position: int) -> tuple[int, int]:
    """The line and column, from 1."""
    return text.count("\n", 0, position) + 1, position - text.rfind("\n", 0, position)


def error_at(path: Path, text: str, position: int, cause: str) -> InputError:
    line, column = place(text, position)
    start = max(column - 60, 1)
    shown = text[position - column + start : position + 60].split("\n")[0]
    shown = "".join(character if character.isprintable() else " " for character in shown)
    return InputError(f"{path}, line {line}, column {column}: {cause}\n    {shown}\n    {' ' * (column - start)}^")
