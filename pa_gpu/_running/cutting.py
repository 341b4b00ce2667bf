"""Cuts a job where its work is, by looking at a coarse refinement. It serves both `memory_limit` and Dask."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._control import Control
from .._planning.estimate import dense_estimate
from .._planning.job import Job
from .._planning.route import Route
from .._planning.slicing import half
from .refine import Refinement

_COARSE_CELL_BYTES = 2**19
_LINKS_TO_TRY = 6


class Part(NamedTuple):
    """A slice, the coarse cells that survive in it, and its share of the work in arbitrary units."""

    job: Job
    tables: list[np.ndarray]
    weight: float


class Cutter:
    def __init__(self, route: Route, job: Job, control: Control) -> None:
        self._route = route
        self._level, self._refinement = 0, None
        tables: list[np.ndarray] = []
        # In a min semiring every pixel has a value, so none can be dropped.
        if not job.semiring.tropical:
            self._refinement = Refinement(job, route.host, control)
            room = min(_COARSE_CELL_BYTES + 2**12 * len(job.packs), route.room // 8)
            self._level, tables = self._refinement.finest_within(room)
        self.whole = self._part(job, tables)

    def _part(self, job: Job, tables: list[np.ndarray]) -> Part | None:
        """The slice, shrunk to its surviving cells. None if it has no solution."""
        window = dict(job.window)
        for pack, table in zip(job.packs, tables):
            if not len(table):
                return None
            for link, column in zip(pack.links, table.T):
                shift, span = job.axes[link].shift(self._level), window[link]
                window[link] = range(
                    max(span.start, int(column.min()) << shift), min(span.stop, (int(column.max()) + 1) << shift)
                )
        if not all(window.values()):
            return None
        job = job.within(window)
        if self._route.strategy == "dense":
            return Part(job, tables, dense_estimate(job, self._route.device).total)
        return Part(job, tables, float(sum(map(len, tables))))

    def halves(self, part: Part) -> list[Part] | None:
        """The non-empty halves of the cut that leaves least work. None if the part is one pixel."""
        job = part.job
        order = sorted(range(len(part.tables)), key=lambda index: -len(part.tables[index]))
        links = [*job.exposed[:2], *(link for index in order for link in job.packs[index].links), *job.window]
        links = [link for link in dict.fromkeys(links) if job.sizes[link] > 1]
        longest = max((job.sizes[link] for link in links), default=0)
        # Leaving out short links makes sure that a link which bloats a product is cut sooner or later.
        links = [link for link in links if 16 * job.sizes[link] >= longest][:_LINKS_TO_TRY]
        trials = [self._cut(part, link) for link in links]
        return min(trials, key=lambda parts: sum(one.weight**2 for one in parts), default=None)

    def _cut(self, part: Part, link: str) -> list[Part]:
        job, span = part.job, part.job.window[link]
        shift = job.axes[link].shift(self._level)
        columns = {index: pack.links.index(link) for index, pack in enumerate(job.packs) if link in pack.links}
        middle = span.start + half(len(span))
        if part.tables and self._route.strategy == "refine":
            median = (
                int(np.median(np.concatenate([part.tables[index][:, at] for index, at in columns.items()]))) << shift
            )
            middle = median if span.start + len(span) // 8 < median < span.stop - len(span) // 8 else middle

        def side(window: range, keep: Callable[[np.ndarray], np.ndarray]) -> Part | None:
            tables = [
                table[keep(table[:, columns[index]])] if index in columns else table.copy()
                for index, table in enumerate(part.tables)
            ]
            return self._part(job.within({link: window}), self._refinement.prune(tables) if self._refinement else [])

        lower = side(range(span.start, middle), lambda column: column <= (middle - 1) >> shift)
        upper = side(range(middle, span.stop), lambda column: column >= middle >> shift)
        return [one for one in (lower, upper) if one]
