"""What `roots` returns."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Root:
    """`box` is (n, 2), with the variables in declared order, and `point` lies in it.

    If `proven`, the box holds exactly one root. If not, it may hold any number, none included.
    """

    point: np.ndarray
    box: np.ndarray
    proven: bool
