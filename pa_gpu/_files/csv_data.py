"""Reads measured data from a CSV file, as spreadsheets and instruments save it.

A name stands for all the cells below its heading. So a title or a note above the header is never read, and nothing
below it but an empty row or a row of units is passed over.
"""

import csv
import re
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._errors import InputError, counted, shorten, warn
from .._memory import without_collections
from .._problem.table import Column, Table, by_name
from .csv_numbers import Marks, Number, places_of_numbers, read_number
from .text import read_text

DATA_SUFFIXES = (".csv", ".tsv")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
_SEPARATORS, _SPACES, _ONE_COLUMN = "\t;,|", " ", "\0"
_ROWS_SAMPLED = 1000
_IF_MISSING = " Fill it in, or delete the row."
_DECLARED_SEPARATOR = re.compile(r'\A"?sep=([^"\n])"?[ \t;,]*(?=\n)', re.IGNORECASE)
# A unit in brackets belongs to the word before it.
_WORD = re.compile(r'"[^"]*"|\S+(?:\s+(?:\([^()]*[^\W\d][^()]*\)|\[[^\[\]]*\]))?')
_MISSING = re.compile(r"|NA|-+|\?|#[A-Z/0]+[!?]?|(?i:n/a|nan|null|none)")
_IN_BRACKETS = re.compile(r"\((.*)\)|\[(.*)\]")
_SUMMARY = re.compile(
    r"(?:grand |sub)?(?:totals?|sum|mean|average|avg|median|std|stdev|summe|gesamt|mittelwert|somme|moyenne|suma"
    r"|totale|totaal|итого|合计|合計)[ .:]*",
    re.IGNORECASE,
)


class _Row(NamedTuple):
    line: int
    cells: list[str]
    numbers: Collection[int]  # the columns that hold one

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def number(self, column: int) -> Number:
        number = read_number(self.cells[column])
        assert number
        return number

    def has_text(self, column: int) -> bool:
        return column not in self.numbers and not _MISSING.fullmatch(self.cell(column))


@without_collections()
def read_csv(path: Path) -> Table:
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        raise InputError(f"{path} is a workbook. Save its sheet as CSV.")
    text = read_text(path)
    if declared := _DECLARED_SEPARATOR.match(text):
        return _Sheet(path, text[declared.end() :], declared[1]).table()
    scores = {separator: _score(text, separator) for separator in _SEPARATORS if separator in text}
    for separator in [*sorted(filter(scores.get, scores), key=lambda one: -scores[one]), _SPACES]:
        # Commas and spaces may also stand inside the numbers of a single column. Its header then has none.
        sheet = _Sheet(path, text, separator)
        if separator not in ", " or sheet.has_several_columns:
            return sheet.table()
    return _Sheet(path, text, _ONE_COLUMN).table()


def _score(text: str, separator: str) -> int:
    """How many characters it leaves in numbers, among the first rows."""
    rows = csv.reader(text.split("\n", _ROWS_SAMPLED)[:_ROWS_SAMPLED], delimiter=separator, skipinitialspace=True)
    try:
        return sum(len(cell) + 1 for row in rows if len(row) > 1 for cell in row if read_number(cell.strip()))
    except csv.Error:
        return 0


