"""The expression graph. Equal subexpressions are one object, so identity is equality.

Nothing here recurses: a sum of a hundred thousand terms is an ordinary graph.
"""

import math
import operator
import sys
import weakref
from collections.abc import Callable, Container, Iterable, Mapping
from fractions import Fraction
from functools import lru_cache, partial, reduce
from typing import Any, NamedTuple

from .operations import COMPARISONS, CONNECTIVES, OPERATIONS

# Exact arithmetic on constants stops at numbers of this many bits; intervals take over from there.
_EXACT_BITS = 4096
_LARGEST_WHOLE_EXPONENT = 2**31
_LOGICAL = COMPARISONS | CONNECTIVES
# Some of the operations that are defined for all real arguments.
_TOTAL = frozenset(
    {"variable", "constant", "negate", "add", "subtract", "multiply", "square", "abs", "hypot", "min", "max"}
    | {"exp", "sin", "cos", "atan", "atan2", "sinh", "cosh", "tanh", "asinh", "floor"}
)


class Constant(NamedTuple):
    """Floats around a real number, and the number itself if it is a known rational.

    Equal nodes are taken to be equal numbers, so different numbers between the same floats need different tags.
    """

    low: float
    high: float
    exact: Fraction | int | None = None
    tag: str = ""

    def __hash__(self) -> int:
        """A fraction's own hash takes a modular inverse, which costs more than making the node."""
        return hash((self.low, self.tag, self.exact and self.exact.as_integer_ratio()))


class Node:
    """An operation on arguments, or a leaf: a "variable" with its name as `value`, or a "constant"."""

    __slots__ = ("__weakref__", "arguments", "operation", "total", "value")
    operation: str
    arguments: tuple["Node", ...]
    value: Any
    total: bool  # unset until `is_total` has looked at the node

    @property
    def logical(self) -> bool:
        return self.operation in _LOGICAL

    @property
    def exact(self) -> Fraction | int | None:
        return self.value.exact if self.operation == "constant" else None

    def __reduce__(self) -> tuple[Any, ...]:
        return unflatten, (flatten(self),)


_nodes: "dict[tuple[Any, ...], weakref.ref[Node]]" = {}


def make(operation: str, arguments: tuple[Node, ...] = (), value: Any = None) -> Node:
    """The node with exactly these parts."""
    key = (operation, value, *map(id, arguments))
    reference = _nodes.get(key)
    node = reference() if reference else None
    if node is None:
        node = Node()
        node.operation, node.arguments, node.value = operation, arguments, value
        # As in a WeakValueDictionary, but with no Python code to run when a node is made or dropped.
        _nodes[key] = weakref.ref(node, partial(_nodes.pop, key))
    return node


def variable(name: str) -> Node:
    return make("variable", value=name)


def between(low: float, high: float, tag: str = "") -> Node:
    """A constant that is only known to lie between two floats."""
    return make("constant", value=Constant(low, high, None, tag))


def floats_around(top: int, bottom: int) -> tuple[float, float]:
    """The nearest on either side of a quotient whose divisor is positive."""
    try:
        nearest = top / bottom
    except OverflowError:
        return (sys.float_info.max, math.inf) if top > 0 else (-math.inf, -sys.float_info.max)
    rounded_top, rounded_bottom = nearest.as_integer_ratio()
    excess = rounded_top * bottom - top * rounded_bottom
    if excess > 0:
        return math.nextafter(nearest, -math.inf), nearest
    return nearest, math.nextafter(nearest, math.inf) if excess else nearest


def rational(exact: Fraction | int) -> Node:
    top, bottom = exact.as_integer_ratio()
    low, high = floats_around(top, bottom)
    if high - low == math.inf or top.bit_length() + bottom.bit_length() > _EXACT_BITS:
        return between(low, high, f"{top:x}/{bottom:x}")
    return make("constant", (), Constant(low, high, top if bottom == 1 else exact))


@lru_cache(maxsize=1024)
def _short_decimal(text: str) -> Node:
    whole, _, places = text.partition(".")
    if (digits := whole + places).isdigit():
        return rational(Fraction(int(digits), 10 ** len(places)) if places else int(digits))
    return rational(Fraction(text))


def decimal(text: str) -> Node:
    """The number that a decimal literal stands for, which is rarely a float."""
    if len(text) < 300 and len(text.lower().partition("e")[2].lstrip("+-")) < 4:
        return _short_decimal(text)
    value = float(text)
    return between(math.nextafter(value, -math.inf), math.nextafter(value, math.inf), text)


def number(value: float) -> Node:
    """A finite Python number. A float may mean itself or the decimal that it prints as, so both are enclosed."""
    if isinstance(value, int | Fraction):
        return rational(value)
    value = float(value)
    printed = decimal(repr(value))
    return printed if printed.exact == value else between(printed.value.low, printed.value.high, f"float {value!r}")


ZERO, ONE = rational(0), rational(1)
PI, EULER = between(math.pi, math.nextafter(math.pi, 4)), between(math.e, math.nextafter(math.e, 3))
TRUE, FALSE = make("equal", (ZERO, ZERO)), make("unequal", (ZERO, ZERO))
UNDEFINED = make("divide", (ONE, ZERO))

_EXACT_RULES: dict[str, Callable[..., Any]] = {
    "negate": operator.neg,
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "square": lambda a: a * a,
    "divide": lambda a, b: Fraction(a, b) if b else None,
}


