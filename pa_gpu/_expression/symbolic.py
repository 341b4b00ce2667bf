"""Converts SymPy's expressions and relations to the graph, node by node and never through text."""

from collections.abc import Mapping
from fractions import Fraction
from functools import reduce
from typing import Any

import sympy

from .._errors import InputError, shorten, suggestion
from . import graph
from .graph import Node
from .operations import FUNCTIONS

_FOLDS = {
    sympy.Add: "add",
    sympy.Mul: "multiply",
    sympy.Min: "min",
    sympy.Max: "max",
    sympy.And: "both",
    sympy.Or: "either",
}
_RECIPROCALS = {sympy.sec: "cos", sympy.csc: "sin", sympy.sech: "cosh", sympy.csch: "sinh", sympy.coth: "tanh"}
_ATOMS = {sympy.pi: graph.PI, sympy.E: graph.EULER, sympy.true: graph.TRUE, sympy.false: graph.FALSE}
_UNDEFINED = graph.make("divide", (graph.ONE, graph.ZERO))


def from_sympy(expression: Any, names: Mapping[str, Node], label: str) -> Node:
    """Symbols are matched to variables and constants by name."""
    done: dict[Any, Node] = {}
    stack = [expression]
    while stack:
        item = stack[-1]
        parts = [part for pair in item.args for part in pair.args] if isinstance(item, sympy.Piecewise) else item.args
        if waiting := [part for part in parts if part not in done]:
            stack += waiting
            continue
        try:
            done[stack.pop()] = _convert(item, [done[part] for part in parts], names)
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
    return done[expression]


def _convert(item: Any, parts: list[Node], names: Mapping[str, Node]) -> Node:
    if item.is_Symbol:
        if item.name not in names:
            raise InputError(f"{item.name!r} is not a declared variable or constant.{suggestion(item.name, names)}")
        return names[item.name]
    if item.is_Rational:
        return graph.rational(Fraction(item.p, item.q))
    if item.is_Float:
        return _float(item)
    if item in _ATOMS:
        return _ATOMS[item]
    if isinstance(item, sympy.Piecewise):
        return _piecewise(parts)
    wants_conditions = isinstance(item, sympy.logic.boolalg.BooleanFunction)
    if any(part.logical != wants_conditions for part in parts):
        raise InputError(f"SymPy's {type(item).__name__} mixes numbers and conditions here.")
    if item.func in _FOLDS:
        return reduce(lambda a, b: graph.apply(_FOLDS[item.func], a, b), parts)
    if item.is_Pow:
        return graph.apply("sqrt", parts[0]) if item.exp == sympy.S.Half else graph.apply("power", *parts)
    if item.is_Relational:
        return graph.compare(item.rel_op, *parts)
    if isinstance(item, sympy.Not):
        return graph.negation(*parts)
    if item.func in _RECIPROCALS:
        return graph.apply("divide", graph.ONE, graph.apply(_RECIPROCALS[item.func], *parts))
    if item.func is sympy.cot:
        return graph.apply("divide", graph.apply("cos", *parts), graph.apply("sin", *parts))
    if item.func is sympy.Heaviside:
        step = graph.apply("where", graph.compare("<", parts[0], graph.ZERO), graph.ZERO, parts[1])
        return graph.apply("where", graph.compare(">", parts[0], graph.ZERO), graph.ONE, step)
    # A user's own Function("sin") is not SymPy's.
    row = FUNCTIONS.get(type(item).__name__.lower())
    if row and row.arity == len(parts) and getattr(sympy, type(item).__name__, None) is type(item):
        return graph.apply(row.name, *parts)
    raise InputError(f"SymPy's {type(item).__name__} has no interval rule, in {shorten(str(item))}.")


def _float(item: Any) -> Node:
    """A float of Python's precision is read as Python's floats are; any other has its exact value."""
    if not 1e-300 < abs(item) < 1e300 and item != 0.0:
        return graph.decimal(sympy.sstr(sympy.Float(item, 30)))
    exact = sympy.Rational(item)
    return graph.number(float(item)) if Fraction(float(item)) == exact else graph.rational(Fraction(exact.p, exact.q))


def _piecewise(parts: list[Node]) -> Node:
    result = _UNDEFINED
    for value, condition in reversed(list(zip(parts[::2], parts[1::2]))):
        if value.logical or not condition.logical:
            raise InputError("Piecewise must choose numbers by conditions.")
        result = value if condition is graph.TRUE else graph.apply("where", condition, value, result)
    return result
