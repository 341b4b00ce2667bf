"""A declared name wins over a built-in one. Where it has no value yet, the built-in one must not stand in."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np

from .._errors import InputError, shorten
from .._language.parser import CONSTANTS
from .._language.tokens import names_in
from .ranges import Range

_IMAGINARY = frozenset("ijJ")


def texts_in(given: Any) -> Iterator[str]:
    """Every text in a declaration."""
    stack, seen = [given], set()
    while stack:
        item = stack.pop()
        if isinstance(item, str):
            yield item
        elif isinstance(item, Range):
            stack += [item.low, item.high]
        elif isinstance(item, np.ndarray) and item.dtype.kind in "UO":
            stack += item.ravel().tolist()
        elif isinstance(item, list | tuple) and id(item) not in seen:
            seen.add(id(item))
            stack += item


def refuse_names(given: Any, names: Collection[str], what: str, reason: str) -> None:
    for text in texts_in(given) if names else ():
        if used := names_in(text, names):
            raise InputError(f"{what} uses {min(used)!r}, in {shorten(text)!r}, but that is {reason}")


class Shadows:
    """The built-in names that a problem declares, as constants in this order or as variables."""

    def __init__(self, constants: Iterable[str], variables: Iterable[str]) -> None:
        self._order = {name: place for place, name in enumerate(constants)}
        self._constants = self._order.keys() & {*CONSTANTS, *_IMAGINARY}
        self._variables = {*variables} & {*CONSTANTS, *_IMAGINARY}

    def check_constant(self, name: str, given: Any) -> None:
        later, what = {one for one in self._constants if self._order[one] > self._order[name]}, f"Constant {name!r}"
        refuse_names(given, later, what, "declared after it. A constant may use only those above it.")
        refuse_names(given, self._variables, what, "a variable. Rename it, or make this a relation.")

    def check_replacement(self, name: str, given: Any) -> None:
        """The `e` of a new value `2*e` for e would be meant as its old value."""
        if name in CONSTANTS and [*texts_in(given)] != [name]:
            refuse_names(given, {name}, f"Constant {name!r}", "the constant itself. Give its new value.")
        self.check_constant(name, given)

    def check_range(self, name: str, given: Any) -> None:
        """A complex corner such as 2+2j keeps its meaning beside a variable j."""
        hidden = self._variables - _IMAGINARY - {name}
        refuse_names(given, hidden, f"A bound of {name!r}", "a variable. Rename it, or make this a relation.")
