"""Separates the roots by sparse refinement, which is what makes long chains of equations tractable.

At each level, the surviving cells of a variable fall into runs. A candidate is one run for each variable, such that
every relation has a cell in those runs: the join, along the cluster tree, of the relations' tables of runs.
"""

from dataclasses import replace

import numpy as np

from .._backends.base import Side
from .._errors import NoRoomError
from .._expression.forms import tightened
from .._expression.tape import Rewriter
from .._grids.cells import Cells, distinct, keys
from .._grids.semirings import BOOL
from .._planning.job import FormulaPack, Job, whole
from .._problem.axis import Axis
from .._running.products import Operand, contract
from .._running.refine import Refinement
from .._wiring.contraction import Step, make_contraction
from .._wiring.trees import Links
from .search import Search

_WIDEST = 8
_MOST_CANDIDATES = 2048
# Cutting boxes is the faster way for a few variables, so the cells that a level may test grow with their number.
_CELLS_A_VARIABLE_SQUARED = 10**4
_MOST_CELLS = 5 * 10**7


def separate(search: Search, room: int) -> None:
    """Replaces the search's one open box by candidates, and settles those that it can."""
    equations, (box,) = search.equations, search.open
    job = _job(search, box)
    if job is None:
        return
    most = min(_CELLS_A_VARIABLE_SQUARED * len(box) ** 2, _MOST_CELLS)
    every = 1 if len(box) < 64 else 3
    try:
        for level, tables in enumerate(Refinement(job, equations.host, equations.control).levels(room)):
            if not len(tables[0]):
                search.open = search.open[:0]
                return
            last = level == job.depth or sum(len(table) << table.shape[1] for table in tables) > most
            if last or (level > 2 and level % every == 0):
                _settle(search, job, box, tables, level)
            if last or not len(search.open):
                return
    except NoRoomError:
        return


def _job(search: Search, box: np.ndarray) -> Job | None:
    axes = {}
    for name, (low, high) in zip(search.equations.names, box.tolist()):
        axis = Axis(low, high, 1)
        axes[name] = replace(axis, resolution=1 << min(axis.finest.bit_length() - 1, 60))
    tighten = Rewriter(lambda relation: [tightened(relation)])
    packs = [
        FormulaPack(str(number), formula, tighten(formula) if formula.tape.repeats_variables else formula)
        for number, formula in enumerate(search.equations.formulas)
    ]
    if max(len(pack.links) for pack in packs) > _WIDEST or len({link for pack in packs for link in pack.links}) < len(
        axes
    ):
        return None
    contraction = make_contraction([pack.links for pack in packs], (), dict.fromkeys(axes, 2))
    return Job(tuple(packs), axes, whole(axes), contraction, "bool", center=False)


def _settle(search: Search, job: Job, box: np.ndarray, tables: list[np.ndarray], level: int) -> None:
    """Examines this level's candidates, and takes the cells of those that are settled out of the tables."""
    runs: dict[str, tuple[np.ndarray, np.ndarray]] = {}
    for pack, table in zip(job.packs, tables):
        for link, column in zip(pack.links, table.T):
            if link not in runs:
                cells = np.unique(column)
                gaps = np.flatnonzero(np.diff(cells) > 1)
                runs[link] = cells[np.r_[0, gaps + 1]], cells[np.r_[gaps, -1]]
    # Only the variables with several runs tell candidates apart.
    links = [tuple(link for link in pack.links if len(runs[link][0]) > 1) for pack in job.packs]
    labels = [np.empty((len(table), len(own)), np.int64) for table, own in zip(tables, links)]
    for pack, table, own, label in zip(job.packs, tables, links, labels):
        for column, link in enumerate(own):
            label[:, column] = np.searchsorted(runs[link][0][1:], table[:, pack.links.index(link)], side="right")
    try:
        chosen, candidates = _join(
            search, job, [Operand(own, Cells(distinct(label))) for own, label in zip(links, labels)]
        )
    except NoRoomError:
        return

    boxes = np.empty((len(candidates.rows), *box.shape))
    for column, (link, axis) in enumerate(job.axes.items()):
        run = candidates.rows[:, chosen.index(link)] if link in chosen else 0
        boxes[:, column, 0] = axis.edge(runs[link][0][run] << axis.shift(level))
        boxes[:, column, 1] = axis.edge((runs[link][1][run] + 1) << axis.shift(level))
    places, search.open = search.examine(boxes)[:2] if len(boxes) else (np.zeros(0, int), boxes)
    for index, (own, label) in enumerate(zip(links, labels)):
        if own and len(places) < len(boxes):
            ours, still_open = keys(label, candidates.rows[places][:, [*map(chosen.index, own)]])
            tables[index] = tables[index][np.isin(ours, still_open)]


def _join(search: Search, job: Job, operands: list[Operand]) -> Operand:
    def multiply(_: Step, left: Operand, right: Operand) -> Operand:
        if not right.links and len(right.data.rows):
            return left
        shared = [link for link in right.links if link in left.links]
        fresh = tuple(link for link in right.links if link not in shared)
        ours = Side(left.data, range(len(left.links)), [*map(left.links.index, shared)])
        theirs = Side(right.data, [*map(right.links.index, fresh)], [*map(right.links.index, shared)])
        room = 16 * _MOST_CANDIDATES * (len(left.links) + len(fresh) + 1)
        return Operand(
            left.links + fresh, search.equations.host.join(ours, theirs, BOOL, room, search.equations.control)
        )

    def leaf(index: int, _: Links) -> Operand:
        return operands[index]

    return contract(job.contraction, leaf, multiply)
