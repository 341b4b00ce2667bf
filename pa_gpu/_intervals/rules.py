"""The interval rule of each operation. Mirrors kernels/rules.h, where the reason for each stands beside it."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from . import values as v
from .values import LARGEST, PI_ABOVE, Value, libm_down, libm_up, only, unite

RULES: dict[str, Callable[..., Value]] = {}


def _rule(lift: Callable[..., Value] | None = v.on_pieces) -> Callable[[Any], Any]:
    """Registers a function under its name, less any trailing underscore, lifted from intervals to whole values."""

    def register(function: Any) -> Any:
        RULES[function.__name__.rstrip("_")] = partial(lift, function) if lift else function
        return function

    return register


def _libm(lo: Any, hi: Any, partial: Any = False) -> Value:
    return Value(libm_down(lo), libm_up(hi), partial)


def _within(value: Value, lo: Any, hi: Any) -> Value:
    return Value(np.clip(value.lo, lo, hi), np.clip(value.hi, lo, hi), value.partial)


def _with_sign(value: Value, not_negative: Any, not_positive: Any) -> Value:
    lo, hi = np.where(not_negative & (value.lo < 0), 0, value.lo), np.where(not_positive & (value.hi > 0), 0, value.hi)
    return Value(lo, hi, value.partial)


def beside_one(value: Value, not_below: Any, not_above: Any) -> Value:
    return _within(value, np.where(not_below, 1, -np.inf), np.where(not_above, 1, np.inf))


def _odd(function: Callable[[Any], Any], a: Value, partial: Any = False) -> Value:
    """A rising function through the origin."""
    return _with_sign(_libm(function(a.lo), function(a.hi), partial), a.lo >= 0, a.hi <= 0)


def _not_negative(lo: Any, hi: Any, partial: Any = False, is_zero: Any = False) -> Value:
    return Value(np.maximum(libm_down(lo), 0), np.where(is_zero, 0, libm_up(hi)), partial)


def _extremes(corners: list[Any]) -> tuple[Any, Any]:
    return reduce(np.minimum, corners), reduce(np.maximum, corners)


def _holds_zero(a: Value) -> Any:
    return (a.lo <= 0) & (a.hi >= 0)


def _is_zero(a: Value) -> Any:
    return (a.lo == 0) & (a.hi == 0)


def _is_even(n: Any) -> Any:
    return np.floor(0.5 * n) == 0.5 * n


# ---- Arithmetic.


@_rule()
def negate(a: Value) -> Value:
    return Value(-a.hi, -a.lo)


@_rule()
def add(a: Value, b: Value) -> Value:
    return Value(v.tight_add_down(a.lo, b.lo), -v.tight_add_down(-a.hi, -b.hi))


@_rule()
def subtract(a: Value, b: Value) -> Value:
    return add(a, negate(b))


@_rule()
def min_(a: Value, b: Value) -> Value:
    return Value(np.minimum(a.lo, b.lo), np.minimum(a.hi, b.hi))


@_rule()
def max_(a: Value, b: Value) -> Value:
    return Value(np.maximum(a.lo, b.lo), np.maximum(a.hi, b.hi))


@_rule()
def abs_(a: Value) -> Value:
    return Value(np.maximum(np.maximum(a.lo, -a.hi), 0), np.maximum(-a.lo, a.hi))


def _corners(operation: np.ufunc, a: Value, b: Value) -> Value:
    corners = [operation(x, y) for x in (a.lo, a.hi) for y in (b.lo, b.hi)]
    lo, hi = _extremes([np.where(np.isnan(corner), 0, corner) for corner in corners])
    alike = (np.minimum(a.lo, b.lo) >= 0) | (np.maximum(a.hi, b.hi) <= 0)
    unlike = (np.minimum(a.lo, -b.hi) >= 0) | (np.minimum(-a.hi, b.lo) >= 0)
    factor = v.bits_of(lo, hi) if operation is np.divide else v.bits_of(a.lo, a.hi)
    exact = v.has_exact_product(factor, v.bits_of(b.lo, b.hi))
    is_zero = _is_zero(a) if operation is np.divide else _is_zero(a) | _is_zero(b)
    return _with_sign(Value(v.product_down(lo, exact), v.product_up(hi, exact)), alike | is_zero, unlike | is_zero)


@_rule()
def multiply(a: Value, b: Value) -> Value:
    return _corners(np.multiply, a, b)


@_rule()
def divide(a: Value, b: Value) -> Value:
    pole = _holds_zero(b)
    if not np.any(pole):
        return _corners(np.divide, a, b)
    negative = only(b.lo < 0, _corners(np.divide, a, Value(b.lo, np.where(pole, -0.0, b.hi))))
    positive = only(b.hi > 0, _corners(np.divide, a, Value(np.where(pole, 0.0, b.lo), b.hi)))
    return unite(negative, positive)._replace(partial=pole)


@_rule()
def square(a: Value) -> Value:
    size = abs_(a)
    bits = v.bits_of(size.lo, size.hi)
    exact = v.has_exact_product(bits, bits)
    result = Value(v.product_down(size.lo * size.lo, exact), v.product_up(size.hi * size.hi, exact))
    return _with_sign(result, True, size.hi == 0)


# ---- Powers.


def _to_whole(a: Value, n: Any) -> Value:
    even, size = _is_even(n), abs_(a)
    base = Value(np.where(even, size.lo, a.lo), np.where(even, size.hi, a.hi))
    result = _odd(lambda x: np.copysign(np.abs(x) ** np.abs(n), x), base)
    result = Value(
        np.where(np.floor(base.lo) == base.lo, np.ceil(result.lo), result.lo),
        np.where(np.floor(base.hi) == base.hi, np.floor(result.hi), result.hi),
    )
    if np.all(n > 0):
        return result
    one = Value(np.float64(1), np.float64(1))
    return reduce(unite, [only(n > 0, result), only(n < 0, divide(one, result)), only(n == 0, one)])


@_rule()
def whole_power(a: Value, b: Value) -> Value:
    return _to_whole(a, np.floor(b.lo + 0.5))


def _power_corners(a: Value, b: Value) -> Value:
    lo, hi = _extremes([np.abs(x) ** y for x in (a.lo, a.hi) for y in (b.lo, b.hi)])
    is_large, is_small, rises, falls = a.lo >= 1, a.hi <= 1, b.lo >= 0, b.hi <= 0
    result = _not_negative(lo, hi, is_zero=(a.hi == 0) & (b.lo > 0))
    return beside_one(result, (is_large & rises) | (is_small & falls), (is_small & rises) | (is_large & falls))


@_rule()
def power(a: Value, b: Value) -> Value:
    first, last = np.ceil(b.lo), np.floor(b.hi)
    whole = (b.lo == b.hi) & (first == last)
    terms = [
        only(~whole & (a.hi > 0), _power_corners(Value(np.maximum(a.lo, 0), a.hi), b)),
        only(~whole & (a.hi == 0) & (b.hi >= 0), Value(np.where(b.hi > 0, 0.0, 1.0), np.where(b.lo <= 0, 1.0, 0.0))),
    ]
    if np.any(one := whole | ((a.lo < 0) & (first == last))):
        terms.append(only(one, _to_whole(Value(a.lo, np.where(whole, a.hi, np.minimum(a.hi, 0))), first)))
    if np.any(several := (a.lo < 0) & (first < last)):
        size = _power_corners(Value(np.maximum(-a.hi, 0), -a.lo), Value(first, last))
        terms.append(only(several, unite(size, negate(size))))
    result = reduce(unite, terms)
    return result._replace(partial=result.partial | (~whole & ((a.lo < 0) | ((a.lo == 0) & (b.lo < 0)))))


# ---- Monotone functions, on the part of the argument that is in their domain.


@_rule()
def sqrt(a: Value) -> Value:
    def bound(x: Any, step: Callable[[Any], Any]) -> Any:
        root = np.sqrt(x)
        return np.where(
            (v.bits_of(root, root) & (2**27 - 1) == 0) & (root * root == x) & (x > 1e-290), root, step(root)
        )

    return only(a.hi >= 0, Value(bound(np.maximum(a.lo, 0), v.sum_down), bound(a.hi, v.sum_up), a.lo < 0))


@_rule()
def exp(a: Value) -> Value:
    return beside_one(_not_negative(np.exp(a.lo), np.exp(a.hi)), a.lo >= 0, a.hi <= 0)


def _logarithm(function: np.ufunc, a: Value) -> Value:
    result = _libm(function(np.maximum(a.lo, 0)), function(a.hi), a.lo <= 0)
    return only(a.hi > 0, _with_sign(result, a.lo >= 1, a.hi <= 1))


def _saturating(function: Callable[[Any], Any], a: Value) -> Value:
    return _within(_odd(function, a), -1, 1)


for _name, _family, _function in (
    ("log", _logarithm, np.log),
    ("log2", _logarithm, np.log2),
    ("log10", _logarithm, np.log10),
    ("cbrt", _odd, np.cbrt),
    ("atan", _odd, np.arctan),
    ("sinh", _odd, np.sinh),
    ("asinh", _odd, np.arcsinh),
    ("tanh", _saturating, np.tanh),
    ("erf", _saturating, np.vectorize(math.erf, otypes=[float])),
):
    RULES[_name] = partial(v.on_pieces, partial(_family, _function))  # type: ignore[arg-type]


@_rule()
def asin(a: Value) -> Value:
    return only((a.lo <= 1) & (a.hi >= -1), _odd(np.arcsin, _within(a, -1, 1), (a.lo < -1) | (a.hi > 1)))


@_rule()
def acos(a: Value) -> Value:
    result = _libm(np.arccos(np.minimum(a.hi, 1)), np.arccos(np.maximum(a.lo, -1)), (a.lo < -1) | (a.hi > 1))
    return only((a.lo <= 1) & (a.hi >= -1), _within(result, 0, np.where(a.lo == 1, 0, PI_ABOVE)))


@_rule()
def cosh(a: Value) -> Value:
    size = abs_(a)
    return beside_one(_libm(np.cosh(size.lo), np.cosh(size.hi)), True, size.hi == 0)


@_rule()
def acosh(a: Value) -> Value:
    return only(a.hi >= 1, _not_negative(np.arccosh(np.maximum(a.lo, 1)), np.arccosh(a.hi), a.lo < 1, a.hi == 1))


@_rule()
def atanh(a: Value) -> Value:
    return only((a.lo < 1) & (a.hi > -1), _odd(np.arctanh, _within(a, -1, 1), (a.lo <= -1) | (a.hi >= 1)))


@_rule()
def hypot(a: Value, b: Value) -> Value:
    x, y = abs_(a), abs_(b)
    return _not_negative(np.hypot(x.lo, y.lo), np.hypot(x.hi, y.hi), is_zero=x.hi + y.hi == 0)


# ---- Angles.


def _wave(function: np.ufunc, phase: float, a: Value) -> Value:
    """It turns at (k + phase) pi: a crest for even k, a trough for odd k."""
    first = np.ceil(v.sum_down(libm_down(a.lo * (1 / np.pi)) - phase))
    last = np.floor(v.sum_up(libm_up(a.hi * (1 / np.pi)) - phase))
    ends = _within(_libm(*_extremes([function(a.lo), function(a.hi)])), -1, 1)
    crest = (first < last) | ((first == last) & _is_even(first))
    trough = (first < last) | ((first == last) & ~_is_even(first))
    return Value(np.where(trough, -1, ends.lo), np.where(crest, 1, ends.hi))


@_rule()
def sin(a: Value) -> Value:
    return _with_sign(_wave(np.sin, 0.5, a), (a.lo >= 0) & (a.hi <= 3), (a.hi <= 0) & (a.lo >= -3))


@_rule()
def cos(a: Value) -> Value:
    return beside_one(_wave(np.cos, 0, a), _is_zero(a), True)


@_rule()
def tan(a: Value) -> Value:
    start, end = libm_down(np.tan(a.lo)), libm_up(np.tan(a.hi))
    narrow = a.hi - a.lo < 3.14
    smooth = narrow & (start <= end)
    result = Value(np.where(smooth, start, -np.inf), np.where(smooth, end, np.inf), ~smooth)
    result = _with_sign(result, smooth & (a.lo == 0), smooth & (a.hi == 0))
    return v.with_gap(result, narrow & ~smooth, end, start)


def _upper_angles(y: Value, x: Value) -> Value:
    corners = [np.arctan2(np.abs(up), across + 0.0) for up in (np.maximum(y.lo, 0), y.hi) for across in (x.lo, x.hi)]
    return _within(_libm(*_extremes(corners)), 0, np.where((y.hi == 0) & (x.lo >= 0), 0, PI_ABOVE))


@_rule()
def atan2(y: Value, x: Value) -> Value:
    return unite(only(y.hi >= 0, _upper_angles(y, x)), only(y.lo < 0, negate(_upper_angles(negate(y), x))))


# ---- Jumps.


def _steps(lo: Any, hi: Any) -> Value:
    return v.with_gap(Value(lo, hi), hi - lo == 1, lo, hi)


@_rule()
def floor(a: Value) -> Value:
    return _steps(np.floor(a.lo), np.floor(a.hi))


@_rule()
def ceil(a: Value) -> Value:
    return _steps(np.ceil(a.lo), np.ceil(a.hi))


@_rule()
def sign(a: Value) -> Value:
    lo, hi = np.sign(a.lo), np.sign(a.hi)
    return v.with_gap(Value(lo, hi), lo < hi, hi - 1, hi)


@_rule()
def side(a: Value) -> Value:
    lo = np.where(a.lo < 0, -1.0, 1.0)
    hi = np.where(a.hi > 0, 1.0, lo)
    return v.with_gap(Value(lo, hi), lo < hi, lo, hi)


@_rule()
def mod(a: Value, b: Value) -> Value:
    full = Value(np.minimum(b.lo, 0), np.maximum(b.hi, 0), _holds_zero(b))
    k = floor(_corners(np.divide, a, b))
    few = ~_holds_zero(b) & (k.hi - k.lo <= 1)
    terms = [only(few, _within(subtract(a, multiply(Value(n, n), b)), full.lo, full.hi)) for n in (k.lo, k.hi)]
    return reduce(unite, [*terms, only(~few & (full.lo < full.hi), full)])


# ---- Truth values. A comparison gives (certainly, possibly).


@_rule(v.compare_pieces)
def equal(a: Value, b: Value) -> tuple[Any, Any]:
    return (a.hi <= b.lo) & (b.hi <= a.lo), (a.lo <= b.hi) & (b.lo <= a.hi)


@_rule(v.compare_pieces)
def unequal(a: Value, b: Value) -> tuple[Any, Any]:
    certainly, possibly = equal(a, b)
    return ~possibly, ~certainly


@_rule(v.compare_pieces)
def less(a: Value, b: Value) -> tuple[Any, Any]:
    return a.hi < b.lo, a.lo < b.hi


@_rule(v.compare_pieces)
def at_most(a: Value, b: Value) -> tuple[Any, Any]:
    return a.hi <= b.lo, a.lo <= b.hi


RULES.update(both=min_, either=max_)


@_rule(None)
def where(condition: Value, a: Value, b: Value) -> Value:
    return unite(only(condition.hi > 0, a), only(condition.lo == 0, b))


# ---- The parts of the mean-value form and of residuals.


@_rule()
def middle(a: Value) -> Value:
    lo, hi = np.maximum(a.lo, -LARGEST), np.minimum(a.hi, LARGEST)
    point = np.clip(0.5 * lo + 0.5 * hi, lo, hi)
    return Value(point, point)


@_rule(None)
def steady(a: Value) -> Value:
    return Value(np.float64(0), np.float64(0), a.partial | (a.lo != a.hi))


@_rule(None)
def tighten(a: Value, b: Value) -> Value:
    plain = a.partial | a.torn | b.partial
    return a._replace(
        lo=np.where(plain, a.lo, np.maximum(a.lo, b.lo)), hi=np.where(plain, a.hi, np.minimum(a.hi, b.hi))
    )


@_rule(None)
def bounded(a: Value, b: Value) -> Value:
    useless = b.partial | b.empty
    bound = Value(np.where(useless, -np.inf, b.lo), np.where(useless, np.inf, b.hi))
    cut = v.on_pieces(meet, a, bound if b.gap is None else v.with_gap(bound, b.torn & ~useless, *b.gap))
    return cut._replace(partial=a.partial | cut.empty)


@_rule(None)
def regardless(a: Value) -> Value:
    return a._replace(partial=a.empty)


@_rule(None)
def lesser(a: Value, b: Value) -> Value:
    cap = np.minimum(np.where(a.partial, np.inf, a.hi), np.where(b.partial, np.inf, b.hi))
    return Value(np.fmin(a.lo, b.lo), np.minimum(cap, np.fmax(a.hi, b.hi)), a.partial & b.partial)


# ---- Inverses, for narrowing a box.


@_rule()
def meet(a: Value, b: Value) -> Value:
    lo, hi = np.maximum(a.lo, b.lo), np.minimum(a.hi, b.hi)
    return only(lo <= hi, Value(lo, hi))


@_rule()
def mirror(f: Value) -> Value:
    return unite(f._replace(gap=None), negate(f))


@_rule()
def cofactor(f: Value, b: Value) -> Value:
    anything = _holds_zero(f) & _holds_zero(b)
    return unite(only(anything, Value(-np.inf, np.inf)), only(~anything, divide(f, b)))


@_rule()
def whole_root(f: Value, b: Value) -> Value:
    n = np.floor(b.lo + 0.5)
    exponent = Value(v.product_down(1 / n), v.product_up(1 / n))
    above, below = (
        only((n >= 1) & (side.hi >= 0), _power_corners(Value(np.maximum(side.lo, 0), side.hi), exponent))
        for side in (f, negate(f))
    )
    negative = unite(only(_is_even(n), negate(above)), only(~_is_even(n), negate(below)))
    return reduce(unite, [above, negative, only(n < 1, Value(-np.inf, np.inf))])
