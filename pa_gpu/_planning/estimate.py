"""Estimates of time and memory, from shapes and from how many dimensions each relation takes away.

They choose a strategy and a backend, and never change a result. The host rates were fitted on the examples. The GPU's
come from arithmetic on a T4's data sheet, and have not been measured.
"""

import math
import sys
from collections.abc import Callable, Mapping
from typing import NamedTuple

from .._backends.base import Backend
from .._grids.bits import packed_bytes
from .._grids.semirings import BOOL, Semiring
from .._wiring.contraction import Contraction, Step
from .._wiring.trees import Links
from .job import FormulaPack, Job, Pack

# Estimates stop here, well short of overflow.
_HUGE = 1e100
_CHEAP = frozenset({"negate", "add", "subtract", "multiply", "divide", "square", "abs", "min", "max", "sqrt", "middle"})
_FREE = frozenset({"variable", "constant", "equal", "unequal", "less", "at_most", "both", "either"})
# How many cells wide a plotted set is in each direction that an equation has taken away.
_THICKNESS = 2.2


class Rates(NamedTuple):
    """Nanoseconds for one of each."""

    box: float  # a box, before any instruction
    cheap: float  # an arithmetic instruction on a box
    libm: float  # any other instruction on a box
    call: float  # an instruction on any number of boxes
    byte: float  # a byte of a dense grid, made or read
    boolean: float  # a term of a boolean product
    blas: float  # a term of a product of counts or reals
    tropical: float  # a term of a product in a min semiring
    cell: float  # a sparse cell, pruned or indexed
    pair: float  # a pair of sparse cells that meet

    def term(self, semiring: Semiring) -> float:
        return self.boolean if semiring is BOOL else self.tropical if semiring.tropical else self.blas


RATES = {
    "cpu": Rates(10, 1.0, 16, 300, 0.25, 0.002, 0.03, 0.1, 16, 2.5),
    "numpy": Rates(150, 25, 60, 25000, 0.6, 0.016, 0.03, 1.0, 90, 50),
    "cuda": Rates(0.1, 0.3, 1.5, 0, 0.01, 0.0001, 0.01, 0.03, math.inf, math.inf),
}


def gpu_start_seconds() -> float:
    """The context and the self-check take seconds, once. After that there are only new relations to compile."""
    cuda = sys.modules.get("pa_gpu._backends.cuda")
    return 0.5 if cuda and cuda.has_started() else 3.0


class Estimate(NamedTuple):
    """Seconds and bytes for each operand: plotting it if it is a pack, and else the step that makes it."""

    seconds: dict[int, float]
    peak_bytes: float
    widest: Links  # the links of the operation that sets the peak

    @property
    def total(self) -> float:
        return sum(self.seconds.values())


def volume(links: Links, sizes: Mapping[str, int]) -> float:
    return float(min(math.prod([sizes[link] for link in links]), _HUGE))


def cell_count(links: Links, dimension: float, sizes: Mapping[str, int]) -> float:
    """How many pixels a set of this dimension meets."""
    count = 1.0
    for rank, size in enumerate(sorted([sizes[link] for link in links], reverse=True)):
        share = min(max(dimension - rank, 0), 1)
        count = min(count * size**share * min(size, _THICKNESS) ** (1 - share), _HUGE)
    return count


def freedom(job: Job) -> float:
    """The dimension of the set of all solutions, if no equation follows from the others."""
    return max(len(job.axes) - sum(pack.equations for pack in job.packs), 0)


def _dimensions(job: Job, most: float) -> tuple[dict[int, float], dict[int, float]]:
    """The dimension of each operand before and after its latent links are summed away."""
    before = {index: min(len(pack.links) - pack.equations, most) for index, pack in enumerate(job.packs)}
    after = {0: min(before[0], len(job.exposed))}
    for step in job.contraction.steps:
        for operand, links in ((step.left, step.left_links), (step.right, step.right_links)):
            after[operand] = min(before[operand], len(links))
        joined = after[step.left] + after[step.right] - len(step.batch) - len(step.summed)
        before[step.result] = min(max(joined, 0), most)
        after[step.result] = min(before[step.result], len(step.links))
    return before, after


def _box_nanoseconds(pack: FormulaPack, rates: Rates) -> float:
    names = [name for name, _ in pack.formula.tape.code if name not in _FREE]
    return rates.box + sum(rates.cheap if name in _CHEAP else rates.libm for name in names)


def _plot_nanoseconds(job: Job, pack: Pack, dimension: float, sizes: Mapping[str, int], rates: Rates) -> float:
    """Each level tests all the children of the level above, and the levels shrink with the set's dimension."""
    if not isinstance(pack, FormulaPack):
        return 60.0 * len(pack.cells.rows)
    width, depth = len(pack.links), max([job.axes[link].bits for link in pack.links], default=0) + 1
    boxes = volume(pack.links, sizes)
    if not job.semiring.tropical:
        levels = min(1 / (1 - 2**-dimension), depth) if dimension > 0.1 else depth
        tested = cell_count(pack.links, dimension, sizes) * 2 ** min(width - dimension, 300) * levels / 1.5
        boxes = min(tested, 2 * boxes)
    return boxes * _box_nanoseconds(pack, rates) + rates.call * depth * len(pack.formula.tape.code)


