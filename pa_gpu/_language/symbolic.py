"""Converts SymPy's expressions and relations to the graph, node by node and never through text."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial, reduce
from typing import Any

import sympy
from sympy.matrices.expressions.matexpr import MatrixElement

from .._errors import InputError, shorten, suggestion
from .._expression import graph
from .._expression.graph import Node
from .._expression.operations import FUNCTIONS
from . import array_functions, arrays, scalars
from .array_functions import derivative
from .arrays import Value, apply, each
from .complex_numbers import IMAGINARY_UNIT
from .data import as_index
from .tokens import declared_as

_FOLDS = {
    sympy.Add: "add",
    sympy.MatAdd: "add",
    sympy.Mul: "multiply",
    sympy.HadamardProduct: "multiply",
    sympy.Min: "min",
    sympy.Max: "max",
    sympy.And: "both",
    sympy.Or: "either",
}
_RECIPROCALS = {sympy.sech: "cosh", sympy.csch: "sinh", sympy.coth: "tanh"}
_ATOMS: dict[Any, Value] = {
    sympy.pi: graph.PI,
    sympy.E: graph.EULER,
    sympy.I: IMAGINARY_UNIT,
    sympy.true: graph.TRUE,
    sympy.false: graph.FALSE,
}
_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    sympy.Not: partial(each, scalars.negation),
    sympy.re: partial(each, scalars.real),
    sympy.im: partial(each, scalars.imaginary),
    sympy.arg: partial(each, scalars.angle),
    sympy.conjugate: partial(each, scalars.conjugate),
    sympy.loggamma: partial(each, scalars.log_gamma),
    sympy.LambertW: partial(each, scalars.lambert_w),
    # SymPy's sinc is sin(x)/x, and NumPy's sin(pi x)/(pi x).
    sympy.sinc: lambda a: apply("sinc", apply("divide", a, graph.PI)),
    sympy.factorial: lambda a: apply("gamma", apply("add", a, graph.ONE)),
    sympy.Heaviside: array_functions.heaviside,
    sympy.Transpose: array_functions.transpose,
    sympy.Determinant: array_functions.det,
    sympy.Trace: array_functions.trace,
    sympy.MatMul: lambda *factors: reduce(array_functions.dot, factors),
}
_SPELLED_OUT = (sympy.Implies, sympy.Equivalent, sympy.Xor, sympy.ITE)
_NAMED = (sympy.Symbol, sympy.IndexedBase, sympy.MatrixSymbol)


def from_sympy(expression: Any, names: Mapping[str, Value], label: str) -> Any:
    """Symbols are matched to variables and constants by name."""
    if isinstance(expression, sympy.MatrixBase):
        expression = expression.as_immutable()
    done: dict[Any, Value] = {}
    stack = [expression]
    while stack:
        item = stack[-1]
        try:
            parts = _parts(item)
            if waiting := [part for part in parts if part not in done]:
                stack += waiting
                continue
            done[stack.pop()] = _convert(item, [done[part] for part in parts], names)
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
    return done[expression]


def _parts(item: Any) -> Any:
    if isinstance(item, _NAMED):
        return ()
    if isinstance(item, sympy.MatrixBase):
        return list(item)
    if isinstance(item, _SPELLED_OUT):
        return [item.to_nnf(simplify=False)]
    if isinstance(item, sympy.Piecewise):
        return [part for pair in item.args for part in pair.args]
    if isinstance(item, sympy.Sum | sympy.Product):
        index, first, last = item.limits[-1]
        if not (first.is_Integer and last.is_Integer and -1 <= last - first < arrays.MOST_OPERATIONS):
            raise InputError(f"the limits of {shorten(str(item))} must be whole numbers, in rising order.")
        term = item.func(item.function, *item.limits[:-1]) if len(item.limits) > 1 else item.function
        return [term.subs(index, at) for at in range(first, last + 1)]
    if isinstance(item, sympy.Derivative):
        return [item.expr, *(part for pair in item.variable_count for part in pair)]
    return item.args


def _named(item: Any, names: Mapping[str, Value]) -> Value:
    declared = declared_as(item.name, names)
    if declared is None:
        raise InputError(f"{item.name!r} is not a declared variable or constant.{suggestion(item.name, names)}")
    value = names[declared]
    if not isinstance(item, sympy.MatrixSymbol) or arrays.shape_of(value) == item.shape:
        return value
    # SymPy has no vectors, only matrices of one row or column.
    if 1 not in item.shape or arrays.shape_of(value) != (item.rows * item.cols,):
        raise InputError(f"{item.name!r} has shape {item.shape} in SymPy, and is declared {arrays.shape_of(value)}.")
    return arrays.dense(value).reshape(item.shape)


def _convert(item: Any, parts: list[Any], names: Mapping[str, Value]) -> Any:
    if isinstance(item, _NAMED):
        return _named(item, names)
    if isinstance(item, sympy.MatrixBase):
        if any(map(arrays.shape_of, parts)):
            raise InputError("an entry of a SymPy matrix is an array. Make its symbol a MatrixSymbol.")
        return arrays.uniform(arrays.from_entries(parts, item.shape))
    if isinstance(item, _SPELLED_OUT):
        return parts[0]
    if item.is_Rational:
        return graph.rational(Fraction(item.p, item.q))
    if item.is_Float:
        return _float(item)
    if item in _ATOMS:
        return _ATOMS[item]
    if isinstance(item, sympy.Piecewise):
        return _piecewise(parts)
    wants_conditions = isinstance(item, sympy.logic.boolalg.BooleanFunction)
    if any(arrays.is_logical(part) != wants_conditions for part in parts):
        raise InputError(f"SymPy's {type(item).__name__} mixes numbers and conditions here.")
    if isinstance(item, sympy.Derivative):
        return reduce(lambda total, pair: derivative(total, *pair), zip(parts[1::2], parts[2::2]), parts[0])
    if item.func in _FOLDS:
        return reduce(partial(apply, _FOLDS[item.func]), parts)
    if isinstance(item, sympy.Sum | sympy.Product):
        operation = "add" if isinstance(item, sympy.Sum) else "multiply"
        return each(lambda *terms: arrays.fold(operation, terms), *parts)
    if isinstance(item, sympy.Indexed | MatrixElement):
        return arrays.indexed(parts[0], tuple(map(as_index, parts[1:])))
    if item.is_Pow:
        return apply("sqrt", parts[0]) if item.exp == sympy.S.Half else apply("power", *parts)
    if item.is_Relational:
        of_matrices = any(side.is_Matrix for side in item.args)
        return _compare_matrices(item.rel_op, *parts) if of_matrices else arrays.compare(item.rel_op, *parts)
    if item.func is sympy.exp and item.args[0].is_Matrix and item.args[0].is_square:
        raise InputError(f"the exponential of a matrix has no interval rule, in {shorten(str(item))}.")
    if item.func in _RECIPROCALS:
        return apply("divide", graph.ONE, apply(_RECIPROCALS[item.func], *parts))
    if item.func in _FUNCTIONS:
        return _FUNCTIONS[item.func](*parts)
    # A user's own Function("sin") is not SymPy's.
    row = FUNCTIONS.get(type(item).__name__.lower())
    if row and row.arity == len(parts) and getattr(sympy, type(item).__name__, None) is type(item):
        return apply(row.name, *parts)
    raise InputError(f"SymPy's {type(item).__name__} has no interval rule, in {shorten(str(item))}.")


def _compare_matrices(symbol: str, left: Value, right: Value) -> Node:
    """It is one truth value: matrices are equal if all their entries are, and unequal if any are."""
    shapes = {shape for shape in map(arrays.shape_of, (left, right)) if shape}
    if len(shapes) > 1 and any(1 in shape and (max(shape),) in shapes - {shape} for shape in shapes):
        left, right = arrays.dense(left).ravel(), arrays.dense(right).ravel()
    elif len(shapes) > 1:
        raise InputError(f"SymPy's matrices cannot be compared with shapes {' and '.join(map(str, sorted(shapes)))}.")
    entries = arrays.compare("==" if symbol == "!=" else symbol, left, right)
    whole = scalars.jointly(arrays.reduced("both", entries))
    return scalars.negation(whole) if symbol == "!=" else whole


def _float(item: Any) -> Node:
    """A float of Python's precision is read as Python's floats are; any other has its exact value."""
    if not 1e-300 < abs(item) < 1e300 and item != 0.0:
        return graph.decimal(sympy.sstr(sympy.Float(item, 30)))
    exact = sympy.Rational(item)
    return graph.number(float(item)) if Fraction(float(item)) == exact else graph.rational(Fraction(exact.p, exact.q))


def _piecewise(parts: list[Value]) -> Value:
    result: Value = graph.UNDEFINED
    for value, condition in reversed(list(zip(parts[::2], parts[1::2]))):
        if arrays.is_logical(value) or not arrays.is_logical(condition):
            raise InputError("Piecewise must choose numbers by conditions.")
        result = value if condition is graph.TRUE else apply("where", condition, value, result)
    return result
