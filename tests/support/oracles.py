"""Right answers that owe nothing to the product's arithmetic."""

import itertools
import math
import operator
from functools import cache

import known_solutions
import mpmath
import numpy as np

from pa_gpu._expression import graph

SEMIRINGS = {
    "bool": (operator.or_, operator.and_, False, True),
    "count": (operator.add, operator.mul, 0, 1),
    "real": (operator.add, operator.mul, 0.0, 1.0),
    "min-plus": (min, operator.add, math.inf, 0.0),
    "min-max": (min, max, math.inf, -math.inf),
}


def algorithm_1(packs, outer, arrays, semiring="bool"):
    """The paper's generalized array multiplication: visit every entry of the links."""
    plus, times, zero, one = SEMIRINGS[semiring]
    sizes = {link: size for pack, array in zip(packs, arrays) for link, size in zip(pack, np.shape(array))}
    result = np.full([sizes[link] for link in outer], zero)
    for entry in itertools.product(*map(range, sizes.values())):
        at, term = dict(zip(sizes, entry)), one
        for pack, array in zip(packs, arrays):
            term = times(term, array[tuple(at[link] for link in pack)].item())
        place = tuple(at[link] for link in outer)
        result[place] = plus(result[place].item(), term)
    return result


def _power(a, b):
    if (a == 0 and b < 0) or (a < 0 and b != mpmath.floor(b)):
        return None
    if a and abs(b * mpmath.log(abs(a))) > 5000:
        return _beyond_floats(b * mpmath.log(abs(a))) * (-1 if a < 0 and b % 2 else 1)
    return a**b


def _beyond_floats(exponent):
    """A stand-in, on the same side of every float, for a number too large or small to work out."""
    return mpmath.exp(max(min(exponent, 5000), -5000))


def _clamped(function, limit):
    return lambda a: function(max(min(a, limit), -limit))


def _off_poles(function):
    return lambda a: None if a <= 0 and a == mpmath.floor(a) else function(a)


def _lgamma(a):
    return mpmath.loggamma(a) if a > 0 else mpmath.log(mpmath.pi / abs(mpmath.sinpi(a))) - mpmath.loggamma(1 - a)


def _digamma(a):
    return mpmath.digamma(a) if a > 0 else mpmath.digamma(1 - a) - mpmath.pi * mpmath.cospi(a) / mpmath.sinpi(a)


def _trigamma(a):
    return mpmath.psi(1, a) if a > 0 else (mpmath.pi / mpmath.sinpi(a)) ** 2 - mpmath.psi(1, 1 - a)


def _hurwitz(s, a):
    if a < -1000:
        return None  # The rule claims nothing so far out.
    count = max(int(1 - a), 0)
    return mpmath.fsum((a + k) ** -s for k in range(count)) + abs(mpmath.psi(int(s) - 1, a + count)) / mpmath.fac(s - 1)


def _spherical(n, a):
    with mpmath.extraprec(max(mpmath.mag(a), 0) if a else 0):
        return mpmath.hyp0f1(n + 1.5, -((mpmath.pi * a) ** 2) / 4) / mpmath.fac2(2 * n + 1) if n else mpmath.sincpi(a)


def _bessel(kind):
    def function(n, a):
        if kind in "yk" and a <= 0:
            return None
        sign = (-1) ** int(n * ((n < 0 and kind in "jy") + (a < 0)))
        size = min(abs(a), 5000) if kind in "ik" else abs(a)
        if kind == "k" and size > 1:
            return _besselk(abs(int(n)), size)
        return sign * getattr(mpmath, f"bessel{kind}")(abs(int(n)), size, maxprec=20000)

    return function


def _besselk(n, a):
    """mpmath's own is slow at whole orders, so this sums exp(-a cosh t) cosh(n t), whose error falls geometrically."""
    with mpmath.workprec(110):
        step, total, k = 1 / (8 + 2 * mpmath.sqrt(a + n)), mpmath.exp(-a) / 2, 1
        while (term := mpmath.exp(-a * mpmath.cosh(k * step)) * mpmath.cosh(n * k * step)) > total * 1e-30:
            total, k = total + term, k + 1
        return total * step


