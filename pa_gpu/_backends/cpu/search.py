"""The box search of kernels/cpu/search.cpp."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import _pa_gpu_cpu as native
import numpy as np

from ..._control import Control
from ..._model.layout import Layout, stale_kernels
from ..._model.model import Model
from ..._pixel_sets import bitset
from ..search import Canvas, Chunks, Findings, Order, Searcher, Stage, StageProgram, Task

_NO_CANVAS = Canvas((), bitset.none(0))


@cache
def _format() -> tuple[Layout, dict[str, int]]:
    if not hasattr(native, "model_fields"):
        raise stale_kernels("they do not say how they read a model")
    return Layout(native.model_fields()), {name: number for number, name in enumerate(native.node_kinds())}


@contextmanager
def _checked() -> Iterator[None]:
    try:
        yield
    except native.Mismatch as error:
        raise stale_kernels(error) from None


class CpuSearcher(Searcher):
    vector_unit = ""  # one of `native.vector_units()`, or else the best of them

    def __init__(self, model: Model) -> None:
        self._packed = packed = model.packed(*_format())
        with _checked():
            self._native = native.Searcher(packed, self.vector_unit)

    @property
    def has_lanes(self) -> bool:
        return self._native.has_lanes()

    def for_device(self, stage: Stage) -> StageProgram | None:
        tables, numbers, *counts = self._native.for_device(stage)
        if not tables:
            return None
        sizes = np.frombuffer(self._packed, np.int32, int.from_bytes(self._packed[:8], "little") // 4, 8).tolist()
        kinds = {name: number for name, number in _format()[1].items() if number in set(numbers)}
        return StageProgram(self._packed + tables + bytes(-len(tables) % 8), sizes, kinds, *counts)

    def run_stage(self, stage: Stage, is_single: bool, records: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        bounds, answers = self._native.run_stage(stage, is_single, np.ascontiguousarray(records, float))
        return np.reshape(bounds, np.shape(records)), np.reshape(answers, (len(records), -1))

    def run(self, task: Task, chunks: Chunks, control: Control) -> Findings:
        canvas, depth_first = task.canvas or _NO_CANVAS, task.order is not Order.BREADTH_FIRST
        axes = np.array([axis.parameters for axis in canvas.axes], float).reshape(-1, 6)
        with _checked():
            *lists, proven, given_up, work, lanes, full_lanes = self._native.run(
                task.name,
                task.settings,
                depth_first,
                task.in_lanes,
                *chunks,
                axes,
                canvas.settled,
                canvas.wanted,
                control,
            )
        return Findings(lists[0], lists[1], lists[2], work, proven, given_up, lanes, full_lanes)
