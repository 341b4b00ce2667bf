"""Functions one step from the math library. Mirrors kernels/special/elementary.h, where the error bounds stand."""

import math
from functools import partial
from typing import Any

import numpy as np

from . import rules
from .real import (
    PI,
    UNKNOWN,
    Real,
    abs_of,
    at_ends,
    choose,
    cos_of,
    cos_pi,
    exp_of,
    joined,
    log_of,
    patch,
    rounded,
    rule,
    rule_of_order,
    sin_of,
    sin_pi,
)
from .values import LARGEST, Value, libm_down, libm_up, only, with_gap

_CENTRAL_LOBE = 1.25
_erfc = np.vectorize(math.erfc, otypes=[float])


def _keeping_sign(lo: Any, hi: Any) -> Real:
    """Bounds from a library function that gets its sign right."""
    return Real(libm_down(lo), libm_up(hi)).clip(np.where(lo >= 0, 0, -np.inf), np.where(hi <= 0, 0, np.inf))


@rule
def expm1(a: Real) -> Value:
    return _keeping_sign(np.expm1(a.lo), np.expm1(a.hi)).clip(-1, np.inf).value()


@rule
def log1p(a: Real) -> Value:
    return only(a.hi > -1, _keeping_sign(np.log1p(np.maximum(a.lo, -1)), np.log1p(a.hi)).value(a.lo <= -1))


@rule
def erfc(a: Real) -> Value:
    result = Real(libm_down(_erfc(a.hi)), libm_up(_erfc(a.lo))).clip(0, 2).value()
    return rules.beside_one(result, a.hi <= 0, a.lo >= 0)


@rule
def expit(a: Real) -> Value:
    return (1 / (1 + exp_of(-a))).clip(0, 1).value()


@rule
def sec(a: Real) -> Value:
    return rules.divide(Real(1).value(), cos_of(a).value())


@rule
def csc(a: Real) -> Value:
    return rules.divide(Real(1).value(), sin_of(a).value())


@rule
def cot(a: Real) -> Value:
    first, last = at_ends(lambda x: 1 / _keeping_sign(np.tan(x), np.tan(x)), a)
    narrow = a.hi - a.lo < 3.14
    falls = narrow & (last.lo <= first.hi)
    result = choose(falls, Real(last.lo, first.hi), UNKNOWN).value(~falls | ((a.lo <= 0) & (a.hi >= 0)))
    return only((a.lo != 0) | (a.hi != 0), with_gap(result, narrow & ~falls, first.hi, last.lo))


@rule
def xlogx(a: Real) -> Value:
    turn = rounded(0.36787944117144233)
    ends = joined(*at_ends(lambda x: choose(x == 0, 0, x * log_of(abs(x))), a.clip(-LARGEST, LARGEST)))
    trough, crest = (a.lo <= turn.hi) & (turn.lo <= a.hi), (a.lo <= -turn.lo) & (-turn.hi <= a.hi)
    return joined(ends, Real(np.where(trough, -turn.hi, np.inf), np.where(crest, turn.hi, -np.inf))).value()


def _spherical_series(n: int, x: Any) -> Real:
    z = PI * x
    squared, total = z * z, Real(0, 1)
    for k in range(16, 0, -1):
        total = 1 - total * squared / (2 * k * (2 * n + 2 * k + 1))
    for k in range(1, n + 1):
        total = total / (2 * k + 1)
    return total


def _spherical_near(n: int, x: Any) -> Real:
    return patch(sin_pi(Real(x)) / (PI * x), (n > 0) | (x <= 1e-100), partial(_spherical_series, n), x)


def _spherical_far(n: int, x: Real) -> Real:
    z = PI * x
    previous, current = cos_pi(x), sin_pi(x) / z
    for k in range(n):
        previous, current = current, ((2 * k + 1) * current - previous) / (z * z)
    return current


@rule_of_order(16)
def spherical(n: int, a: Real) -> Value:
    def near(x: Real) -> Real:
        start, end = at_ends(partial(_spherical_near, n), x.clip(0, _CENTRAL_LOBE))
        return Real(end.lo, start.hi)

    if n < 0:
        return UNKNOWN.value(True)
    size, absent = abs_of(a), Real(np.inf, -np.inf)
    inside = patch(absent, size.lo < _CENTRAL_LOBE, near, size)
    far = (size.hi > _CENTRAL_LOBE) | (size.lo >= _CENTRAL_LOBE)
    outside = patch(absent, far, partial(_spherical_far, n), size.clip(_CENTRAL_LOBE, np.inf))
    return joined(inside, outside).clip(-1, 1).value()


@rule
def sinc(a: Real) -> Value:
    return spherical(0, a)
