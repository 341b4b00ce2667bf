"""Refuses a job that is certain to be out of reach, before it takes the memory or the hours.

A plan's estimate may be far off either way, so it only decides whether to look. A refusal rests on counted cells.
"""

import contextlib
import math
import time
from dataclasses import replace

import numpy as np

from ..._control import Control
from ..._errors import LimitError, format_bytes
from ..._pixel_sets.bits import packed_bytes
from ..._pixel_sets.semirings import BOOL
from ..._planning import estimate
from ..._planning.route import Route, choose_route
from ..._problem.options import Options
from ..engine import Engine
from ..sliced import result_room
from .counting import CellCounts, sample_cells
from .work import fullness, plot_seconds

# Without a time limit, work that would take each core longer than this is refused.
_LONGEST_SECONDS = 3600
# A count may be too high by this factor.
_MARGIN = 4
_WORTH_SAMPLING_SECONDS = 30
_SAMPLING_SECONDS = 0.5


def refuse_if_hopeless(route: Route, options: Options, control: Control, machines: int = 1) -> bool:
    """Raises LimitError before anything large is allocated. Returns whether it sampled the cells."""
    job = route.job
    shape = job.shape(job.exposed)
    dense_bytes = packed_bytes(shape) if job.semiring is BOOL else 8 * math.prod(shape)
    if job.semiring.tropical:
        # Every pixel gets a value, so the shapes tell all.
        if dense_bytes > result_room(route):
            raise _too_large(route, dense_bytes)
        _refuse_if_slow(route.seconds / machines, options)
        return False
    if route.strategy == "dense":
        doubtful = route.seconds > _LONGEST_SECONDS or dense_bytes > result_room(route)
    else:
        doubtful = route.seconds > _WORTH_SAMPLING_SECONDS or route.estimate.peak_bytes > route.room
    if doubtful:
        check_by_sampling(route, options, control, machines)
    return doubtful


def check_by_sampling(route: Route, options: Options, control: Control, machines: int) -> None:
    """Shapes alone cannot tell a small set from a large one, so this follows a sample of cells down to the pixels."""
    counts = sample_cells(route.job, _allowance, control)
    if len(counts.cells) > route.job.depth:
        _refuse_if_large(route, counts, control)
    if options.time_limit is None:
        _refuse_if_slow(_least_seconds(route, counts, control) / max(machines, control.threads), options)


def _allowance(_: float) -> float:
    return _SAMPLING_SECONDS / 2


def _least_seconds(route: Route, counts: CellCounts, control: Control) -> float:
    """The time on one core, with every doubt decided in the job's favour."""
    job = route.job
    steps = job.contraction.steps
    if route.strategy == "dense":
        rates, name = estimate.RATES, route.device.name
        # Whatever the grids hold, a product goes through all of them.
        products = 1e-9 * sum(estimate.product_nanoseconds(job, step, 0, job.sizes, name) for step in steps)
        plots = plot_seconds(job, _allowance, control, least=True) * min(rates[name].libm / rates["cpu"].libm, 1)
        return (products + plots) / _MARGIN
    # The products are judged at the last level that was counted. Packs that are emptier there than the plan expects
    # may thin a product by as much as all of them together.
    counted = job.at_level(len(counts.cells) - 1)
    thinning = float(np.minimum(fullness(counted, counts), 1).prod())
    seconds = (route.estimate if counted is job else estimate.sparse_estimate(counted, route.host.name)).seconds
    return (counts.seconds + thinning * sum(seconds[step.result] for step in steps)) / _MARGIN


def _refuse_if_large(route: Route, counts: CellCounts, control: Control) -> None:
    job = route.job
    most = packed_bytes(job.shape(job.exposed))
    if most <= _MARGIN * result_room(route) or len(pixels := _coarse_counts(route, control)) < 3 or not pixels[-1]:
        return
    # Coarse levels may be all on, and so grow faster than the solutions' dimension or the sample lets later ones.
    growth = min(pixels[-1] / pixels[-2], 2 ** min(estimate.freedom(job), 16)) ** (job.depth + 1 - len(pixels))
    sampled = math.prod((counts.cells[-1] / np.maximum(counts.cells[len(pixels) - 1], 1)).tolist())
    if (size := min(pixels[-1] * min(growth, sampled) * 8 * len(job.exposed), most)) > _MARGIN * result_room(route):
        raise _too_large(route, size)


def _coarse_counts(route: Route, control: Control) -> list[int]:
    """The on pixels of each level that can be solved in a moment."""
    job = replace(route.job, semiring_name="bool")
    options = Options(backend=route.host.name, strategy="refine", memory_limit=min(route.room, 2**29))
    counts: list[int] = []
    seconds = 0.0
    with contextlib.suppress(LimitError):
        while len(counts) < job.depth and seconds < _SAMPLING_SECONDS:
            coarse, brief = job.at_level(len(counts)), Control(control.threads, control.left(10 * _SAMPLING_SECONDS))
            counts.append(Engine(choose_route(coarse, options), coarse, brief).run().count)
            seconds = time.monotonic() - brief.started
    return counts


def _too_large(route: Route, size: float) -> LimitError:
    return LimitError(
        f"The result would take about {format_bytes(size)} of memory, "
        f"and {format_bytes(result_room(route))} is allowed. "
        "Lower the resolution, expose fewer variables, or raise memory_limit."
    )


def _refuse_if_slow(seconds: float, options: Options) -> None:
    if seconds > _LONGEST_SECONDS and options.time_limit is None:
        raise LimitError(
            f"This job would take at least {seconds / 3600:.2g} hours. Lower the resolution, or for isolated solutions "
            "use roots(). To run it all the same, or to get the finest answer that some time allows, pass time_limit."
        )
