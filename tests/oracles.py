"""Right answers that owe nothing to the product."""

import itertools
import math
import operator
from functools import cache

import known_solutions
import mpmath
import numpy as np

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
