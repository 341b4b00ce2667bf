"""Minibex's vectors and matrices, as graph nodes of their own that exist only while a file is read."""

from functools import reduce
from typing import Any

import numpy as np

from .._expression import graph
from .._expression.graph import Node


class ShapeError(Exception):
    """The reader adds the place."""


def entries(node: Node) -> np.ndarray:
    """The scalars of a value, with at least two axes: a column is (n, 1) and a scalar (1, 1)."""
    return np.array(node.arguments, object).reshape(node.value) if is_array(node) else np.array([[node]], object)


def value(array: Any) -> Node:
    return array.flat[0] if array.size == 1 else graph.make("array", tuple(array.flat), array.shape)


def is_array(node: Node) -> bool:
    return node.operation == "array"


def _size(node: Node) -> str:
    return " x ".join(map(str, entries(node).shape))


def each(operation: Any, *operands: Node) -> Node:
    """An operation on scalars, entry by entry. A scalar goes with any shape."""
    if not any(map(is_array, operands)):
        return operation(*operands)
    if len({one.value for one in operands if is_array(one)}) > 1:
        raise ShapeError(f"the sizes {' and '.join(map(_size, operands))} do not match.")
    return value(np.frompyfunc(operation, len(operands), 1)(*map(entries, operands)))


def product(left: Node, right: Node) -> Node:
    """The matrix product. Two columns of one length give their dot product, as in IBEX."""
    a, b = entries(left), entries(right)
    if a.shape == b.shape and a.shape[1:] == (1,):
        a = a.T
    if a.ndim > 2 or b.ndim > 2 or a.shape[1] != b.shape[0]:
        raise ShapeError(f"a {_size(left)} matrix cannot multiply a {_size(right)} one.")

    def dot(row: np.ndarray, column: np.ndarray) -> Node:
        return reduce(
            lambda x, y: graph.apply("add", x, y), (graph.apply("multiply", x, y) for x, y in zip(row, column))
        )

    return value(np.array([[dot(row, column) for column in b.T] for row in a], object))


def transposed(node: Node) -> Node:
    return value(entries(node).swapaxes(-1, -2))


def joined(parts: list[Node], separator: str) -> Node:
    """(a, b) side by side, or (a; b) one above the other. Matrices above one another make an array of matrices."""
    arrays = [entries(part) for part in parts]
    try:
        if separator == ";" and min(arrays[0].shape) > 1:
            return value(np.stack(arrays))
        return value(np.concatenate(arrays, axis=0 if separator == ";" else 1))
    except ValueError:
        raise ShapeError(f"parts of sizes {', '.join(map(_size, parts[:6]))} cannot be joined.") from None


def indexed(node: Node, indices: list[int]) -> Node:
    """An entry of a vector or matrix, a row of a matrix, or a matrix of an array. Indices start at 1."""
    shape, items = (node.value, node.arguments) if is_array(node) else ((1, 1), (node,))
    if len(indices) == 1 and shape[0] == 1 and len(shape) == 2:
        indices = [1, *indices]
    if len(indices) > len(shape) or not all(1 <= index <= length for index, length in zip(indices, shape)):
        raise ShapeError(
            f"the index ({', '.join(map(str, indices))}) is outside the size {_size(node)}. Indices start at 1."
        )
    start, length = 0, len(items)
    for index, extent in zip(indices, shape):
        length //= extent
        start += (index - 1) * length
    rest = shape[len(indices) :]
    return value(np.array(items[start : start + length], object).reshape((1, 1, *rest)[-max(len(rest), 2) :]))
