"""Complex numbers as pairs of real expressions, and the complex functions in terms of real ones.

Each form is defined exactly where the function is, and is smooth away from its branch points and cuts. The cuts are
NumPy's. A point on a cut has the value that NumPy gives when its zero part is +0.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from .._expression import graph
from .._expression.graph import ONE, ZERO, Node, apply

_TWO, _HALF, _MINUS_ONE = graph.rational(2), graph.rational(Fraction(1, 2)), graph.rational(-1)


@dataclass(frozen=True, slots=True)
class Complex:
    """It is undefined wherever either part is."""

    re: Node
    im: Node
    # |a b| = |a| |b| and its like are much tighter than the length of the parts' enclosures.
    known_modulus: Node | None = field(default=None, compare=False)
    quotient: "Quotient | None" = field(default=None, compare=False)
    logical = False


class Quotient(NamedTuple):
    """Another form of a number that has poles: top / bottom, wherever none of the divisors is 0."""

    top: Complex
    bottom: Complex
    divisors: tuple[Complex, ...]


Scalar = Node | Complex
IMAGINARY_UNIT = Complex(ZERO, ONE)


def promoted(value: Scalar) -> Complex:
    return value if isinstance(value, Complex) else Complex(value, ZERO)


# ---- Real arithmetic that leaves out the zeros and ones that real and imaginary operands bring.


def minus(a: Node) -> Node:
    return a.arguments[0] if a.operation == "negate" else apply("negate", a)


def _plus(a: Node, b: Node) -> Node:
    return b if a is ZERO else a if b is ZERO else apply("add", a, b)


def _less(a: Node, b: Node) -> Node:
    return a if b is ZERO else minus(b) if a is ZERO else apply("subtract", a, b)


def _times(a: Node, b: Node) -> Node:
    for factor, other in ((a, b), (b, a)):
        if factor is ONE or factor is _MINUS_ONE:
            return other if factor is ONE else minus(other)
        if factor is ZERO and graph.is_total(other):
            return ZERO
    return apply("multiply", a, b)


def _norm(z: Complex) -> Node:
    return _plus(apply("square", z.re), apply("square", z.im))


def _only_where_defined(value: Node, other: Node) -> Node:
    return _plus(value, _times(ZERO, other))


def _if(symbol: str, value: Node, then: Node, otherwise: Node) -> Node:
    return apply("where", graph.compare(symbol, value, ZERO), then, otherwise)


# ---- From complex to real.


def real(z: Complex) -> Node:
    return _only_where_defined(z.re, z.im)


def imaginary(z: Complex) -> Node:
    return _only_where_defined(z.im, z.re)


def modulus(z: Complex) -> Node:
    if z.known_modulus is not None:
        return z.known_modulus
    if ZERO in (z.re, z.im):
        part = z.re if z.im is ZERO else z.im
        return apply("abs", part) if part.exact is None else graph.rational(max(part.exact, -part.exact))
    return apply("hypot", z.re, z.im)


def angle(z: Complex) -> Node:
    if z.im is ZERO:
        # A value that stays on the cut never crosses it, which atan2's derivative cannot know.
        return _only_where_defined(_if("<", z.re, graph.PI, ZERO), z.re)
    return apply("atan2", z.im, z.re)


def equal(a: Complex, b: Complex) -> Node:
    """An equation for each part, other than one that holds whatever the variables are."""
    pairs = [(x, y) for x, y in ((a.re, b.re), (a.im, b.im)) if x is not y or not graph.is_total(x)]
    return graph.all_of([graph.compare("==", *pair) for pair in pairs] or [graph.TRUE])


def unequal(a: Complex, b: Complex) -> Node:
    return apply("either", graph.compare("!=", real(a), real(b)), graph.compare("!=", imaginary(a), imaginary(b)))


# ---- Arithmetic.


def conjugate(z: Complex) -> Complex:
    return Complex(z.re, minus(z.im), z.known_modulus)


def _swapped(z: Complex) -> Complex:
    """i conj(z), which turns each circular function into its hyperbolic one."""
    return Complex(z.im, z.re)


def add(a: Complex, b: Complex) -> Complex:
    return Complex(_plus(a.re, b.re), _plus(a.im, b.im))


def subtract(a: Complex, b: Complex) -> Complex:
    return Complex(_less(a.re, b.re), _less(a.im, b.im))


def _product(a: Complex, b: Complex) -> tuple[Node, Node]:
    if a == b:
        return _less(apply("square", a.re), apply("square", a.im)), _times(_TWO, _times(a.re, a.im))
    if a.re is b.re and a.im is minus(b.im):
        return _norm(b if a.im.operation == "negate" else a), ZERO
    return _less(_times(a.re, b.re), _times(a.im, b.im)), _plus(_times(a.re, b.im), _times(a.im, b.re))


def multiply(a: Complex, b: Complex) -> Complex:
    return Complex(*_product(a, b), _times(modulus(a), modulus(b)))


def divide(a: Complex, b: Complex) -> Complex:
    if b.im is ZERO:
        parts, divisor = (a.re, a.im), b.re
    elif b.re is ZERO:
        parts, divisor = (a.im, minus(a.re)), b.im
    else:
        parts, divisor = _product(a, conjugate(b)), _norm(b)
    re, im = (apply("divide", part, divisor) for part in parts)
    if (parts[0] is ZERO) != (parts[1] is ZERO):
        # The other part is undefined wherever this one would be.
        re, im = (ZERO, im) if parts[0] is ZERO else (re, ZERO)
    return Complex(re, im, apply("divide", modulus(a), modulus(b)))


def _reciprocal(z: Complex) -> Complex:
    return divide(promoted(ONE), z)


def _polar(length: Node, turn: Node) -> Complex:
    if turn is ZERO:
        return Complex(length, ZERO)
    re, im = _times(length, apply("cos", turn)), _times(length, apply("sin", turn))
    return Complex(re, im, _only_where_defined(length, turn))


def _whole_power(z: Complex, exponent: int) -> Complex:
    result = z
    for bit in bin(abs(exponent))[3:]:
        result = multiply(result, result)
        result = multiply(result, z) if bit == "1" else result
    result = Complex(result.re, result.im, apply("power", modulus(z), graph.rational(abs(exponent))))
    return result if exponent > 0 else _reciprocal(result)


def power(a: Complex, b: Complex) -> Complex:
    if a.im is ZERO and a.re.operation == "constant" and a.re.value.low > 0:
        return exp(b if a.re is graph.EULER else multiply(promoted(apply("log", a.re)), b))
    length, turn, exact = modulus(a), angle(a), b.re.exact
    if b.im is ZERO:
        if isinstance(exact, int) and 0 < abs(exact) <= 2**31:
            return _whole_power(a, exact)
        return sqrt(a) if b.re is _HALF else _polar(apply("power", length, b.re), _times(b.re, turn))
    # 0**b is 0 if re(b) > 0, and 1 if b is 0. There the logarithm only turns a length of 0, or is multiplied by 0.
    has_value = apply("either", graph.compare(">", b.re, ZERO), graph.compare("==", b.im, ZERO))
    has_value = apply("either", graph.compare(">", length, ZERO), has_value)
    logarithm = _plus(_if(">", length, apply("log", length), ZERO), apply("where", has_value, ZERO, graph.UNDEFINED))
    scaled = _times(apply("power", length, b.re), apply("exp", minus(_times(b.im, turn))))
    return _polar(scaled, _plus(_times(b.re, turn), _times(b.im, logarithm)))


# ---- Functions.


def exp(z: Complex) -> Complex:
    return _polar(ONE if z.re is ZERO else apply("exp", z.re), z.im)


def _log(z: Complex) -> Complex:
    return Complex(apply("log", modulus(z)), angle(z))


def sqrt(z: Complex) -> Complex:
    length = apply("sqrt", modulus(z))
    if z.im is ZERO:
        return Complex(_times(length, _if("<", z.re, ZERO, ONE)), _times(length, _if("<", z.re, ONE, ZERO)), length)
    return _polar(length, _times(_HALF, angle(z)))


def _sin(z: Complex) -> Complex:
    return Complex(_times(apply("sin", z.re), apply("cosh", z.im)), _times(apply("cos", z.re), apply("sinh", z.im)))


def _cosh(z: Complex) -> Complex:
    return Complex(_times(apply("cosh", z.re), apply("cos", z.im)), _times(apply("sinh", z.re), apply("sin", z.im)))


def _cos(z: Complex) -> Complex:
    return conjugate(_cosh(_swapped(z)))


def _tan(z: Complex) -> Complex:
    """sin z conj(cos z) / |cos z|², with both divided by cosh² y so that nothing grows with y."""
    slope = apply("tanh", z.im)
    divisor = _norm(Complex(apply("cos", z.re), _times(apply("sin", z.re), slope)))
    top = apply("divide", _times(_HALF, apply("sin", _times(_TWO, z.re))), apply("square", apply("cosh", z.im)))
    return Complex(apply("divide", top, divisor), apply("divide", slope, divisor))


# The inverse sines and cosines are in terms of sqrt(1 + z) and sqrt(1 - z), whose cuts together are theirs.
def _roots_about(z: Complex) -> tuple[Complex, Complex]:
    """sqrt(1 + z), and the conjugate of sqrt(1 - z): on the real axis both are limits from above."""
    return sqrt(Complex(_plus(ONE, z.re), z.im)), sqrt(Complex(_less(ONE, z.re), z.im))


def _asin(z: Complex) -> Complex:
    a, b = _roots_about(z)
    return Complex(apply("atan2", z.re, _product(a, conjugate(b))[0]), apply("asinh", _product(a, b)[1]))


def _acos(z: Complex) -> Complex:
    a, b = _roots_about(z)
    return Complex(_times(_TWO, apply("atan2", b.re, a.re)), minus(apply("asinh", _product(a, b)[1])))


def _acosh(z: Complex) -> Complex:
    a, b = (sqrt(Complex(shift(z.re, ONE), z.im)) for shift in (_plus, _less))
    return Complex(apply("asinh", _product(a, conjugate(b))[0]), _times(_TWO, apply("atan2", b.im, a.re)))


def _atanh(z: Complex) -> Complex:
    a, b = (_log(Complex(shift(ONE, z.re), z.im)) for shift in (_plus, _less))
    return Complex(_times(_HALF, _less(a.re, b.re)), _times(_HALF, _plus(a.im, b.im)))


def _sign(z: Complex) -> Complex:
    return _polar(apply("sign", modulus(z)), angle(z))


def _log_to(base: int) -> Callable[[Complex], Complex]:
    return lambda z: divide(_log(z), promoted(apply("log", graph.rational(base))))


def _mirrored(function: Callable[[Complex], Complex]) -> Callable[[Complex], Complex]:
    return lambda z: _swapped(function(_swapped(z)))


# By the name of the real operation.
RULES: dict[str, Callable[..., Scalar]] = {
    "negate": lambda z: Complex(minus(z.re), minus(z.im), z.known_modulus),
    "add": add,
    "subtract": subtract,
    "multiply": multiply,
    "divide": divide,
    "square": lambda z: multiply(z, z),
    "power": power,
    "abs": modulus,
    "sign": _sign,
    "sqrt": sqrt,
    "exp": exp,
    "expm1": lambda z: subtract(exp(z), promoted(ONE)),
    "expit": lambda z: _reciprocal(add(promoted(ONE), exp(subtract(promoted(ZERO), z)))),
    "log": _log,
    "log1p": lambda z: _log(add(promoted(ONE), z)),
    "log2": _log_to(2),
    "log10": _log_to(10),
    "sin": _sin,
    "cos": _cos,
    "tan": _tan,
    "cot": lambda z: divide(_cos(z), _sin(z)),
    "sec": lambda z: _reciprocal(_cos(z)),
    "csc": lambda z: _reciprocal(_sin(z)),
    "sinh": _mirrored(_sin),
    "cosh": _cosh,
    "tanh": _mirrored(_tan),
    "asin": _asin,
    "acos": _acos,
    "atan": _mirrored(_atanh),
    "asinh": _mirrored(_asin),
    "acosh": _acosh,
    "atanh": _atanh,
}