def _split(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's first line, and its cells."""
    lines = text.split("\n")
    if separator == _SPACES:
        for line, words in enumerate(lines, 1):
            cells = [word.strip('"') for word in _WORD.findall(words.removeprefix("# "))]
            # NumPy writes a header as a comment. Any other comment keeps its mark.
            if words.startswith("# ") and any(map(read_number, cells)):
                cells[0] = f"#{cells[0]}"
            yield line, cells
        return
    line, ended = 1, (f"{one.rstrip(' ')}\n" for one in lines)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            yield line, [cell.strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: this row is not valid CSV: {error}. Check its quotes.") from None


class _Sheet:
    """The rows that are not empty, and which of them may be headers."""

    def __init__(self, path: Path, text: str, separator: str) -> None:
        self._path, self._text, self._separator, self._rows = path, text, separator, list[_Row]()
        for line, cells in _split(path, text, separator):
            numbers = places_of_numbers(cells)
            if any(cells):
                self._rows.append(_Row(line, cells, numbers))
        most = max((len(row.numbers) for row in self._rows), default=0)
        fullest = [at for at, row in enumerate(self._rows) if len(row.numbers) == most > 0]
        self._numeric = [*self._rows[fullest[-1]].numbers] if fullest else []
        self._headers = [at for at in range(fullest[-1] if fullest else 0) if self._is_header(self._rows[at])]
        above = [at for at in self._headers if at < fullest[0]] or self._headers[:1]
        self._header = header = self._rows[above[-1]] if above else None
        self.has_several_columns = (
            header and len(header.cells) - len(header.numbers) > 1 and len(self._rows[fullest[-1]].cells) > 1
        )

    def _is_header(self, row: _Row) -> bool:
        """Whether it has more words than numbers in the columns of numbers."""
        numbers = sum(column in row.numbers for column in self._numeric)
        return sum(map(row.has_text, self._numeric)) > numbers and not _is_units(row)

    def table(self) -> Table:
        if not self._numeric:
            cause = f"there is no number in line {self._rows[1].line} or in any other" if self._rows[1:] else ""
            raise InputError(f"{self._path}: {cause or 'there is no row of numbers below a header'}.")
        if not self._header:
            line = next(row.line for row in self._rows if row.numbers)
            raise InputError(f"{self._path}, line {line}: there is no header above these numbers. Add a row of names.")
        if self._separator == "," and len(self._header.cells) == 2:
            heading, *lines = self._text.split("\n")[self._header.line - 1 :]
            if ", " in heading and all(map(read_number, filter(None, lines))):
                cause = "this is read as two columns. If the commas below it are decimal, take this one out."
                warn(str(self._error(self._header, cause)))
        columns, pending, headers = dict[str, list[Column]](), dict[str, list[Column]](), set(self._headers)
        for at, row in enumerate(self._rows):
            # A name that comes again replaces a title. Once it has numbers below it, it stays, or they would be lost.
            if at in headers:
                place = f"{self._path}, line {row.line}"
                named = (Column(cell, place, partial(self._read, at, index)) for index, cell in enumerate(row.cells))
                pending |= by_name(one for index, one in enumerate(named) if row.has_text(index) or not row.numbers)
            elif row.numbers and pending:
                columns |= {name: found for name, found in pending.items() if name not in columns}
                pending = {}
        return Table(str(self._path), columns, [cell for cell in self._header.cells if cell], self._path)

    def _error(self, row: _Row, cause: str) -> InputError:
        return InputError(f"{self._path}, line {row.line}: {cause}")

    def _read(self, at: int, column: int) -> np.ndarray:
        """The decimals below a heading."""
        header, start = self._rows[at], at + 1 + _is_units(self._rows[at + 1])
        body, name = self._rows[start:], repr(shorten(header.cells[column], 40))
        is_even = len({len(row.cells) for row in body}) == 1
        comments = [row for row in body if _is_comment(row)]
        if 0 < len(comments) < len(body):
            raise self._error(comments[0], "this row seems to be commented out. Delete it, or take its mark away.")
        for row in body:
            extra = row.cells[len(header.cells) :]
            # Between spaces, an empty cell would move the others to the wrong columns. A number with no heading shows
            # that the same has happened, as where tabs line the columns up.
            is_short = len(row.cells) < len(header.cells) and (
                self._separator == _SPACES or any(header.cells[index] in ("", "#") for index in row.numbers)
            )
            if any(extra) or (extra and not is_even) or is_short:
                advice = " A number with a comma in it needs quotes." * (self._separator == "," and not is_short)
                counts = f"{counted(len(row.cells), 'cell')}, and the header in line {header.line} has"
                raise self._error(row, f"this row has {counts} {len(header.cells)}.{advice}")
            if column in row.numbers:
                continue
            is_first = row is body[0] and not row.numbers
            advice = " If this is a row of units, put each in brackets, as in (s), or delete it." * is_first
            if not row.has_text(column):
                raise self._error(row, f"the value in column {name} is missing.{advice or _IF_MISSING}")
            raise self._error(row, f"{shorten(row.cell(column), 40)!r} in column {name} is not a number.{advice}")
        for row in body[1:] if not _summary_in(body[0]) else ():
            if word := _summary_in(row):
                raise self._error(row, f"the row {word!r} seems to sum up the others. Delete it, or change that word.")
        return self._decimals(body, column, name)

    @cached_property
    def _marks(self) -> Marks:
        rows = islice(self._rows, self._headers[-1], None)
        return Marks.of(row.number(column) for row in rows for column in row.numbers)

    def _decimals(self, body: Sequence[_Row], column: int, name: str) -> np.ndarray:
        """Whether 1,234 is above a thousand is settled by the other numbers of its column, or else of the file."""
        numbers = [row.number(column) for row in body]
        marks = Marks.of(numbers)
        if len(marks.decimal) > 1:
            seen = {number.mark: row for row, number in zip(body[::-1], numbers[::-1]) if not number.if_grouped}
            first, second = sorted((seen["."], seen[","]))
            both = f"{first.cells[column]} and {second.cells[column]}"
            raise self._error(second, f"column {name} has both decimal points and decimal commas, as in {both}.")
        values, guessed = [], None
        for row, number in zip(body, numbers):
            value = (marks.settle(number) or self._marks.settle(number)) if number.if_grouped else number.value
            if value is None and number.mark == "." and self._separator != ";" and not any(self._marks):
                value, guessed = number.value, guessed or row
            if value is None:
                raise self._error(
                    row,
                    f"{row.cells[column]} in column {name} is ambiguous: it may be {number.value} or "
                    f"{number.if_grouped}. Write {row.cells[column]}0 for the first, or {number.if_grouped}.",
                )
            values.append(value)
        if guessed and self._separator not in (",", _SPACES):
            cause = f"the point in {guessed.cells[column]} is read as a decimal point, not as one between thousands."
            warn(str(self._error(guessed, cause)))
        return np.array(values)


def _is_units(row: _Row) -> bool:
    """Accountants put a negative number in brackets."""
    units = (_IN_BRACKETS.fullmatch(cell) for cell in row.cells if cell)
    return all(unit and not read_number((unit[1] or "").strip()) for unit in units)


def _is_comment(row: _Row) -> bool:
    """A spreadsheet's errors, such as #N/A and #DIV/0!, are no comments."""
    return row.cells[0].startswith(("#", "%", "//")) and not row.cells[0].endswith(("#N/A", "!", "?"))


def _summary_in(row: _Row) -> str | None:
    return next(filter(_SUMMARY.fullmatch, row.cells), None) if len(row.numbers) < len(row.cells) else None
