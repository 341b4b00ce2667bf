"""Measured data: a table whose columns are array constants.

A table also has labels, dates and gaps. So a column is read only once the problem uses its name, and only then is a
fault in it an error.
"""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, shorten, warn
from .._expression import graph
from .._language.parser import CONSTANTS
from .._language.tokens import KEYWORDS, NAME, declared_as, names_in, tokenize
from .._memory import without_collections
from .relations import Source
from .replacing import base_of
from .shadowing import texts_in

_UNIT = re.compile(r"\s*(?:\(.*\)|\[.*\]|,.*|\s/.*)$", re.DOTALL)
_MOST_LISTED = 20


class Column(NamedTuple):
    """`read` gives numbers, or decimals as text, and raises InputError at a fault. `place` is for messages."""

    heading: str
    place: str
    read: Callable[[], np.ndarray]


def names_of(heading: str) -> list[str]:
    """The heading "flow rate (L/s)" has the names flow_rate and flow_rate_L_s."""
    heading = unicodedata.normalize("NFC", heading.strip())
    if NAME.fullmatch(heading) and heading not in KEYWORDS:
        return [heading]
    names = []
    for text in (_UNIT.sub("", heading), heading):
        name = re.sub(r"\W+", "_", unicodedata.normalize("NFKC", text)).strip("_")
        names.append(f"_{name}" if name[:1].isdigit() or name in KEYWORDS else name)
    return [name for name in dict.fromkeys(names) if NAME.fullmatch(name)]


def by_name(columns: Iterable[Column]) -> dict[str, list[Column]]:
    """The columns that each name may mean. A heading that is the name itself goes before one that was shortened."""
    exact, derived = dict[str, list[Column]](), dict[str, list[Column]]()
    every = {}
    for column in columns:
        for name in names_of(column.heading):
            (exact if name == column.heading.strip() else derived).setdefault(name, []).append(column)
            every[name] = exact.get(name) or derived[name]
    return every


@dataclass(frozen=True, eq=False)
class Table:
    source: str = ""
    columns: Mapping[str, Sequence[Column]] = field(default_factory=dict)
    listed: Sequence[str] = ()  # the headings to show in a message
    path: Path | None = None

    def arrays(self, names: Iterable[str] | None = None) -> dict[str, np.ndarray]:
        """Those of the named columns that have no fault. By default each is there once, under its shortest name."""
        arrays, seen = {}, set()
        for name in self.columns if names is None else names:
            if len(found := self.columns.get(name, ())) == 1 and (names is not None or found[0] not in seen):
                seen.add(found[0])
                try:
                    values = found[0].read()
                except InputError:
                    continue
                arrays[name] = values.astype(float if values.dtype.kind in "UO" else values.dtype)
        return arrays

    def constants_for(self, users: Iterable[Any], declared: Collection[str] = ()) -> dict[str, Any]:
        """The columns that these relations, values and ranges use, but for the names that are declared otherwise."""
        spare = self.columns.keys() - declared
        used = {name for user in users for name in _names_used(user, spare)} if spare else set()
        for name in used & CONSTANTS.keys():
            warn(f"{name!r} is the column of {self.source}, and not the number. If that is not meant, rename it.")
        return {name: self.constant(name) for name in self.columns if name in used}

    def beside(
        self, constants: Mapping[str, Any], variables: Mapping[str, Any], relations: Iterable[Any]
    ) -> dict[str, Any]:
        """The declared constants, after the columns that the problem uses."""
        if not self.columns:
            return dict(constants)
        bases = [*map(base_of, variables)]
        used = self.constants_for([*relations, *constants.values(), *variables.values()], {*constants, *bases})
        self.refuse_clashes(bases, "variable")
        self.refuse_clashes(constants, "constant")
        return {**used, **constants}

    @without_collections()
    def constant(self, name: str) -> Any:
        first, *others = self.columns[name]
        if others:
            raise InputError(
                f"{others[0].place}: {name!r} may mean the column {shorten(first.heading)!r} or a later one, "
                f"{shorten(others[0].heading)!r}. Give them different names."
            )
        values = first.read()
        return [*map(graph.decimal, values.tolist())] if values.dtype.kind == "U" else values

    def refuse_clashes(self, names: Iterable[str], kind: str) -> None:
        for name in self.arrays(names):
            raise InputError(f"{self.columns[name][0].place}: {name!r} is both a column and a {kind}. Rename one.")

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Adds the columns' names to an error about an unknown name."""
        try:
            yield
        except InputError as error:
            if not self.source or "not a declared" not in str(error):
                raise
            raise InputError(f"{error}\n{self.description}") from None

    @property
    def description(self) -> str:
        entries = []
        for heading in self.listed[:_MOST_LISTED]:
            names, shown = names_of(heading), repr(shorten(heading, 40))
            entries.append(heading if names == [heading] else f"{' or '.join(names) or 'no name'} for {shown}")
        more = ["..."] * (len(self.listed) > _MOST_LISTED)
        return f"The columns of {self.source} are: {', '.join(entries + more) or 'none'}."


def _names_used(user: Any, names: set[str]) -> set[str]:
    if hasattr(user, "free_symbols") or callable(user):
        try:
            return Source(user).among(names)
        except InputError:
            return set()  # Reading the relation reports this fault, with its name.
    used = set()
    for text in texts_in(user):
        tokens = tokenize(text) if names_in(text, names) else []
        # A column may be headed "exp" or "mean", and the function of that name still be called.
        words = {token.text for token, after in pairwise(tokens) if token.kind == "name" and after.text != "("}
        used |= {name for word in words if (name := declared_as(word, names))}
    return used
