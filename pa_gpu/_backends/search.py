"""What a backend offers to the box search: it runs a task of kernels/search/tasks on chunks of records.

Boxes are (count, variables, 2) arrays. A record is a box, and then any further intervals that its task keeps with it.
Work is counted in units of about a nanosecond of one core, and is never read from a clock. A call's result depends on
its arguments alone.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import Enum, IntEnum, auto
from typing import NamedTuple

import numpy as np

from .._control import Control
from .._pixel_sets import bitset
from .._problem.axis import Axis


class Chunks(NamedTuple):
    """Chunk i is `records[starts[i]:starts[i + 1]]`. It stops once it has spent its allowance of work."""

    records: np.ndarray
    starts: np.ndarray
    allowance: int


class RootFindings(NamedTuple):
    """Every root in the chunks' boxes is in one of these."""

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


class PixelFindings(NamedTuple):
    """A pixel of the chunks' windows that holds a solution is settled, proven, given up, or in an open record's window.

    A record is a box, then for each axis the first and the stop of a window of pixels, then one interval that belongs
    to the backend and starts at 0. The sets of pixels are in no order, and may repeat a word.
    """

    open: np.ndarray
    proven: np.ndarray
    given_up: np.ndarray
    proofs: np.ndarray  # each proven pixel has a solution in one of these boxes
    work: int
    lanes: int  # of all the batches, if there were any
    on_device: int  # how many boxes a GPU took


class Order(Enum):
    """Which of a chunk's open records is taken next."""

    ANY = auto()  # for a task that opens no new records
    BREADTH_FIRST = auto()
    DEPTH_FIRST = auto()  # keeps the number of open records from growing
    # The same. A backend that pools the chunks also starts with the smallest boxes, so that a curve of solutions is
    # given up before its boxes fill the memory.
    SMALLEST_FIRST = auto()


class Task(NamedTuple):
    """A question for the search."""

    name: str  # of its file in kernels/search/tasks
    order: Order
    settings: tuple[float, ...] = ()  # the fields of its `Settings`
    canvas: Canvas | None = None
    in_lanes: bool = False  # whether a backend may put the boxes through the stages of kernels/lanes first


def roots_task(coarse: float, labels: int = 0, order: Order = Order.SMALLEST_FIRST, in_lanes: bool = False) -> Task:
    """A box that is smaller than `coarse`, relative to its place, may be given up if it cannot be proven.

    Each box may be followed by `labels` intervals, which then follow every box that comes of it.
    """
    return Task("roots", order, (coarse, float(labels)), in_lanes=in_lanes)


def optimum_task(
    integers: int, best: float, cutoff: float, atol: float, rtol: float, only_points: bool = False
) -> Task:
    """Looks for the least value of the last variable. kernels/search/tasks/optimum.h describes its records."""
    return Task("optimum", Order.DEPTH_FIRST, (float(integers), best, cutoff, atol, rtol, float(only_points)))


_NO_PIXELS = bitset.none(0)


class Findings(NamedTuple):
    """Three lists of records, the work, and the pixels that were settled on the task's canvas."""

    open: np.ndarray
    found: np.ndarray
    given_up: np.ndarray
    work: int
    proven_pixels: np.ndarray = _NO_PIXELS
    given_up_pixels: np.ndarray = _NO_PIXELS
    lanes: int = 0  # of all the batches, if there were any
    full_lanes: int = 0  # how many of those held a box
    on_device: int = 0  # how many boxes a GPU took


def joined(parts: Sequence[Findings]) -> Findings:
    return Findings._make(np.concatenate(each) if np.ndim(each[0]) else sum(each) for each in zip(*parts))


class Stage(IntEnum):
    """Those of kernels/lanes/stage.h."""

    NARROWING = 0
    TILES = 1
    TUBES = 2


class StageProgram(NamedTuple):
    """What a GPU needs to run a stage on a model."""

    tables: bytes  # the packed model, and its numbers in single precision
    sizes: list[int]
    kinds: dict[str, int]  # of its nodes, with their numbers
    memory: int  # the bytes and the work of one box
    work: int
    equations: int


class Searcher(ABC):
    """The search on one model. A backend has only `run`. Each other method names a task, and reads its findings."""

    @property
    def has_lanes(self) -> bool:
        """Whether a task that is `in_lanes` may take another way on this model."""
        return False

    def for_device(self, stage: Stage) -> StageProgram | None:
        """None unless the model runs in lanes of single precision."""
        return None

    def run_stage(self, stage: Stage, is_single: bool, records: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For a model that has lanes: the records as one pass leaves them, and a row of answers for each."""
        raise NotImplementedError

    @abstractmethod
    def run(self, task: Task, chunks: Chunks, control: Control) -> Findings: ...

    def find_roots(self, chunks: Chunks, coarse: float, control: Control, labels: int = 0) -> RootFindings:
        return as_roots(self.run(roots_task(coarse, labels), chunks, control))

    def probe(self, chunks: Chunks, control: Control) -> RootFindings:
        """Runs Newton's method from the low corner of each box, and proves the roots that it finds."""
        return as_roots(self.run(Task("probe", Order.ANY), chunks, control))

    def sharpen(
        self, chunks: Chunks, canvas: Canvas, control: Control, *, depth_first: bool = False, for_witness: bool = False
    ) -> PixelFindings:
        """With `for_witness`, each proof is as small as rounding allows, and what cannot be proven is dropped."""
        order = Order.DEPTH_FIRST if depth_first else Order.BREADTH_FIRST
        result = self.run(
            Task("pixels", order, (float(for_witness),), canvas, in_lanes=not for_witness), chunks, control
        )
        proofs = result.found[:, : -len(canvas.axes) - 1].copy()
        pixels = result.proven_pixels, result.given_up_pixels
        return PixelFindings(result.open, *pixels, proofs, result.work, result.lanes, result.on_device)

    def prove_points(self, chunks: Chunks, control: Control) -> Findings:
        """Proves a solution in each box. What is given up may be a solution to rounding.

        A record is a box and then one interval: a label of the caller's, and a number that starts at 0.
        """
        return self.run(Task("points", Order.BREADTH_FIRST), chunks, control)


def as_roots(result: Findings) -> RootFindings:
    roots = result.found.reshape(len(result.found) // 2, 2, *result.found.shape[1:])
    return RootFindings(result.open, roots, result.given_up, result.work)
