"""The batched matrix products. Operands and results stay on the device."""

import math
from typing import Any

import numpy as np

from ..._control import Control
from ..._pixel_sets.semirings import MIN_PLUS, Semiring
from . import layout, tiles
from .device import Device
from .layout import Term
from .tiles import Canvas, Mask, Tiles

ON_TENSOR_CORES, BY_WORDS = "pa_multiply_booleans", "pa_multiply_words"
# With fewer rows or columns than this, a matrix's tiles would be mostly padding.
NARROWEST = 16
_TROPICAL_SIDE = 16
_MOST_BLOCKS = 2**20


def _launch(device: Device, name: str, blocks: int, threads: int, most: int, control: Control, *arguments: Any) -> None:
    kernel, run = device.fixed_kernel(name), min(max(most, 256), _MOST_BLOCKS)
    for base in range(0, blocks, run):
        if base:
            device.pause(control)
        device.launch(kernel, min(run, blocks - base), threads, base, *arguments)


def of_matrices(
    device: Device, kernel: str, left: Tiles, right: Tiles, batch: int, summed: int, control: Control
) -> Tiles:
    """A block makes each tile of the result that some pair of occupied tiles leads to, from those pairs alone."""
    split = len(left.shape) - summed
    batches, rows, inner = left.shape[:batch], left.shape[batch:split], left.shape[split:]
    columns = right.shape[batch + summed :]
    left = tiles.moved(device, left, range(len(left.shape)), layout.matrices(batches, rows, inner), control)
    right = tiles.moved(device, right, range(len(right.shape)), layout.matrices(batches, inner, columns), control)
    ours, theirs = left.layout.counts, right.layout.counts
    height, width, depth = map(math.prod, (ours[batch:split], theirs[batch + summed :], ours[split:]))

    canvas = Canvas(device, layout.matrices(batches, rows, columns), control)
    claims = (left.places, right.directory, height, width, depth, canvas.directory, canvas.counter)
    device.run("pa_claim_products", left.places.size * width, control, *claims)
    out = canvas.finish()
    arguments = (left.directory, left.words, right.directory, right.words, height, width, depth, out.places, out.words)
    _launch(device, kernel, out.places.size, 64, 2**22 // depth, control, *arguments)
    return out


def thin(device: Device, left: Tiles, right: Tiles, batch: int, summed: int, control: Control) -> Tiles:
    """Each on pixel of the wider operand is carried to the result, once for each line of the other that has it too."""
    split = len(left.shape) - summed
    where = layout.compact((*left.shape[:split], *right.shape[batch + summed :]))
    # For each operand, the axes that the two share, and then its own with their terms in the result.
    sides = [
        (left, [*range(batch), *range(split, split + summed)], range(batch, split), where.terms[batch:split]),
        (right, [*range(batch + summed)], range(batch + summed, len(right.shape)), where.terms[split:]),
    ]
    sides.sort(key=lambda side: (math.prod(side[0].shape), -side[0].words.size))
    (narrow, tested, lines, line_terms), (wide, shared, own, own_terms) = sides

    lengths = [narrow.shape[axis] for axis in lines]
    rows = np.zeros((math.prod(lengths), 2), np.int64)
    for axis, term, index in zip(lines, line_terms, np.unravel_index(np.arange(len(rows)), lengths) if lines else ()):
        rows += np.transpose([narrow.layout.terms[axis].of(index), term.of(index)])
    mask = Mask(narrow, [*(narrow.layout.terms[axis] for axis in tested), *[Term()] * len(own)], rows)
    targets = [*where.terms[:batch], *[Term()] * summed, *own_terms]
    drawing = tiles.carrying(device, wide.transposed([*shared, *own]), targets, control, mask)
    return tiles.drawn(device, where, drawing, control)


def tropical(device: Device, left: Any, right: Any, semiring: Semiring, control: Control) -> Any:
    cupy = device.cupy
    (batches, rows, inner), columns = left.shape, right.shape[2]
    out = cupy.empty((batches, rows, columns), np.float64)
    blocks = batches * -(-rows // _TROPICAL_SIDE) * -(-columns // _TROPICAL_SIDE)
    arguments = (*map(cupy.ascontiguousarray, (left, right)), rows, columns, inner, semiring is MIN_PLUS, out)
    _launch(device, "pa_multiply_tropical", blocks, _TROPICAL_SIDE**2, 2**25 // inner, control, *arguments)
    return out
