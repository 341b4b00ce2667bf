"""The gamma function and its kin, by Stirling's series. Mirrors kernels/special/gamma.h, where the bounds stand."""

from collections.abc import Iterator
from functools import reduce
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
    cos_pi,
    exp_of,
    joined,
    log_of,
    patch,
    real,
    rounded,
    rule,
    rule_of_order,
    signed_by,
    sin_pi,
    square_of,
)
from .values import LARGEST, Value, only, unite

_STIRLING_START, _HURWITZ_START, _LEAST_HURWITZ = 10, 48, -200
_BERNOULLI = ((1, 6), (-1, 30), (1, 42), (-1, 30), (5, 66), (-691, 2730), (7, 6), (-3617, 510))


def _stirling_sum(z: Real, derivative: int) -> Real:
    *terms, last = (
        rounded(top / (bottom * (2 * k * (2 * k - 1), 2 * k, 1)[derivative]))
        for k, (top, bottom) in enumerate(_BERNOULLI, 1)
    )
    step = 1 / (z * z)
    return reduce(lambda total, term: term + step * total, reversed(terms), joined(last, Real(0)))


def _shifted(x: Any) -> Real:
    return Real(x) + sum(x + shift < _STIRLING_START for shift in range(_STIRLING_START))


def _steps(x: Any, first: int = 0) -> Iterator[tuple[Any, Real]]:
    """Each x + shift that the recurrence passes on the way up, and which entries pass it."""
    for shift in range(first, _STIRLING_START):
        if np.any(passed := x + shift < _STIRLING_START):
            yield passed, Real(x) + shift


def _lgamma_right(x: Any) -> Real:
    z, product = _shifted(x), Real(1)
    for passed, factor in _steps(x, 1):
        product = choose(passed, product * factor, product)
    shifted = (z - 0.5) * (log_of(z) - 1) + (rounded(0.4189385332046727) + _stirling_sum(z, 0) / z)
    return choose(x < _STIRLING_START, shifted - log_of(product) - log_of(x), shifted)


def _digamma_right(x: Any) -> Real:
    z, total = _shifted(x), Real(0)
    for passed, factor in _steps(x):
        total = choose(passed, total + 1 / factor, total)
    return log_of(z) - (0.5 + _stirling_sum(z, 1) / z) / z - total


def _trigamma_right(x: Any) -> Real:
    z, total = _shifted(x), Real(0)
    for passed, factor in _steps(x):
        total = choose(passed, total + 1 / square_of(factor), total)
    return (1 + (0.5 + _stirling_sum(z, 2) / z) / z) / z + total


def _is_pole(x: Any) -> Any:
    return (x <= 0) & (x == np.floor(x))


def _holds_pole(a: Real) -> Any:
    return np.ceil(a.lo) <= np.minimum(a.hi, 0)


def _lgamma_at(x: Any) -> Real:
    def reflected(x: Any, right: Real) -> Real:
        return log_of(PI) - log_of(abs_of(sin_pi(Real(x)))) - log_of(-x) - right

    right = _lgamma_right(abs(x))
    return choose(_is_pole(x) | (x == np.inf), Real(LARGEST, np.inf), patch(right, x < 0, reflected, x, right))


def _digamma_at(x: Any) -> Real:
    right = _digamma_right(abs(x))
    return patch(right, x < 0, lambda x, right: right - 1 / x - PI * cos_pi(x) / sin_pi(x), Real(x), right)


def _tangent_at_trough(a: Real) -> Real:
    left = np.floor(a.lo)
    x = left + 0.5
    for _ in range(3):
        x = left + np.arctan2(np.pi, np.log(0.5 - x) + 1 / (24 * (0.5 - x) ** 2)) / np.pi
    x = np.clip(x, a.lo, a.hi)
    return choose(_is_pole(x), UNKNOWN, _lgamma_at(x) + _digamma_at(x) * (a - x))


def _between_poles(a: Real) -> Real:
    ends, trough = joined(*at_ends(_lgamma_at, a)), rounded(1.4616321449683622)
    lowest = choose((a.lo <= trough.hi) & (trough.lo <= a.hi), rounded(-0.12148629053584961), ends)
    return Real(patch(lowest, (a.lo < 0) & (a.lo < a.hi), _tangent_at_trough, a).lo, ends.hi)


def _across_poles(x: Any) -> Real:
    return Real(np.minimum((log_of(PI) - _lgamma_at((1 - Real(x)).hi)).lo, -0.125), np.inf)


def _around_poles(a: Real, exponential: bool) -> Value:
    first, last = np.floor(a.lo) + 1, np.minimum(np.ceil(a.hi) - 1, 0)
    many = (first < last) | (a.lo <= -(2.0**52))
    one = ~many & (first == last)
    terms = []
    for where, side in ((~many, Real(a.lo, np.where(one, first, a.hi))), (one, Real(first, a.hi))):
        size = patch(UNKNOWN, where, _between_poles, side)
        value = signed_by(np.minimum(np.floor(side.lo), 0), exp_of(size)) if exponential else size
        terms.append(only(where, value.value()))
    size = patch(UNKNOWN, many, _across_poles, a.lo)
    terms.append(only(many, rules.mirror(exp_of(size).value()) if exponential else size.value()))
    return only((a.lo < a.hi) | ~_is_pole(a.lo), reduce(unite, terms)._replace(partial=_holds_pole(a)))


@rule
def gamma(a: Real) -> Value:
    return _around_poles(a, exponential=True)


@rule
def lgamma(a: Real) -> Value:
    return _around_poles(a, exponential=False)


@rule
def digamma(a: Real) -> Value:
    start, end = at_ends(_digamma_at, a)
    pole = _holds_pole(a)
    return choose(pole, UNKNOWN, Real(start.lo, np.where(a.hi < np.inf, end.hi, np.inf))).value(pole)


@rule
def trigamma(a: Real) -> Value:
    x, pole = choose(a.lo > 0, a, 1 - a), _holds_pole(a)
    start, end = at_ends(_trigamma_right, x)
    right = Real(np.where(x.hi < np.inf, end.lo, 0), start.hi)
    return choose(pole, Real(0, np.inf), choose(a.lo > 0, right, square_of(PI / sin_pi(a)) - right)).value(pole)


@rule_of_order(16)
def hurwitz(s: int, a: Real) -> Value:
    def power(x: Real, exponent: int) -> Real:
        return real(rules.whole_power(x.value(), Real(np.float64(exponent)).value()))

    if s < 2:
        return UNKNOWN.value(True)
    is_unknown = _holds_pole(a) | (a.lo < _LEAST_HURWITZ)
    x = choose(is_unknown, Real(float(_HURWITZ_START)), a)
    shifts, total = np.maximum(np.ceil(_HURWITZ_START - x.lo), 0), Real(np.zeros(np.shape(x.lo)))
    for shift in range(int(np.nan_to_num(shifts).max(initial=0))):
        total = choose(shift < shifts, total + power(1 / (x + shift), s), total)
    inverse = 1 / (x + shifts)
    step = inverse * inverse
    series, factor = 1 / Real(s - 1.0) + inverse * 0.5, step * (0.5 * s)
    for k, (top, bottom) in enumerate(_BERNOULLI, 1):
        term = rounded(top / bottom) * factor
        series = series + (joined(term, Real(0.0)) if k == len(_BERNOULLI) else term)
        factor = factor * step * ((s + 2 * k - 1) * (s + 2 * k)) / ((2 * k + 1) * (2 * k + 2))
    return choose(is_unknown, UNKNOWN, total + series * power(inverse, s - 1)).value(is_unknown)
