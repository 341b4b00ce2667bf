"""Runs one slice of a job, which fits in memory or says that it does not."""

import math
from functools import cached_property

import numpy as np

from .._backends.base import Side
from .._control import Control
from .._errors import NoRoomError
from .._pixel_sets import volumes
from .._pixel_sets.cells import Cells
from .._pixel_sets.semirings import BOOL, REAL
from .._planning.job import FormulaPack, Job
from .._planning.route import Route
from .._results.pixels import Pixels, SparsePixels, pixels_of
from .._wiring.contraction import Step
from .._wiring.trees import Links
from .products import DenseProducts, Operand, contract
from .refine import Refinement

# Tables are copied as they are split, gathered and sorted, so they may fill only this share of the memory.
_TABLE_SHARE = 4


class Engine:
    def __init__(self, route: Route, job: Job, control: Control, keep: bool = False) -> None:
        """`job` is a slice of the route's. With `keep`, every operand stays in `operands`."""
        self._route, self._job, self._control = route, job, control
        self._dense = DenseProducts(route.device, job.semiring, control)
        self._room = route.room // _TABLE_SHARE
        self._keep = keep
        self._tables: list[np.ndarray] = []
        self._total_seconds = route.estimate.total
        self.operands: dict[int, Operand] = {}

    def run(self) -> Pixels:
        with self._route.device.within(self._route.grid_room):
            return self._run()

    def _run(self) -> Pixels:
        job, sparse = self._job, self._route.strategy == "refine"
        if sparse:
            self._refine()
        result = contract(job.contraction, self._table if sparse else self._plot, self._multiply)
        spans = job.spans(job.exposed)
        if isinstance(result.data, Cells):
            return SparsePixels(self._sparse(result, job.exposed), spans, job.semiring)
        grid = self._dense.arrange(result, job.exposed).data
        # The grid may be read later, on another stream.
        self._route.device.pause(self._control)
        return pixels_of(grid, self._route.device, spans, job.semiring)

    def _refine(self) -> None:
        job, seconds = self._job, self._route.estimate.seconds
        share = sum(seconds[index] for index in range(len(job.packs))) / self._total_seconds
        refinement = Refinement(job, self._route.host, self._control, self._route.plotter)
        for level, tables in enumerate(refinement.levels(self._room)):
            self._tables = tables
            self._control.advance(share * (0.5 / (job.depth + 1) + 0.25 * 2.0 ** (level - job.depth)))

    def _finished(self, index: int, operand: Operand, timed: bool = True) -> Operand:
        self._control.advance(timed * self._route.estimate.seconds[index] / self._total_seconds)
        if self._volumes_are_extreme:
            operand = self._in_range(operand)
        if self._keep:
            self.operands[index] = operand
            self._room -= operand.data.nbytes if isinstance(operand.data, Cells) else 0
        return operand

    @cached_property
    def _volumes_are_extreme(self) -> bool:
        job = self._job
        latent = (axis for link, axis in job.axes.items() if link not in job.exposed)
        return job.semiring is REAL and sum(
            abs(math.log(axis.width)) + math.log(axis.count) for axis in latent
        ) > math.log(volumes.MOST)

    def _in_range(self, operand: Operand) -> Operand:
        if isinstance(operand.data, Cells):
            return operand._replace(data=operand.data._replace(values=volumes.in_range(np, operand.data.values)))
        return operand._replace(data=volumes.in_range(self._route.device.xp, operand.data))

    @cached_property
    def _weights(self) -> list[float]:
        """The value of an on pixel of each pack. For volumes, each latent link's width goes to its first pack."""
        job, weighed = self._job, set(self._job.exposed)
        weights = []
        for pack in job.packs:
            widths = [job.axes[link].width for link in pack.links if link not in weighed]
            weights.append(volumes.of_box(widths) if job.semiring is REAL else int(not job.semiring.tropical))
            weighed.update(pack.links)
        return weights

    def _valued(self, index: int, cells: Cells) -> Cells:
        semiring = self._job.semiring
        if semiring is BOOL or cells.values is not None:
            return cells
        return Cells(cells.rows, np.full(len(cells.rows), self._weights[index], semiring.dtype))

    def _plot(self, index: int, links: Links) -> Operand:
        job, pack, backend = self._job, self._job.packs[index], self._route.device
        if not isinstance(pack, FormulaPack):
            cells = self._sparse(Operand(pack.links, self._valued(index, job.table(pack))), links, room=2**62)
            return self._finished(index, self._as_grid(Operand(links, cells), links))
        if job.semiring is BOOL:
            kept = [pack.links.index(link) for link in links]
            return self._finished(index, Operand(links, backend.plot(job.plot(pack), kept, self._control)))
        if job.semiring.tropical:
            values = backend.measure(job.plot(pack), self._control)
            if pack.tolerance is not None:
                values = backend.xp.where(values > pack.tolerance, math.inf, values)
        else:
            grid = backend.plot(job.plot(pack), range(len(pack.links)), self._control)
            values = backend.to_array(grid).astype(job.semiring.dtype)
            values *= self._weights[index]
        return self._finished(index, self._dense.arrange(Operand(pack.links, values), links))

    def _table(self, index: int, links: Links) -> Operand:
        operand = Operand(self._job.packs[index].links, self._valued(index, Cells(self._tables[index])))
        self._tables[index] = self._tables[index][:0].copy()
        if len(links) < len(operand.links):
            operand = Operand(links, self._sparse(operand, links))
        return self._finished(index, operand, timed=False)

    def _multiply(self, step: Step, left: Operand, right: Operand) -> Operand:
        route = self._route
        if route.strategy == "dense" or step.result in route.dense_steps:
            grids = self._as_grid(left, step.left_links), self._as_grid(right, step.right_links)
            return self._finished(step.result, self._dense.multiply(step, *grids))
        shared = step.batch + step.summed
        sides = self._side(left, step.batch + step.rows, shared), self._side(right, step.columns, shared)
        cells = route.host.join(*sides, self._job.semiring, self._room, self._control)
        return self._finished(step.result, Operand(step.links, cells))

    def _side(self, operand: Operand, kept: Links, shared: Links) -> Side:
        cells = operand.data
        if not isinstance(cells, Cells):
            pixels = pixels_of(cells, self._route.device, self._job.spans(operand.links), self._job.semiring)
            if pixels.sparse_bytes > self._room:
                raise NoRoomError
            cells = pixels.cells
        return Side(cells, [*map(operand.links.index, kept)], [*map(operand.links.index, shared)])

    def _sparse(self, operand: Operand, links: Links, room: int | None = None) -> Cells:
        """The cells on these links in this order, summed over the others."""
        semiring, side = self._job.semiring, self._side(operand, links, ())
        if operand.links == links:
            return side.cells
        if len(links) == len(operand.links):
            return Cells(np.take(side.cells.rows, side.kept, axis=1), side.cells.values)
        unit = Cells(np.zeros((1, 0), np.int64), None if semiring is BOOL else np.array([semiring.one], semiring.dtype))
        return self._route.host.join(side, Side(unit, [], []), semiring, room or self._room, self._control)

    def _as_grid(self, operand: Operand, links: Links) -> Operand:
        if not isinstance(operand.data, Cells):
            return operand
        cells, job = self._sparse(operand, links), self._job
        relative = Cells(cells.rows - job.origin(links), cells.values)
        return Operand(links, self._route.device.scatter(relative, job.shape(links), job.semiring))
