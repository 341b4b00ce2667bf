"""Splitting, semijoins and products of sparse cells."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..._control import Control
from ..._errors import NoRoomError
from ..._expression.tape import Tape
from ..._pixel_sets.cells import Cells, expand, keys, tidy
from ..._pixel_sets.semirings import Semiring, compute
from ..base import Plot, Side, Support
from .plots import BOXES_AT_ONCE, cell_boxes, children, evaluate

_Batch = list[tuple[int, np.ndarray]]


class NumpyRefiner:
    def __init__(self, plots: Sequence[Plot], supports: Sequence[Support], control: Control) -> None:
        self._plots, self._supports, self._control = plots, supports, control
        self._sharing: dict[Tape, list[int]] = defaultdict(list)
        for index, plot in enumerate(plots):
            self._sharing[plot.formula.tape].append(index)

    def split(self, tables: list[np.ndarray], level: int, room: int) -> list[np.ndarray]:
        """Relations that share a tape are evaluated together, so a long chain does not pay for each link's calls."""
        parts = [[table[:0]] for table in tables]
        for tape, sharers in self._sharing.items():
            batch: _Batch = []
            waiting = 0
            for index in sharers:
                for cells in children(self._plots[index], tables[index], level):
                    batch.append((index, cells))
                    waiting += len(cells)
                    if waiting >= BOXES_AT_ONCE:
                        room = self._test(tape, batch, level, parts, room)
                        batch, waiting = [], 0
            if batch:
                room = self._test(tape, batch, level, parts, room)
        return [np.concatenate(part) for part in parts]

    def _test(self, tape: Tape, batch: _Batch, level: int, parts: list[list[np.ndarray]], room: int) -> int:
        counts = [len(cells) for _, cells in batch]
        boxes = np.concatenate([cell_boxes(self._plots[index], cells, level) for index, cells in batch])
        constants = np.stack([self._plots[index].formula.constants for index, _ in batch])
        constants = constants[0] if batch[0][0] == batch[-1][0] else np.repeat(constants, counts, axis=0)
        possibly = evaluate(tape, constants, boxes, self._control)[:, 0, 1] > 0
        for (index, cells), mask in zip(batch, np.split(possibly, np.cumsum(counts[:-1]))):
            parts[index].append(cells[mask])
            room -= parts[index][-1].nbytes
        if room < 0:
            raise NoRoomError
        return room

    def prune(self, tables: list[np.ndarray], sweeps: int) -> list[np.ndarray]:
        tables = list(tables)
        # Tables only shrink, so a support has nothing to add while its source is the size that it was.
        source_was: dict[int, int] = {}
        for _ in range(sweeps):
            before = sum(map(len, tables))
            for index, (target, target_columns, source, source_columns) in enumerate(self._supports):
                if source_was.get(index) == len(tables[source]):
                    continue
                self._control.check()
                source_was[index] = len(tables[source])
                wanted, held = keys(tables[target][:, target_columns], tables[source][:, source_columns])
                tables[target] = tables[target][np.isin(wanted, held)]
                if not len(tables[target]):
                    return tables
            if sum(map(len, tables)) >= before - before // 16:
                break
        return tables


def join(left: Side, right: Side, semiring: Semiring, room: int, control: Control) -> Cells:
    """Pairs are listed a run at a time, and merged whenever they have doubled, so that repeats take little memory."""
    a, b = left.cells, right.cells
    a_keys, b_keys = keys(a.rows[:, list(left.shared)], b.rows[:, list(right.shared)])
    b_order = np.argsort(b_keys)
    b_keys = b_keys[b_order]
    first = np.searchsorted(b_keys, a_keys)
    counts = np.searchsorted(b_keys, a_keys, side="right") - first
    a_rows, b_rows = a.rows[:, list(left.kept)], b.rows[:, list(right.kept)]

    def merge(parts: list[Cells]) -> Cells:
        values = None if a.values is None else np.concatenate([np.asarray(part.values) for part in parts])
        cells = tidy(Cells(np.concatenate([part.rows for part in parts]), values), semiring)
        if cells.nbytes > room:
            raise NoRoomError
        return cells

    run = min(2**20, max(256, room // (32 * (len(left.kept) + len(right.kept) + 2))))
    ends = np.cumsum(counts)
    parts, start = [Cells(np.hstack([a_rows[:0], b_rows[:0]]), None if a.values is None else a.values[:0])], 0
    while start < len(ends):
        control.check()
        stop = max(start + 1, int(np.searchsorted(ends, ends[start] - counts[start] + run, side="right")))
        places, which = expand(first[start:stop], counts[start:stop])
        ours, theirs = start + which, b_order[places]
        values = None
        if a.values is not None and b.values is not None:
            values = compute(semiring, getattr(np, semiring.times), a.values[ours], b.values[theirs])
        parts.append(tidy(Cells(np.hstack([a_rows[ours], b_rows[theirs]]), values), semiring))
        if sum(len(part.rows) for part in parts[1:]) > len(parts[0].rows) + run:
            parts = [merge(parts)]
        start = stop
    return merge(parts)
