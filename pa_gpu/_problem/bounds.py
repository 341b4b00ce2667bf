"""Reads the numbers that the user declares: constants' values, and the ends of ranges."""

import math
import numbers
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, OperandError, shown
from .._expression import graph
from .._expression.constants import bounds_of
from .._expression.graph import Node
from .._language import arrays, data, matrices
from .._language.arrays import Sparse, Value
from .._language.complex_numbers import Complex
from .._language.language import parse
from .._language.tokens import names_in
from .._language.units import warn_of_unit
from .ranges import BoundFormula

_INFINITY = re.compile(r"\s*([-+−–]?)\s*(?:(?:np|numpy|math)\.)?(inf|infinity|oo|∞)\s*", re.IGNORECASE)


def read_value(given: Any, constants: Mapping[str, Value], what: str) -> Value:
    """A finite real or complex number, text such as "2*pi", or an array of these."""

    if type(given) is int or (type(given) is float and math.isfinite(given)):
        return graph.number(given)

    def read(item: Any) -> Value:
        if isinstance(item, Node | Complex | Sparse):
            return item
        if isinstance(item, str):
            return parse(item, constants, what)
        if getattr(item, "is_number", False) and not isinstance(item, numbers.Rational):
            from .._language.symbolic import from_sympy

            return from_sympy(item, {}, what)
        return data.number(item)

    try:
        value = data.lift(given, read, what)
    except OperandError as error:
        cause = f"In this one, {error}" if isinstance(given, list | tuple) or np.ndim(given) else ""
        raise InputError(f"{what} must be a finite number or an array of them, not {shown(given)}. {cause}") from None
    # An array of truth values is a mask.
    if arrays.is_logical(value) and not arrays.shape_of(value):
        raise InputError(f"{what} must be a finite number, not {shown(given)}.")
    return matrices.remembering(value, given)


class Ends(NamedTuple):
    """One end of a range, for each entry of an array and each part of a complex number."""

    floats: np.ndarray  # (*shape, 1 or 2 parts, 2): the floats below and above
    formulas: np.ndarray  # (*shape, 1 or 2 parts): how each follows from the constants, or None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.floats.shape[:-2]

    @property
    def is_complex(self) -> bool:
        return self.floats.shape[-2] == 2

    def as_complex(self) -> "Ends":
        if self.is_complex:
            return self
        floats = np.concatenate([self.floats, np.zeros_like(self.floats)], axis=-2)
        return Ends(floats, np.concatenate([self.formulas, np.full_like(self.formulas, None)], axis=-1))


def _fixed(floats: Any) -> Ends:
    return Ends(np.asarray(floats, float), np.full(np.shape(floats)[:-1], None, object))


def read_plain_end(given: Any, constants: Mapping[str, Value], what: str) -> tuple[float, float] | None:
    """The floats on either side of the usual bound: one real number that uses no constant. None for any other."""
    if (type(given) is float and given == given) or (type(given) is int and abs(given) <= 2**53):
        return float(given), float(given)
    if type(given) is not str or _INFINITY.fullmatch(given) or (constants and names_in(given, constants)):
        return None
    value = parse(given, constants, what)
    return bounds_of(value) if isinstance(value, Node) and not value.logical else None


def read_ends(given: Any, constants: Mapping[str, Value], what: str) -> Ends:
    """A float is itself, and may be infinite. Any other number is enclosed."""
    if isinstance(given, str) and (match := _INFINITY.fullmatch(given)) and match[2] not in constants:
        given = math.inf if match[1] in "+" else -math.inf
    elif getattr(given, "is_infinite", False) and given.is_extended_real:
        given = float(given)
    elif isinstance(given, list | tuple) and given and not isinstance(given[0], list | tuple):
        return _stacked([read_ends(item, constants, what) for item in given], what)
    if isinstance(given, float | complex | np.inexact | np.ndarray) and _is_floats(array := np.asarray(given)):
        warn_of_unit(given, what)
        parts = np.stack([array.real, array.imag], axis=-1) if array.dtype.kind == "c" else array[..., None]
        return _fixed(np.stack([parts, parts], axis=-1))
    value = read_value(given, constants, what)
    if arrays.is_logical(value):
        raise InputError(f"{what} must be a number, not {shown(given)}.")
    bounds = [bounds_of(node) for node in arrays.real_parts(value)]
    if None in bounds:
        raise InputError(f"{what} is undefined: {shown(given)}.")
    ends = _fixed(np.array(bounds, float).reshape(*arrays.shape_of(value), 1 + arrays.is_complex(value), 2))
    if isinstance(given, str) and constants and names_in(given, constants):
        for position in range(len(bounds)):
            ends.formulas.flat[position] = BoundFormula(given, position, len(bounds))
    return ends


def _is_floats(array: np.ndarray) -> bool:
    if array.dtype.kind not in "fc":
        return False
    with np.errstate(over="ignore"):
        return bool((array == array.astype(complex)).all())


def _stacked(items: list[Ends], what: str) -> Ends:
    if len({item.shape for item in items}) > 1:
        raise InputError(f"{what} has entries of different shapes.")
    if any(item.is_complex for item in items):
        items = [item.as_complex() for item in items]
    return Ends(np.stack([item.floats for item in items]), np.stack([item.formulas for item in items]))
