"""A job: packs on a grid, and the steps that multiply them. It is all that a backend or a Dask worker needs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._backends.base import Plot
from .._expression.tape import Formula
from .._pixel_sets.cells import Cells, inside, regrid
from .._pixel_sets.semirings import SEMIRINGS, Semiring
from .._problem.axis import Axis
from .._wiring.contraction import Contraction


@dataclass(frozen=True, eq=False)
class FormulaPack:
    name: str
    relation: Formula  # as stated
    formula: Formula  # as plotted: perhaps tightened or given a tolerance; in a min semiring, its residual
    tolerance: float | None = None
    defines: str | None = None  # the hidden variable that this piece of a wide relation stands for
    sources: tuple[str, ...] = ()  # the user's relations that it has conjuncts of, if it was made by grouping those

    @property
    def links(self) -> tuple[str, ...]:
        return self.relation.variables

    @cached_property
    def equations(self) -> float:
        """How many dimensions the relation takes from its variables, if it is not degenerate."""
        counts: list[int] = []
        for operation, arguments in self.relation.tape.code:
            if operation in ("both", "either"):
                counts.append((sum if operation == "both" else min)(counts[argument] for argument in arguments))
            else:
                counts.append(operation == "equal")
        return min(counts[self.relation.tape.outputs[0]], len(self.links))


@dataclass(frozen=True, eq=False)
class TablePack:
    """Pixels that are known already, on axes of their own over the same ranges as the job's."""

    name: str
    links: tuple[str, ...]
    axes: tuple[Axis, ...]
    cells: Cells

    @cached_property
    def equations(self) -> float:
        volume = math.prod(axis.count for axis in self.axes)
        return len(self.links) * (1 - math.log(len(self.cells.rows) + 1) / math.log(volume + 1))


Pack = FormulaPack | TablePack


def sources_of(pack: Pack) -> tuple[str, ...]:
    """The names of the user's relations that the pack comes from."""
    return pack.sources if isinstance(pack, FormulaPack) and pack.sources else (pack.name,)


@dataclass(frozen=True, eq=False)
class Job:
    packs: tuple[Pack, ...]
    axes: Mapping[str, Axis]
    window: Mapping[str, range]  # the pixels of each link that are in this slice of the work
    contraction: Contraction
    semiring_name: str
    center: bool
    # The ports of each relation as the user wrote it, if the packs group the same conjuncts in another way.
    stated: Mapping[str, tuple[str, ...]] | None = None

    @property
    def semiring(self) -> Semiring:
        return SEMIRINGS[self.semiring_name]

    @property
    def exposed(self) -> tuple[str, ...]:
        return self.contraction.outer

    @cached_property
    def sizes(self) -> dict[str, int]:
        return {link: len(span) for link, span in self.window.items()}

    @cached_property
    def depth(self) -> int:
        return max((axis.bits for axis in self.axes.values()), default=0)

    def spans(self, links: tuple[str, ...]) -> tuple[range, ...]:
        return tuple(self.window[link] for link in links)

    def shape(self, links: tuple[str, ...]) -> tuple[int, ...]:
        return tuple(self.sizes[link] for link in links)

    def origin(self, links: tuple[str, ...]) -> np.ndarray:
        return np.array([self.window[link].start for link in links], np.int64)

    def within(self, window: Mapping[str, range]) -> "Job":
        return replace(self, window={**self.window, **window})

    def at_level(self, level: int) -> "Job":
        """The whole job on the coarser grid of a level. Its result covers this job's."""
        if level >= self.depth:
            return self
        axes = {link: axis.at_level(level) for link, axis in self.axes.items()}
        return replace(self, axes=axes, window=whole(axes), center=False)

    def plot(self, pack: FormulaPack) -> Plot:
        return Plot(pack.formula, tuple(self.axes[link] for link in pack.links), self.spans(pack.links), self.center)

    def table(self, pack: TablePack) -> Cells:
        """The pack's cells on this job's grid, in its window. Those with values were sampled on this very grid."""
        rows = regrid(pack.cells.rows, pack.axes, [self.axes[link] for link in pack.links])
        keep = inside(rows, self.spans(pack.links))
        return Cells(rows[keep], None if pack.cells.values is None else pack.cells.values[keep])


def whole(axes: Mapping[str, Axis]) -> dict[str, range]:
    return {link: range(axis.count) for link, axis in axes.items()}
