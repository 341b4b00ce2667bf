"""The backend that needs no compiler. It is the reference for the other two."""

import numpy as np

from ..._control import Control
from ..._pixel_sets.semirings import BOOL, Semiring
from ..base import HostBackend
from . import plots, sparse


class NumpyBackend(HostBackend):
    name = "numpy"

    plot = staticmethod(plots.plot_grid)
    measure = staticmethod(plots.measure)
    evaluate = staticmethod(plots.evaluate)
    refiner = sparse.NumpyRefiner
    join = staticmethod(sparse.join)

    def scratch_factor(self, semiring: Semiring) -> int:
        return 6 if semiring is BOOL else super().scratch_factor(semiring)

    def matmul(self, left: np.ndarray, right: np.ndarray, semiring: Semiring, control: Control) -> np.ndarray:
        if semiring is BOOL:
            # A float sum of zeros and ones may round, but never to zero.
            return self.in_strips(left, right, np.float32, control)
        return super().matmul(left, right, semiring, control)
