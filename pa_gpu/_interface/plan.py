"""A plan as the user sees it."""

import math
from functools import cached_property

from .._backends import searching_backend
from .._control import Control
from .._errors import LimitError, counted, format_bytes, shorten
from .._planning.job import FormulaPack, sources_of
from .._planning.prepare import prepare
from .._planning.route import Route, choose_route
from .._planning.slicing import slice_count
from .._problem.options import Options
from .._problem.problem import Problem
from .._running.cost.work import grid_work
from .._solving.approach import choose_approach
from .._solving.effort import most_bytes, most_seconds
from .._wiring.polynomial import Polynomial
from .._wiring.trees import Clusters, ClusterTree, nest, tree_cost
from .diagram import WiringDiagram

_HEADINGS = {
    ("grids",): ("The grids, with no box search",),
    ("grids", "search"): ("First the grids", "Then the box search, on the pixels that they leave on"),
    ("search", "grids"): (
        "First the box search",
        "Then the grids, only if the search is slow or leaves pixels undecided",
    ),
    ("search",): ("The box search alone", "The grids are out of reach"),
}


class Plan:
    """How a system would be solved. Print it for the steps.

    `stages` says whether the box search runs. The other members describe the grids. Where those are out of reach and
    the search goes first, `strategy`, `backend`, `peak_memory` and `slices` describe the search.
    """

    def __init__(self, problem: Problem, options: Options) -> None:
        self._options, self._approach = options, choose_approach(problem, options)
        self._job = prepare(problem, options, Control(options.threads))
        self._contraction = self._job.contraction
        self._route: Route | None = None
        self._refusal = ""
        try:
            self._route = choose_route(self._job, options)
        except LimitError as error:
            if self._approach.grids_first:
                raise
            self._refusal = str(error)

    @property
    def stages(self) -> tuple[str, ...]:
        """Those of "search" and "grids" that may run, in order. Grids that come second run only if they may help."""
        return tuple(stage for stage in self._approach.stages if self._route or stage != "grids")

    @property
    def strategy(self) -> str:
        return self._route.strategy if self._route else "refine"

    @property
    def backend(self) -> str:
        return self._route.backend if self._route else searching_backend(self._options.backend)

    @property
    def diagram(self) -> WiringDiagram:
        """The system's diagram, with each wide relation that is split replaced by its pieces."""
        return WiringDiagram(self._ports, self._contraction.outer)

    @property
    def tree(self) -> ClusterTree:
        """The order of multiplying. A relation whose conjuncts are plotted apart stands at the first of them."""
        return nest(self._clusters, list(self._ports))

    @property
    def cost(self) -> Polynomial:
        """The tree's cost polynomial."""
        return tree_cost(list(self._ports.values()), self._contraction.outer, self._clusters, parallel=False)

    @cached_property
    def _ports(self) -> dict[str, tuple[str, ...]]:
        job = self._job
        return dict(job.stated or {pack.name: pack.links for pack in job.packs})

    @cached_property
    def _clusters(self) -> Clusters:
        """The job's tree over the user's relations, where its packs are not those."""
        job = self._job
        if job.stated is None:
            return self._contraction.clusters
        unplaced = {name: number for number, name in enumerate(job.stated)}
        clusters: Clusters = []

        def joined(operands: list[int]) -> list[int]:
            if len(operands) < 2:
                return operands
            clusters.append(tuple(operands))
            return [len(self._ports) + len(clusters) - 1]

        parts = [joined([unplaced.pop(name) for name in sources_of(pack) if name in unplaced]) for pack in job.packs]
        for cluster in self._contraction.clusters:
            parts.append(joined([operand for child in cluster for operand in parts[child]]))
        # A relation that only repeats others is in no pack.
        joined([*parts[-1], *unplaced.values()])
        return clusters or [(0,)]

    @property
    def peak_memory(self) -> int:
        """An estimate in bytes. Past the limit, refinement slices itself as it goes."""
        route = self._route
        return int(min(route.estimate.peak_bytes, route.room)) if route else most_bytes(self._options)

    @property
    def slices(self) -> int:
        return slice_count(self._job, self._route.lengths) if self._route else 1

    @property
    def tolerances(self) -> dict[str, float]:
        """The tolerance, given or derived, of each relation that is tested at pixels' centres."""
        packs = [pack for pack in self._job.packs if isinstance(pack, FormulaPack)]
        return {pack.name: pack.tolerance for pack in packs if pack.tolerance is not None}

    @cached_property
    def _seconds(self) -> float:
        """Counted from coarse cells, where the count has been fitted: on the cpu backend, in one slice."""
        route = self._route
        if route is None:
            return math.inf
        if route.backend != "cpu" or route.lengths:
            return route.seconds
        return grid_work(route.job, math.inf, Control(), route.strategy)

    def _steps(self, route: Route) -> list[tuple[str, str, str]]:
        """What each plot and product does, its grid, and where it runs."""
        job = self._job
        names = {index: pack.name for index, pack in enumerate(job.packs)}
        rows = []

        def add(operand: int, action: str, links: tuple[str, ...]) -> None:
            form = "dense" if route.strategy == "dense" or operand in route.dense_steps else "sparse"
            grid = " x ".join(map(str, job.shape(links))) or "1"
            rows.append((action, grid, f"{form} on {route.backend_of(operand).name}"))

        for index, pack in enumerate(job.packs):
            note = ""
            if pack.name in self.tolerances:
                note = f", tolerance {self.tolerances[pack.name]:.3g}"
            elif isinstance(pack, FormulaPack) and pack.formula is not pack.relation and job.semiring_name == "bool":
                note = ", mean-value form" * pack.relation.tape.repeats_variables
            add(index, f"plot {pack.name}({', '.join(pack.links)}){note}", pack.links)
        for number, step in enumerate(self._contraction.steps, 1):
            names[step.result] = f"T{number}"
            summed = f", summed over {', '.join(step.summed)}" if step.summed else ""
            add(
                step.result,
                f"T{number}({', '.join(step.links)}) = {names[step.left]} * {names[step.right]}{summed}",
                step.links,
            )
        return rows

    def _search_lines(self) -> list[str]:
        approach, options = self._approach, self._options
        unknowns, backend = counted(len(approach.searched), "variable"), searching_backend(options.backend)
        seconds = most_seconds(options)
        limits = [f"about {seconds:g} s of work"] * math.isfinite(seconds) + [format_bytes(most_bytes(options))]
        limits += [f"the time limit of {options.time_limit:g} s"] if options.time_limit else []
        return [
            f"over         {unknowns} on {backend}",
            f"proves       {'pixels' if approach.can_prove else 'nothing, since a relation has no formula'}",
            f"stops by     {' or '.join(limits)}",
        ]

    def _grid_lines(self) -> list[str]:
        route = self._route
        if route is None:
            return [self._refusal]
        rows = self._steps(route)
        if len(rows) > 60:
            rows[30:-20] = [(f"... {len(rows) - 50} more", "", "")]
        widths = [max(len(row[column]) for row in rows) for column in range(2)]
        cuts = f" in {self.slices} slices of {', '.join(route.lengths)}" if route.lengths else ""
        return [
            f"strategy     {self.strategy} on {self.backend}{cuts}",
            f"tree         {shorten(repr(self.tree), 400)}",
            f"cost         {self.cost}",
            f"time         about {self._seconds:.2g} s",
            f"peak memory  about {format_bytes(self.peak_memory)} of {format_bytes(route.room)} allowed",
            "steps",
            *(f"  {action:{widths[0]}}  {grid:{widths[1]}}  {where}".rstrip() for action, grid, where in rows),
        ]

    def __repr__(self) -> str:
        lines = []
        for stage, heading in zip(self._approach.stages, _HEADINGS[self.stages]):
            lines += [
                heading,
                *(f"  {line}" for line in (self._search_lines() if stage == "search" else self._grid_lines())),
            ]
        return "\n".join(lines)
