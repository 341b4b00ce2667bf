"""What a backend offers to the box search.

Boxes are (count, variables, 2) arrays. Work is counted in units of about a nanosecond of one core, and is never read
from a clock. A call's result depends on its arguments alone.
"""

from typing import NamedTuple, Protocol

import numpy as np

from .._control import Control
from .._model.model import Model
from .._problem.axis import Axis
from . import host_backend


class Tasks(NamedTuple):
    """Task i is `records[starts[i]:starts[i + 1]]`. It stops once it has spent its allowance of work."""

    records: np.ndarray
    starts: np.ndarray
    allowance: int


class RootFindings(NamedTuple):
    """Every root in the tasks' boxes is in one of these."""

    open: np.ndarray
    # (count, 2, variables, 2): a box, and a region around it. The equations have exactly one solution in the region,
    # and it lies in the box. Whether it is in the domain and meets the other conditions is not yet known.
    roots: np.ndarray
    given_up: np.ndarray
    work: int


class Canvas(NamedTuple):
    """The pixels of the model's first variables. Sets of them are the rows of `_pixel_sets/bitset.py`."""

    axes: tuple[Axis, ...]
    settled: np.ndarray  # the pixels that need no more work
    wanted: np.ndarray | None = None  # if given, all other pixels are known to be empty
    depth_first: bool = False  # whether to keep the number of open boxes from growing
    for_witness: bool = False  # whether to seek a proof as small as rounding allows, and drop what cannot be proven


class PixelFindings(NamedTuple):
    """A pixel of the tasks' windows that holds a solution is settled, proven, given up, or in an open record's window.

    A record is a box, then for each axis the first and the stop of a window of pixels, then one interval that belongs
    to the backend and starts at 0. The sets of pixels are in no order, and may repeat a word.
    """

    open: np.ndarray
    proven: np.ndarray
    given_up: np.ndarray
    proofs: np.ndarray  # each proven pixel has a solution in one of these boxes
    work: int


class Searcher(Protocol):
    """The search on one model."""

    def find_roots(self, tasks: Tasks, coarse: float, control: Control) -> RootFindings:
        """A box that is smaller than `coarse`, relative to its place, may be given up if it cannot be proven."""

    def probe(self, tasks: Tasks, control: Control) -> RootFindings:
        """Runs Newton's method from the low corner of each box, and proves the roots that it finds."""

    def sharpen(self, tasks: Tasks, canvas: Canvas, control: Control) -> PixelFindings: ...


def searching_backend(backend: str) -> str:
    """The name of the backend that searches when this one is asked for.

    "auto" stays on the host. The GPU rounds differently and takes the boxes in another order, so moving to it would
    make a picture depend on the machine.
    """
    return "cuda" if backend == "cuda" else host_backend(backend).name


def searcher_for(backend: str, model: Model) -> Searcher:
    if backend == "cuda":
        from .cuda import current_backend

        return current_backend().searcher(model)
    if searching_backend(backend) == "numpy":
        from .numpy.search import NumpySearcher

        return NumpySearcher(model)
    from .cpu.search import CpuSearcher

    return CpuSearcher(model)
