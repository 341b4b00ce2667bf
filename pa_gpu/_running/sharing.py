"""Decides into how many slices a job is cut for a cluster."""

import heapq
from collections.abc import Iterator

from .._control import Control
from .._planning.route import Route
from .cutting import Cutter, Part

_SLICES_A_THREAD = 8
_MOST_SLICES = 2048
# More slices even out what the estimates miss, and lose less to a dead worker. That is worth this much repeated work.
_WORTH_MORE_SLICES = 1.3


def share_out(route: Route, threads: int, control: Control) -> list[Part]:
    """Slices of like weight, heaviest first. Those that a coarse solve shows empty are left out.

    Each slice repeats the work that does not depend on the links that were cut, so more of them are not always better.
    """
    cuts = [(parts, _duration(parts, threads)) for parts in _ever_finer(route, threads, control)]
    least = min(duration for _, duration in cuts)
    return next(parts for parts, duration in reversed(cuts) if duration <= _WORTH_MORE_SLICES * least)


def _ever_finer(route: Route, threads: int, control: Control) -> Iterator[list[Part]]:
    """The job in a slice for each thread and at least two, then in twice as many, and so on."""
    cutter, most = Cutter(route, route.job, control), min(_SLICES_A_THREAD * threads, _MOST_SLICES)
    parts, wanted = [cutter.whole] if cutter.whole else [], min(max(threads, 2), most)
    while wanted <= most:
        # A cut may leave one half, or none.
        for _ in range(4 * wanted):
            if not 0 < len(parts) < wanted or (halves := cutter.halves(parts[0])) is None:
                break
            parts = sorted([*halves, *parts[1:]], key=lambda part: -part.weight)
        yield parts
        wanted *= 2


def _duration(parts: list[Part], threads: int) -> float:
    """When the last would finish, if each went to the first thread that is free."""
    loads = [0.0] * threads
    for part in parts:
        heapq.heapreplace(loads, loads[0] + part.weight)
    return max(loads)
