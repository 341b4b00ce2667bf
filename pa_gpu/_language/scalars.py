"""Operations on single values, each of which is a real expression, a complex one or a condition."""

from typing import Any

from .._errors import OperandError, UnorderedError
from .._expression import graph
from .._expression.graph import ONE, ZERO, Node
from .._expression.operations import BESSEL_FUNCTIONS, CONNECTIVES, MOST_ORDER
from . import complex_numbers, quotients
from .complex_numbers import Complex, Scalar, promoted

_UNORDERED = "complex numbers have no order. Compare abs(z), re(z) or im(z)."
# De Morgan's laws are wrong for a connective that stands for one of these. Its node says so in its `value`.
_CHOICE, _ONE_COMPARISON = "choice", "one comparison"


def as_number(value: Scalar) -> Any:
    """A condition counts as 1 or 0, as in NumPy."""
    if not isinstance(value, Node) or not value.logical:
        return value
    return ONE if value is graph.TRUE else ZERO if value is graph.FALSE else graph.apply("where", value, ONE, ZERO)


def as_condition(value: Scalar) -> Node:
    if not isinstance(value, Node) or not value.logical:
        raise OperandError("a number is used as a condition. Put brackets round comparisons: (x > 0) & (y < 1).")
    return value


def apply(operation: str, *operands: Scalar) -> Scalar:
    """A row of the table of operations, on real or complex operands."""
    if operation in ("both", "either"):
        return graph.apply(operation, *map(as_condition, operands))
    if operation == "where":
        return _where(as_condition(operands[0]), *operands[1:])
    numbers = [as_number(operand) for operand in operands]
    if Complex not in map(type, numbers):
        return real_function(operation, *numbers)
    if operation in ("min", "max"):
        raise UnorderedError(_UNORDERED)
    if operation not in complex_numbers.RULES:
        raise OperandError(f"{operation} takes real numbers only, and this one is complex.")
    numbers = [promoted(number) for number in numbers]
    result = complex_numbers.RULES[operation](*numbers)
    return quotients.with_quotient(result, operation, numbers) if isinstance(result, Complex) else result


def real_function(operation: str, *operands: Node) -> Node:
    if operation in BESSEL_FUNCTIONS and not (isinstance(n := operands[0].exact, int) and abs(n) <= MOST_ORDER):
        raise OperandError(
            f"the order of {operation}, its first argument, must be a constant whole number from "
            f"{-MOST_ORDER} to {MOST_ORDER}."
        )
    return graph.apply(operation, *operands)


def _where(test: Node, a: Scalar, b: Scalar) -> Scalar:
    if test is graph.TRUE or test is graph.FALSE:
        chosen, other = (a, b) if test is graph.TRUE else (b, a)
        if not (a.logical and b.logical):
            return promoted(as_number(chosen)) if isinstance(other, Complex) else as_number(chosen)
        return chosen
    if isinstance(a, Node) and isinstance(b, Node) and a.logical and b.logical:
        return _choice(test, a, b)
    first, second = as_number(a), as_number(b)
    if isinstance(first, Node) and isinstance(second, Node):
        return graph.apply("where", test, first, second)
    first, second = promoted(first), promoted(second)
    return Complex(graph.apply("where", test, first.re, second.re), graph.apply("where", test, first.im, second.im))


def _choice(test: Node, a: Node, b: Node) -> Node:
    # The second branch is taken where the test is undefined too, so this is not the test's negation.
    fails = graph.compare("==", as_number(test), ZERO)
    return graph.make("either", (graph.apply("both", test, a), graph.apply("both", fails, b)), _CHOICE)


def compare(symbol: str, left: Scalar, right: Scalar) -> Node:
    a, b = as_number(left), as_number(right)
    if isinstance(a, Node) and isinstance(b, Node):
        return graph.compare(symbol, a, b)
    if symbol not in ("==", "!="):
        raise UnorderedError(_UNORDERED)
    if symbol == "!=":
        return complex_numbers.unequal(promoted(a), promoted(b))
    return jointly(complex_numbers.equal(*quotients.cleared(promoted(a), promoted(b))))


def jointly(condition: Node) -> Node:
    """Marks a conjunction of comparisons as one comparison, of complex numbers or of matrices."""
    if condition.operation != "both" or not _doubtful_sides(condition):
        return condition
    return graph.make("both", condition.arguments, _ONE_COMPARISON)


def _doubtful_sides(condition: Node) -> list[Node]:
    sides = (side for comparison in graph.conjuncts(condition) for side in comparison.arguments)
    return [side for side in dict.fromkeys(sides) if not graph.is_total(side)]


def is_defined(value: Node) -> Node:
    return graph.compare("<", graph.apply("multiply", ZERO, value), ONE)


def negation(condition: Scalar) -> Node:
    """`not`, pushed down to the comparisons, so that it too is false where they are undefined."""
    root, opposite = as_condition(condition), {}
    for node in graph.walk([root], descend=lambda node: node.operation in CONNECTIVES):
        if node.operation not in CONNECTIVES:
            opposite[node] = graph.negation(node)
        elif node.value == _CHOICE:
            (test, a), (_, b) = (branch.arguments for branch in node.arguments)
            opposite[node] = _choice(test, opposite[a], opposite[b])
        else:
            dual = graph.apply(
                "either" if node.operation == "both" else "both", *map(opposite.__getitem__, node.arguments)
            )
            sides = _doubtful_sides(node) if node.value == _ONE_COMPARISON else []
            opposite[node] = graph.all_of([dual, *map(is_defined, sides)])
    return opposite[root]


def real(value: Scalar) -> Node:
    return complex_numbers.real(value) if isinstance(value, Complex) else as_number(value)


def imaginary(value: Scalar) -> Node:
    return complex_numbers.imaginary(promoted(as_number(value)))


def angle(value: Scalar) -> Node:
    return complex_numbers.angle(promoted(as_number(value)))


def conjugate(value: Scalar) -> Scalar:
    return complex_numbers.conjugate(value) if isinstance(value, Complex) else as_number(value)


def is_zero(value: Scalar) -> bool:
    return value is ZERO or value is graph.FALSE or (isinstance(value, Complex) and value.re is value.im is ZERO)


def log_gamma(value: Scalar) -> Scalar:
    """The `loggamma` of SciPy and SymPy. Unlike lgamma, it has no real value left of 0."""
    return apply("where", compare(">", real(value), ZERO), apply("lgamma", value), graph.UNDEFINED)


def lambert_w(value: Scalar, branch: Scalar = ZERO) -> Scalar:
    if branch is not ZERO:
        raise OperandError("lambertw has only its principal branch. For another, solve w*exp(w) == x for a variable w.")
    return apply("lambertw", value)
