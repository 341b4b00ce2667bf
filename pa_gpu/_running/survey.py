"""Refuses a job that could not finish, before it takes the memory or the hours."""

import contextlib
import math
import time
from dataclasses import replace

from .._control import Control
from .._errors import LimitError, format_bytes
from .._grids.bits import packed_bytes
from .._grids.semirings import BOOL
from .._planning.estimate import freedom
from .._planning.route import Route, choose_route
from .._problem.options import Options
from .engine import Engine
from .sliced import result_room

# Without a time limit, work that would take each machine longer than this is refused.
_LONGEST_SECONDS = 3600
_WORTH_A_SURVEY_SECONDS = 30
_SURVEY_SECONDS = 0.5
_SHORTEST_TIMED = 0.02


def refuse_if_hopeless(route: Route, options: Options, control: Control, machines: int = 1) -> bool:
    """Raises LimitError before anything large is allocated. Returns whether it took a survey."""
    job = route.job
    shape = job.shape(job.exposed)
    dense_bytes = packed_bytes(shape) if job.semiring is BOOL else 8 * math.prod(shape)
    if job.semiring.tropical and dense_bytes > result_room(route):
        raise _too_large(route, dense_bytes)
    if route.strategy == "dense":
        _refuse_if_slow(route.seconds / machines, options)
        doubtful = dense_bytes > result_room(route)
    else:
        doubtful = route.seconds > _WORTH_A_SURVEY_SECONDS or route.estimate.peak_bytes > route.room
    if doubtful and not job.semiring.tropical:
        survey(route, options, control, machines)
    return doubtful


def survey(route: Route, options: Options, control: Control, machines: int) -> None:
    """Shapes alone cannot tell a small set from a large one, so this solves coarsely and extrapolates."""
    job = route.job
    counts, seconds = _coarse_solves(route, control)
    if len(counts) > 2 and counts[-1]:
        # Coarse levels may be all on, and so grow faster than the solutions' dimension lets later ones.
        growth = min(counts[-1] / counts[-2], 2 ** min(freedom(job), 16))
        size = counts[-1] * growth ** (job.depth + 1 - len(counts)) * 8 * len(job.exposed)
        if (size := min(size, packed_bytes(job.shape(job.exposed)))) > 4 * result_room(route):
            raise _too_large(route, size)
    if route.strategy != "refine" or len(seconds) < 2 or 0 in counts:
        return
    timed, finished = seconds[-2] > _SHORTEST_TIMED, len(seconds) == len(counts)
    seen = max(seconds[-1] / max(seconds[-2], _SHORTEST_TIMED), 1) if timed or finished else math.inf
    expected = seconds[-1] * min(seen, 2.0 ** min(freedom(job) + 1, 16)) ** (job.depth + 1 - len(seconds))
    # A sudden jump, or a level that did not finish, is weak evidence unless the plan's estimate agrees.
    if not (timed and finished):
        expected = min(expected, route.seconds)
    _refuse_if_slow(expected / machines, options)


def _coarse_solves(route: Route, control: Control) -> tuple[list[int], list[float]]:
    """The on pixels of each level that finished, and the time of each that was tried."""
    job = replace(route.job, semiring_name="bool")
    options = Options(backend=route.host.name, strategy="refine", memory_limit=min(route.room, 2**29))
    counts: list[int] = []
    seconds: list[float] = []
    while len(seconds) == len(counts) < job.depth and sum(seconds[-1:]) < _SURVEY_SECONDS:
        coarse, brief = job.at_level(len(counts)), Control(control.threads, control.left(10 * _SURVEY_SECONDS))
        with contextlib.suppress(LimitError):
            counts.append(Engine(choose_route(coarse, options), coarse, brief).run().count)
        seconds.append(time.monotonic() - brief.started)
    return counts, seconds


def _too_large(route: Route, size: float) -> LimitError:
    return LimitError(
        f"The result would take about {format_bytes(size)} of memory, "
        f"and {format_bytes(result_room(route))} is allowed. "
        "Lower the resolution, expose fewer variables, or raise memory_limit."
    )


def _refuse_if_slow(seconds: float, options: Options) -> None:
    if seconds > _LONGEST_SECONDS and options.time_limit is None:
        raise LimitError(
            f"This job would take about {seconds / 3600:.2g} hours. Lower the resolution, or for isolated solutions "
            "use roots(). To run it all the same, or to get the finest answer that some time allows, pass time_limit."
        )
