"""The four classes of matrix in NumPy and SciPy. The graph holds them alike, but operators treat them differently."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import OperandError
from . import arrays
from .arrays import Kind, Sparse, Value

SPARSE = (Kind.SPARSE_ARRAY, Kind.SPARSE_MATRIX)
# The `*` and `**` of these are those of linear algebra.
ALGEBRAIC = (Kind.MATRIX, Kind.SPARSE_MATRIX)


def is_scipy_sparse(item: object) -> bool:
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(item)


def kind_of(item: Any) -> Kind:
    """Of a plain array, of a value, or of a stand-in."""
    if isinstance(item, np.matrix):
        return Kind.MATRIX
    if is_scipy_sparse(item):
        return Kind.SPARSE_MATRIX if sys.modules["scipy.sparse"].isspmatrix(item) else Kind.SPARSE_ARRAY
    return item.kind if isinstance(item, Sparse) or hasattr(type(item), "is_traced") else Kind.ARRAY


def remembering(value: Value, given: Any) -> Value:
    """A constant's value, with the class of matrix that it was given as."""
    kind = kind_of(given)
    if kind is Kind.ARRAY or len(arrays.shape_of(value)) != 2:
        return value
    return replace(arrays.as_sparse(value), kind=kind)


def of_kind(kind: Kind, shape: tuple[int, ...], entries: Any = (), places: Any = ((), ())) -> Any:
    """A plain matrix that is 0 but for these entries."""
    if kind in SPARSE:
        from scipy import sparse

        return (sparse.csr_matrix if kind is Kind.SPARSE_MATRIX else sparse.csr_array)((entries, places), shape)
    array = np.zeros(shape, np.asarray(entries).dtype)
    if len(entries):
        array[places] = entries
    return array.view(np.matrix) if kind is Kind.MATRIX else array


def multiplies_as_matrices(left: Kind, right: Kind) -> bool:
    """Whether `*` between two arrays is their matrix product. A sparse operand decides, and the left one first."""
    deciding = next((kind for kind in (left, right) if kind in SPARSE), None)
    return deciding is Kind.SPARSE_MATRIX if deciding else Kind.MATRIX in (left, right)


def power(matrix: Value, exponent: Value) -> Any:
    shape, count = arrays.shape_of(matrix), arrays.whole_number(exponent, "the power of a matrix")
    if count < 0 or len(shape) != 2 or shape[0] != shape[1]:
        raise OperandError("only a square matrix has powers, and they must not be negative.")
    places = np.arange(shape[0])
    result: Value = Sparse((shape[0], shape[1]), places, places, np.full(shape[0], arrays.ONE, object))
    for bit in f"{count:b}":
        result = arrays.matmul(result, result)
        result = arrays.matmul(result, matrix) if bit == "1" else result
    return result
