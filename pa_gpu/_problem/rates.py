"""Reads rates of change: the text `x' = a - x*y`, or any expression under the name `x'`."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import InputError
from .._expression.graph import Node
from .._language import arrays, scalars
from .._language.arrays import Value
from .._language.tokens import NAME
from .layout import Layout, place_of

_PRIMES = "'′’"
_STATE = rf"\s*((?:re|im)\([^()]*\)|{NAME.pattern}(?:\[[-0-9, ]*\])*)\s*"
_NAME = re.compile(rf"{_STATE}[{_PRIMES}]\s*")
_HEAD = re.compile(rf"{_STATE}([{_PRIMES}″]+)\s*(?:==?|＝)")


def state_in_name(name: str, layout: Layout) -> str | None:
    """The variable whose rate a relation's name announces. Any other name is only a name."""
    match = _NAME.fullmatch(name)
    return match[1] if match and layout.select(match[1]) else None


def split_rate(item: Any, layout: Layout, names: Mapping[str, Value], what: str) -> tuple[str, str] | None:
    """The variable and the formula of a text that is a rate. The formula keeps its columns, for errors."""
    if not isinstance(item, str) or not (match := _HEAD.match(item)):
        return None
    state = match[1]
    if len(match[2]) > 1 or match[2] == "″":
        raise InputError(f"{what} has a higher derivative. Write two rates, such as {state}' = v and v' = ...")
    if not layout.select(state):
        is_constant = (place := place_of(state)) and place.base in names and place.base not in layout.groups
        cause = "a constant. Give it a range." if is_constant else f"not a declared variable.{layout.advice(state)}"
        raise InputError(f"{what} is the rate of {state!r}, which is {cause}")
    return state, " " * match.end() + item[match.end() :]


def rates_of(state: str, values: list[Value], layout: Layout, what: str) -> dict[str, Node]:
    """The rate of each real scalar in the variable. One number stands for all the entries of an array."""
    group = layout.select(state)
    assert group
    entries = [entry for value in values for entry in arrays.dense(value).flat]
    shape = group.positions.shape[: group.positions.ndim - group.is_complex]
    count, given = int(np.prod(shape)), arrays.shape_of(values[0]) if len(values) == 1 else ()
    if len(entries) not in (1, count) or (len(given) > 1 < len(shape) and given != shape):
        raise InputError(
            f"{what} has shape {given or (len(entries),)}, but is the rate of {state!r}, of shape {shape}."
        )
    if any(entry.logical for entry in entries):
        raise InputError(f"{what} is a rate, so it must be a number and not a condition.")
    if group.is_complex:
        entries = [part(entry) for entry in entries for part in (scalars.real, scalars.imaginary)]
    elif not all(isinstance(entry, Node) for entry in entries):
        raise InputError(f"{what} is complex, but is the rate of {state!r}, which is real.")
    names = [layout.names[position] for position in group.positions.flat]
    return dict(zip(names, entries * (len(names) // len(entries))))
