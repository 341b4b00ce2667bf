"""Between plain numbers and arrays, as Python, NumPy and SciPy hold them, and the values of the graph."""

import math
import numbers
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from .._errors import OperandError, shorten
from .._expression import graph
from .._expression.constants import bounds_of
from .._expression.graph import Node
from . import arrays, matrices
from .arrays import Kind, Sparse, Value
from .complex_numbers import Complex, Scalar
from .units import warn_of_unit

# A matrix of this many entries, at most a tenth of which are not 0, is held as a sparse one.
_ENTRIES_WORTH_SPARSE = 2500
_MOST_AXES = 32


def number(item: Any) -> Scalar:
    """A finite real or complex number, or a truth value."""
    if isinstance(item, bool | np.bool_):
        return graph.TRUE if item else graph.FALSE
    if isinstance(item, numbers.Rational):
        return graph.rational(Fraction(int(item.numerator), int(item.denominator)))
    if isinstance(item, np.longdouble) and np.isfinite(item) and item != float(item):
        return graph.rational(Fraction(*item.as_integer_ratio()))
    if isinstance(item, numbers.Real) and math.isfinite(item):
        return graph.number(float(item))
    if isinstance(item, complex | np.complexfloating) and np.isfinite(item):
        re, im = number(item.real), number(item.imag)
        assert isinstance(re, Node) and isinstance(im, Node)
        return Complex(re, im)
    shown = shorten(str(item)) if isinstance(item, numbers.Number) or item is None else f"a {type(item).__name__}"
    raise OperandError(f"{shown} is not a finite number.")


def lift(item: Any, read: Callable[[Any], Any], what: str, depth: int = 0) -> Any:
    """A number, nested lists, an array or a sparse matrix as a value. `read` is given whatever is none of the last."""
    if type(item) in (float, int, Node) or getattr(item, "is_traced", False) is True:
        return read(item)
    if isinstance(item, list | tuple | range):
        if depth > _MOST_AXES:
            raise OperandError(f"lists are nested more than {_MOST_AXES} deep.")
        arrays.require_size(len(item))
        return arrays.stacked([lift(entry, read, what, depth + 1) for entry in item])
    if matrices.is_scipy_sparse(item):
        matrix = item.tocoo(copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        if len(matrix.shape) != 2:
            return lift(matrix.toarray(), read, what)
        return Sparse(matrix.shape, matrix.row, matrix.col, lift(matrix.data, read, what))
    warn_of_unit(item, what)
    if isinstance(item, np.generic) or not hasattr(item, "__array__"):
        return read(item)
    if "numpy.ma" in sys.modules and np.ma.is_masked(item):
        raise OperandError("an array has masked entries. Leave them out, as its .compressed() does.")
    array = np.asarray(item)
    if array.dtype.kind not in "biufc":
        return lift(array.tolist(), read, what, depth + 1)
    is_large = array.ndim == 2 and array.size >= _ENTRIES_WORTH_SPARSE and array.dtype != bool
    if is_large and 10 * np.count_nonzero(array) <= array.size:
        rows, columns = np.nonzero(array)
        return Sparse((array.shape[0], array.shape[1]), rows, columns, lift(array[rows, columns], read, what))
    arrays.require_size(array.size)
    distinct, places = np.unique(array.ravel(), return_inverse=True)
    entries = arrays.from_entries(map(read, distinct))[places].reshape(array.shape)
    return entries if entries.ndim else entries.item()


def plain(value: Value) -> Any:
    """A constant as a Python number or a NumPy array, to within rounding."""
    if isinstance(value, Sparse):
        return matrices.of_kind(Kind.ARRAY, value.shape, plain(value.entries), (value.rows, value.columns))
    if isinstance(value, np.ndarray):
        return np.array(arrays.each(plain, value).tolist()).reshape(value.shape)
    if isinstance(value, Complex):
        return complex(plain(value.re), plain(value.im))
    if value.exact is not None:
        return value.exact if isinstance(value.exact, int) else float(value.exact)
    low, high = bounds_of(value) or (math.nan, math.nan)
    return low > 0 if value.logical else 0.5 * low + 0.5 * high


def as_given(value: Value) -> Any:
    """As `plain`, but a matrix has the class that it was given as."""
    if not isinstance(value, Sparse):
        return plain(value)
    return matrices.of_kind(value.kind, value.shape, plain(value.entries), (value.rows, value.columns))


def decided(condition: Scalar) -> bool | None:
    """Whether a condition holds, if it has no variables and rounding leaves no doubt."""
    if not isinstance(condition, Node) or not condition.logical or graph.variables_of(condition):
        return None
    low, high = bounds_of(condition) or (0, 0)
    return low > 0 if low == high else None


def as_index(value: Value) -> Any:
    """A constant whole number, an array of them, or a mask, as NumPy takes it between square brackets."""
    if not arrays.is_logical(value):
        wholes = arrays.each(lambda entry: arrays.whole_number(entry, "an index"), value)
        if max(map(abs, np.ravel(wholes)), default=0) >= 2**62:
            raise OperandError("an index is too large.")
        return wholes.astype(np.intp) if isinstance(wholes, np.ndarray) else wholes
    mask = arrays.each(decided, value)
    if None in np.ravel(np.array(mask, object)).tolist():
        raise OperandError("a mask must not depend on a variable, or on rounding. Use where(condition, a, b).")
    return np.array(mask, bool)
