"""The box search of kernels/cuda/search.cuh. A call pools its tasks, and keeps their boxes on the device until it ends.

How many boxes a launch takes depends on counted work alone, and not on the card or its free memory.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..._control import Control
from ..._errors import BackendError
from ..._model.model import Model
from ..._pixel_sets import bitset
from ..._pixel_sets.boxes import half_widths, magnitudes
from ..base import DeviceFullError
from ..search import Canvas, PixelFindings, RootFindings, Tasks
from . import search_source
from .device import Device
from .lists import List, PixelSets
from .search_source import PIXELS, ROOTS, Rules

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


class CudaSearcher:
    def __init__(
        self, device: Device, model: Model, check: Callable[[Rules, str], None], rules: Rules | None = None
    ) -> None:
        """`check` is called before a part of the search is used. Any `rules` must include the model's."""
        self._device, self._check, self._size = device, check, len(model.names)
        self._packed, self._rules = (rules.pack(model), rules) if rules else search_source.pack(model)
        self._programs: dict[str, _Program] = {}

    @contextmanager
    def _using(self, part: str, control: Control) -> Iterator["_Program"]:
        try:
            with self._device.current():
                if part not in self._programs:
                    control.check()
                    self._check(self._rules, part)
                    self._programs[part] = _Program(self._device, self._rules, part, self._packed)
                yield self._programs[part]
        except DeviceFullError as error:
            # A LimitError would pass for a search that had merely been stopped.
            raise BackendError(str(error)) from None

    def find_roots(self, tasks: Tasks, coarse: float, control: Control) -> RootFindings:
        # The smallest go first, so that a curve of solutions is given up before its boxes fill the memory.
        sizes = (half_widths(tasks.records) / (magnitudes(tasks.records).clip(max=1e300) + 1)).max(axis=1, initial=0)
        return self._roots(tasks._replace(records=tasks.records[np.argsort(-sizes, kind="stable")]), coarse, control)

    def probe(self, tasks: Tasks, control: Control) -> RootFindings:
        return self._roots(tasks, None, control)

    def _roots(self, tasks: Tasks, coarse: float | None, control: Control) -> RootFindings:
        with self._using(ROOTS, control) as program:
            call = _Call(program, tasks, coarse is not None)
            call.more = (None if coarse is None else self._device.upload([coarse], np.float64),)
            call.run(control)
            still_open, roots, given_up = call.download()
        return RootFindings(still_open, roots.reshape(-1, 2, self._size, 2), given_up, call.work)

    def sharpen(self, tasks: Tasks, canvas: Canvas, control: Control) -> PixelFindings:
        with self._using(PIXELS, control) as program:
            pixels = PixelSets(self._device, canvas, program.kernel("index"))
            call = _Call(program, tasks, canvas.depth_first, pixels, 32 * max(len(canvas.axes), 1))
            call.run(control)
            (still_open, proofs, _), log = call.download(), pixels.log.get()
        # The log is in the order in which the threads came.
        proven, given_up = (bitset.union(log[log[:, -1] == mark, :-1]) for mark in (1, 0))
        return PixelFindings(still_open, proven, given_up, proofs[:, : self._size].copy(), call.work)


class _Program:
    """One part of the search, compiled, with its model on the device."""

    def __init__(self, device: Device, rules: Rules, part: str, packed: bytes) -> None:
        self.device, self._source = device, search_source.program(rules, part)
        self.model = device.upload(np.frombuffer(packed, np.int64))
        self.step, self.place = self.kernel(part), self.kernel("place")
        size = device.cupy.empty(1, np.int64)
        device.launch(self.kernel("measure"), 1, 1, self.model, size)
        self.workspace_bytes = int(size.get()[0])

    def kernel(self, name: str) -> Any:
        return self.device.kernel(self._source, f"pa_search_{name}")


class _Call:
    def __init__(
        self, program: _Program, tasks: Tasks, depth_first: bool, pixels: PixelSets | None = None, scratch: int = 0
    ) -> None:
        self._program, self._device, self._cupy = program, program.device, program.device.cupy
        self._depth_first, self._pixels = depth_first, pixels
        self._fewest = len(tasks.starts) - 1
        self._allowed = _STRETCH * tasks.allowance * self._fewest
        count, self._length = len(tasks.records), tasks.records.shape[1] + 1
        records = np.zeros((count, 2 * self._length))
        records[:, :-2] = tasks.records.reshape(count, 2 * self._length - 2)
        self._lists = [List(self._device, rows) for rows in (records, records[:0], records[:0])]
        self._staged, self._tags = self._stage(0)
        self._bytes_each = program.workspace_bytes + scratch
        self._memory = self._cupy.empty((0, self._bytes_each), np.uint8)
        self._most_threads = max(_MOST_WORKSPACE_BYTES // self._bytes_each, 1)
        # The arguments that only this kind of step takes, if it has no pixels.
        self.more: tuple[Any, ...] = ()
        self.work = 0

    def run(self, control: Control) -> None:
        waiting, _, given_up = self._lists
        cost, widest = _WORK_A_BYTE * self._program.model.nbytes, _MOST_BOXES_A_LAUNCH
        most_bytes = self._nbytes + _MOST_BYTES
        while len(waiting) and self.work < self._allowed and self._nbytes < most_bytes:
            control.check()
            share = min(self._allowed - self.work, self._allowed // (_DEEP_LAUNCHES if self._depth_first else 1))
            count = min(len(waiting), widest, max(share // cost, self._fewest))
            if (spent := self._advance(count, control)) is None:
                widest = count // 2
                continue
            self.work, cost = self.work + spent, spent // count
            if len(given_up) >= _MOST_GIVEN_UP:
                break

    def download(self) -> list[np.ndarray]:
        return [np.ascontiguousarray(one.get().reshape(-1, self._length, 2)[:, :-1]) for one in self._lists]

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
            *(self._program.model, self._memory, self._bytes_each),
            *(self._lists[0].end(count, self._depth_first), self._length),
            *(self._staged, self._tags, len(self._tags), counts, tallies),
            *(self._pixels.arguments if self._pixels else self.more),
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
