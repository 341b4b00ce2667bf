"""The functions of whole arrays, with NumPy's names and parameters. Text and traced functions both use them."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from .._errors import OperandError
from .._expression import calculus, graph
from .._expression.constants import bounds_of
from .._expression.graph import ONE, ZERO, Node
from . import arrays, scalars
from .arrays import Sparse, Value, apply, dense, each, fold, reduced, shape_of, uniform
from .complex_numbers import Complex, Scalar

MOST_ROWS_OF_DETERMINANT = 10
_TWO = graph.rational(2)


def _vector(value: Value, what: str) -> np.ndarray:
    if len(shape_of(value)) != 1:
        raise OperandError(f"{what} must be a vector, not of shape {shape_of(value)}.")
    return dense(value)


def mean(a: Value, axis: Any = None, keepdims: bool = False) -> Any:
    total = reduced("add", a, axis, keepdims)
    if not math.prod(shape_of(a)):
        raise OperandError("an empty array has no mean.")
    return apply("divide", total, graph.rational(math.prod(shape_of(a)) // math.prod(shape_of(total))))


def running(operation: str, a: Value, axis: int | None = None) -> Any:
    array = dense(each(scalars.as_number, a))
    array = array.ravel() if axis is None else np.moveaxis(array, axis, -1)
    step = partial(scalars.apply, operation)
    lines = array.reshape(math.prod(array.shape[:-1]), array.shape[-1])
    result = arrays.from_entries((entry for line in lines for entry in accumulate(line, step)), array.shape)
    return result if axis is None else np.moveaxis(result, -1, axis)


def diff(a: Value, n: int = 1, axis: int = -1, prepend: Value | None = None, append: Value | None = None) -> Any:
    if not shape_of(a) or n < 0:
        raise OperandError(
            "diff takes the differences of an array's neighbouring entries. For a slope, write derivative(f, x)."
        )
    if not n:
        return a
    array = np.moveaxis(dense(a), axis, -1)
    parts = [
        np.moveaxis(dense(part), axis, -1) if shape_of(part) else np.full((*array.shape[:-1], 1), part, object)
        for part in (prepend, a, append)
        if part is not None
    ]
    array = uniform(np.concatenate(parts, axis=-1))
    arrays.require_size(min(n, array.shape[-1]) * array.size)
    for _ in range(min(n, array.shape[-1])):
        later, earlier = array[..., 1:], array[..., :-1]
        array = arrays.compare("!=", later, earlier) if arrays.is_logical(array) else apply("subtract", later, earlier)
    return np.moveaxis(array, -1, axis)


def dot(a: Value, b: Value) -> Any:
    return arrays.matmul(a, b) if shape_of(a) and shape_of(b) else apply("multiply", a, b)


def outer(a: Value, b: Value) -> Any:
    return apply("multiply", dense(a).reshape(-1, 1), dense(b).reshape(1, -1))


def cross(a: Value, b: Value) -> Any:
    if shape_of(a)[-1:] != (3,) or shape_of(b)[-1:] != (3,):
        raise OperandError("cross takes vectors of three entries.")
    x, y, after, before = dense(a), dense(b), (..., [1, 2, 0]), (..., [2, 0, 1])
    return apply("subtract", apply("multiply", x[after], y[before]), apply("multiply", x[before], y[after]))


def transpose(a: Value, axes: Any = None) -> Any:
    return a.transposed() if isinstance(a, Sparse) and axes is None else uniform(np.transpose(dense(a), axes))


def trace(a: Value, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Any:
    return reduced("add", np.diagonal(dense(a), offset, axis1, axis2), -1)


def polyval(p: Value, x: Value) -> Any:
    """By Horner's rule, from the highest power down."""
    first, *rest = list(_vector(p, "the coefficients")) or [ZERO]
    arrays.require_size(len(rest) * arrays.size_of(x))
    total = first if rest else apply("add", first, apply("multiply", ZERO, x))
    for coefficient in rest:
        total = x if total is ONE else apply("multiply", total, x)
        total = total if coefficient is ZERO else apply("add", total, coefficient)
    return total


def clip(a: Value, a_min: Value | None = None, a_max: Value | None = None) -> Any:
    a = each(scalars.as_number, a) if a_min is None else apply("max", a, a_min)
    return a if a_max is None else apply("min", a, a_max)


