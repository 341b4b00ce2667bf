"""Recovers latent values, by running a job again with its operands kept and walking the tree backwards."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._backends import host_backend
from .._control import Control
from .._pixel_sets.bits import Bits
from .._pixel_sets.cells import Cells, inside, keys
from .._pixel_sets.semirings import BOOL
from .._planning.job import FormulaPack, Job
from .._planning.route import choose_route
from .._problem.options import Options
from .._results.pixels import DensePixels
from .._wiring.trees import Links
from .engine import Engine
from .products import Operand
from .sliced import run_slices

# A run this short is kept whole, so that the next witness costs only the walk. A longer one is narrowed to the pixel.
_WHOLE_RUN_SECONDS = 0.05

Choice = dict[str, range]


class Witnesses:
    def __init__(self, job: Job, options: Options) -> None:
        self._job = job if job.semiring.tropical else replace(job, semiring_name="bool")
        self._options = Options(
            backend=host_backend(options.backend.replace("cpu", "auto")).name,
            threads=options.threads,
            memory_limit=options.memory_limit,
        )
        self._kept: tuple[Job, Engine] | None = None

    def find(self, choice: Choice) -> dict[str, float] | None:
        """The centres of pixels, one for every link, that support some pixel of the exposed ranges."""
        found = self._find(choice)
        if found is None and (looser := self._looser):
            return looser.find(choice)
        return found

    @cached_property
    def _looser(self) -> "Witnesses | None":
        """The same without mean-value forms. A saved solution may have pixels that only plain intervals leave on."""
        job = self._job
        packs = tuple(replace(one, formula=one.relation) if isinstance(one, FormulaPack) else one for one in job.packs)
        is_tightened = any(isinstance(one, FormulaPack) and one.formula is not one.relation for one in job.packs)
        if not is_tightened or job.center or job.semiring.tropical:
            return None
        return Witnesses(replace(job, packs=packs), self._options)

    def _find(self, choice: Choice) -> dict[str, float] | None:
        if (kept := self._kept) and (found := self._walk(*kept, choice)) is not None:
            return found
        job, control = self._job, Control(self._options.threads)
        route = choose_route(job, self._options)
        # Narrowing spreads to the other links only under refinement.
        if (
            route.lengths
            or job.semiring.tropical
            or (route.strategy == "refine" and route.seconds > _WHOLE_RUN_SECONDS)
        ):
            job = job.within(choice)
        # Every operand is kept, so the slices must be smaller than usual.
        room = max(route.room // (1 + len(job.contraction.steps) // 4), min(route.room, 2**24))
        route = choose_route(job, replace(self._options, memory_limit=room))
        best: tuple[float, dict[str, float]] | None = None
        for part, engine, pixels in run_slices(route, control, keep=True):
            if (found := self._walk(part, engine, choice)) is not None:
                if not job.semiring.tropical:
                    self._kept = part, engine
                    return found
                # In a min semiring the best value may lie in any slice.
                value = float(np.min(np.asarray(pixels.grid)))
                best = min(best or (value, found), (value, found), key=lambda pair: pair[0])
        return best[1] if best else None

    def _walk(self, job: Job, engine: Engine, choice: Choice) -> dict[str, float] | None:
        window = dict(job.window)
        for link, span in choice.items():
            window[link] = range(max(span.start, window[link].start), min(span.stop, window[link].stop))
        if not all(window.values()):
            return None

        def settle(links: Links, *operands: Operand) -> bool:
            """Narrows these links to one pixel that all the operands have, within the window as it stands."""
            options = [self._select(job, operand, window, links) for operand in operands]
            rows, values = options[0] if len(options) == 1 else self._meet(*options)
            if len(rows):
                row = rows[len(rows) // 2 if values is None else values.argmin()]
                window.update({link: range(index, index + 1) for link, index in zip(links, row.tolist())})
            return bool(len(rows))

        operands = engine.operands
        if not settle(job.exposed, operands[job.contraction.root]):
            return None
        for step in reversed(job.contraction.steps):
            settle(step.summed, operands[step.left], operands[step.right])
        for index, pack in enumerate(job.packs):
            if private := tuple(link for link in pack.links if link not in operands[index].links):
                settle(private, self._replot(job.within(window), index))
        return {link: float(job.axes[link].center(np.array(span.start))) for link, span in window.items()}

    def _select(self, job: Job, operand: Operand, window: Mapping[str, range], links: Links) -> Cells:
        spans = tuple(window[link] for link in operand.links)
        if isinstance(operand.data, Cells):
            keep = inside(operand.data.rows, spans)
            cells = Cells(operand.data.rows[keep], None if operand.data.values is None else operand.data.values[keep])
        else:
            place = [
                slice(span.start - start, span.stop - start) for span, start in zip(spans, job.origin(operand.links))
            ]
            grid = operand.data
            if isinstance(grid, Bits):
                words = np.ascontiguousarray(grid.words[tuple(place[:-1])])
                grid, place = Bits(words, (*words.shape[:-1], *grid.shape[-1:])).to_array(), [..., *place[-1:]]  # type: ignore[list-item]
            cells = DensePixels(np.asarray(grid[tuple(place)]), host_backend("numpy"), spans, job.semiring).cells
        return Cells(cells.rows[:, [*map(operand.links.index, links)]], cells.values)

    def _meet(self, left: Cells, right: Cells) -> Cells:
        left_keys, right_keys = keys(left.rows, right.rows)
        _, ours, theirs = np.intersect1d(left_keys, right_keys, return_indices=True)
        if left.values is None or right.values is None:
            return Cells(left.rows[ours])
        return Cells(left.rows[ours], getattr(np, self._job.semiring.times)(left.values[ours], right.values[theirs]))

    def _replot(self, job: Job, index: int) -> Operand:
        """A pack's cells in the window, with the private links that plotting had summed away."""
        pack, host, control = job.packs[index], host_backend(self._options.backend), Control(self._options.threads)
        if not isinstance(pack, FormulaPack):
            return Operand(pack.links, job.table(pack))
        plot = job.plot(pack)
        if job.semiring is not BOOL:
            return Operand(pack.links, DensePixels(host.measure(plot, control), None, plot.window, job.semiring).cells)
        # Depth first, a few cells at a time, since one pixel is enough.
        refiner = host.refiner([plot], [], control)
        stack = [(0, np.zeros((1, len(pack.links)), np.int64))]
        while stack:
            level, parents = stack.pop()
            (cells,) = refiner.split([parents], level, 2**62)
            if len(cells) and level == plot.depth:
                return Operand(pack.links, Cells(cells))
            stack += [(level + 1, cells[start : start + 64]) for start in range(0, len(cells), 64)]
        return Operand(pack.links, Cells(cells))
