"""Numbers as spreadsheets write them, with either decimal mark and with marks between thousands."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

_PLAIN = re.compile(r"(?P<whole>[0-9]+|(?=[.,][0-9]))(?:(?P<mark>[.,])(?P<places>[0-9]*))?(?P<power>[eE][-+]?[0-9]+)?")
_GROUPED = re.compile(
    r"(?P<whole>[1-9][0-9]{0,2}(?P<group>[.,'’ ])[0-9]{3}(?:(?P=group)[0-9]{3})*)"
    r"(?:(?!(?P=group))(?P<mark>[.,])(?P<places>[0-9]*))?"
)
# Most cells are finite, have no mark between thousands, and need no tidying. Group 1 is one that may have such a mark.
_USUAL = re.compile(r"-?(?:([1-9][0-9]{0,2}[.,][0-9]{3})|[0-9]{1,99}(?:[.,][0-9]+)?(?:[eE][-+]?[0-9]{1,2})?)")
_MINUS = str.maketrans("−–‐‑", "----")


class Number(NamedTuple):
    """A cell's value, as a plain decimal. One such as 1,234 has a second value, `if_grouped`."""

    value: str
    mark: str  # its decimal mark, if it has one
    group: str  # its mark between thousands
    if_grouped: str = ""


def read_number(cell: str) -> Number | None:
    if usual := _USUAL.fullmatch(cell):
        mark = "." if "." in cell else "," if "," in cell else ""
        return Number(cell.replace(",", "."), mark, "", cell.replace(mark, "") if usual[1] else "")
    text = cell if cell.isascii() else cell.translate(_MINUS)
    sign, text = ("-" * (text[0] == "-"), text[1:]) if text[:1] in ("+", "-") else ("", text)
    plain, grouped = _PLAIN.fullmatch(text), _GROUPED.fullmatch(text)
    if not (match := plain or grouped):
        return None
    whole = match["whole"] if plain else match["whole"].replace(match["group"], "")
    places, power = match["places"], plain and plain["power"]
    value = f"{sign}{whole or 0}{'.' + places if places else ''}{power or ''}"
    if not math.isfinite(float(value)):
        return None
    if plain:
        return Number(value, match["mark"] or "", "", f"{sign}{whole}{places}" if grouped else "")
    return Number(value, match["mark"] or "", match["group"])


def places_of_numbers(cells: Sequence[str]) -> Collection[int]:
    if all(map(_USUAL.fullmatch, cells)):
        return range(len(cells))
    return {at: None for at, cell in enumerate(cells) if _USUAL.fullmatch(cell) or read_number(cell)}


class Marks(NamedTuple):
    """Those that some numbers show beyond doubt to be decimal marks, and marks between thousands."""

    decimal: set[str]
    group: set[str]

    @classmethod
    def of(cls, numbers: Iterable[Number | None]) -> "Marks":
        pairs = {(one.mark, one.group) for one in numbers if one and not one.if_grouped}
        return cls({mark for mark, _ in pairs} - {""}, {group for _, group in pairs} & {".", ","})

    def settle(self, number: Number) -> str | None:
        """The value of a number that has two, if these marks leave no doubt."""
        if number.mark in self.group:
            return None if number.mark in self.decimal else number.if_grouped
        return number.value if self.decimal == {number.mark} else None
