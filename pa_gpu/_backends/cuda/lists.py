"""The lists that the box search keeps on the device."""

from typing import Any

import numpy as np

from ..search import Canvas
from .device import Device

_LEAST_ROOM = 256
_THREADS = 128


class List:
    """The rows from `start` to `stop` of an array that is replaced when it is full."""

    def __init__(self, device: Device, rows: np.ndarray) -> None:
        self._cupy, self.array = device.cupy, device.upload(rows, rows.dtype.type)
        self.start, self.stop = 0, len(rows)

    def __len__(self) -> int:
        return self.stop - self.start

    @property
    def nbytes(self) -> int:
        return 8 * self.array.shape[1] * len(self)

    def make_room(self, count: int) -> None:
        if self.stop + count > len(self.array):
            larger = self._cupy.empty(
                (max(2 * (len(self) + count), _LEAST_ROOM), self.array.shape[1]), self.array.dtype
            )
            if len(self):
                self._cupy.copyto(larger[: len(self)], self.array[self.start : self.stop])
            self.array, self.start, self.stop = larger, 0, len(self)

    def extend(self, count: int) -> Any:
        """The new rows, for a kernel to fill."""
        self.make_room(count)
        self.stop += count
        return self.array[self.stop - count : self.stop]

    def end(self, count: int, last: bool) -> Any:
        return self.array[self.stop - count : self.stop] if last else self.array[self.start : self.start + count]

    def drop(self, count: int, last: bool) -> None:
        self.start, self.stop = (self.start, self.stop - count) if last else (self.start + count, self.stop)

    def get(self) -> np.ndarray:
        return self.array[self.start : self.stop].get()


class PixelSets:
    """A canvas, and the words that have been settled on it, as kernels/cuda/search_pixels.cuh reads them."""

    # What a kernel is given in place of `arguments` if its task has no pixels.
    NO_ARGUMENTS = (None, 0, None, 0, None, 0, None, 0, 0, None, 0)

    def __init__(self, device: Device, canvas: Canvas, index_kernel: Any) -> None:
        self._device, self._index_kernel, self._axes = device, index_kernel, max(len(canvas.axes), 1)
        axes = device.upload([axis.parameters for axis in canvas.axes], np.float64)
        wanted = (None, -1) if canvas.wanted is None else (device.upload(canvas.wanted), len(canvas.wanted))
        settled = device.upload(canvas.settled), len(canvas.settled)
        self._canvas = (axes, len(canvas.axes), *settled, *wanted)
        self.log = List(device, np.zeros((0, self._axes + 2), np.int64))
        self.make_room(1)

    @property
    def arguments(self) -> tuple[Any, ...]:
        return *self._canvas, self.log.array, len(self.log), len(self.log.array), self._table, len(self._table)

    def make_room(self, count: int) -> bool:
        """Returns whether there was too little."""
        if len(self.log) + count <= len(self.log.array):
            return False
        self.log.make_room(count)
        self._table = self._device.cupy.zeros((2 ** (len(self.log.array).bit_length() + 1), 2), np.uint64)
        self._index(0)
        return True

    def accept(self, count: int) -> None:
        """Shows later launches the rows that a step has just logged."""
        self.log.stop += count
        self._index(len(self.log) - count)

    def _index(self, first: int) -> None:
        if count := len(self.log) - first:
            arguments = first, len(self.log), self._axes, self.log.array, self._table, len(self._table)
            self._device.launch(self._index_kernel, -(-count // _THREADS), _THREADS, *arguments)