def apply(operation: str, *arguments: Node) -> Node:
    """An operation on nodes. Rational constants are combined exactly, so `x**(n - 1)` is a whole power."""
    assert len(arguments) == OPERATIONS[operation].arity
    if operation == "power" or (operation == "whole_power" and arguments[0].exact is not None):
        return _power(*arguments)
    if arguments[0].operation == "constant" == arguments[-1].operation and operation in _EXACT_RULES:
        values = [argument.value.exact for argument in arguments]
        if all(value is not None for value in values) and (exact := _EXACT_RULES[operation](*values)) is not None:
            return rational(exact)
    if operation == "multiply" and arguments[0] is arguments[1]:
        return make("square", arguments[:1])
    return make(operation, arguments)


def _power(base: Node, exponent: Node) -> Node:
    whole = exponent.exact
    if not isinstance(whole, int) or whole == 0 or abs(whole) > _LARGEST_WHOLE_EXPONENT:
        return make("power", (base, exponent))
    if base.exact and abs(whole) * (abs(base.exact.numerator) + base.exact.denominator).bit_length() < _EXACT_BITS:
        return rational(Fraction(base.exact) ** whole)
    if whole == 2 and base.operation == "hypot":
        # This form of |z|² has a derivative at 0 too.
        return make("add", tuple(apply("square", side) for side in base.arguments))
    return make("square", (base,)) if whole == 2 else make("whole_power", (base, exponent))


def compare(symbol: str, left: Node, right: Node) -> Node:
    """`left symbol right`, for one of Python's six comparisons."""
    if symbol in (">", ">="):
        left, right = right, left
    name = {"==": "equal", "!=": "unequal", "<": "less", ">": "less", "<=": "at_most", ">=": "at_most"}[symbol]
    return make(name, (left, right))


def as_relation(node: Node) -> Node:
    """A bare expression means `== 0`."""
    return node if node.logical else make("equal", (node, ZERO))


def negation(condition: Node) -> Node:
    """`not`, pushed down to the comparisons, so that it too is false where they are undefined."""

    def flipped(comparison: Node) -> Node:
        opposite = {"equal": "!=", "unequal": "==", "less": ">=", "at_most": ">"}[comparison.operation]
        return compare(opposite, *comparison.arguments)

    return map_comparisons(condition, flipped, both="either", either="both")


def map_comparisons(
    condition: Node, change: Callable[[Node], Node], both: str = "both", either: str = "either"
) -> Node:
    """The condition with each comparison changed, and `and` and `or` replaced by the named operations."""
    new: dict[Node, Node] = {}
    for node in walk([condition], descend=lambda node: node.operation in CONNECTIVES):
        if node.operation in CONNECTIVES:
            new[node] = make(both if node.operation == "both" else either, tuple(new[a] for a in node.arguments))
        else:
            new[node] = change(node)
    return new[condition]


def sum_of(terms: Iterable[Node]) -> Node:
    return reduce(partial(apply, "add"), terms)


def all_of(conditions: Iterable[Node]) -> Node:
    return reduce(lambda a, b: make("both", (a, b)), conditions)


def conjuncts(condition: Node) -> list[Node]:
    """The conditions that the outermost `and`s join."""
    nodes = walk([condition], descend=lambda node: node.operation == "both")
    return [node for node in nodes if node.operation != "both"]


def walk(roots: Iterable[Node], descend: Callable[[Node], bool] | None = None) -> list[Node]:
    """Every node under the roots once, arguments first and from left to right."""
    order: list[Node] = []
    seen: set[Node] = set()
    stack: list[Node | None] = [*roots]  # None says that the arguments of the last opened node are done
    stack.reverse()
    opened: list[Node] = []
    while stack:
        node = stack.pop()
        if node is None:
            order.append(opened.pop())
        elif node not in seen:
            seen.add(node)
            if node.arguments and (descend is None or descend(node)):
                opened.append(node)
                stack.append(None)
                stack += node.arguments[::-1]
            else:
                order.append(node)
    return order


def is_total(root: Node) -> bool:
    """Whether the expression is plainly defined everywhere. Each node is looked at once in its life."""
    for node in walk([root], descend=lambda node: not hasattr(node, "total")):
        if not hasattr(node, "total"):
            last = node.arguments[-1].value if node.arguments and node.arguments[-1].operation == "constant" else None
            by_positive = node.operation in ("divide", "whole_power") and last is not None and last.low > 0
            node.total = (by_positive or node.operation in _TOTAL) and all(one.total for one in node.arguments)
    return root.total


def variables_of(*roots: Node) -> tuple[str, ...]:
    """The names of the variables, in order of first use."""
    return tuple(node.value for node in walk(roots) if node.operation == "variable")


def substitute(root: Node, replacements: Mapping[Node, Node], keep: Container[Node] = ()) -> Node:
    """The expression with some of its nodes replaced, other than those in `keep`."""

    def replaced(node: Node) -> bool:
        return node in replacements and node not in keep

    new: dict[Node, Node] = {}
    for node in walk([root], descend=lambda node: not replaced(node)):
        if replaced(node):
            new[node] = replacements[node]
        else:
            new[node] = apply(node.operation, *(new[a] for a in node.arguments)) if node.arguments else node
    return new[root]


def flatten(root: Node) -> list[tuple[str, tuple[int, ...], Any]]:
    """The graph as rows of operation, argument rows and value. The root is last."""
    row_of = {node: row for row, node in enumerate(walk([root]))}
    return [(node.operation, tuple(row_of[a] for a in node.arguments), node.value) for node in row_of]


def unflatten(rows: Iterable[tuple[str, Iterable[int], Any]]) -> Node:
    nodes: list[Node] = []
    for operation, arguments, value in rows:
        nodes.append(make(operation, tuple(nodes[row] for row in arguments), value))
    return nodes[-1]
