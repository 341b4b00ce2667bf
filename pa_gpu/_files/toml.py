"""Reads TOML problem files, and says where in the file a fault is."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._errors import InputError, shorten, suggestion, warn
from .._expression.graph import Node
from .._language.arrays import Value
from .._language.tokens import MARKS
from .._problem.objective import read_objective
from .._problem.options import NAMES, read_option
from .._problem.problem import Problem
from .._problem.ranges import Range
from .._problem.relations import Relation, read_relations
from .._problem.shadowing import Shadows
from .._problem.table import Table
from .._problem.variables import (
    Variable,
    declare_constant,
    declare_variable,
    read_exposed,
    read_name,
    refuse_twins,
    shown,
)
from .csv_data import DATA_SUFFIXES, read_csv
from .text import error_at, place

_KEYS = ("relations", "expose", "variables", "constants", "data", "options", "minimize", "maximize")
_RANGE_KEYS = ("low", "high", "resolution", "log", "shape", "integer")
_OPTIONS = tuple(name for name in NAMES if name != "client")
_STRING_OR_COMMENT = re.compile(r'""".*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|#[^\n]*', re.DOTALL)
_BARE_KEY = re.compile(rf"^([ \t]*)(?=\w*+[{MARKS}]|[0-9A-Z_a-z]*+\w)([\w{MARKS}]++)(?=[ \t]*=)", re.MULTILINE)
_TIGHT_COMMA = re.compile(r"(?<![.0-9])[0-9]+,[0-9]+(?![.0-9])")
_HINTS = (
    (r"^ *data *=", 'Put the path in quotes, with forward slashes, as in data = "runs/4.csv".'),
    ("[“”‘’„]", 'TOML needs straight quotes, ", not curly ones.'),
    (r"^[^\[]*= *-?[0-9]+,[0-9]", "If this is a decimal comma, write a point: 1.5, not 1,5."),
    (r"(?<![0-9])\.[0-9]|[0-9]\.(?![0-9])", "A TOML number has digits on both sides of its point: 0.5, 2.0."),
    (r"[\[,=] *[^\"'\s\[\]]*(?:[*/^π]|pi)", 'Put a formula in quotes, as in "2*pi".'),
    (r"[0-9][ij]\b", 'Put a complex number in quotes, as in "1 - 2j".'),
    (r"^[^=]*[\])] *=", 'Put such a name in quotes, as in "u[0]" = [0, 1].'),
    (r"\b(?:True|False)\b", "TOML writes true and false in small letters."),
    (r"= *\(", "A list has square brackets."),
)


def read_toml(path: Path, text: str, table: Table | None = None) -> Problem:
    return _Reader(path, text).problem(table)


def _outside_strings(text: str) -> str:
    """The text with strings and comments blanked out, at the same positions."""
    return _STRING_OR_COMMENT.sub(lambda match: re.sub(r"[^\n]", '"' if match[0][0] != "#" else " ", match[0]), text)


