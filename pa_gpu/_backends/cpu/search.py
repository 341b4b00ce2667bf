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
from ..search import Canvas, Chunks, Findings, Order, Searcher, Task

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
        packed = model.packed(*_format())
        with _checked():
            self._native = native.Searcher(packed, self.vector_unit)

    @property
    def has_lanes(self) -> bool:
        return self._native.has_lanes()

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
        return Findings._make([*lists, work, proven, given_up, lanes, full_lanes])
