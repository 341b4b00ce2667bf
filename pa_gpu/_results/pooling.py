"""Brings an oversampled result back to the asked grid."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._pixel_sets.bits import Bits
from .._pixel_sets.cells import Cells, merged, regrid
from .._pixel_sets.semirings import BOOL, REAL
from .._problem.axis import Axis
from .pixels import DensePixels, Pixels, SparsePixels


def reported_axis(axis: Axis) -> Axis:
    """The asked axis, or a coarser one if the run was stopped before its cells were as small as the asked pixels."""
    return replace(axis, oversample=1, stride=1 << max((axis.stride // axis.oversample).bit_length() - 1, 0))


def pool(pixels: Pixels, axes: Sequence[Axis]) -> Pixels:
    """A pixel gets the semiring's sum over its parts. For volumes that is the mean."""
    if all(axis.oversample == 1 for axis in axes):
        return pixels
    targets, semiring, factor = [reported_axis(axis) for axis in axes], pixels.semiring, axes[0].oversample
    spans = tuple(range(axis.count) for axis in targets)
    scale = 1 / math.prod(axis.oversample for axis in axes) if semiring is REAL else 1
    if isinstance(pixels, DensePixels) and all(axis.stride == 1 for axis in axes):
        grid, blocks = pixels.grid, [length for span in spans for length in (len(span), factor)]
        if not isinstance(grid, Bits):
            pooled = getattr(np, semiring.total)(grid.reshape(blocks), axis=tuple(range(1, len(blocks), 2)))
            return DensePixels(pooled * scale, None, spans, semiring)
        words = np.bitwise_or.reduce(grid.words.reshape(*blocks[:-2], -1), axis=tuple(range(1, len(blocks) - 2, 2)))
        rows = words.reshape(-1, words.shape[-1])
        result = Bits.zeros(tuple(map(len, spans)))
        height = max(1, 2**14 // rows.shape[1])
        for start in range(0, len(rows), height):
            strip = rows[start : start + height]
            fine = Bits(strip, (len(strip), grid.shape[-1])).to_array().reshape(len(strip), -1, factor)
            result.words.reshape(len(rows), -1)[start : start + height] = Bits.from_array(
                np.asarray(fine.any(axis=2))
            ).words
        return DensePixels(result, None, spans, semiring)
    rows, values = pixels.unordered if isinstance(pixels, SparsePixels) else pixels.cells
    if semiring is BOOL or values is None:
        return SparsePixels(Cells(regrid(rows, axes, targets)), spans, semiring, ordered=True)
    return SparsePixels(merged(Cells(rows // factor, values * scale), semiring), spans, semiring, ordered=True)
