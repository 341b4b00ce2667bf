"""Arrays of intervals, their rounding, and the gaps that poles and jumps leave. Mirrors kernels/interval.h."""

from collections.abc import Callable
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np

LARGEST = np.finfo(float).max
PI_ABOVE = np.nextafter(np.pi, 4)
_ULP = 2.0**-52  # x * _ULP is at least one unit in the last place of x
_LIBM_ULPS = 8  # the error allowed to a function of the math library
_UNDERFLOW = 16 * 5e-324
_NO_STEP = 2.0**-60  # leaves every finite float as it is, where 0 would make NaN of an infinite one


def _below(x: Any, relative: Any, absolute: float) -> np.ndarray:
    """A result that overflowed to +inf is still a real number, so its lower bound starts from the largest float."""
    finite = np.minimum(x, LARGEST)
    return finite - (np.abs(finite) * relative + absolute)


def sum_down(x: Any) -> np.ndarray:
    """Sums and square roots cannot underflow, so their zeros stay exact."""
    return _below(x, _ULP, 0)


def sum_up(x: Any) -> np.ndarray:
    return -sum_down(-x)


def tight_add_down(a: Any, b: Any) -> np.ndarray:
    """An exact sum stays so."""
    total = a + b
    return _below(total, np.where((total - a == b) & (total - b == a), _NO_STEP, _ULP), 0)


def bits_of(x: Any, y: Any) -> np.ndarray:
    """The bits that are set in either of two floats."""
    return np.asarray(x, float).view(np.int64) | np.asarray(y, float).view(np.int64)


def has_exact_product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Whether factors with these bits have at most 53 significant ones between them, shared evenly or as 40 and 13."""
    return any_of((a & (2 ** (53 - of_a) - 1)) | (b & (2**of_a - 1)) == 0 for of_a in (26, 13, 40))


def product_down(x: Any, exact: Any = False) -> np.ndarray:
    return _below(x, np.where(exact, _NO_STEP, _ULP), _UNDERFLOW)


def product_up(x: Any, exact: Any = False) -> np.ndarray:
    return -product_down(-x, exact)


def libm_down(x: Any) -> np.ndarray:
    return _below(x, (_LIBM_ULPS + 1) * _ULP, _UNDERFLOW)


def libm_up(x: Any) -> np.ndarray:
    return -libm_down(-x)


class Value(NamedTuple):
    """What an expression can be on each of many boxes. The fields broadcast against each other.

    The bounds are NaN where it is defined nowhere. A truth value lies in [0, 1]: hi is "possibly", lo "certainly".
    """

    lo: Any
    hi: Any
    partial: Any = False  # possibly undefined somewhere in the box
    gap: tuple[Any, Any] | None = None  # no value lies strictly between these; NaN where there is no gap

    @property
    def empty(self) -> Any:
        return np.isnan(self.lo)

    @property
    def torn(self) -> Any:
        return np.False_ if self.gap is None else ~np.isnan(self.gap[0])


def with_gap(value: Value, where: Any, start: Any, end: Any) -> Value:
    if not np.any(where):
        return value._replace(gap=None)
    return value._replace(gap=(np.where(where, start, np.nan), np.where(where, end, np.nan)))


def only(where: Any, value: Value) -> Value:
    """The value on some boxes, and no value on the others: a term for `unite`."""
    kept = Value(np.where(where, value.lo, np.nan), np.where(where, value.hi, np.nan), value.partial & where)
    return kept if value.gap is None else with_gap(kept, where & value.torn, *value.gap)


def unite(a: Value, b: Value) -> Value:
    """The union. A stretch is free of values only if it is free in both, and the widest such stretch is kept."""
    stretches = [(np.minimum(a.hi, b.hi), np.maximum(a.lo, b.lo))]
    for one, other in ((a, b), (b, a)):
        if one.gap is not None:
            start, end = one.gap
            stretches += [(start, np.fmin(end, other.lo)), (np.fmax(start, other.hi), end)]
    if a.gap is not None and b.gap is not None:
        stretches.append((np.maximum(a.gap[0], b.gap[0]), np.minimum(a.gap[1], b.gap[1])))
    best_start = best_end = np.zeros(())
    for start, end in stretches:
        wider = end - start > best_end - best_start
        best_start, best_end = np.where(wider, start, best_start), np.where(wider, end, best_end)
    hull = Value(np.fmin(a.lo, b.lo), np.fmax(a.hi, b.hi), a.partial | b.partial)
    return with_gap(hull, best_start < best_end, best_start, best_end)


def pieces(value: Value) -> list[Value]:
    """Plain intervals whose union is the value. The second is empty on the boxes with no gap."""
    if value.gap is None:
        return [value]
    return [Value(value.lo, np.fmin(value.gap[0], value.hi)), only(value.torn, Value(value.gap[1], value.hi))]


def any_of(masks: Any) -> Any:
    return reduce(np.logical_or, masks)


def on_pieces(rule: Callable[..., Value], *arguments: Value) -> Value:
    """A rule on intervals, applied to each piece of its arguments."""
    results = []
    for choice in product(*map(pieces, arguments)):
        absent = any_of(piece.empty for piece in choice)
        results.append(only(~absent, rule(*choice)) if np.any(absent) else rule(*choice))
    result = reduce(unite, results)
    return result._replace(partial=any_of(value.partial for value in (result, *arguments)) | result.empty)


def compare_pieces(rule: Callable[[Value, Value], tuple[Any, Any]], a: Value, b: Value) -> Value:
    """A comparison is false wherever a side is undefined, so it is certain only if neither can be."""
    certainly, possibly = ~np.logical_or(a.partial, b.partial), np.False_
    for left, right in product(pieces(a), pieces(b)):
        absent = left.empty | right.empty
        sure, maybe = rule(left, right)
        certainly, possibly = certainly & (sure | absent), possibly | (maybe & ~absent)
    return Value(certainly.astype(float), possibly.astype(float))
