"""Runs a whole job, here or on a cluster, keeping a coarser answer at hand when there is a time limit."""

import time
from dataclasses import replace
from typing import NamedTuple

from .._control import Control
from .._errors import LimitError
from .._planning.job import Job
from .._planning.route import choose_route
from .._problem.options import Options
from .._results.pixels import Pixels
from .sliced import run_sliced
from .survey import refuse_if_hopeless, survey


class Outcome(NamedTuple):
    job: Job  # as it was run: coarser than the one asked for if time ran out
    pixels: Pixels
    backend: str
    strategy: str


def may_stop_early(options: Options) -> bool:
    return options.time_limit is not None and options.semiring == "bool" and options.strategy != "dense"


def run(job: Job, options: Options, control: Control) -> Outcome:
    return (_climb if may_stop_early(options) else _run_once)(job, options, control)


def _run_once(job: Job, options: Options, control: Control) -> Outcome:
    if options.client is not None:
        from .distributed import run_on_cluster

        return Outcome(job, *run_on_cluster(job, options, control))
    route = choose_route(job, options)
    surveyed = refuse_if_hopeless(route, options, control)
    pixels = run_sliced(route, control, on_first_cut=lambda: None if surveyed else survey(route, options, control, 1))
    return Outcome(job, pixels, route.backend, route.strategy)


def _climb(job: Job, options: Options, control: Control) -> Outcome:
    """Solves at ever finer levels, each a few times dearer than the last, and keeps the last that finished."""
    if options.backend == "cuda" and options.client is None:
        choose_route(job, options)
    local = replace(options, client=None, backend=options.backend.replace("cuda", "auto"))
    best = _run_once(job.at_level(0), local, Control(control.threads))
    level, jump, spent = 0, 2, 0.0
    control.portion = 0
    while level < job.depth:
        level, started = min(level + jump, job.depth), time.monotonic()
        control.portion = level == job.depth
        try:
            best = _run_once(job.at_level(level), options if level == job.depth or spent > 0.5 else local, control)
        except LimitError:
            # Time or memory has run out, and the user has said that a coarser grid will do.
            break
        earlier, spent = spent, time.monotonic() - started
        jump = min(jump + 1, 4) if spent < 2.5 * earlier else max(jump - 1, 1) if spent > 8 * earlier else jump
    return best
