"""Arrays of expressions. A value is a scalar, a NumPy array of scalars with at least one axis, or a sparse matrix."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cache, partial, reduce
from typing import Any

import numpy as np

from .._errors import OperandError, counted
from .._expression import graph
from .._expression.graph import ONE, ZERO, Node
from . import scalars
from .complex_numbers import Complex, Scalar, promoted

# The most entries of an array, and the most operations that a function or a text's arrays may make.
MOST_OPERATIONS = 10**6


class Kind(Enum):
    """The class that an array has in a user's function."""

    ARRAY = "np.ndarray"
    MATRIX = "np.matrix"
    SPARSE_ARRAY = "scipy.sparse.sparray"
    SPARSE_MATRIX = "scipy.sparse.spmatrix"


@dataclass(frozen=True, eq=False)
class Sparse:
    """A matrix that is 0 but for the listed entries."""

    shape: tuple[int, int]
    rows: np.ndarray
    columns: np.ndarray
    entries: np.ndarray
    kind: Kind = Kind.ARRAY  # of a constant

    def transposed(self) -> "Sparse":
        return Sparse((self.shape[1], self.shape[0]), self.columns, self.rows, self.entries, self.kind)


Value = Scalar | np.ndarray | Sparse


def shape_of(value: Value) -> tuple[int, ...]:
    return getattr(value, "shape", ())


def size_of(value: Value) -> int:
    """How many entries are held."""
    return len(value.entries) if isinstance(value, Sparse) else math.prod(shape_of(value))


def require_size(size: int) -> None:
    if size > MOST_OPERATIONS:
        raise OperandError(f"an array would have {size:,} entries, and the limit is {MOST_OPERATIONS:,}.")


def from_entries(items: Iterable[Any], shape: tuple[int, ...] = (-1,)) -> np.ndarray:
    return np.fromiter(items, object).reshape(shape)


def dense(value: Value) -> np.ndarray:
    """The value as an array of scalars, which for a scalar has no axes."""
    if not isinstance(value, Sparse):
        return value if isinstance(value, np.ndarray) else np.array(value, object)
    require_size(math.prod(value.shape))
    array = np.full(value.shape, _blank(value), object)
    array[value.rows, value.columns] = value.entries
    return array


def _blank(matrix: Sparse) -> Scalar:
    return promoted(ZERO) if is_complex(matrix) else graph.FALSE if is_logical(matrix) else ZERO


def _first(value: Value) -> Any:
    held = value.entries if isinstance(value, Sparse) else value
    return (held.flat[0] if held.size else ZERO) if isinstance(held, np.ndarray) else held


def is_logical(value: Value) -> bool:
    return _first(value).logical


def is_complex(value: Value) -> bool:
    return isinstance(_first(value), Complex)


def real_parts(value: Value) -> list[Node]:
    """Each entry in turn, or for a complex one its two parts."""
    entries = dense(value).flat
    return [part for entry in entries for part in (entry.re, entry.im)] if is_complex(value) else list(entries)


def uniform(array: Any) -> Any:
    """An array whose entries are all of one kind, as NumPy would promote them. One with no axes becomes a scalar."""
    if not isinstance(array, np.ndarray):
        return array
    if not array.ndim:
        return array.item()
    require_size(array.size)
    kinds = {(type(entry), entry.logical) for entry in set(array.flat)}
    if len(kinds) < 2:
        return array
    array = each(scalars.as_number, array)
    return each(promoted, array) if (Complex, False) in kinds else array


def stacked(items: Sequence[Value]) -> np.ndarray:
    """The array whose rows are these values."""
    shapes = {shape_of(item) for item in items}
    if len(shapes) > 1:
        raise OperandError(f"the entries of a list have different shapes: {' and '.join(map(str, sorted(shapes)))}.")
    require_size(len(items) * math.prod(next(iter(shapes), ())))
    return uniform(from_entries(items) if shapes <= {()} else np.stack([dense(item) for item in items]))


def broadcast_shape(*values: Value) -> tuple[int, ...]:
    shapes = [shape_of(value) for value in values]
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise OperandError(f"the shapes {' and '.join(str(one) for one in shapes if one)} do not match.") from None


def each(function: Callable[..., Any], *values: Value) -> Any:
    """A function of scalars, entry by entry, with NumPy's broadcasting."""
    if not any(isinstance(value, np.ndarray | Sparse) for value in values):
        return function(*values)
    shape = broadcast_shape(*values)
    require_size(math.prod(shape))
    columns = [np.broadcast_to(dense(value), shape).flat for value in values]
    return from_entries(map(cache(function), *columns), shape)


def apply(operation: str, *values: Value) -> Any:
    """A row of the table of operations. Scaling and adding sparse matrices keeps them sparse."""
    function = partial(scalars.apply, operation)
    matrices = [value for value in values if isinstance(value, Sparse)]
    if len(matrices) == 2 and operation in ("add", "subtract") and matrices[0].shape == matrices[1].shape:
        return _sparse_sum(matrices[0], matrices[1] if operation == "add" else apply("negate", matrices[1]))
    scales = operation in ("negate", "multiply") or (operation == "divide" and isinstance(values[0], Sparse))
    if matrices and scales and sum(shape_of(value) != () for value in values) == 1:
        (matrix,) = matrices
        entries = each(function, *(matrix.entries if value is matrix else value for value in values))
        return replace(matrix, entries=entries)
    return each(function, *values)


def compare(symbol: str, left: Value, right: Value) -> Any:
    return each(partial(scalars.compare, symbol), left, right)