def interp(x: Value, xp: Value, fp: Value, left: Scalar | None = None, right: Scalar | None = None) -> Any:
    """The broken line through the points (xp, fp), level beyond its ends."""
    knots, heights = _vector(xp, "xp"), _vector(fp, "fp")
    if len(knots) != len(heights) or not len(knots):
        raise OperandError(f"interp needs as many heights as points, and has {len(heights)} for {len(knots)}.")
    if arrays.is_complex(knots) or graph.variables_of(*knots):
        raise OperandError("the points xp of interp must be real constants.")
    bounds = [bounds_of(knot) for knot in knots]
    if not all(a and b and a[1] < b[0] for a, b in pairwise(bounds)):
        raise OperandError("the points xp of interp must increase.")
    arrays.require_size(len(knots) * arrays.size_of(x))
    slopes = apply("divide", diff(heights), diff(knots))

    def at(point: Scalar) -> Scalar:
        def on(first: int, stop: int) -> Scalar:
            """The line over these segments. Halving them keeps the graph shallow."""
            if stop - first > 1:
                middle = (first + stop) // 2
                return apply("where", scalars.compare("<", point, knots[middle]), on(first, middle), on(middle, stop))
            # Held to its own segment, a branch adds no value that the function does not take.
            run = apply("subtract", clip(point, knots[first], knots[stop]), knots[first])
            return apply("add", heights[first], apply("multiply", slopes[first], run))

        value = on(0, len(slopes)) if len(slopes) else apply("add", heights[0], apply("multiply", ZERO, point))
        for symbol, knot, beyond in (("<", knots[0], left), (">", knots[-1], right)):
            value = value if beyond is None else apply("where", scalars.compare(symbol, point, knot), beyond, value)
        return value

    return each(at, x)


def norm(x: Value, ord: Any = None, axis: int | None = None, keepdims: bool = False) -> Any:
    of_matrix = len(shape_of(x)) > 1 and not isinstance(axis, int | np.integer)
    if ord not in ((None, "fro") if of_matrix else (None, 1, 2, math.inf)):
        raise OperandError(f"norm has the orders 1, 2 and inf of a vector, and 'fro' of a matrix, but not {ord!r}.")
    if ord in (1, math.inf):
        return reduced("add" if ord == 1 else "max", apply("abs", x), axis, keepdims)
    squares = each(lambda entry: scalars.real(scalars.apply("multiply", entry, scalars.conjugate(entry))), x)
    return apply("sqrt", reduced("add", squares, axis, keepdims))


def det(a: Value) -> Scalar:
    """By expansion in minors, each worked out once. That has no division, so it is defined at a singular matrix."""
    shape = shape_of(a)
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] > MOST_ROWS_OF_DETERMINANT:
        raise OperandError(f"det takes a square matrix of up to {MOST_ROWS_OF_DETERMINANT} rows, not shape {shape}.")
    matrix = dense(each(scalars.as_number, a))
    used: set[Scalar] = set()

    @cache
    def minor(columns: tuple[int, ...]) -> Scalar:
        """The determinant of the last rows, on these columns."""
        row, total = matrix[-len(columns)], None
        used.update(row[column] for column in columns)
        if len(columns) == 1:
            return row[columns[0]]
        for place, column in enumerate(columns):
            if scalars.is_zero(row[column]):
                continue
            term = scalars.apply("multiply", row[column], minor(columns[:place] + columns[place + 1 :]))
            if total is None:
                total = scalars.apply("negate", term) if place % 2 else term
            else:
                total = scalars.apply("subtract" if place % 2 else "add", total, term)
        return row[columns[0]] if total is None else total

    result = minor(tuple(range(shape[0]))) if shape[0] else ONE
    # An entry that only zeros multiply must still be defined.
    for entry in dict.fromkeys(matrix.flat):
        if entry not in used and not all(map(graph.is_total, arrays.real_parts(entry))):
            result = scalars.apply("add", result, scalars.apply("multiply", ZERO, entry))
    return result


def trapezoid(y: Value, x: Value | None = None, dx: Value = ONE, axis: int = -1) -> Any:
    heights, widths = np.moveaxis(dense(y), axis, -1), dx if x is None else diff(x, 1, axis if shape_of(x)[1:] else 0)
    if shape_of(widths) and (x is None or shape_of(x)[1:]):
        widths = np.moveaxis(dense(widths)[(None,) * (heights.ndim - len(shape_of(widths)))], axis, -1)
    means = apply("divide", apply("add", heights[..., 1:], heights[..., :-1]), _TWO)
    return reduced("add", apply("multiply", widths, means), -1)


