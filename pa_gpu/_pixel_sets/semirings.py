"""The semirings, in terms that NumPy and CuPy share."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import LimitError


@dataclass(frozen=True)
class Semiring:
    name: str
    dtype: type
    zero: Any
    one: Any
    # The names of NumPy's functions for the sum of two arrays, the sum along axes, and the product.
    plus: str
    total: str
    times: str

    @property
    def tropical(self) -> bool:
        return self.plus == "minimum"

    def __reduce__(self) -> str:
        """Semirings are compared by identity, so they are pickled by name."""
        return self.name.upper().replace("-", "_")


BOOL = Semiring("bool", np.bool_, False, True, "logical_or", "any", "logical_and")
COUNT = Semiring("count", np.int64, 0, 1, "add", "sum", "multiply")
REAL = Semiring("real", np.float64, 0.0, 1.0, "add", "sum", "multiply")
MIN_PLUS = Semiring("min-plus", np.float64, math.inf, 0.0, "minimum", "min", "add")
MIN_MAX = Semiring("min-max", np.float64, math.inf, -math.inf, "minimum", "min", "maximum")
SEMIRINGS = {semiring.name: semiring for semiring in (BOOL, COUNT, REAL, MIN_PLUS, MIN_MAX)}


def compute(semiring: Semiring, operation: Callable[..., Any], *arrays: Any, terms: int = 2) -> Any:
    """An operation that adds up to `terms` entries or products of entries. Counts are exact or raise.

    Unsigned arithmetic is exact modulo 2**64, and a float estimate shows whether the true value got that far.
    """
    if semiring is not COUNT or largest_sum(arrays, terms) < 2**63:
        return operation(*arrays)
    if operation(*(array.astype(np.float64) for array in arrays)).max() < 1.5 * 2**63:
        with np.errstate(over="ignore"):
            exact = operation(*(array.astype(np.uint64) for array in arrays))
        if int(exact.max()) < 2**63:
            return exact.astype(np.int64)
    raise LimitError("A count overflows 64 bits. Use semiring='real', or lower the resolution.")


def largest_sum(counts: tuple[Any, ...], terms: int) -> int:
    """A bound on any sum of `terms` products of one entry from each array."""
    return terms * math.prod(max(int(array.max()), 1) if array.size else 0 for array in counts)
