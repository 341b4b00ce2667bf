"""Sums, transposes and products of packed bits. NumPy moves whole words; C++ does what reaches inside them."""

import math

import _pa_gpu_cpu as native
import numpy as np

from ..._control import Control
from ..._pixel_sets.bits import WORD, Bits
from ..base import Columns

_BYTES_A_THREAD = 2**22


def byte_strides(grid: Bits) -> list[int]:
    """The bytes from one index to the next along each axis but the packed one."""
    return [8 * math.prod(grid.words.shape[axis + 1 :]) for axis in range(len(grid.shape) - 1)]


def arrange(grid: Bits, kept: Columns, control: Control) -> Bits:
    """The kept axes in that order, summed over the others."""
    last = len(grid.shape) - 1
    if summed := tuple(axis for axis in range(last) if axis not in kept):
        shape = tuple(length for axis, length in enumerate(grid.shape) if axis not in summed)
        grid = Bits(np.bitwise_or.reduce(grid.words, axis=summed), shape)
    if grid.shape and last not in kept:
        grid = Bits.from_array(np.asarray(grid.words.any(axis=-1)))
    order, last = [sorted(kept).index(axis) for axis in kept], len(kept) - 1
    if not order:
        return grid
    if (other := order[-1]) != last:
        grid = _swap_with_last(grid, other, control)
        order = [{other: last, last: other}.get(axis, axis) for axis in order]
    return Bits(_contiguous(grid.words.transpose(order), control), tuple(grid.shape[axis] for axis in order))


def _contiguous(words: np.ndarray, control: Control) -> np.ndarray:
    """A large copy is shared among threads. NumPy releases the GIL for it."""
    threads = min(control.threads, words.nbytes // _BYTES_A_THREAD)
    if words.flags.c_contiguous or threads < 2:
        return np.ascontiguousarray(words)
    from concurrent.futures import ThreadPoolExecutor

    copy = np.empty(words.shape, WORD)
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(np.copyto, np.array_split(copy, threads), np.array_split(words, threads)))
    return copy


def _swap_with_last(grid: Bits, axis: int, control: Control) -> Bits:
    before, rows, between, columns = grid.shape[:axis], grid.shape[axis], grid.shape[axis + 1 : -1], grid.shape[-1]
    swapped = Bits.zeros((*before, columns, *between, rows))
    outers, middles = math.prod(before), math.prod(between)
    source, target = grid.words.reshape(outers, rows, middles, -1), swapped.words.reshape(outers, columns, middles, -1)
    native.transpose_bits(np.ascontiguousarray(source), target, control)
    return swapped


def multiply(left: Bits, right: Bits, batch: int, summed: int, control: Control) -> Bits:
    """Each set bit of a row of `left` picks a row of `right` to OR in. The plan leaves `right` the larger side."""
    split, columns = len(left.shape) - summed, right.shape[batch + summed :]
    if not columns:
        return _multiply_within(left, right, batch, control)
    batches, run = math.prod(left.shape[:batch]), left.shape[-1] if summed else 1
    picks = left.words if summed else left.to_array().astype(WORD)
    picks = picks.reshape(batches, math.prod(left.shape[batch:split]), math.prod(left.shape[split:]) // run, -1)
    product = Bits.zeros((*left.shape[:split], *columns))
    full = np.tile(Bits.from_array(np.ones(columns[-1], bool)).words, math.prod(columns[:-1]))
    rows, out = right.words.reshape(batches, -1, full.size), product.words.reshape(batches, -1, full.size)
    native.multiply_bits(picks, run, rows, full, out, control)
    return product


def _multiply_within(left: Bits, right: Bits, batch: int, control: Control) -> Bits:
    """The product when `right` has no axes of its own, and so, by the plan, `left` has none either."""
    assert left.shape == right.shape
    return arrange(Bits(left.words & right.words, left.shape), range(batch), control)
