"""The box search of kernels/cuda/search.cuh. A call pools its chunks, and keeps their boxes on the device to its end.

How many boxes a launch takes depends on counted work alone, and not on the card or its free memory.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._control import Control
from ..._errors import BackendError
from ..._model.layout import stale_kernels
from ..._model.model import Model
from ..._pixel_sets import bitset
from ..._pixel_sets.boxes import half_widths, magnitudes
from ..base import DeviceFullError
from ..search import Chunks, Findings, Order, Searcher, Task
from . import search_source
from .device import Device
from .lists import List, PixelSets
from .search_source import Rules

_MOST_BOXES_A_LAUNCH = 2**15
# A round is sized for a few cores, and would be one launch. So a call may spend this many times its allowance.
_STRETCH = 8
# To go depth first, a call must have about this many launches.
_DEEP_LAUNCHES = 64
# The work of a step for each byte of the packed model, until one has been counted.
_WORK_A_BYTE = 4
# A call ends once it has gathered this much. A launch that would gather more by itself takes fewer boxes.
_MOST_BYTES = 2**25
# A call also ends once it has given up this many boxes, so that the caller can choose a coarser size.
_MOST_GIVEN_UP = 1024
_MOST_WORKSPACE_BYTES = 2**29
_STEP_THREADS, _PLACE_THREADS = 64, 128
# These are `kGroups` and `kGroupSize` in search.cuh.
_TALLIES, _GROUP_SIZE = 6, 128


class CudaSearcher(Searcher):
    def __init__(
        self, device: Device, model: Model, check: Callable[[Rules, str], None], rules: Rules | None = None
    ) -> None:
        """`check` is called before a task is first run. Any `rules` must include the model's."""
        self._device, self._check = device, check
        self._packed, self._rules = (rules.pack(model), rules) if rules else search_source.pack(model)
        self._programs: dict[str, _Program] = {}

    def run(self, task: Task, chunks: Chunks, control: Control) -> Findings:
        try:
            with self._device.current():
                if task.name not in self._programs:
                    control.check()
                    self._check(self._rules, task.name)
                    self._programs[task.name] = _Program(self._device, self._rules, task.name, self._packed)
                return _Call(self._programs[task.name], task, chunks).run(control)
        except DeviceFullError as error:
            # A LimitError would pass for a search that had merely been stopped.
            raise BackendError(str(error)) from None


class _Program:
    """One task, compiled, with its model on the device."""

    def __init__(self, device: Device, rules: Rules, task: str, packed: bytes) -> None:
        self.device, self._source = device, search_source.program(rules, task)
        self.model = device.upload(np.frombuffer(packed, np.int64))
        self.step, self.place, self._measure = map(self.kernel, (task, "place", f"measure_{task}"))
        self._bytes: dict[tuple[int, int, int], int] = {}

    def workspace_bytes(self, task: Task, settings: Any, record_length: int) -> int:
        """It also checks that the model, the settings and the records are as the kernels expect."""
        shape = len(task.settings), len(task.canvas.axes) if task.canvas else 0, record_length
        if shape not in self._bytes:
            size = self.device.cupy.empty(1, np.int64)
            self.device.launch(self._measure, 1, 1, self.model, self.model.nbytes, settings, *shape, size)
            self._bytes[shape] = int(size.get()[0])
        if self._bytes[shape] < 0:
            raise stale_kernels("the model, the settings or the records have other sizes than they expect")
        return self._bytes[shape]

    def kernel(self, name: str) -> Any:
        return self.device.kernel(self._source, f"pa_search_{name}")


def _largest_first(boxes: np.ndarray) -> np.ndarray:
    sizes = (half_widths(boxes) / (magnitudes(boxes).clip(max=1e300) + 1)).max(axis=1, initial=0)
    return np.asarray(boxes[np.argsort(-sizes, kind="stable")])


