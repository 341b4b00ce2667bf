"""Random formulas, as trees that can be written as text and worked out in mpmath."""

import mpmath

from . import oracles

UNARY = (
    "abs sqrt cbrt exp log log2 log10 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf erfc expm1 log1p "
    "expit cot sec csc sinc lambertw gamma lgamma floor ceil sign"
).split()
BINARY = "atan2 hypot min max mod power".split()
NUMBERS = ("0.75", "2", "-1.5", "0.1", "1", "3", "0", "pi")
SIGNS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "**", "less": "<", "at_most": "<="}


class Undefined(ArithmeticError):
    pass


def formula(random, depth, names, numbers=NUMBERS, unary=UNARY, plain=False):
    """A name, a number's text, or an operation and its arguments. Parts recur, so that terms are shared and cancel.

    A `plain` one has only the operations of two arguments that run in lanes.
    """
    made = []

    def grow(depth):
        if depth <= 0 or random.random() < 0.1:
            return random.choice(names if random.random() < 0.75 else numbers)
        if made and random.random() < 0.2:
            return random.choice(made)
        kind, below = random.random(), depth - 1
        if kind < 0.5:
            tree = (random.choice(["add", "subtract", "multiply", "multiply", "divide"]), grow(below), grow(below))
        elif kind < 0.6:
            tree = ("power", grow(below), random.choice(["2", "2", "3", "4", "-1", "-2", "1.5", "0"]))
        elif kind < 0.85:
            tree = (random.choice(unary), grow(below))
        elif plain:
            tree = (random.choice(["min", "max"]), grow(below), grow(below))
        elif kind < 0.95:
            tree = (random.choice(BINARY), grow(below), grow(below))
        else:
            test = (random.choice(["less", "at_most"]), grow(below), grow(below - 1))
            tree = ("where", test, grow(below), grow(below))
        made.append(tree)
        return tree

    return grow(depth)


def text(tree, at=None):
    """`at` has a number's text for each name that is to be replaced."""
    if isinstance(tree, str):
        return f"({(at or {}).get(tree, tree)})"
    parts = [text(part, at) for part in tree[1:]]
    return f"({SIGNS[tree[0]].join(parts)})" if tree[0] in SIGNS else f"{tree[0]}({', '.join(parts)})"


def value(tree, at):
    """The value to 40 digits. It is None where there is none, and where rounding seems to decide it."""
    results = []
    for bits in (170, 203, 257):
        with mpmath.workprec(bits):
            try:
                results.append(_value(tree, at))
            except (ArithmeticError, ValueError):
                return None
    return results[-1] if all(abs(one - results[-1]) <= 1e-40 * abs(one) for one in results) else None


def _value(tree, at):
    if isinstance(tree, str):
        return +mpmath.pi if tree == "pi" else mpmath.mpf(at.get(tree, tree))
    name, *parts = tree
    if name == "where":
        try:
            holds = _value(parts[0], at)
        except Undefined:
            holds = False
        return _value(parts[1 if holds else 2], at)
    arguments = [_value(part, at) for part in parts]
    # Beyond this the oracles use stand-ins for some of the functions.
    most = 8 if name in ("erf", "erfc", "tanh", "expit", "expm1") else 900
    if name not in (*SIGNS, *BINARY, "abs", "sqrt", "cbrt", "log", "atan", "sign") and abs(arguments[0]) > most:
        raise OverflowError
    result = oracles.EXACT.get(name, getattr(mpmath, name, None))(*arguments)
    if result is None:
        raise Undefined
    if result and abs(mpmath.mag(result)) > 4000:
        raise OverflowError
    return mpmath.mpf(result)