def product_nanoseconds(job: Job, step: Step, dimension: float, sizes: Mapping[str, int], name: str) -> float:
    """A dense step whose left operand has this dimension."""
    rates, semiring = RATES[name], job.semiring
    packs_bits = name == "cpu" and semiring is BOOL
    moved = 0.0
    for links in (step.left_links, step.right_links, step.links):
        shape = tuple([sizes[link] for link in links])
        moved += min(packed_bytes(shape) if packs_bits else math.prod(shape) * (1 if semiring is BOOL else 8), _HUGE)
    if packs_bits:
        # Only set bits cost anything, and a row of a thin set is short.
        terms = cell_count(step.left_links, dimension, sizes) * (2 + rates.boolean * volume(step.columns, sizes) / 8)
    else:
        terms = rates.term(semiring) * volume(step.links + step.summed, sizes)
    return 20e3 + moved * rates.byte + terms


def peak(
    contraction: Contraction, alone: list[Links], size: Callable[[int, Links], float], scratch: float
) -> tuple[float, Links]:
    """The most memory in use at once, and the links of the work that needs it.

    `size` takes an operand and its links. `alone` lists the links of grids that are made outside the steps.
    """
    count = len(contraction.packs)
    worst = max(((scratch * size(-1, links), links) for links in alone), key=lambda pair: pair[0], default=(0.0, ()))
    waiting: dict[int, float] = {}
    for step in contraction.steps:
        inputs = [
            waiting.pop(operand) if operand >= count else size(operand, links)
            for operand, links in ((step.left, step.left_links), (step.right, step.right_links))
        ]
        result = size(step.result, step.links)
        if (used := sum(waiting.values()) + scratch * (sum(inputs) + result)) > worst[0]:
            worst = used, step.links + step.summed
        waiting[step.result] = result
    return worst


def dense_estimate(job: Job, backend: Backend | None, sizes: Mapping[str, int] | None = None) -> Estimate:
    """On a backend, or for None on the cpu backend whether or not this machine has it."""
    sizes, name = sizes or job.sizes, backend.name if backend else "cpu"
    _, after = _dimensions(job, math.inf)
    seconds = {
        index: 1e-9 * _plot_nanoseconds(job, pack, len(pack.links) - max(pack.equations, 1), sizes, RATES[name])
        for index, pack in enumerate(job.packs)
    }
    for step in job.contraction.steps:
        seconds[step.result] = 1e-9 * product_nanoseconds(job, step, after[step.left], sizes, name)
    if backend is None:
        return Estimate(seconds, 0, ())

    def size(_: int, links: Links) -> float:
        return min(backend.grid_bytes(tuple([sizes[link] for link in links]), job.semiring), _HUGE)

    seconds[job.contraction.root] += 1e-9 * size(0, job.exposed) * RATES[name].byte
    # Only a boolean plot sums its private links away as it goes.
    plotted = [job.exposed] + [pack.links for pack in job.packs if job.semiring is not BOOL]
    return Estimate(seconds, *peak(job.contraction, plotted, size, backend.scratch_factor(job.semiring)))


def sparse_estimate(job: Job, name: str) -> Estimate:
    rates, sizes = RATES[name], job.sizes
    joining = RATES["numpy"] if job.semiring is not BOOL else rates
    before, after = _dimensions(job, freedom(job))
    seconds, tables = {}, 0.0
    for index, pack in enumerate(job.packs):
        cells = cell_count(pack.links, before[index], sizes)
        # Coarse cells are too wide for intervals to say much, whatever the solutions are like.
        coarse = min(volume(pack.links, sizes), 6.0 ** min(len(pack.links), 100))
        each = _box_nanoseconds(pack, rates) if isinstance(pack, FormulaPack) else 0
        plotting = _plot_nanoseconds(job, pack, before[index], sizes, rates) + coarse * each
        seconds[index] = 1e-9 * (plotting + 2 * cells * rates.cell + job.depth * (rates.call + 3000))
        tables += 8 * len(pack.links) * cells
    for step in job.contraction.steps:
        pairs = cell_count(step.links + step.summed, before[step.result], sizes)
        cells = sum(
            cell_count(links, after[operand], sizes)
            for operand, links in (
                (step.left, step.left_links),
                (step.right, step.right_links),
                (step.result, step.links),
            )
        )
        seconds[step.result] = 1e-9 * (20e3 + pairs * joining.pair + cells * joining.cell)

    def size(operand: int, links: Links) -> float:
        return 8 * len(links) * cell_count(links, after[operand], sizes)

    joins, widest = peak(job.contraction, [], size, 2)
    return Estimate(seconds, max(3 * tables, tables + joins), widest)


def dense_step_seconds(job: Job, name: str) -> dict[int, float]:
    """For each step of a refined job, its time as a dense product, with the conversions from and to cells."""
    _, after = _dimensions(job, freedom(job))
    seconds = {}
    for step in job.contraction.steps:
        operands = ((step.left, step.left_links), (step.right, step.right_links), (step.result, step.links))
        converted = sum(30 * cell_count(links, after[operand], job.sizes) for operand, links in operands)
        seconds[step.result] = 1e-9 * (
            100e3 + converted + product_nanoseconds(job, step, after[step.left], job.sizes, name)
        )
    return seconds


def cpu_seconds(job: Job) -> float:
    """The time of the better strategy, reckoned alike on every machine so that results do not depend on it."""
    return min(dense_estimate(job, None).total, sparse_estimate(job, "cpu").total)