class _Call:
    def __init__(self, program: _Program, task: Task, chunks: Chunks) -> None:
        self._program, self._device, self._cupy = program, program.device, program.device.cupy
        self._depth_first = task.order in (Order.DEPTH_FIRST, Order.SMALLEST_FIRST)
        self._settings = self._device.upload(task.settings, np.float64) if task.settings else None
        self._bytes_each = program.workspace_bytes(task, self._settings, chunks.records.shape[1])
        self._pixels = PixelSets(self._device, task.canvas, program.kernel("index")) if task.canvas else None
        self._fewest = len(chunks.starts) - 1
        self._allowed = _STRETCH * chunks.allowance * self._fewest
        count, self._length = len(chunks.records), chunks.records.shape[1] + 1
        given = _largest_first(chunks.records) if task.order is Order.SMALLEST_FIRST else chunks.records
        records = np.zeros((count, 2 * self._length))
        records[:, :-2] = given.reshape(count, 2 * self._length - 2)
        self._lists = [List(self._device, rows) for rows in (records, records[:0], records[:0])]
        self._staged, self._tags = self._stage(0)
        self._memory = self._cupy.empty((0, self._bytes_each), np.uint8)
        self._most_threads = max(_MOST_WORKSPACE_BYTES // self._bytes_each, 1)
        self._work = 0

    def run(self, control: Control) -> Findings:
        waiting, _, given_up = self._lists
        cost, widest = _WORK_A_BYTE * self._program.model.nbytes, _MOST_BOXES_A_LAUNCH
        most_bytes = self._nbytes + _MOST_BYTES
        while len(waiting) and self._work < self._allowed and self._nbytes < most_bytes:
            control.check()
            share = min(self._allowed - self._work, self._allowed // (_DEEP_LAUNCHES if self._depth_first else 1))
            count = min(len(waiting), widest, max(share // cost, self._fewest))
            if (spent := self._advance(count, control)) is None:
                widest = count // 2
                continue
            self._work, cost = self._work + spent, spent // count
            if len(given_up) >= _MOST_GIVEN_UP:
                break
        return self._download()

    def _download(self) -> Findings:
        lists = [np.ascontiguousarray(one.get().reshape(-1, self._length, 2)[:, :-1]) for one in self._lists]
        findings = Findings(lists[0], lists[1], lists[2], self._work)
        if not self._pixels:
            return findings
        # The log is in the order in which the threads came.
        log = self._pixels.log.get()
        proven, given_up = (bitset.union(log[log[:, -1] == mark, :-1]) for mark in (1, 0))
        return findings._replace(proven_pixels=proven, given_up_pixels=given_up)

    @property
    def _nbytes(self) -> int:
        return sum(one.nbytes for one in self._lists) + (self._pixels.log.nbytes if self._pixels else 0)

    def _stage(self, room: int) -> tuple[Any, Any]:
        return self._cupy.empty((room, 2 * self._length), np.float64), self._cupy.empty(room, np.int64)

    def _advance(self, count: int, control: Control) -> int | None:
        """Steps that many boxes, and returns their work. Returns None, with nothing changed, if they give too much."""
        pixels, room = self._pixels, 2 * count
        while True:
            if room > len(self._tags):
                self._staged, self._tags = self._stage(2 * room)
            counts, tallies = self._step(count, control)
            *added, room, logged, spent = tallies[:_TALLIES].get().tolist()
            if count > 1 and 16 * self._length * room + 32 * logged > 2 * _MOST_BYTES:
                return None
            log_was_full = pixels is not None and pixels.make_room(logged)
            if room <= len(self._tags) and not log_was_full:
                break
        self._lists[0].drop(count, self._depth_first)
        if room:
            ends = (one.extend(more) for one, more in zip(self._lists, added))
            arguments = room, self._length, self._staged, self._tags, counts, tallies, *ends
            self._device.launch(self._program.place, -(-room // _PLACE_THREADS), _PLACE_THREADS, *arguments)
        if pixels:
            pixels.accept(logged)
        return spent

    def _step(self, count: int, control: Control) -> tuple[Any, Any]:
        """If there is no memory for a workspace for each box, the boxes take turns."""
        counts = self._cupy.empty((count, 3), np.int32)
        tallies = self._cupy.zeros(_TALLIES + 3 * -(-count // _GROUP_SIZE), np.uint64)
        self._provide_workspaces(count)
        arguments = (
            *(self._program.model, self._program.model.nbytes, self._memory, self._bytes_each, self._settings),
            *(self._lists[0].end(count, self._depth_first), self._length),
            *(self._staged, self._tags, len(self._tags), counts, tallies),
            *(self._pixels.arguments if self._pixels else PixelSets.NO_ARGUMENTS),
        )
        for base in range(0, count, len(self._memory)):
            if base:
                self._device.pause(control)
            stop = min(base + len(self._memory), count)
            blocks = -(-(stop - base) // _STEP_THREADS)
            self._device.launch(self._program.step, blocks, _STEP_THREADS, base, stop, *arguments)
        return counts, tallies

    def _provide_workspaces(self, count: int) -> None:
        """They take at most half of the free memory, since the lists cannot do with less than they need."""
        if len(self._memory) >= min(count, self._most_threads):
            return
        self._memory = None
        self._most_threads = max(min(self._most_threads, self._device.free_bytes() // 2 // self._bytes_each), 1)
        threads = min(2 * count, self._most_threads, _MOST_BOXES_A_LAUNCH)
        self._memory = self._cupy.zeros((threads, self._bytes_each), np.uint8)
