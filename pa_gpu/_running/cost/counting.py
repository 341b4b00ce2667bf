"""Counts the cells of a job level by level, and the work on them, without doing all of that work.

Shapes alone cannot tell how much slack the intervals leave, which on a coupled model is a factor of hundreds. Nothing
here reads the clock, the memory or the number of cores, so the counts are the same on every machine.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._backends import host_backend
from ..._backends.base import Side
from ..._control import Control
from ..._expression.operations import OPERATIONS
from ..._pixel_sets.cells import Cells, keys
from ..._pixel_sets.semirings import BOOL
from ..._planning.estimate import freedom
from ..._planning.job import FormulaPack, Job, Pack
from ..._wiring.trees import Links
from ..refine import Refinement, supports

# Seconds on one core of the cpu backend, fitted on the examples and on coupled models.
_PORT, _ARITHMETIC, _FUNCTION = 4e-9, 1.5e-9, 25e-9
_KEPT_CELL, _PRUNED_CELL = 60e-9, 15e-9
_SWEEPS_OF_A_LOOP = 4
# A dense plot takes this many times as long as the cells that a sample counts for it.
_DENSE_PLOT = 2.5
_PACK_AT_A_LEVEL = 5e-6
_PAIR, _JOINED_CELL, _STEP = 15e-9, 40e-9, 5e-5
_SMALL_JOB = 0.01
_FUNCTIONS = {row.name for row in OPERATIONS.values() if row.spellings} - {"abs", "sqrt", "min", "max", "where"}
_FUNCTIONS |= {"power"}
# From level to level, this share remains of the growth that the solutions' own dimension does not explain.
_SLACK_THAT_LASTS = 0.88
_FEWEST_SAMPLED = 48
_MOST_THINNINGS = 12
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2
_HUGE = 1e100
_ANY_ROOM = 2**62

# The seconds that counting may take, for a job that seems to take the given seconds.
Allowance = Callable[[float], float]


class CellCounts(NamedTuple):
    cells: list[np.ndarray]  # at each level that was reached, how many each pack has
    seconds: float  # of reaching those levels
    tables: Sequence[list[np.ndarray]] = ()  # the cells themselves, at the levels that were refined in full


class Prices:
    """What it costs to go down a level."""

    def __init__(self, job: Job, keeps_cells: bool = True) -> None:
        by_tape = {pack.formula.tape: pack for pack in job.packs if isinstance(pack, FormulaPack)}
        boxes = {tape: _box_seconds(pack) for tape, pack in by_tape.items()}
        self._boxes = np.array([boxes[one.formula.tape] if isinstance(one, FormulaPack) else 0.0 for one in job.packs])
        self._boxes *= 1 if keeps_cells else _DENSE_PLOT
        last = np.zeros((job.depth + 2, len(job.packs)))
        for index, pack in enumerate(job.packs):
            for link in pack.links:
                last[job.axes[link].bits, index] += 1
        # How many children a cell of the level before has.
        self.children = 2 ** np.minimum(last[::-1].cumsum(axis=0)[::-1], 100)
        self._kept = _KEPT_CELL * keeps_cells
        # The children that pass their own test are then pruned, over and over if the diagram has a loop.
        passes, count = len(supports(job.contraction.packs)), len(job.packs)
        pruning = _PRUNED_CELL * 2 * passes / count * (_SWEEPS_OF_A_LOOP if passes >= 2 * count else 1)
        self._boxes += pruning / 2 ** np.minimum([pack.equations for pack in job.packs], 100.0)

    def split(self, index: int) -> float:
        """The seconds to test the children of a coarse cell of this pack."""
        return float(self.children[1, index] * self._boxes[index])

    def level(self, level: int, parents: np.ndarray, cells: np.ndarray) -> float:
        tests = parents * self.children[level] @ self._boxes
        return float(tests + self._kept * cells.sum()) + _PACK_AT_A_LEVEL * len(cells)


def _box_seconds(pack: FormulaPack) -> float:
    names = [name for name, _ in pack.formula.tape.code if name not in ("variable", "constant")]
    return _PORT * len(pack.links) + sum(_FUNCTION if name in _FUNCTIONS else _ARITHMETIC for name in names)


def _lengths(tables: list[np.ndarray]) -> np.ndarray:
    return np.array([len(table) for table in tables], float)


def extrapolate(job: Job, allowance: Allowance, control: Control) -> CellCounts:
    """Refines in full while that is allowed, and carries the growth on from there to the last level."""
    prices, dimension = Prices(job), freedom(job)
    dimensions = np.array([min(len(pack.links) - pack.equations, dimension) for pack in job.packs])
    counted, spent, kept = [np.ones(len(job.packs))], 0.0, []
    levels = Refinement(job, host_backend("auto"), control).levels(_ANY_ROOM)
    for level, tables in enumerate(levels):
        if level:
            spent += prices.level(level, counted[-1], _lengths(tables))
        counted[level:] = [_lengths(tables)]
        kept.append(tables)
        if level == job.depth or not counted[-1].all():
            break
        rest, seconds, _ = _carried_on(job, prices, counted, dimensions)
        if spent + prices.level(level + 1, counted[-1], rest[0]) > allowance(spent + seconds):
            return CellCounts(counted + rest, spent + seconds, kept)
    return CellCounts(counted, spent, kept)


def _carried_on(job: Job, prices: Prices, counted: list[np.ndarray], dimensions: np.ndarray) -> CellCounts:
    """The levels after those counted. Growth is measured as a share of the axes that a level halves."""
    level, cells, seconds = len(counted) - 1, counted[-1], 0.0
    halved = np.log2(prices.children)
    share = np.log2(cells / counted[-2]) / np.maximum(halved[level], 1) if level else np.ones(len(cells))
    lasting = np.minimum(dimensions / np.maximum(halved[0], 1), 1)
    rest = []
    for finer in range(level + 1, job.depth + 1):
        share = lasting + _SLACK_THAT_LASTS * (np.maximum(share, 0) - lasting)
        rest.append(np.minimum(cells * 2 ** (share * halved[finer]), _HUGE))
        seconds += prices.level(finer, cells, rest[-1])
        cells = rest[-1]
    return CellCounts(rest, seconds)


def join_seconds(job: Job, counts: CellCounts, allowance: Allowance, control: Control) -> dict[int, float]:
    """The time of each step as a sparse product, from its growth on coarse cells. Empty if there are too many steps."""
    dimension, steps = freedom(job), job.contraction.steps
    counted: dict[int, float] = {}
    seconds: dict[int, float] = {}
    total, spent = counts.seconds, 0.0
    if _STEP * len(steps) * len(counts.tables) > 2 * allowance(total) + _SMALL_JOB:
        return {}
    for level, tables in enumerate(counts.tables):
        for result, work in _joins(job, tables, control):
            growth, doublings = max(math.log2(work / counted.get(result, work)), 0), 0.0
            lasting = min(dimension, growth)
            for _ in range(level, job.depth):
                growth = lasting + _SLACK_THAT_LASTS * (growth - lasting)
                doublings += growth
            total -= seconds.get(result, 0)
            counted[result], seconds[result] = work, work * 2 ** min(doublings, math.log2(_HUGE))
            total = max(total, counts.seconds) + seconds[result]
            if (spent := spent + work) > allowance(total):
                return seconds
    return seconds


def _joins(job: Job, tables: list[np.ndarray], control: Control) -> Iterator[tuple[int, float]]:
    """Takes the steps on these cells, and gives the seconds of each before it is taken."""
    operands = {index: (pack.links, table) for index, (pack, table) in enumerate(zip(job.packs, tables))}

    def side(operand: int, kept: Links, shared: Links) -> Side:
        links, rows = operands.pop(operand)
        return Side(Cells(rows), [*map(links.index, kept)], [*map(links.index, shared)])

    for step in job.contraction.steps:
        shared = step.batch + step.summed
        left, right = side(step.left, step.batch + step.rows, shared), side(step.right, step.columns, shared)
        ours, theirs = keys(*(one.cells.rows[:, list(one.shared)] for one in (left, right)))
        theirs = np.sort(theirs)
        pairs = float((np.searchsorted(theirs, ours, "right") - np.searchsorted(theirs, ours, "left")).sum())
        yield step.result, _PAIR * (pairs + 1) + _JOINED_CELL * (len(ours) + len(theirs))
        operands[step.result] = step.links, host_backend("auto").join(left, right, BOOL, _ANY_ROOM, control).rows


def sample_cells(job: Job, allowance: Allowance, control: Control, as_plot: bool = False) -> CellCounts:
    """Follows a sample of the cells down to the pixels, each standing for those that were left out.

    Among several packs a sample finds less support than the whole would, so the counts err on the low side. They stop
    short of the last level if the sample dies out, or cannot be made small enough.
    `as_plot` counts a dense plot of a job's one pack, which keeps no cells and stops where the pack certainly holds.
    """
    prices, refinement = Prices(job, not as_plot), Refinement(job, host_backend("auto"), control)
    weights, sample = np.ones(len(job.packs)), np.ones(len(job.packs))
    counted: list[np.ndarray] = []
    seconds, spent, is_growing = 0.0, 0.0, freedom(job) > 0
    for level, tables in enumerate(refinement.levels(_ANY_ROOM)):
        if level:
            seconds += prices.level(level, weights * sample, weights * _lengths(tables))
            spent += prices.level(level, sample, _lengths(tables))
        counted.append(np.minimum(weights * _lengths(tables), _HUGE))
        if level == job.depth or not counted[-1].all():
            break
        levels_to_come = 2.0 ** (job.depth - level) if is_growing else job.depth - level
        allowed = allowance(seconds + prices.level(level + 1, counted[-1], counted[-1]) * levels_to_come)
        for _ in range(_MOST_THINNINGS):
            before = _lengths(tables)
            excess, largest = prices.level(level + 1, before, before) * job.depth / allowed, int(before.argmax())
            if excess <= 1 or before[largest] <= _FEWEST_SAMPLED:
                break
            tables[largest] = _some(tables[largest], max(int(before[largest] / max(excess, 2)), _FEWEST_SAMPLED))
            tables[:] = refinement.prune(tables) if len(tables) > 1 else tables
            weights = np.minimum(weights * before / np.maximum(_lengths(tables), 1), _HUGE)
        if as_plot:
            tables[0] = _undecided(job, tables[0], level, control)
        sample = _lengths(tables)
        if spent + prices.level(level + 1, sample, sample) > allowance(math.inf):
            break
    return CellCounts(counted, seconds)


def _some(table: np.ndarray, count: int) -> np.ndarray:
    """Rows from all over the table. An even stride would fall in step with the order of a cell's children."""
    places = np.arange(count)
    return table[np.unique(((places + places * _GOLDEN_RATIO % 1) * (len(table) / count)).astype(np.intp))]


def _undecided(job: Job, cells: np.ndarray, level: int, control: Control) -> np.ndarray:
    (pack,) = job.packs
    if not isinstance(pack, FormulaPack) or pack.equations:
        return cells
    from ..._backends.numpy.plots import cell_boxes

    boxes = cell_boxes(job.plot(pack), cells, level)
    truths = host_backend("auto").evaluate(pack.formula.tape, pack.formula.constants, boxes, control)
    return cells[~(truths[:, 0, 0] > 0)]


def alone(job: Job, pack: Pack) -> Job:
    """A job of just this pack, to count and not to run."""
    axes, window = {link: job.axes[link] for link in pack.links}, dict(zip(pack.links, job.spans(pack.links)))
    contraction = replace(job.contraction, packs=(pack.links,), steps=())
    return replace(job, packs=(pack,), axes=axes, window=window, contraction=contraction)