class _Reader:
    def __init__(self, path: Path, text: str) -> None:
        # TOML has no typeset minus, and no bare key such as θ, but people type both.
        characters, bare = list(text), _outside_strings(text)
        for match in re.finditer("[−–]", bare):
            characters[match.start()] = "-"
        for match in _BARE_KEY.finditer(bare):
            characters[match.start(2)] = '"' + characters[match.start(2)]
            characters[match.end(2) - 1] += '"'
        self._path, self._text = path, "".join(characters)
        self._bare = _outside_strings(self._text)
        self._has_tight_comma = bool(_TIGHT_COMMA.search(self._bare))

    def _parse(self) -> dict[str, Any]:
        try:
            return tomllib.loads(self._text)
        except (RecursionError, ValueError) as error:
            if not isinstance(error, tomllib.TOMLDecodeError):
                raise InputError(f"{self._path}: a value is nested too deeply, or is too long a number.") from None
            found = re.fullmatch(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", str(error), re.DOTALL)
        lines = self._bare.split("\n")
        cause, line, column = found.groups() if found else ("", None, None)
        row = int(line or len(lines)) - 1
        position = sum(len(one) + 1 for one in lines[:row]) + int(column or len(lines[row]) + 1) - 1
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, lines[row])), "")
        raise error_at(self._path, self._text, position, f"this is not valid TOML: {cause}. {hint}".strip())

    def _find(self, section: str, key: str = "") -> int:
        """Where a section, or a key in it, is written."""
        start = re.search(rf"^[ \t]*\[*[ \t]*[\"']?{re.escape(section)}[\"']?[ \t]*[\]=.]", self._text, re.MULTILINE)
        position = start.start() if start else 0
        entry = re.compile(rf"(?:^|[{{,.])[ \t]*[\"']?{re.escape(key)}[\"']?[ \t]*=", re.MULTILINE)
        found = entry.search(self._text, position) if key else None
        return found.start() if found else position

    @contextmanager
    def _about(self, section: str, key: str = "", quoted: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            position = self._find(section, key)
            position = max(position, self._text.find(quoted, position))
            raise InputError(f"{self._path}, line {place(self._text, position)[0]}: {error}") from None

    def _table(self, document: dict[str, Any], section: str) -> dict[str, Any]:
        table = document.get(section, {})
        with self._about(section):
            if not isinstance(table, dict):
                raise InputError(f"{section} must be a table: [{section}], then a line for each.")
        for key, value in table.items():
            with self._about(section, key):
                is_objective = key in ("minimize", "maximize") and (section != "constants" and isinstance(value, str))
                is_data = key == "data" and isinstance(value, str) and value.lower().endswith(DATA_SUFFIXES)
                if (
                    is_objective
                    or is_data
                    or (key in ("relations", "expose") and (section == "options" or _is_texts(value)))
                ):
                    raise InputError(
                        f"{key} must come before the first [table], or TOML takes it as part of [{section}]."
                    )
        return {key.strip(): value for key, value in table.items()}

    def problem(self, given: Table | None) -> Problem:
        document = self._parse()
        for key in document:
            with self._about(key):
                if key not in _KEYS:
                    hint = " Options go under [options]." if key in _OPTIONS else suggestion(key, _KEYS)
                    raise InputError(f"unknown key {key!r}.{hint} The keys are {', '.join(_KEYS)}.")
        tables = {section: self._table(document, section) for section in ("constants", "variables", "options")}
        if "minimize" in document or "maximize" in document:
            document.setdefault("relations", [])
        for key in ("relations", "variables"):
            if key not in document:
                raise InputError(f"{self._path}: the file has no {key!r}.")

        table = given or self._data(document)
        if given:
            tables["constants"] = _without_columns(tables["constants"], given)
        ranges = {name: [*one.values()] if isinstance(one, dict) else one for name, one in tables["variables"].items()}
        texts = document["relations"]
        users = [[*texts.values()] if isinstance(texts, dict) else texts, *map(document.get, ("minimize", "maximize"))]
        tables["constants"] = table.beside(tables["constants"], ranges, users)
        with table.explaining():
            return self._declared(document, tables, table)

    def _data(self, document: dict[str, Any]) -> Table:
        if "data" not in document:
            return Table()
        with self._about("data"):
            if not isinstance(document["data"], str) or not document["data"].strip():
                raise InputError('data must be the path of a CSV file, as in data = "run.csv".')
            return read_csv(self._path.parent / document["data"].strip())

    def _declared(self, document: dict[str, Any], tables: dict[str, dict[str, Any]], table: Table) -> Problem:
        constants: dict[str, Value] = {}
        formulas: dict[str, Any] = {}
        shadows = Shadows(tables["constants"], tables["variables"])
        for name, value in tables["constants"].items():
            with self._about("constants", name):
                self._refuse_decimal_comma("constants", name, value)
                shadows.check_constant(name, value)
                declare_constant(constants, formulas, read_name(name, "constant"), value)
        variables: dict[str, Variable] = {}
        for name, value in tables["variables"].items():
            with self._about("variables", name):
                self._refuse_decimal_comma("variables", name, value)
                shadows.check_range(name, _range(name, value))
                declare_variable(variables, read_name(name, "variable"), _range(name, value), constants)
        with self._about("variables"):
            refuse_twins([*constants, *variables])
        with self._about("expose"):
            exposed = None if "expose" not in document else read_exposed(_trimmed(document["expose"]), variables)
        relations = self._relations(document["relations"], variables, constants)
        options = self._options(tables["options"])
        problem = Problem(relations, variables, exposed, constants, options, formulas, table=table)
        return self._with_objective(problem, document)

    def _with_objective(self, problem: Problem, document: dict[str, Any]) -> Problem:
        for key in ("minimize", "maximize"):
            with self._about(key):
                if key in document and (problem.objective is not None or not isinstance(document[key], str)):
                    raise InputError(f'a file has one objective, which is a text, as in {key} = "x + y".')
                if key in document:
                    read_objective(document[key], replace(problem, table=Table()))
                    problem = replace(problem, objective=document[key])
        return problem

    def _refuse_decimal_comma(self, section: str, name: str, value: Any) -> None:
        """[0, 1,5] is valid TOML, but one of its commas is unlike the other."""
        if not isinstance(value, list) or not self._has_tight_comma or any(isinstance(one, Node) for one in value):
            return
        start = self._bare.find("[", self._bare.find("=", self._find(section, name)))
        written = self._bare[start : self._bare.find("]", start)]
        # A long list of data may have tight commas and still run over several lines.
        is_range = section == "variables"
        if _TIGHT_COMMA.search(written) and (
            (is_range and len(value) > 3) or re.search(r",\s+\S" if is_range else r",[ \t]+\S", written)
        ):
            raise InputError(
                f"{section[:-1].title()} {name!r} seems to have a decimal comma, in {shorten(written)}]. "
                "Write a point, as in 1.5, or if these are two numbers, put a space after the comma."
            )

    def _relations(
        self, given: Any, variables: dict[str, Variable], constants: dict[str, Value]
    ) -> dict[str, Relation]:
        if isinstance(given, str):
            given = [line for line in given.split("\n") if line.strip()]
        named = {f"R{number}": text for number, text in enumerate(given, 1)} if isinstance(given, list) else given
        with self._about("relations"):
            if not isinstance(named, dict) or not _is_texts(list(named.values()), empty=True):
                raise InputError(f'relations must be a list of texts, such as ["x**2 == y"], not {shown(given)}.')
        try:
            return read_relations(named, variables, constants)
        except InputError:
            for name, text in named.items():
                with self._about("relations", quoted=text):
                    read_relations({name: text}, variables, constants)
            raise

    def _options(self, table: dict[str, Any]) -> dict[str, Any]:
        options = {}
        for key, value in table.items():
            with self._about("options", key):
                name = key.replace("-", "_")
                if name not in _OPTIONS:
                    raise InputError(
                        f"unknown option {key!r}.{suggestion(key, _OPTIONS)} The options are {', '.join(_OPTIONS)}."
                    )
                is_choice = isinstance(value, str) and name != "for_all"
                options[name] = read_option(name, value.strip().lower() if is_choice else value)
        return options


def _without_columns(constants: dict[str, Any], table: Table) -> dict[str, Any]:
    """Data that are given beside a file replace its lists. One that stays, and is as long, may have been meant too."""
    lengths = {name: len(value) for name, value in constants.items() if isinstance(value, list)}
    replaced = {name: length for name, length in lengths.items() if name in table.columns}
    if stale := [name for name, length in lengths.items() if name not in replaced and length in replaced.values()]:
        warn(f"{stale[0]!r} keeps the file's values, since the data have no such column. {table.description}")
    return {name: value for name, value in constants.items() if name not in replaced}


def _range(name: str, value: Any) -> Any:
    """A table such as { low = 1e-9, high = 1, log = true } holds the arguments of a Range."""
    if not isinstance(value, dict):
        return value
    for key in value:
        if key not in _RANGE_KEYS:
            advice = f"{suggestion(key, _RANGE_KEYS)} The keys are {', '.join(_RANGE_KEYS)}."
            raise InputError(f"Variable {name!r} has the unknown key {key!r}.{advice}")
    if not {"low", "high"} <= value.keys():
        raise InputError(f"Variable {name!r} needs both low and high.")
    return Range(**value)


def _is_texts(value: Any, empty: bool = False) -> bool:
    return isinstance(value, list) and (empty or bool(value)) and all(isinstance(item, str) for item in value)


def _trimmed(names: Any) -> Any:
    return [name.strip() if isinstance(name, str) else name for name in names] if isinstance(names, list) else names
