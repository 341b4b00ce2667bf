"""One measure of length for all the variables. Its unit is a pixel, within the limits below."""

from collections.abc import Sequence

import numpy as np

from ..._problem.axis import Axis
from ..._problem.ranges import Variable

_FEWEST_UNITS, _MOST_UNITS, _LATENT_UNITS = 256, 4096, 128


class Ruler:
    """The exposed variables come first. It measures points that are given in these `units` of each variable."""

    def __init__(self, axes: Sequence[Axis], latent: Sequence[Variable], units: np.ndarray | float = 1.0) -> None:
        ranges: list[Axis | Variable] = [*axes, *latent]
        exposed = [min(max(axis.count, _FEWEST_UNITS), _MOST_UNITS) for axis in axes]
        self.counts = np.array(exposed + [_LATENT_UNITS] * len(latent), float)
        self.units = units
        self._logs = np.array([one.log for one in ranges])
        self._low, high = self._straightened(np.array([(one.low, one.high) for one in ranges]).T)
        self._length = np.maximum(high - self._low, 1e-300)

    def _straightened(self, points: np.ndarray) -> np.ndarray:
        return np.where(self._logs, np.log(np.maximum(points, 1e-308)), points / 2)

    def places(self, points: np.ndarray) -> np.ndarray:
        return np.asarray((self._straightened(points * self.units) - self._low) / self._length * self.counts)

    def boxes(self, boxes: np.ndarray) -> np.ndarray:
        return self.places(boxes.swapaxes(1, 2)).swapaxes(1, 2)

    def sizes(self, boxes: np.ndarray) -> np.ndarray:
        """The longest side of each box."""
        return self.distances(boxes[..., 0], boxes[..., 1])

    def distances(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.asarray(abs(self.places(first) - self.places(second)).max(axis=-1))
