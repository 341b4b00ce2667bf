"""A plan as the user sees it."""

import math
from functools import cached_property

from .._control import Control
from .._errors import format_bytes, shorten
from .._planning.job import FormulaPack, sources_of
from .._planning.route import Route
from .._planning.slicing import slice_count
from .._running.cost.work import grid_work
from .._wiring.polynomial import Polynomial
from .._wiring.trees import Clusters, ClusterTree, nest, tree_cost
from .diagram import WiringDiagram


class Plan:
    """How a system would be solved. Print it for the steps."""

    def __init__(self, route: Route) -> None:
        self._route, self._contraction = route, route.job.contraction

    @property
    def strategy(self) -> str:
        return self._route.strategy

    @property
    def backend(self) -> str:
        return self._route.backend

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
        job = self._route.job
        return dict(job.stated or {pack.name: pack.links for pack in job.packs})

    @cached_property
    def _clusters(self) -> Clusters:
        """The job's tree over the user's relations, where its packs are not those."""
        job = self._route.job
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
        return int(min(self._route.estimate.peak_bytes, self._route.room))

    @property
    def slices(self) -> int:
        return slice_count(self._route.job, self._route.lengths)

    @property
    def tolerances(self) -> dict[str, float]:
        """The tolerance, given or derived, of each relation that is tested at pixels' centres."""
        packs = [pack for pack in self._route.job.packs if isinstance(pack, FormulaPack)]
        return {pack.name: pack.tolerance for pack in packs if pack.tolerance is not None}

    @cached_property
    def _seconds(self) -> float:
        """Counted from coarse cells, where the count has been fitted: on the cpu backend, in one slice."""
        route = self._route
        if route.backend != "cpu" or route.lengths:
            return route.seconds
        return grid_work(route.job, math.inf, Control(), route.strategy)

    def _steps(self) -> list[tuple[str, str, str]]:
        """What each plot and product does, its grid, and where it runs."""
        route, job = self._route, self._route.job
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

    def __repr__(self) -> str:
        route, rows = self._route, self._steps()
        if len(rows) > 60:
            rows[30:-20] = [(f"... {len(rows) - 50} more", "", "")]
        widths = [max(len(row[column]) for row in rows) for column in range(2)]
        cuts = f" in {self.slices} slices of {', '.join(route.lengths)}" if route.lengths else ""
        return "\n".join([
            f"strategy     {self.strategy} on {self.backend}{cuts}",
            f"tree         {shorten(repr(self.tree), 400)}",
            f"cost         {self.cost}",
            f"time         about {self._seconds:.2g} s",
            f"peak memory  about {format_bytes(self.peak_memory)} of {format_bytes(route.room)} allowed",
            "steps",
            *(f"  {action:{widths[0]}}  {grid:{widths[1]}}  {where}".rstrip() for action, grid, where in rows),
        ])  # fmt: skip
