"""Axes that can be zoomed without end: their limits stop where floats could no longer draw or solve the view."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.scale import InvertedLogTransform, LogScale, LogTransform
from matplotlib.ticker import LogLocator

from .ticks import use_true_ticks

# Matplotlib works out ticks beyond the limits, which must not overflow, and takes a shorter view for a point.
_LARGEST, _SHORTEST = 1e300, 1e-280
# As a share of the limits' size, this leaves a few floats for each dot of the screen.
_NARROWEST = 1e-12


def _fitted(ends: np.ndarray, is_log: bool) -> np.ndarray:
    """The nearest limits that can be shown, in the same order. Those that can be are returned exactly."""
    bounds = 1 / _LARGEST if is_log else -_LARGEST, _LARGEST
    ends = np.clip(ends, *bounds)
    places = np.log(ends) if is_log else ends
    # A logarithm near 0 has more digits than the number that it stands for.
    least = _NARROWEST * max(*abs(places), 4 if is_log else _SHORTEST / _NARROWEST)
    if abs(places[1] - places[0]) >= least:
        return ends
    places = places.mean() + np.array([-least, least] if ends[0] <= ends[1] else [least, -least])
    return np.clip(np.exp(places) if is_log else places, *bounds)


class _Decades(LogLocator):
    """Matplotlib's own has a tick beyond each limit, which overflows in a wide view."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        with np.errstate(over="ignore", under="ignore"):
            ticks = np.asarray(super().tick_values(vmin, vmax))
        return ticks[(ticks > 0) & (ticks < np.inf)]


class _Power(InvertedLogTransform):
    """In a wide view, a pointer just outside the axes is past the largest float."""

    def transform_non_affine(self, values: Any) -> Any:
        with np.errstate(over="ignore", under="ignore"):
            return super().transform_non_affine(values)


class _Logarithm(LogTransform):
    def inverted(self) -> _Power:
        return _Power(self.base)


class _LogScale(LogScale):
    def __init__(self, axis: Any, *, base: float = 10, subs: Any = None, nonpositive: Any = "clip") -> None:
        super().__init__(axis, base=base, subs=subs, nonpositive=nonpositive)
        self._transform = _Logarithm(base, nonpositive)

    def set_default_locators_and_formatters(self, axis: Any) -> None:
        super().set_default_locators_and_formatters(axis)
        axis.set_major_locator(_Decades(self.base))


class ZoomAxes(Axes):
    """The toolbar, the wheel and a user's program all move the view through `set_xlim` and `set_ylim`."""

    def __init__(self, *args: Any, **keywords: Any) -> None:
        self._wide_ticks: dict[Any, dict[str, Any]] = {}  # of the logarithmic axes whose view is too narrow for them
        super().__init__(*args, **keywords)

    def zoom(self, point: np.ndarray, factor: float) -> bool:
        """Scales the view about a point of the screen. If either axis has no room, neither moves, and it is False."""
        limits = []
        for side, share in zip((self.xaxis, self.yaxis), self.transAxes.inverted().transform(point)):
            scale = side.get_transform()
            low, high = places = scale.transform(side.get_view_interval())
            ends = scale.inverted().transform(places + (factor - 1) * (high - low) * np.array([-share, 1 - share]))
            if not np.array_equal(ends, _fitted(ends, side.get_scale() == "log")):
                return False
            limits.append(ends)
        self.set(xlim=limits[0], ylim=limits[1])
        return True

    def set_xlim(self, left: Any = None, right: Any = None, *, xmin: Any = None, xmax: Any = None, **more: Any) -> Any:
        ends = self._prepare(self.xaxis, xmin if left is None else left, xmax if right is None else right)
        return super().set_xlim(*ends, **more)

    def set_ylim(self, bottom: Any = None, top: Any = None, *, ymin: Any = None, ymax: Any = None, **more: Any) -> Any:
        ends = self._prepare(self.yaxis, ymin if bottom is None else bottom, ymax if top is None else top)
        return super().set_ylim(*ends, **more)

    def set_xscale(self, value: Any, **keywords: Any) -> None:
        self._set_scale_of(self.xaxis, super().set_xscale, value, keywords)
        self.set_xlim()

    def set_yscale(self, value: Any, **keywords: Any) -> None:
        self._set_scale_of(self.yaxis, super().set_yscale, value, keywords)
        self.set_ylim()

    def drag_pan(self, *args: Any, **keywords: Any) -> None:
        """It works out its limits first, and may overflow on the way."""
        with np.errstate(all="ignore"):
            super().drag_pan(*args, **keywords)

    def _set_scale_of(self, side: Any, setter: Callable[..., None], value: Any, keywords: dict[str, Any]) -> None:
        self._wide_ticks.pop(side, None)
        if value == "log":
            value, keywords = _LogScale(side, **keywords), {}
        setter(value, **keywords)

    def _prepare(self, side: Any, first: Any, second: Any) -> list[float]:
        """Fits the limits, and gives the axis the ticks for them. One that is None or NaN stays as it is."""
        asked = np.array(first if second is None and np.iterable(first) else (first, second), float)
        ends = _fitted(np.where(np.isnan(asked), side.get_view_interval(), asked), side.get_scale() == "log")
        if side.get_scale() == "log":
            side.set(**self._wide_ticks.pop(side, {}))
            ticks = {
                name: getattr(side, f"get_{name}")() for name in ("major_locator", "minor_locator", "major_formatter")
            }
            use_true_ticks(side, *ends)
            if side.get_major_locator() is not ticks["major_locator"]:
                self._wide_ticks[side] = ticks
        return [*map(float, ends)]
