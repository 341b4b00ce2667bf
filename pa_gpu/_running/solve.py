"""Runs a whole job, here or on a cluster, with a coarser answer if time runs out or the user interrupts."""

import contextlib
import time
from dataclasses import replace
from typing import NamedTuple

from .._backends import host_backend
from .._control import Control
from .._errors import LimitError
from .._planning.job import Job
from .._planning.route import choose_route
from .._problem.options import Options
from .._results.pixels import Pixels
from .cost.feasibility import check_by_sampling, refuse_if_hopeless
from .sliced import run_here

# After Ctrl-C, this share of the time that was spent goes to a coarser answer, within these bounds in seconds.
_SALVAGE_SHARE, _SHORTEST_SALVAGE, _LONGEST_SALVAGE = 0.1, 0.1, 1.0


class Outcome(NamedTuple):
    job: Job  # as it was run: coarser than the one asked for if time ran out
    pixels: Pixels
    backend: str
    strategy: str


def may_stop_early(options: Options) -> bool:
    return options.time_limit is not None and options.semiring == "bool" and options.strategy != "dense"


def run(job: Job, options: Options, control: Control) -> Outcome:
    """A KeyboardInterrupt leaves with the attribute `outcome`: the finest answer at hand, or None if there is none."""
    best: list[Outcome] = []
    try:
        if not may_stop_early(options):
            return _run_once(job, options, control)
        _climb(job, options, control, best)
        return best[0]
    except KeyboardInterrupt as interrupt:
        if not best and options.semiring == "bool":
            _salvage(job, options, control, best)
        interrupt.outcome = best[0] if best else None  # type: ignore[attr-defined]
        raise


def _salvage(job: Job, options: Options, control: Control, best: list[Outcome]) -> None:
    """Solves what coarse levels a moment allows. A second Ctrl-C ends that, and keeps those that finished."""
    seconds = min(max(_SALVAGE_SHARE * (time.monotonic() - control.started), _SHORTEST_SALVAGE), _LONGEST_SALVAGE)
    host = host_backend(options.backend).name
    brief = replace(options, client=None, backend=host, strategy="auto", time_limit=seconds)
    with contextlib.suppress(KeyboardInterrupt, LimitError, MemoryError):
        _climb(job, brief, Control(control.threads, seconds), best)


def _run_once(job: Job, options: Options, control: Control) -> Outcome:
    if options.client is not None:
        from .distributed import run_on_cluster

        return Outcome(job, *run_on_cluster(job, options, control))
    route = choose_route(job, options)
    control.expect(route.seconds)
    sampled = refuse_if_hopeless(route, options, control)
    pixels, route = run_here(
        route, options, control, lambda: None if sampled else check_by_sampling(route, options, control, 1)
    )
    return Outcome(job, pixels, route.backend, route.strategy)


def _climb(job: Job, options: Options, control: Control, best: list[Outcome]) -> None:
    """Solves at ever finer levels, each a few times dearer than the last. `best` holds the last that finished."""
    if options.backend == "cuda" and options.client is None:
        choose_route(job, options)
    local = replace(options, client=None, backend=options.backend.replace("cuda", "auto"))
    best[:] = [_run_once(job.at_level(0), local, Control(control.threads))]
    level, jump, spent = 0, 2, 0.0
    portion = control.portion
    while level < job.depth:
        level, started = min(level + jump, job.depth), time.monotonic()
        control.portion = portion * (level == job.depth)
        try:
            chosen = options if level == job.depth or spent > 0.5 else local
            best[0] = _run_once(job.at_level(level), chosen, control)
        except LimitError:
            # Time or memory has run out, and the user has said that a coarser grid will do.
            break
        earlier, spent = spent, time.monotonic() - started
        jump = min(jump + 1, 4) if spent < 2.5 * earlier else max(jump - 1, 1) if spent > 8 * earlier else jump
    control.portion = portion
