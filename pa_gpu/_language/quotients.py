"""Clears the denominators of a complex equation.

Around a pole both parts of a complex quotient take every real value, so no box near one could be ruled out. The
equation a/b == c is therefore stated as a == c*b, and is left undefined where b is 0.
"""

from dataclasses import replace

from .._expression import graph
from .._expression.graph import ONE, ZERO
from .complex_numbers import RULES, Complex, Quotient, add, modulus, multiply, promoted

# A common denominator of more factors than this is too loose an enclosure to help.
_MOST_DIVISORS = 6
_ONE = promoted(ONE)
_AS_QUOTIENT = {"tan": ("sin", "cos"), "cot": ("cos", "sin"), "tanh": ("sinh", "cosh")}


def _quotient(z: Complex) -> Quotient:
    return z.quotient or Quotient(z, _ONE, ())


def _inverse(z: Complex) -> Quotient:
    top, bottom, divisors = _quotient(z)
    return Quotient(bottom, top, (*divisors, top))


def _product(a: Quotient, b: Quotient) -> Quotient:
    return Quotient(multiply(a.top, b.top), multiply(a.bottom, b.bottom), a.divisors + b.divisors)


def _over_one_denominator(a: Quotient, b: Quotient) -> tuple[Complex, Complex, Complex]:
    if a.bottom == b.bottom:
        return a.top, b.top, a.bottom
    return multiply(a.top, b.bottom), multiply(b.top, a.bottom), multiply(a.bottom, b.bottom)


def _has_poles(divisor: Complex) -> bool:
    """Whether dividing by this is a complex division by something that varies. A real one keeps a gap at its pole."""
    return divisor.im is not ZERO and not divisor.re.operation == "constant" == divisor.im.operation


def _result(operation: str, operands: list[Complex]) -> Quotient | None:
    first, last = operands[0], operands[-1]
    exponent = last.re.exact if operation == "power" and last.im is ZERO else 2 if operation == "square" else None
    if operation in _AS_QUOTIENT and _has_poles(first):
        top, bottom = (promoted(RULES[name](first)) for name in _AS_QUOTIENT[operation])
        return Quotient(top, bottom, (bottom,))
    if operation == "divide" and (first.quotient or _has_poles(last)):
        return _product(_quotient(first), _inverse(last))
    if isinstance(exponent, int) and exponent and (first.quotient or (exponent < 0 and _has_poles(first))):
        base, times = _quotient(first) if exponent > 0 else _inverse(first), promoted(graph.rational(abs(exponent)))
        top, bottom = (promoted(RULES["power"](part, times)) for part in base[:2])
        return Quotient(top, bottom, base.divisors)
    if not (first.quotient or last.quotient):
        return None
    a, b = _quotient(first), _quotient(last)
    if operation in ("add", "subtract"):
        left, right, bottom = _over_one_denominator(a, b)
        return Quotient(promoted(RULES[operation](left, right)), bottom, a.divisors + b.divisors)
    if operation == "negate":
        return a._replace(top=promoted(RULES[operation](a.top)))
    return _product(a, b) if operation == "multiply" else None


def with_quotient(result: Complex, operation: str, operands: list[Complex]) -> Complex:
    """The result of an operation, with its numerator and denominator if it has poles."""
    quotient = _result(operation, operands)
    if quotient is None or len(divisors := tuple(dict.fromkeys(quotient.divisors))) > _MOST_DIVISORS:
        return result if result.quotient is None else replace(result, quotient=None)
    return replace(result, quotient=quotient._replace(divisors=divisors))


def _defines(variable: Complex, value: Complex) -> bool:
    """Whether the equation gives a variable outright, in which form each of its parts has fewer variables."""
    if not variable.re.operation == "variable" == variable.im.operation:
        return False
    return {variable.re.value, variable.im.value}.isdisjoint(graph.variables_of(value.re, value.im))


def cleared(left: Complex, right: Complex) -> tuple[Complex, Complex]:
    """The sides of an equation with the same solutions, and no poles if that can be had."""
    if not (left.quotient or right.quotient) or _defines(left, right) or _defines(right, left):
        return left, right
    a, b = _quotient(left), _quotient(right)
    tests = [graph.compare(">", modulus(divisor), ZERO) for divisor in dict.fromkeys(a.divisors + b.divisors)]
    zero = graph.apply("where", graph.all_of(tests), ZERO, graph.UNDEFINED)
    left, right, _ = _over_one_denominator(a, b)
    return add(left, Complex(zero, zero)), right