def fold(operation: str, items: Iterable[Scalar]) -> Scalar:
    """The sum, product, conjunction and so on of some scalars."""
    listed = list(items)
    if not listed:
        empty = {"add": ZERO, "multiply": ONE, "both": graph.TRUE, "either": graph.FALSE}
        if operation not in empty:
            raise OperandError(f"an empty array has no {operation}.")
        return empty[operation]
    first = scalars.as_condition(listed[0]) if operation in ("both", "either") else scalars.as_number(listed[0])
    return reduce(partial(scalars.apply, operation), listed[1:], first)


def reduced(operation: str, value: Value, axis: int | tuple[int, ...] | None = None, keepdims: bool = False) -> Any:
    array = dense(value)
    try:
        axes = np.lib.array_utils.normalize_axis_tuple(tuple(range(array.ndim)) if axis is None else axis, array.ndim)
    except ValueError:
        raise OperandError(f"an array of shape {array.shape} has no axis {axis}.") from None
    kept = tuple(length for at, length in enumerate(array.shape) if at not in axes)
    lines = np.moveaxis(array, axes, range(-len(axes), 0))
    lines = lines.reshape(math.prod(kept), math.prod(array.shape[at] for at in axes))
    result = from_entries((fold(operation, line) for line in lines), kept)
    return uniform(np.expand_dims(result, axes) if keepdims else result)


def indexed(value: Value, key: Any) -> Any:
    if not shape_of(value):
        raise OperandError("only an array has entries, and this is a single number.")
    if isinstance(value, Sparse) and isinstance(key, tuple) and [*map(type, key)] == [int, int]:
        row, column = (range(length)[at] if -length <= at < length else -1 for at, length in zip(key, value.shape))
        if min(row, column) >= 0:
            found = value.entries[(value.rows == row) & (value.columns == column)]
            return found[0] if len(found) else _blank(value)
    try:
        if isinstance(key, tuple) and len(key) > 1:
            lists = [one.shape for one in key if isinstance(one, np.ndarray) and one.dtype != bool]
            require_size(math.prod(np.broadcast_shapes(*lists)) if lists else 0)
        result = dense(value)[key]
    except (IndexError, ValueError, OverflowError) as error:
        if isinstance(error, OperandError):
            raise
        raise OperandError(f"{str(error).rstrip('.')}. Indices start at 0.") from None
    return result.item() if isinstance(result, np.ndarray) and not result.ndim else result


# ---- Matrix products. A constant 0 leaves no term in the graph, so a relation uses only the variables that it needs.


def as_sparse(value: Value) -> Sparse:
    if isinstance(value, Sparse):
        return value
    matrix = dense(value)
    zeros = {entry for entry in set(matrix.flat) if scalars.is_zero(entry)}
    rows, columns = np.nonzero(~np.fromiter(map(zeros.__contains__, matrix.flat), bool).reshape(matrix.shape))
    return Sparse((matrix.shape[0], matrix.shape[1]), rows, columns, matrix[rows, columns])


def _collected(shape: tuple[int, int], terms: Iterable[tuple[int, int, Scalar]]) -> Sparse:
    totals: dict[tuple[int, int], Scalar] = {}
    for row, column, term in terms:
        totals[row, column] = scalars.apply("add", totals[row, column], term) if (row, column) in totals else term
    places = np.array(list(totals), np.intp).reshape(-1, 2)
    return Sparse(shape, places[:, 0], places[:, 1], uniform(from_entries(totals.values())))


def _terms(matrix: Sparse) -> list[tuple[int, int, Scalar]]:
    return list(zip(matrix.rows.tolist(), matrix.columns.tolist(), matrix.entries))


def _sparse_sum(a: Sparse, b: Sparse) -> Sparse:
    return replace(_collected(a.shape, _terms(a) + _terms(b)), kind=a.kind)


def _times(a: Scalar, b: Scalar) -> Scalar:
    return scalars.as_number(b if a is ONE else a) if ONE in (a, b) else scalars.apply("multiply", a, b)


def matmul(left: Value, right: Value) -> Any:
    """`@`, for vectors and matrices."""
    ours, theirs = shape_of(left), shape_of(right)
    if not (0 < len(ours) <= 2 and 0 < len(theirs) <= 2):
        raise OperandError(f"@ takes vectors and matrices, not shapes {ours} and {theirs}. Write '*' for a product.")
    if ours[-1] != theirs[0]:
        raise OperandError(f"the shapes {ours} and {theirs} do not match for @.")
    a = as_sparse(left if isinstance(left, Sparse) else np.atleast_2d(dense(left)))
    b = as_sparse(right if isinstance(right, Sparse) else dense(right)[:, None] if len(theirs) == 1 else dense(right))
    products = int(np.bincount(b.rows, minlength=theirs[0])[a.columns].sum())
    if products > MOST_OPERATIONS:
        raise OperandError(f"@ would make {counted(products, 'product')}, and the limit is {MOST_OPERATIONS:,}.")
    by_row: list[list[tuple[int, Scalar]]] = [[] for _ in range(theirs[0])]
    for row, column, entry in _terms(b):
        by_row[row].append((column, entry))
    terms = ((row, column, _times(x, y)) for row, inner, x in _terms(a) for column, y in by_row[inner])
    product = _collected((a.shape[0], b.shape[1]), terms)
    if isinstance(left, Sparse) and isinstance(right, Sparse):
        return replace(product, kind=left.kind)
    result = uniform(dense(product).reshape((*ours[:-1], *theirs[1:])))
    return each(promoted, result) if is_complex(left) or is_complex(right) else result


def whole_number(value: Value, what: str) -> int:
    if not isinstance(value, Node) or not isinstance(value.exact, int):
        raise OperandError(f"{what} must be a constant whole number.")
    return value.exact
