"""The box search in plain NumPy. It shares only the interval rules with kernels/search/, so each checks the other.

A step narrows a batch of boxes by propagation and by preconditioned Gauss-Seidel, tries to prove a solution in those
that are small, and cuts the rest. A call's chunks are one queue, with the sum of their allowances.
"""

from collections.abc import Callable

import numpy as np

from ...._control import Control
from ...._errors import BackendError
from ...._model.model import Model
from ...search import Chunks, Findings, Searcher, Task
from .conditions import Conditions
from .for_all import settle_for_all
from .optimum import find_optimum, list_integers
from .pixels import settle_pixels
from .points import prove_points
from .roots import find_roots, probe

# Each works on the records until none is open, or the conditions have counted the allowed work.
_TASKS: dict[str, Callable[[Conditions, Task, np.ndarray, int], Findings]] = {
    "for_all": settle_for_all,
    "integers": list_integers,
    "optimum": find_optimum,
    "pixels": settle_pixels,
    "points": prove_points,
    "probe": probe,
    "roots": find_roots,
}


class NumpySearcher(Searcher):
    def __init__(self, model: Model) -> None:
        self._conditions = Conditions(model)

    @np.errstate(all="ignore")
    def run(self, task: Task, chunks: Chunks, control: Control) -> Findings:
        if task.name not in _TASKS:
            raise BackendError(f"The numpy backend has no search for {task.name}. Use the cpu backend.")
        self._conditions.control, self._conditions.work = control, 0
        return _TASKS[task.name](self._conditions, task, chunks.records, chunks.allowance * (len(chunks.starts) - 1))
