"""The batched matrix products. Operands and results are 3-D CuPy arrays, and stay on the device."""

from itertools import product
from typing import Any

import numpy as np

from ..._control import Control
from ..._grids.semirings import MIN_PLUS, Semiring
from . import source
from .device import Device

# These are fixed by kernels/cuda/products.cuh.
_THREADS, _SIDE, _DEPTH, _TROPICAL_SIDE = 256, 128, 64, 16
CHUNK = 16

# cupy.matmul sums int8 in int8, modulo 256. Up to 255 hits are therefore never 0, though they may be negative.
_SAFE_RUN = 255
# CuPy's integer kernel has one side of the result on the grid's y, and 32-bit offsets within a matrix.
_LONGEST_SIDE = 2**14
_MOST_BLOCKS = 2**20


def _tiles(length: int, side: int) -> int:
    return -(-length // side)


def _launch(device: Device, name: str, blocks: int, most: int, control: Control, *arguments: Any) -> None:
    kernel, run = device.kernel(source.products(), name), min(max(most, 256), _MOST_BLOCKS)
    for base in range(0, blocks, run):
        if base:
            device.pause(control)
        device.launch(kernel, min(run, blocks - base), _THREADS, base, *arguments)


def on_tensor_cores(device: Device, left: Any, right: Any, control: Control) -> Any:
    cupy = device.cupy
    (batches, rows, inner), columns = left.shape, right.shape[2]
    depth = CHUNK * _tiles(inner, CHUNK)
    operands, occupancies = [], []
    for operand in (left, right.transpose(0, 2, 1)):
        padded = cupy.zeros((batches, operand.shape[1], depth), np.int8)
        padded[:, :, :inner] = operand
        occupied = cupy.zeros(batches * _tiles(operand.shape[1], _SIDE) * _tiles(depth, _DEPTH), np.uint8)
        _launch(
            device, "pa_find_occupied", occupied.size, _MOST_BLOCKS, control, padded, operand.shape[1], depth, occupied
        )
        operands.append(padded)
        occupancies.append(occupied)
    out = cupy.zeros((batches, rows, columns), np.bool_)
    blocks = batches * _tiles(rows, _SIDE) * _tiles(columns, _SIDE)
    _launch(
        device,
        "pa_multiply_booleans",
        blocks,
        2**28 // depth,
        control,
        *operands,
        *occupancies,
        rows,
        columns,
        depth,
        out,
    )
    return out


def by_cupy_matmul(device: Device, left: Any, right: Any, control: Control) -> Any:
    cupy = device.cupy
    (batches, rows, inner), columns = left.shape, right.shape[2]
    out = cupy.zeros((batches, rows, columns), np.bool_)
    for row, column in product(range(0, rows, _LONGEST_SIDE), range(0, columns, _LONGEST_SIDE)):
        down, across = slice(row, row + _LONGEST_SIDE), slice(column, column + _LONGEST_SIDE)
        part = out[:, down, across]
        for start in range(0, inner, _SAFE_RUN):
            if start % (16 * _SAFE_RUN) == 0 and (start or row or column):
                device.pause(control)
            run = slice(start, start + _SAFE_RUN)
            part |= cupy.matmul(left[:, down, run].astype(np.int8), right[:, run, across].astype(np.int8)) != 0
    return out


def tropical(device: Device, left: Any, right: Any, semiring: Semiring, control: Control) -> Any:
    cupy = device.cupy
    (batches, rows, inner), columns = left.shape, right.shape[2]
    out = cupy.empty((batches, rows, columns), np.float64)
    blocks = batches * _tiles(rows, _TROPICAL_SIDE) * _tiles(columns, _TROPICAL_SIDE)
    arguments = (*map(cupy.ascontiguousarray, (left, right)), rows, columns, inner, semiring is MIN_PLUS, out)
    _launch(device, "pa_multiply_tropical", blocks, 2**25 // inner, control, *arguments)
    return out
