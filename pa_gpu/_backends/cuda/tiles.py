"""Boolean grids on the device, stored as the tiles that are occupied: making them, moving them and reading them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._control import Control
from ..._memory import require
from ..._pixel_sets.bits import Bits, word_shape
from . import layout
from .device import Device
from .layout import TILE_BYTES, WORD_BITS, Layout, Term

# These are fixed by kernels/cuda/tiles.cuh and carry.cuh.
_CLAIM, _SET, _COUNT, _PACK, _SPREAD, _LIST = range(6)
_BY_PIXEL, _BY_WORD, _BY_WORD_ONE_TEST = range(3)

# Launches a kernel whose last arguments are these: the action, the directory, the words and the counter.
Drawing = Callable[[int, Any, Any, Any], None]


@dataclass(frozen=True, eq=False)
class Tiles:
    """It is never changed, so grids may share their arrays. A stored tile may still be all zeros."""

    layout: Layout
    directory: Any
    places: Any
    words: Any

    @property
    def shape(self) -> tuple[int, ...]:
        return self.layout.shape

    def transposed(self, order: Sequence[int]) -> "Tiles":
        return replace(self, layout=self.layout.transposed(order))


class Canvas:
    """A grid in the making. Drawings claim their tiles at once, and set their bits when the tiles have storage."""

    def __init__(self, device: Device, where: Layout, control: Control) -> None:
        device.reserve(4 * where.tile_count)
        self._device, self._control, self.layout = device, control, where
        self.directory = device.cupy.zeros(where.tile_count, np.int32)
        self.counter = device.cupy.zeros(1, np.uint64)
        self._words, self._count = device.cupy.zeros(0, np.uint64), 0
        self._waiting: list[Drawing] = []

    def draw(self, drawing: Drawing) -> None:
        drawing(_CLAIM, self.directory, None, self.counter)
        self._waiting.append(drawing)

    def flush(self) -> None:
        """Finishes the drawings so far, which lets go of their arrays."""
        cupy, self._count = self._device.cupy, int(self.counter.get()[0])
        if self._count > (held := self._words.size // 64):
            slots = min(max(self._count, held * 3 // 2), self.layout.tile_count)
            self._device.reserve(4 * self.layout.tile_count + TILE_BYTES * self._count)
            words = cupy.zeros(64 * slots, np.uint64)
            if held:
                cupy.copyto(words[: 64 * held], self._words)
            self._words = words
        for drawing in self._waiting if self._count else ():
            drawing(_SET, self.directory, self._words, None)
        self._waiting.clear()

    def finish(self) -> Tiles:
        self.flush()
        places = self._device.cupy.empty(self._count, np.int64)
        if self._count:
            self._device.run("pa_find_places", self.layout.tile_count, self._control, self.directory, places)
        return Tiles(self.layout, self.directory, places, self._words[: 64 * self._count])


def drawn(device: Device, where: Layout, drawing: Drawing, control: Control) -> Tiles:
    canvas = Canvas(device, where, control)
    canvas.draw(drawing)
    return canvas.finish()


class Stroke(NamedTuple):
    """How cells lie along one axis of a grid."""

    column: int  # of the cells' rows
    size: int  # a cell is 2**size pixels long
    first: int  # the pixel at which the grid starts


def painting(device: Device, where: Layout, cells: Any, strokes: Sequence[Stroke], control: Control) -> Drawing:
    """Turns on the pixels under cells, which are rows on the device."""
    fields, threads = [], 0
    for stroke, length, term in zip(strokes, where.shape, where.terms):
        longest = min(stroke.size, (length - 1).bit_length())
        run = min(term.shift, WORD_BITS) if longest and not term.offset else 0
        fields.append((stroke.column, stroke.size, max(longest - run, 0), run, stroke.first, length, *term))
        threads += max(longest - run, 0)
    arguments = (cells, cells.shape[1], threads, len(fields), device.upload(fields))
    return lambda *target: device.run("pa_paint", len(cells) << threads, control, *arguments, *target)


def from_cells(device: Device, rows: np.ndarray, shape: tuple[int, ...], control: Control) -> Tiles:
    where, strokes = layout.compact(shape), [Stroke(axis, 0, 0) for axis in range(len(shape))]
    return drawn(device, where, painting(device, where, device.upload(rows), strokes, control), control)


def from_array(device: Device, array: Any, control: Control) -> Tiles:
    where = layout.compact(array.shape)
    extents = [(length, *term) for length, term in zip(where.shape, where.terms)] or [(1, *Term())]
    length, shift, *_ = extents[-1]
    run = min(shift, WORD_BITS)
    items = array.size // length * (((length - 1) >> run) + 1)
    arguments = (device.cupy.ascontiguousarray(array).view(np.uint8), run, len(extents), device.upload(extents))
    return drawn(device, where, lambda *target: device.run("pa_gather", items, control, *arguments, *target), control)


class Mask(NamedTuple):
    tiles: Tiles
    terms: Sequence[Term]  # its term for each axis of the source
    rows: np.ndarray  # for each of its own rows, what to add to its address and to the target's


def carrying(
    device: Device, source: Tiles, terms: Sequence[Term], control: Control, mask: Mask | None = None
) -> Drawing:
    """Takes each on pixel to the address that the terms, one for each axis of the source, give it."""
    own, tested = source.layout.terms, mask.terms if mask else [Term()] * len(terms)
    # Addresses are sums, so the position within a tile adds an amount for the bit and an amount for the word.
    within = np.concatenate([np.arange(64), np.arange(64) << WORD_BITS])
    steps = np.zeros((128, 2), np.int64)
    for term, *others in zip(own, tested, terms):
        if term.shift:
            index = (within >> term.offset) & ((1 << term.shift) - 1)
            steps += np.transpose([other.of(index) for other in others])
    rows = mask.rows if mask else np.zeros((1, 2), np.int64)
    axes = sorted(zip(own, source.layout.counts, tested, terms), key=lambda axis: axis[0].stride)
    legs = [(count, term.shift, *test, *target) for term, count, test, target in axes if count > 1]
    arguments = (
        source.words,
        source.places,
        *((mask.tiles.directory, mask.tiles.words) if mask else (None, None)),
        _grain(own, tested, terms),
        len(rows),
        device.upload(np.concatenate([steps, rows])),
        len(legs),
        device.upload(legs),
    )
    return lambda *target: device.run("pa_carry", source.words.size, control, *arguments, *target)


def _grain(source: Sequence[Term], mask: Sequence[Term], target: Sequence[Term]) -> int:
    along = [axis for axis, term in enumerate(source) if term.in_word]
    if any(target[axis].in_word != source[axis].in_word for axis in along):
        return _BY_PIXEL
    if all(mask[axis] == Term() for axis in along):
        return _BY_WORD_ONE_TEST
    return _BY_WORD if all(mask[axis].in_word == source[axis].in_word for axis in along) else _BY_PIXEL


def moved(device: Device, source: Tiles, kept: Sequence[int], where: Layout, control: Control) -> Tiles:
    """The kept axes in that order and in this layout, summed over the others."""
    if len(kept) == len(source.shape) and source.layout.transposed(kept) == where:
        return source.transposed(kept)
    terms = dict(zip(kept, where.terms))
    targets = [terms.get(axis, Term()) for axis in range(len(source.shape))]
    return drawn(device, where, carrying(device, source, targets, control), control)


def count(device: Device, source: Tiles) -> int:
    counter = device.cupy.zeros(1, np.uint64)
    carrying(device, source, source.layout.terms, Control())(_COUNT, None, None, counter)
    return int(counter.get()[0])


def to_cells(device: Device, source: Tiles, pixels: int) -> np.ndarray:
    """The on pixels, sorted, given how many there are. Eight bytes are downloaded for each."""
    shape, cupy = source.shape, device.cupy
    require(8 * pixels * (2 * len(shape) + 1), "The list of on pixels", "Lower the resolution.")
    listed = cupy.empty(pixels, np.uint64)
    carrying(device, source, layout.linear(shape, shape[-1]), Control())(_LIST, None, listed, cupy.zeros(1, np.uint64))
    return np.stack(np.unravel_index(np.sort(listed.get().view(np.int64)), shape), axis=1)


def to_bits(device: Device, source: Tiles) -> Bits:
    shape = word_shape(source.shape)
    terms = layout.linear(source.shape, 64 * shape[-1])
    # Said in this way, the last axis can be seen to run along words.
    terms[-1:] = [Term(min(WORD_BITS, (source.shape[-1] - 1).bit_length()), 0, 64)] if terms else []
    words = device.cupy.zeros(shape, np.uint64)
    carrying(device, source, terms, Control())(_PACK, None, words, None)
    return Bits(words.get(), source.shape)


def to_array(device: Device, source: Tiles) -> Any:
    """A byte a pixel, on the device."""
    size = math.prod(source.shape)
    words = device.cupy.zeros(-(-size // 8), np.uint64)
    terms = layout.linear(source.shape, source.shape[-1] if source.shape else 1)
    carrying(device, source, terms, Control())(_SPREAD, None, words, None)
    return words.view(np.bool_)[:size].reshape(source.shape)


def most_bytes(shape: Sequence[int]) -> int:
    """The size of a grid whose every tile is occupied."""
    return layout.compact(shape).tile_count * (TILE_BYTES + 12)
