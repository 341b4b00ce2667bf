"""Runs a stage of kernels/lanes on the device, and the rest of the task on the host.

A call pools its chunks. Their records wait on a stack on the device. A launch takes the top of it, and adds the parts
that stay open. What single precision cannot settle is left to the host, which works on it during the next launch.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..._control import Control
from ..._model.model import Model
from ..._pixel_sets.bits import packed_bytes
from ..search import Chunks, Findings, Searcher, StageProgram, Task, joined
from .device import Device
from .entries import Boxes, Entries, Tiles
from .search_source import KERNELS, source_of

# This many boxes fill a launch, and the stack aims to stay under this many, which a stopped search must list.
_FULL_LAUNCH, _LONGEST_STACK = 2**15, 2**18
# A box on the device is counted as this share of one on a core, so the same limits let it finish far more. It is an
# estimate from the counts of instructions, as is the cost of a launch.
_SHARE_OF_WORK, _WORK_OF_A_LAUNCH = 1 / 16, 30_000
# A launch is at most a quarter of a second's work for one core, so even a small card is far from a display's watchdog.
_MOST_WORK_A_LAUNCH = 2e8
# The driver sets local memory aside for every thread that a card can hold, so a larger model stays on the host.
_MOST_BYTES_A_THREAD = 2**14
# Once a search has dwindled to this share of its peak, the host is quicker than more launches.
_TAIL = 1 / 16
# A longer axis has pixels that are too narrow for single precision, and a larger grid would take long to download.
_MOST_PIXELS_AN_AXIS, _MOST_GRID_BYTES = 2**14, 2**27
_THREADS = 128
# A self-check follows this many boxes down this many levels.
_WALKERS, _LEVELS = 32, 20


def stage_for(model: Model, task: Task, host: Searcher, room: int) -> tuple[type[Entries], StageProgram] | None:
    """The stage that a device would run for a task, if there is one. `room` is the bytes that the search may take."""
    kind: type[Entries] = Tiles if task.canvas else Boxes
    program = host.for_device(kind.stage)
    if not program or program.memory > _MOST_BYTES_A_THREAD:
        return None
    if not task.canvas:
        return (kind, program) if task.name == "roots" and not task.settings[1] else None
    axes, shape = task.canvas.axes, tuple(axis.count for axis in task.canvas.axes)
    is_thick = program.equations == 0 or (program.equations == 1 and len(axes) > 2)
    if task.name != "pixels" or not is_thick or not len(model.names) == len(axes) <= 4:
        return None
    # A filled tile proves each of its pixels, so each must reach into the domain.
    ends = np.array([axis.edge(np.array([1, axis.count - 1])) for axis in axes])
    is_inside = (model.inner[:, 0] < ends[:, 0]).all() and (ends[:, 1] < model.inner[:, 1]).all()
    is_small = max(shape) <= _MOST_PIXELS_AN_AXIS and packed_bytes(shape) <= min(_MOST_GRID_BYTES, room // 4)
    return (kind, program) if is_inside and is_small and abs(model.outer).max() < 2.0**50 else None


class DeviceSearch:
    """One stage, for one model. `check` is given its source and its self-check, and raises if that has failed."""

    def __init__(
        self,
        device: Device,
        host: Searcher,
        model: Model,
        stage: tuple[type[Entries], StageProgram],
        check: Callable[[str, Callable[[], bool]], object],
    ) -> None:
        self._device, self._host, self._model, self._check = device, host, model, check
        self._kind, self._program = stage
        self._source, self._fields = source_of(self._program, [self._kind.stage]), 2 * len(model.names)
        self._tables: Any = None

    def run(self, task: Task, chunks: Chunks, room: int, control: Control) -> Findings:
        with self._device.current():
            entries = self._kind(self._device, self._model, task)
            suits = entries.suits(chunks.records)
            if not suits.any():
                return self._host.run(task, chunks, control)
            longest = max(min(_LONGEST_STACK, room // (32 * self._fields)), 64)
            full = max(min(_FULL_LAUNCH, longest // 8, int(_MOST_WORK_A_LAUNCH / self._program.work)), 8)
            given = entries.of_records(chunks.records[suits], full)
            if self._tables is None:
                control.check()
                self._tables = self._device.upload(np.frombuffer(self._program.tables, np.int64))
            self._check(self._source, partial(self.agrees_with_host, task, given))
            allowed = chunks.allowance * (len(chunks.starts) - 1)
            return self._work_off(task, entries, given, chunks.records[~suits], allowed, (full, longest), control)

    def _work_off(
        self,
        task: Task,
        entries: Entries,
        given: np.ndarray,
        waiting: np.ndarray,
        allowed: int,
        sizes: tuple[int, int],
        control: Control,
    ) -> Findings:
        (full, longest), top, cupy = sizes, len(given), self._device.cupy
        stack, batch, left = self._queue(max(longest, top) + 4 * full + 64), self._queue(full), self._queue(full)
        self._move(top, self._upload(given), 0, stack, 0)
        found: list[Findings] = []
        work = peak = boxes = 0
        while top > _TAIL * peak and (work < allowed or not boxes):
            control.check()
            # A stack that is nearly full goes depth first in narrower launches.
            count = min(top, max(min((longest - top) // 8, full), full // 64, 1))
            parts, own = entries.arguments(top, full)
            if not (count := min(count, (stack.shape[1] - top) // parts)):
                break
            top, peak, counters = top - count, max(peak, min(top, full)), cupy.zeros(2, np.int32)
            self._move(count, stack, top, batch, 0)
            self._launch(count, batch, stack, top, left, counters, None, *own)
            if len(waiting):
                found.append(self._on_host(task, waiting, max(allowed - work, allowed // 8), control))
                work += found[-1].work
            pushed, kept = counters.get().tolist()
            waiting = entries.as_records(self._download(left, kept))
            top, boxes = top + pushed, boxes + count
            work += int(count * self._program.work * _SHARE_OF_WORK) + _WORK_OF_A_LAUNCH
        rest = entries.as_records(self._download(stack, top))
        if work < allowed:
            waiting, rest = np.concatenate([rest, waiting]), rest[:0]
        own_work = work - sum(one.work for one in found)
        if len(waiting):
            found.append(self._on_host(task, waiting, max(allowed - work, allowed // 8), control))
        return joined([entries.findings(rest[:0])._replace(open=rest, work=own_work, on_device=boxes), *found])

    def _on_host(self, task: Task, records: np.ndarray, allowed: int, control: Control) -> Findings:
        """A chunk for about every fourth batch of the host's lanes."""
        count = min(math.ceil(len(records) / 64), 64)
        starts = np.arange(count + 1) * len(records) // count
        return self._host.run(task, Chunks(np.ascontiguousarray(records), starts, allowed // count + 1), control)

    def agrees_with_host(self, task: Task, given: np.ndarray) -> bool:
        """Runs the very program of the job on boxes of every size, which the host has led toward solutions."""
        entries, generator = self._kind(self._device, self._model, task), np.random.default_rng(0)
        walkers = given[generator.integers(len(given), size=8 * _WALKERS)]
        is_open = entries.on_host(self._host, walkers)[1][:, 0] > 0
        sample = [walkers := walkers[np.argsort(~is_open, kind="stable")[:_WALKERS]]]
        for _ in range(_LEVELS):
            sample.append(entries.halved(walkers, generator))
            walkers = np.where(entries.on_host(self._host, sample[-1])[1][:, :1, None] > 0, sample[-1], walkers)
        before = np.unique(np.concatenate(sample), axis=0)
        batch, answers = self._upload(before), self._device.cupy.zeros(len(before), np.int32)
        self._launch(len(before), batch, batch, 0, None, None, answers, *entries.arguments(1, 1)[1])
        return entries.agree(self._host, before, batch.get().T.reshape(before.shape).copy(), answers.get())

    def _queue(self, room: int) -> Any:
        return self._device.cupy.empty((self._fields, room), np.int32)

    def _upload(self, entries: np.ndarray) -> Any:
        return self._device.upload(entries.reshape(len(entries), self._fields).T, np.int32)

    def _download(self, queue: Any, count: int) -> np.ndarray:
        """The first entries, in an order that does not depend on that of the threads."""
        if not count:
            return np.zeros((0, self._fields // 2, 2), np.int32)
        self._move(count, queue, 0, part := self._queue(count), 0)
        fields = part.get()
        return fields.T[np.lexsort(fields[::-1])].reshape(count, -1, 2)

    def _move(self, count: int, source: Any, first: int, target: Any, place: int) -> None:
        arguments = count, self._fields, source, source.shape[1], first, target, target.shape[1], place
        kernel = self._device.kernel(self._source, "pa_lanes_move")
        self._device.launch(kernel, -(-count // _THREADS), _THREADS, *arguments)

    def _launch(self, count: int, batch: Any, stack: Any, *others: Any) -> None:
        kernel = self._device.kernel(self._source, KERNELS[self._kind.stage])
        arguments = count, self._tables, batch, batch.shape[1], stack, stack.shape[1], *others
        self._device.launch(kernel, -(-count // _THREADS), _THREADS, *arguments)
