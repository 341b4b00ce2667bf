"""Sparse refinement: split the cells that survive, drop those that a neighbouring relation does not support, repeat."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._backends.base import Backend, HostBackend, Support
from .._control import Control
from .._errors import NoRoomError
from .._pixel_sets.cells import distinct
from .._planning.job import FormulaPack, Job, TablePack

_SWEEPS = 4
# On large tables, a pruning that drops less than this share is not worth repeating at the next level.
_WORTH_PRUNING = 0.1
_LARGE_TABLE = 2000


def supports(packs: Sequence[tuple[str, ...]]) -> list[Support]:
    """Semijoins between neighbours, from the far side of the diagram inwards and then back out.

    The packs on a link are chained and not all paired, so the list is linear in the number of ports.
    """
    latest: dict[str, int] = {}
    neighbours: dict[int, dict[int, None]] = defaultdict(dict)
    for index, links in enumerate(packs):
        for link in links:
            if link in latest:
                neighbours[index][latest[link]] = neighbours[latest[link]][index] = None
            latest[link] = index

    rank: dict[int, int] = {}
    for start in range(len(packs)):
        queue = deque([start])
        while queue:
            if (index := queue.popleft()) not in rank:
                rank[index] = len(rank)
                queue += neighbours[index]

    outward = []
    for near in rank:
        for far in (other for other in neighbours[near] if rank[other] > rank[near]):
            shared = [link for link in packs[near] if link in packs[far]]
            outward.append(Support(far, [*map(packs[far].index, shared)], near, [*map(packs[near].index, shared)]))
    return [Support(one.source, one.source_columns, one.target, one.target_columns) for one in outward[::-1]] + outward


class Refinement:
    """The tables of a job's packs, in the packs' order."""

    def __init__(self, job: Job, host: HostBackend, control: Control, plotter: Backend | None = None) -> None:
        """The host prunes the tables. It also tests their boxes, unless another backend is the `plotter`."""
        self._job = job
        formulas = {index: pack for index, pack in enumerate(job.packs) if isinstance(pack, FormulaPack)}
        self._known = {index: pack for index, pack in enumerate(job.packs) if isinstance(pack, TablePack)}
        # The refiner takes the packs that it splits first.
        self._order = [*formulas, *self._known]
        self._places = np.argsort(self._order).tolist()
        plots = [job.plot(pack) for pack in formulas.values()]
        place = self._places
        passes = [
            one._replace(target=place[one.target], source=place[one.source]) for one in supports(job.contraction.packs)
        ]
        self._refiner = (plotter or host).take_over_splits(host.refiner(plots, passes, control), plots, control)
        self._roots = [np.zeros((1, len(plot.axes)), np.int64) for plot in plots]

    def levels(self, room: int) -> Iterator[list[np.ndarray]]:
        """The tables at each level down to pixels. All are empty, and there are no more, if there is no solution.

        The caller may put fewer rows in the list that it is given, and only those are then split.
        """
        pyramids = [self._pyramid(pack) for pack in self._known.values()]
        parents, skip = self._roots, False
        for level in range(self._job.depth + 1):
            tables = self._refiner.split(parents, level, room) + [levels.pop() for levels in pyramids]
            before = sum(map(len, tables))
            if skip:
                skip = False
            else:
                tables = self._refiner.prune(tables, _SWEEPS)
                skip = before > _LARGE_TABLE * len(tables) and sum(map(len, tables)) > (1 - _WORTH_PRUNING) * before
            if not all(map(len, tables)):
                yield [tables[place][:0] for place in self._places]
                return
            tables = [tables[place] for place in self._places]
            yield tables
            if level < self._job.depth:
                parents = [tables[index] for index in self._order[: len(self._roots)]]

    def finest_within(self, room: int) -> tuple[int, list[np.ndarray]]:
        """The last level whose tables fit, and those tables."""
        level, tables = 0, next(self.levels(2**62))
        try:
            for reached in enumerate(self.levels(room)):
                level, tables = reached
        except NoRoomError:
            pass
        return level, tables

    def prune(self, tables: list[np.ndarray]) -> list[np.ndarray]:
        pruned = self._refiner.prune([tables[index] for index in self._order], _SWEEPS)
        return [pruned[place] for place in self._places]

    def _pyramid(self, pack: TablePack) -> list[np.ndarray]:
        """The pack's cells at each level, finest first."""
        job = self._job
        levels = [job.table(replace(pack, cells=pack.cells._replace(values=None))).rows]
        for level in range(job.depth, 0, -1):
            levels.append(
                distinct(levels[-1] >> np.array([level <= job.axes[link].bits for link in pack.links], np.int64))
            )
        return levels