# None means undefined.
EXACT = {
    "negate": operator.neg,
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": lambda a, b: a / b if b else None,
    "square": lambda a: a * a,
    "power": _power,
    "whole_power": _power,
    "abs": abs,
    "sqrt": lambda a: mpmath.sqrt(a) if a >= 0 else None,
    "cbrt": lambda a: mpmath.sign(a) * mpmath.cbrt(abs(a)),
    "exp": _beyond_floats,
    "log": lambda a: mpmath.log(a) if a > 0 else None,
    "log2": lambda a: mpmath.log(a, 2) if a > 0 else None,
    "log10": lambda a: mpmath.log(a, 10) if a > 0 else None,
    "asin": lambda a: mpmath.asin(a) if abs(a) <= 1 else None,
    "acos": lambda a: mpmath.acos(a) if abs(a) <= 1 else None,
    "acosh": lambda a: mpmath.acosh(a) if a >= 1 else None,
    "atanh": lambda a: mpmath.atanh(a) if abs(a) < 1 else None,
    "sinh": _clamped(mpmath.sinh, 5000),
    "cosh": _clamped(mpmath.cosh, 5000),
    "tanh": _clamped(mpmath.tanh, 100),
    "erf": _clamped(mpmath.erf, 9),
    "erfc": lambda a: mpmath.erfc(max(min(a, 50), -9)),
    "expm1": lambda a: mpmath.expm1(max(min(a, 5000), -100)),
    "log1p": lambda a: mpmath.log1p(a) if a > -1 else None,
    "expit": lambda a: 1 / (1 + _beyond_floats(-min(a, 100))),
    "cot": lambda a: mpmath.cot(a) if a else None,
    "csc": lambda a: mpmath.csc(a) if a else None,
    "sinc": mpmath.sincpi,
    "spherical": _spherical,
    "hurwitz": lambda s, a: _off_poles(lambda x: _hurwitz(s, x))(a),
    "xlogx": lambda a: a * mpmath.log(abs(a)) if a else a,
    "lambertw": lambda a: mpmath.lambertw(a) if a > -1 / mpmath.e else None,
    "gamma": _off_poles(lambda a: mpmath.gamma(min(a, 1000))),
    "lgamma": _off_poles(_lgamma),
    "digamma": _off_poles(_digamma),
    "trigamma": _off_poles(_trigamma),
    **{f"bessel{kind}": _bessel(kind) for kind in "jyik"},
    "min": min,
    "max": max,
    "mod": lambda a, b: a - b * mpmath.floor(a / b) if b else None,
    "equal": operator.eq,
    "unequal": operator.ne,
    "less": operator.lt,
    "at_most": operator.le,
}


@cache
def exact(name, *arguments):
    """An operation on floats. The precision is enough for a sum of any two floats to be exact."""
    with mpmath.workprec(2200 if name in ("add", "subtract", "mod") else 160):
        return EXACT.get(name, getattr(mpmath, name, None))(*map(mpmath.mpf, arguments))


def true_value(root, point, most_bits=math.inf):
    """A graph's value at a point. None where it is undefined, and NaN if a part's exponent reaches `most_bits`."""
    values = {graph.variable(name): mpmath.mpf(value) for name, value in point.items()}
    with mpmath.workprec(600):
        for node in graph.walk([root]):
            parts = [values[argument] for argument in node.arguments]
            if any(part and not abs(mpmath.mag(part)) < most_bits for part in parts):
                return math.nan
            if node.exact is not None:
                values[node] = mpmath.mpf(node.exact.numerator) / node.exact.denominator
            elif node.operation == "constant":
                values[node] = +mpmath.pi if node is graph.PI else mpmath.mpf(float(node.value.tag.split()[1]))
            elif node.operation == "where":
                values[node] = parts[1] if parts[0] else parts[2]
            elif parts:
                function = EXACT.get(node.operation) or getattr(mpmath, node.operation)
                values[node] = None if None in parts else function(*parts)
    return values[root]


def circle_points():
    return known_solutions.on(known_solutions.circle(), "xy")


@cache
def butterfly_points():
    return known_solutions.on(known_solutions.butterfly(), "wz")


def regularity_points():
    return known_solutions.on(known_solutions.regularity(), "wy")


def centers(solution, name):
    edges = solution.edges(name)
    return 0.5 * edges[:-1] + 0.5 * edges[1:]
