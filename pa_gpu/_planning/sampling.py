"""Plots a function that cannot be traced, by calling it at pixels' centres."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._backends.numpy.plots import pixels_at
from .._control import Control
from .._errors import InputError, LimitError, warn
from .._memory import require
from .._pixel_sets.cells import Cells
from .._problem.axis import Axis
from .._problem.relations import Opaque, label
from .job import TablePack

_MOST_SAMPLES = 10**9
_SAMPLES_AT_ONCE = 2**14


def sample(
    name: str, relation: Opaque, axes: Mapping[str, Axis], tolerance: float | None, residuals: bool, control: Control
) -> TablePack:
    """With `residuals`, the pack has a value for each pixel and needs no tolerance."""
    what = label(name, relation)
    if relation.function is None:
        raise InputError(f"{what} was a Python function, which a saved solution does not hold.")
    if tolerance is None and not residuals:
        raise InputError(
            f"{what} cannot be traced: {relation.reason} "
            "Or pass a tolerance to sample it at pixels' centres, which gives up the guarantee."
        )
    own = tuple(axes[port] for port in relation.ports)
    count = math.prod(axis.count for axis in own)
    if count > _MOST_SAMPLES:
        raise LimitError(f"{what} would be sampled at more than {_MOST_SAMPLES:,} points. Lower the resolution.")
    require(16 * count * (len(own) + 1), f"Sampling {what}", "Lower the resolution.")

    spans = [range(axis.count) for axis in own]
    values = np.empty(count)
    for start in range(0, count, _SAMPLES_AT_ONCE):
        pixels = pixels_at(np.arange(start, min(start + _SAMPLES_AT_ONCE, count)), spans)
        points = {port: axis.center(column) for port, axis, column in zip(relation.ports, own, pixels.T)}
        values[start : start + len(pixels)] = _residuals(relation.function, points, len(pixels), what, control)
    if (values == 1).any() and ((values == 0) | (values == 1) | (values == math.inf)).all():
        warn(f"{what} gave only 0 and 1, so it is read as an indicator, which holds at 1. Return a bool to be sure.")
        values = np.where(values == 1, 0, math.inf)
    np.abs(values, out=values)
    on = np.flatnonzero(np.isfinite(values) if tolerance is None else values <= tolerance)
    return TablePack(name, relation.ports, own, Cells(pixels_at(on, spans), values[on] if residuals else None))


@np.errstate(all="ignore")
def _residuals(
    function: Callable[..., Any], points: dict[str, np.ndarray], count: int, what: str, control: Control
) -> Any:
    """Calls the function on whole arrays if that agrees with calling it on single points, and else point by point."""

    def at(index: int) -> float:
        control.check()
        point = {port: float(column[index]) for port, column in points.items()}
        try:
            return _worst(function(**point))
        except (ArithmeticError, ValueError) as error:
            # This is how Python's own arithmetic says that it is undefined.
            if isinstance(error, ArithmeticError) or str(error).startswith(("math domain", "expected a ")):
                return math.inf
            raise InputError(f"{what} failed at {point}: {error!r}") from error
        except Exception as error:
            raise InputError(f"{what} failed at {point}: {error!r}") from error

    checks = sorted({0, count // 3, count // 2, count - 1})
    singly = [at(index) for index in checks]
    try:
        together = _residual(function(**{port: column.copy() for port, column in points.items()}))
        if together.shape == (count,) and np.allclose(together[checks], singly, rtol=1e-9, atol=1e-12):
            return together
    except Exception:
        pass  # It takes single numbers only.
    return np.array([at(index) for index in range(count)])


def _worst(result: Any) -> float:
    """A list or an array holds if all its entries do."""
    if isinstance(result, list | tuple):
        return max(map(_worst, result), key=abs, default=0.0)
    return float(max(_residual(result).flat, key=abs, default=0.0))


def _residual(result: Any) -> np.ndarray:
    array = np.asarray(result)
    if array.dtype == bool:
        return np.where(array, 0.0, np.inf)
    if array.dtype.kind not in "iufc":
        raise TypeError(f"it returned {type(result).__name__}, not a number or a truth value")
    return np.where(np.isnan(array) | (array.imag != 0), np.inf, array.real)
