"""The records of a task as the entries of a device's queue, for each stage that a device runs.

Entries are a (count, variables, 2) array of 32-bit numbers: the ends of a box in floats, or of a window in pixels.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..._model.model import Model
from ..._pixel_sets import bitset
from ..._pixel_sets.bits import WORD, Bits, word_shape
from ..search import Findings, Searcher, Stage, Task
from .device import Device

# These are kNoSolution and kBlurred of kernels/lanes/stage.h, and the least and most size that floats get.
_NO_SOLUTION, _BLURRED, _TINY, _HUGE = 0, 3, 2.0**-120, 2.0**50
# The device rounds more tightly than the host, so a self-check lets this share of its boxes come out otherwise.
_MAY_DIFFER = 0.1
# The host tries a proof on a box this small. Narrowing may leave a side far thinner, which is then simply solved.
_SMALL_BOX, _SOLVED = 1e-5, 1e-9
_MOST_CUTS = 6
# A pass rules out half of its boxes or more, so below this share of a full launch one cut would not refill it.
_PART_EMPTY = 0.75


def _outward(intervals: np.ndarray) -> np.ndarray:
    """The floats around each interval, none of them subnormal."""
    away = np.array([-1, 1], np.float32)
    near = np.where((abs(intervals) < _TINY) & (intervals != 0), away * _TINY, intervals).astype(np.float32)
    return np.where(near * away < intervals * away, np.nextafter(near, away * np.inf), near)


class Entries(ABC):
    stage: Stage

    def __init__(self, device: Device, model: Model, task: Task) -> None:
        self._device, self._model = device, model

    @abstractmethod
    def suits(self, records: np.ndarray) -> np.ndarray:
        """Which records the device can take."""

    @abstractmethod
    def of_records(self, records: np.ndarray, enough: int) -> np.ndarray:
        """The entries, with the last to be taken first. Up to `enough` of them would fill a launch."""

    @abstractmethod
    def as_records(self, entries: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def arguments(self, count: int, enough: int) -> tuple[int, tuple[Any, ...]]:
        """The most parts that each of so many entries may have, and the kernel's own arguments."""

    @abstractmethod
    def findings(self, nothing: np.ndarray) -> Findings:
        """What the device has found by itself. `nothing` is an empty list of records."""

    @abstractmethod
    def halved(self, entries: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        """A random part of each entry."""

    @abstractmethod
    def on_host(self, host: Searcher, entries: np.ndarray, is_single: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """The stage's boxes and answers."""

    @abstractmethod
    def agree(self, host: Searcher, entries: np.ndarray, after: np.ndarray, answers: np.ndarray) -> bool:
        """Whether the device has made of the entries what the host makes of them."""


class Boxes(Entries):
    stage = Stage.NARROWING

    def __init__(self, device: Device, model: Model, task: Task) -> None:
        super().__init__(device, model, task)
        with np.errstate(over="ignore"):
            units = np.diff(model.outer)[:, 0].clip(1 / _HUGE, 1)
        small = max(task.settings[0], _SMALL_BOX)
        self._given = device.upload(units, np.float64), device.upload([*(1e-3 * small * units), small], np.float32)

    def suits(self, records: np.ndarray) -> np.ndarray:
        """Rounding must not undo the host's cuts, so each side has many floats, unless it is solved."""
        sizes = abs(records).max(axis=2)
        widths = np.diff(records.clip(-_HUGE, _HUGE))[..., 0] / (sizes.clip(max=_HUGE) + 1 / _HUGE)
        is_wide = widths > _SMALL_BOX
        return ((sizes < _HUGE) & (is_wide | (widths < _SOLVED))).all(axis=1) & is_wide.any(axis=1)

    def of_records(self, records: np.ndarray, enough: int) -> np.ndarray:
        """The smallest go first, which keeps the stack short."""
        order = np.argsort(-np.log(np.diff(records) + _TINY).sum(axis=(1, 2)), kind="stable")
        return _outward(records[order]).view(np.int32)

    def as_records(self, entries: np.ndarray) -> np.ndarray:
        boxes, domain = entries.view(np.float32).astype(float), self._model.outer
        boxes = np.stack([boxes[..., 0].clip(min=domain[:, 0]), boxes[..., 1].clip(max=domain[:, 1])], axis=-1)
        return boxes[(boxes[..., 0] <= boxes[..., 1]).all(axis=1)]

    def arguments(self, count: int, enough: int) -> tuple[int, tuple[Any, ...]]:
        """Cuts after the second are made blind, and most of their parts are empty, so they need more spare places."""
        cuts = min(max((2 * enough // count).bit_length() - 1, 2 if count < _PART_EMPTY * enough else 1), _MOST_CUTS)
        return 2**cuts, (cuts, *self._given)

    def findings(self, nothing: np.ndarray) -> Findings:
        return Findings(nothing, nothing, nothing, 0)

    def halved(self, entries: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        boxes, rows = entries.view(np.float32).copy(), np.arange(len(entries))
        for variable, end in generator.integers([[boxes.shape[1]], [2]], size=(1 + boxes.shape[1] // 3, 2, len(boxes))):
            boxes[rows, variable, end] = boxes[rows, variable].mean(axis=1)
        return boxes.view(np.int32)

    def on_host(self, host: Searcher, entries: np.ndarray, is_single: bool = True) -> tuple[np.ndarray, np.ndarray]:
        return host.run_stage(self.stage, is_single, entries.view(np.float32).astype(float))

    def agree(self, host: Searcher, entries: np.ndarray, after: np.ndarray, answers: np.ndarray) -> bool:
        boxes, theirs = self.on_host(host, entries)
        before, is_empty = entries.view(np.float32), theirs[:, 0] == _NO_SOLUTION
        room = 0.02 * np.diff(before) + 1e-5 * abs(before) + 1 / _HUGE
        with np.errstate(invalid="ignore"):
            is_near = (abs(after.view(np.float32) - boxes) <= room).all(axis=(1, 2)) & (answers != _NO_SOLUTION)
        is_open = ~is_empty & (theirs[:, 0] != _BLURRED)
        return _mostly(answers[is_empty] == _NO_SOLUTION) and _mostly(is_near[is_open])


class Tiles(Entries):
    stage = Stage.TILES

    def __init__(self, device: Device, model: Model, task: Task) -> None:
        super().__init__(device, model, task)
        assert task.canvas
        self._axes, self._shape = task.canvas.axes, tuple(axis.count for axis in task.canvas.axes)
        edges = np.zeros((len(self._axes), max(self._shape) + 1, 2), np.float32)
        for row, axis in zip(edges, self._axes):
            row[: axis.count + 1] = _outward(axis.edge(np.arange(axis.count + 1))[:, None])
        words = word_shape(self._shape)
        strides = [64 * int(np.prod(words[at + 1 :])) for at in range(len(words) - 1)]
        self._proven = device.cupy.zeros(2 * int(np.prod(words)), np.uint32)
        self._given = device.upload(edges, np.float32), edges.shape[1], device.upload([*strides, 1]), self._proven

    def suits(self, records: np.ndarray) -> np.ndarray:
        """As on the host, a window with more than one pixel each way answers for all the solutions in its pixels."""
        return np.asarray((np.diff(records[:, len(self._axes) : -1]) > 1).all(axis=(1, 2)))

    def of_records(self, records: np.ndarray, enough: int) -> np.ndarray:
        """Few tiles are cut many ways, since judging them would leave the device idle."""
        windows = records[:, len(self._axes) : -1].astype(np.int32)
        while 2 * len(windows) <= enough and (lengths := np.diff(windows)[..., 0]).max() > 4:
            axis = lengths.sum(axis=0).argmax()
            is_cut = lengths[:, axis] > 2
            upper = windows[is_cut]
            windows[is_cut, axis, 1] = upper[:, axis, 0] = upper[:, axis].sum(axis=1) // 2
            windows = np.concatenate([windows, upper])
        return windows[np.argsort(-np.diff(windows).prod(axis=(1, 2), dtype=float), kind="stable")]

    def _edges(self, indices: np.ndarray) -> np.ndarray:
        return np.stack([axis.edge(indices[:, at]) for at, axis in enumerate(self._axes)], axis=1)

    def as_records(self, entries: np.ndarray) -> np.ndarray:
        return np.concatenate([self._edges(entries), entries, np.zeros((len(entries), 1, 2))], axis=1)

    def arguments(self, count: int, enough: int) -> tuple[int, tuple[Any, ...]]:
        return 2 ** len(self._axes), self._given

    def findings(self, nothing: np.ndarray) -> Findings:
        proven = bitset.of_bits(Bits(self._proven.get().view(WORD).reshape(word_shape(self._shape)), self._shape))
        whole = self.as_records(np.array([[(0, count) for count in self._shape]]))
        return Findings(nothing, whole[: len(proven)], nothing, 0, proven, proven[:0])

    def halved(self, entries: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        middles = entries.sum(axis=2, keepdims=True, dtype=np.int32) // 2
        is_moved = (generator.integers(2, size=middles.shape) == [0, 1]) & (np.diff(entries) > 2)
        return np.where(is_moved, middles, entries)

    def on_host(self, host: Searcher, entries: np.ndarray, is_single: bool = True) -> tuple[np.ndarray, np.ndarray]:
        middles = np.where(np.diff(entries) > 1, entries.sum(axis=2, keepdims=True) // 2, entries[..., 1:])
        records = np.concatenate([self._edges(entries), self._edges(middles.repeat(2, axis=2))], axis=1)
        return host.run_stage(self.stage, is_single, records)

    def agree(self, host: Searcher, entries: np.ndarray, after: np.ndarray, answers: np.ndarray) -> bool:
        is_open = self.on_host(host, entries)[1][:, 2].astype(np.int32)
        _, _, may_hold, is_filled, is_solved = self.on_host(host, entries, is_single=False)[1].astype(np.int32).T
        proven, is_even = answers >> 16 & 0xFFFF, (np.diff(entries) > 1).all(axis=(1, 2))
        is_alike = ((answers & 0xFFFF) == is_open) & (proven & ~(is_filled | is_solved) == 0)
        return _mostly(is_alike[is_even]) and not (proven & ~may_hold)[is_even].any()


def _mostly(holds: np.ndarray) -> bool:
    return bool((~holds).sum() <= 2 + _MAY_DIFFER * len(holds))
