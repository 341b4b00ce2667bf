"""Estimates of time and memory, from shapes and from how many dimensions each relation takes away.

They choose a strategy and a backend, and never change a result. The host rates were fitted on the examples, on two
cores. The GPU's come from counts of instructions and a T4's data sheet, and have not been measured.
"""

import math
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from .._backends.base import Backend
from .._expression.tape import Tape
from .._pixel_sets.bits import packed_bytes
from .._pixel_sets.semirings import BOOL, Semiring
from .._wiring.contraction import Contraction, Step
from .._wiring.trees import Links
from .job import FormulaPack, Job, Pack

# Estimates stop here, well short of overflow.
_HUGE = 1e100
_CHEAP = frozenset({"negate", "add", "subtract", "multiply", "divide", "square", "abs", "min", "max", "sqrt", "middle"})
_FREE = frozenset({"variable", "constant", "equal", "unequal", "less", "at_most", "both", "either"})
# How many cells wide a plotted set is in each direction that an equation has taken away.
_THICKNESS = 2.2
# A set may have several branches, which matters where memory follows the set.
_BRANCHES = 4
# The share of the cpu backend's time on one core that more cores do not shorten.
_SERIAL = 0.1
# A launch on the GPU, with the wait for its answer.
LAUNCH_NANOSECONDS = 70e3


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
    "cuda": Rates(0.4, 0.1, 1.0, 0, 0.01, 0.0001, 0.01, 0.03, math.inf, math.inf),
}


def gpu_start_seconds(tapes: Iterable[Tape] = ()) -> float:
    """The time to load CuPy and to compile, less what this process has done already. The disk cache may shorten it."""
    cuda = sys.modules.get("pa_gpu._backends.cuda")
    new = {tape for tape in tapes if not (cuda and cuda.has_compiled(tape))}
    return (0.05 if cuda and cuda.has_started() else 1.5) + sum(0.2 + 0.015 * len(tape.code) for tape in new)


def pace(name: str, threads: int) -> float:
    """What to multiply a backend's estimated time by, for this many threads."""
    return (_SERIAL + (1 - _SERIAL) / threads) / (_SERIAL + (1 - _SERIAL) / 2) if name == "cpu" else 1.0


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


def _occupancy(links: Links, dimension: float, sizes: Mapping[str, int]) -> float:
    """The share of a GPU grid's tiles that a set of this dimension meets."""
    from .._backends.cuda.layout import compact

    counts = dict(zip(links, compact([sizes[link] for link in links]).counts))
    return min(_BRANCHES * cell_count(links, dimension, counts) / volume(links, counts), 1)


def _tiled_nanoseconds(step: Step, dimensions: Mapping[int, float], sizes: Mapping[str, int]) -> float:
    """A boolean step on the GPU, which reads every directory but stores and multiplies only occupied tiles."""
    rates = RATES["cuda"]
    operands = ((step.left, step.left_links), (step.right, step.right_links), (step.result, step.links))
    left, right, _ = shares = [_occupancy(links, dimensions[operand], sizes) for operand, links in operands]
    moved = sum(volume(links, sizes) * (share / 8 + 1 / 1024) for share, (_, links) in zip(shares, operands))
    terms = left * right * volume(step.links + step.summed, sizes)
    return 6 * LAUNCH_NANOSECONDS + 4 * moved * rates.byte + terms * rates.boolean


def product_nanoseconds(job: Job, step: Step, dimension: float, sizes: Mapping[str, int], name: str) -> float:
    """A dense step whose left operand has this dimension. On a GPU, the other grids are taken to have it too."""
    rates, semiring = RATES[name], job.semiring
    if name == "cuda" and semiring is BOOL:
        return _tiled_nanoseconds(step, dict.fromkeys((step.left, step.right, step.result), dimension), sizes)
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


def _step_nanoseconds(
    job: Job, step: Step, dimensions: Mapping[int, float], sizes: Mapping[str, int], name: str
) -> float:
    if name == "cuda" and job.semiring is BOOL:
        return _tiled_nanoseconds(step, dimensions, sizes)
    return product_nanoseconds(job, step, dimensions[step.left], sizes, name)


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


def _dense_seconds(job: Job, name: str, sizes: Mapping[str, int], after: Mapping[int, float]) -> dict[int, float]:
    launches = (job.depth + 4) * LAUNCH_NANOSECONDS * (name == "cuda")
    seconds = {}
    for index, pack in enumerate(job.packs):
        dimension = len(pack.links) - max(pack.equations, 1)
        seconds[index] = 1e-9 * (launches + _plot_nanoseconds(job, pack, dimension, sizes, RATES[name]))
    for step in job.contraction.steps:
        seconds[step.result] = 1e-9 * _step_nanoseconds(job, step, after, sizes, name)
    return seconds


def gpu_seconds(job: Job) -> float:
    """The time of the dense strategy on a GPU, whether or not this machine has one."""
    return sum(_dense_seconds(job, "cuda", job.sizes, _dimensions(job, math.inf)[1]).values())


def likely_bytes(job: Job, backend: Backend, links: Links, dimension: float, sizes: Mapping[str, int]) -> float:
    """The size of a dense grid that holds a set of this dimension. On the host, the set makes no difference."""
    most = min(backend.grid_bytes(tuple([sizes[link] for link in links]), job.semiring), _HUGE)
    if backend.name != "cuda" or job.semiring is not BOOL:
        return most
    # An empty tile still has its entry in the directory.
    return most * min(_occupancy(links, dimension, sizes) + 1 / 128, 1)


def dense_estimate(job: Job, backend: Backend | None, sizes: Mapping[str, int] | None = None) -> Estimate:
    """On a backend, or for None on the cpu backend whether or not this machine has it."""
    sizes, name = sizes or job.sizes, backend.name if backend else "cpu"
    _, after = _dimensions(job, math.inf)
    seconds = _dense_seconds(job, name, sizes, after)
    if backend is None:
        return Estimate(seconds, 0, ())

    def size(operand: int, links: Links) -> float:
        return likely_bytes(job, backend, links, after[operand if operand >= 0 else job.contraction.root], sizes)

    seconds[job.contraction.root] += 1e-9 * size(-1, job.exposed) * RATES[name].byte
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
        seconds[step.result] = 1e-9 * (100e3 + converted + _step_nanoseconds(job, step, after, job.sizes, name))
    return seconds


def cpu_seconds(job: Job) -> float:
    """The time of the better strategy, reckoned alike on every machine so that results do not depend on it."""
    return min(dense_estimate(job, None).total, sparse_estimate(job, "cpu").total)
