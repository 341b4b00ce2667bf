"""Bounds on the length, area or volume of a solution set."""

from collections.abc import Iterable

import numpy as np

from .._errors import warn
from .._intervals.values import LARGEST
from .._pixel_sets import bitset
from .._results.bitset_pixels import to_bitset
from .._results.pixels import Pixels
from .._results.record import Result
from .._results.sets import origin_of
from .points import whole_variables

_ULP = 2.0**-52


def volume_of(result: Result, inside: Pixels) -> tuple[float, float]:
    low = _measure(result, bitset.windows_of(to_bitset(inside), len(result.axes)), 0)
    if origin_of(result).is_covered:
        return low, _measure(result, bitset.windows_of(to_bitset(result.pixels), len(result.axes)), np.inf)
    warn("This solution is not guaranteed, so its pixels do not bound the volume from above. Only the ranges do.")
    return low, _measure(result, [bitset.whole_window(result.pixels.shape)], np.inf)


@np.errstate(over="ignore", under="ignore")
def _measure(result: Result, batches: Iterable[np.ndarray], toward: float) -> float:
    """The volume of windows that do not overlap, rounded toward 0 or infinity."""
    problem = result.record.problem
    names, total, count = problem.exposed or (), 0.0, 0
    is_exact = {*names} <= {*whole_variables(problem)}
    for windows in batches:
        volumes = np.ones(len(windows))
        for column, (name, axis) in enumerate(zip(names, result.axes.values())):
            edges = axis.edge(windows[:, column])
            widths = np.diff(edges if toward else edges.clip(*problem.variables[name].inner))[:, 0]
            volumes = volumes * widths if is_exact else np.nextafter(volumes * np.nextafter(widths, toward), toward)
        total, count = total + volumes.sum(), count + len(volumes) + len(names)
    if is_exact and total < 2**53:
        return float(total)
    return float(total * (1 + (count + 2) * _ULP) if toward else min(total, LARGEST) * (1 - (count + 2) * _ULP))