def linspace(start: Value, stop: Value, num: int = 50, endpoint: bool = True) -> Any:
    arrays.require_size(num)
    shares = (graph.rational(Fraction(at, max(num - endpoint, 1))) for at in range(num))
    length = apply("subtract", stop, start)
    return arrays.stacked([apply("add", start, apply("multiply", share, length)) for share in shares])


def extreme(operation: str, *values: Value) -> Any:
    """The least or greatest of one array's entries, or of several values entry by entry."""
    if len(values) == 1:
        return reduced(operation, values[0])
    return each(lambda *entries: fold(operation, entries), *values)


def heaviside(x: Value, at_zero: Value) -> Any:
    def at(point: Scalar, middle: Scalar) -> Scalar:
        step = apply("where", scalars.compare("<", point, ZERO), ZERO, middle)
        step, number = apply("where", scalars.compare(">", point, ZERO), ONE, step), scalars.as_number(point)
        return step if graph.is_total(number) else apply("where", scalars.is_defined(number), step, graph.UNDEFINED)

    return each(at, x, at_zero)


def _joined(*values: Value) -> Any:
    try:
        return uniform(np.concatenate([np.atleast_1d(dense(value)) for value in values]))
    except ValueError:
        shapes = ", ".join(str(shape_of(value)) for value in values[:6])
        raise OperandError(f"arrays of shapes {shapes} cannot be joined.") from None


def _diff_in_text(a: Value, order: Value = ONE, *more: Value) -> Value:
    if more or getattr(order, "operation", None) == "variable":
        raise OperandError("diff takes an array and an order, for differences. For a slope, write derivative(f, x).")
    return diff(a, arrays.whole_number(order, "the order of diff"))


def _along(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, axis=None: function(a, None if axis is None else arrays.whole_number(axis, "the axis"))


def derivative(a: Value, by: Value, order: Value = ONE) -> Value:
    """Of each entry by one variable, or of one number by each entry of an array."""
    count = arrays.whole_number(order, "the order of a derivative")
    if not 0 <= count <= calculus.MOST_ORDER:
        raise OperandError(f"the order of a derivative must be from 0 to {calculus.MOST_ORDER}, not {count}.")
    if not all(isinstance(one, Node) and one.operation == "variable" for one in dense(by).flat):
        raise OperandError("a derivative is taken by a real variable, and not by a constant or an expression.")
    if shape_of(a) and shape_of(by):
        raise OperandError("the derivative of an array is taken by one variable at a time.")

    def of_entry(entry: Any, variable: Any) -> Any:
        if isinstance(entry, Complex):
            return Complex(*(of_entry(part(entry), variable) for part in (scalars.real, scalars.imaginary)))
        return calculus.derivative(entry, variable, count)

    return each(of_entry, a, by)


def _length(a: Value) -> Node:
    if not shape_of(a):
        raise OperandError("len takes an array, and this is a single number.")
    return graph.rational(shape_of(a)[0])


# What text may call besides the table of operations: the function, and the least and most arguments.
IN_TEXT: dict[str, tuple[Callable[..., Any], int, float]] = {
    **dict.fromkeys(("re", "real"), (partial(each, scalars.real), 1, 1)),
    **dict.fromkeys(("im", "imag"), (partial(each, scalars.imaginary), 1, 1)),
    **dict.fromkeys(("arg", "angle"), (partial(each, scalars.angle), 1, 1)),
    **dict.fromkeys(("conj", "conjugate"), (partial(each, scalars.conjugate), 1, 1)),
    "sum": (_along(partial(reduced, "add")), 1, 2),
    "prod": (_along(partial(reduced, "multiply")), 1, 2),
    "all": (_along(partial(reduced, "both")), 1, 2),
    "any": (_along(partial(reduced, "either")), 1, 2),
    "mean": (_along(mean), 1, 2),
    "cumsum": (partial(running, "add"), 1, 1),
    "diff": (_diff_in_text, 1, 3),
    "derivative": (derivative, 2, 3),
    "roll": (lambda a, by: uniform(np.roll(dense(a), arrays.whole_number(by, "a shift") % (dense(a).size or 1))), 2, 2),
    "concatenate": (_joined, 2, math.inf),
    "len": (_length, 1, 1),
    "dot": (dot, 2, 2),
    "cross": (cross, 2, 2),
    "transpose": (transpose, 1, 1),
    "norm": (norm, 1, 1),
    "det": (det, 1, 1),
    "polyval": (polyval, 2, 2),
    "interp": (interp, 3, 3),
    "clip": (clip, 3, 3),
}
