"""A quick screen for the nodes that may take part in a 0/0 or the like. Most models have none, and need no algebra.

One pass notes where each node may be 0 and where it may be unbounded. It proves nothing: a place that it misses
only goes without a bound.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..._expression.graph import Node
from .parts import SINGULAR, vanishing_part
from .rough_ranges import Range, Ranges, rough_ranges

_BOUNDED = frozenset({"sin", "cos", "atan", "tanh", "erf", "erfc", "expit", "sign"})
_KEEP_ZEROS = frozenset({"negate", "square", "abs", "sqrt", "cbrt"})
_LOGARITHMS = frozenset({"log", "log2", "log10"})
_MOST_PLACES, _MOST_KNOWN = 16, 4


class _Place(NamedTuple):
    """A point, a curve or a surface. Sets of variables are bit masks."""

    needed: int  # the variables that it certainly involves
    possible: int  # and those that it may
    values: tuple[tuple[int, float], ...] = ()  # of those variables for which it is known
    causes: tuple[Node, ...] = ()  # the nodes that are undefined there

    def meets(self, other: "_Place") -> bool:
        if self.needed & ~other.possible or other.needed & ~self.possible or not self.possible & other.possible:
            return False
        return not any(i == j and abs(x - y) > 1e-9 * abs(x) for i, x in self.values for j, y in other.values)

    def joined(self, other: "_Place", variables: int) -> "_Place":
        """Where both are. Only a few facts are kept, or they would double in each sum of a node with itself."""
        values, causes = dict.fromkeys(self.values + other.values), dict.fromkeys(self.causes + other.causes)
        return _Place(0, variables, tuple(values)[:_MOST_KNOWN], tuple(causes)[:_MOST_KNOWN])


_Places = tuple[_Place, ...]


class _Shape(NamedTuple):
    variables: int = 0
    needed: int = 0  # the variables that it depends on, whatever values the others have
    zeros: _Places = ()
    poles: _Places = ()
    has_corner: bool = False  # whether it may be 0 because each of its terms is
    line: tuple[float, float] | None = None  # its slope and its value at 0, if it is linear in one variable


def singular_candidates(order: Sequence[Node], ranges: Ranges) -> list[Node]:
    """Those of a walk that are undefined at some place in the ranges where a limit may be left open."""
    divisors = [one for node in order if node.operation in SINGULAR and (one := vanishing_part(node))]
    if all(one.operation == "constant" for one in divisors):
        return []
    screen = _Screen(rough_ranges(order, ranges))
    for node in order:
        screen.visit(node)
    return [node for node in order if node in screen.found]


class _Screen:
    def __init__(self, rough: Mapping[Node, Range]) -> None:
        self.found: set[Node] = set()
        self._rough = rough
        self._shapes: dict[Node, _Shape] = {}
        self._next_bit = 1

    def visit(self, node: Node) -> None:
        low, high = self._rough[node]
        if node.operation == "variable":
            bit, self._next_bit = self._next_bit, self._next_bit << 1
            shape = _Shape(bit, bit, (_Place(bit, bit, ((bit, 0.0),)),), line=(1.0, 0.0))
        elif node.operation == "bounded":
            shape = _Shape()
        elif not any(self._shapes[one].variables for one in node.arguments):
            shape = _Shape(line=(0.0, (low + high) / 2))
        else:
            shape = self._shape(node, self._shapes[node.arguments[0]], self._shapes[node.arguments[-1]])
        if shape.zeros and not low <= 0 <= high:
            shape = _Shape(shape.variables, shape.needed, (), shape.poles, False, shape.line)
        if len(shape.zeros) + len(shape.poles) > _MOST_PLACES:
            self.found.update(cause for place in shape.zeros + shape.poles for cause in place.causes)
            anywhere = (_Place(0, shape.variables),)
            shape = shape._replace(zeros=anywhere, poles=anywhere if shape.poles else ())
        self._shapes[node] = shape

    def _note(self, these: _Places, those: _Places) -> None:
        for one in these:
            for other in those:
                if one.meets(other):
                    self.found.update(one.causes + other.causes)

    def _shape(self, node: Node, a: _Shape, b: _Shape) -> _Shape:
        operation, variables = node.operation, a.variables | b.variables
        if a.variables and b.variables and (operation == "hypot" or self._adds_sizes(node)):
            # It is 0 only where both parts are, which tells the distances from two points apart.
            zeros = tuple(one.joined(other, variables) for one in a.zeros for other in b.zeros)
            return self._sum(a, b, 1)._replace(zeros=zeros, has_corner=False, line=None)
        if operation in ("add", "subtract") or node.logical:
            return self._sum(a, b, 1 if operation == "add" else -1)
        if operation == "multiply":
            return self._product(a, b)
        if operation == "divide":
            return self._product(a, _reciprocal(b, node))
        if operation in _KEEP_ZEROS or (operation in ("whole_power", "power") and not b.variables):
            shape = a._replace(line=(-a.line[0], -a.line[1]) if a.line and operation == "negate" else None)
            is_inverted = operation not in _KEEP_ZEROS and self._rough[node.arguments[1]][0] < 0
            return _reciprocal(shape, node) if is_inverted else shape
        if operation == "where":
            variables |= self._shapes[node.arguments[1]].variables
        needed = a.needed if len(node.arguments) == 1 else 0
        somewhere = (_Place(needed, variables),)
        poles = () if operation in _BOUNDED else a.poles + b.poles * (a is not b)
        if operation in _LOGARITHMS or operation == "power":
            poles += _reciprocal(a, node).poles
            if operation == "power":
                self._note(poles, b.zeros)
                self._note((_Place(0, a.variables),), b.poles)
        elif operation in SINGULAR:
            poles += (_Place(needed, variables, causes=(node,)),)
        return _Shape(variables, needed, somewhere + a.poles, poles, a.has_corner)

    def _adds_sizes(self, node: Node) -> bool:
        return node.operation == "add" and all(self._rough[one][0] >= 0 for one in node.arguments)

    def _sum(self, a: _Shape, b: _Shape, sign: int) -> _Shape:
        self._note(a.poles, b.poles)
        variables, needed = a.variables | b.variables, a.needed & ~b.variables | b.needed & ~a.variables
        line = None
        values: tuple[tuple[int, float], ...] = ()
        if a.line and b.line and variables.bit_count() == 1:
            line = a.line[0] + sign * b.line[0], a.line[1] + sign * b.line[1]
            values = ((variables, -line[1] / line[0]),) if line[0] else ()
        has_corner = variables.bit_count() > 1 and bool(a.zeros and b.zeros)
        return _Shape(variables, needed, (_Place(needed, variables, values),), a.poles + b.poles, has_corner, line)

    def _product(self, a: _Shape, b: _Shape) -> _Shape:
        self._note(a.zeros, b.poles)
        self._note(a.poles, b.zeros)
        line, is_scaled = None, not (a.variables and b.variables)
        if is_scaled and a.line and b.line:
            line = a.line[0] * b.line[1] + b.line[0] * a.line[1], a.line[1] * b.line[1]
        needed = (a.needed | b.needed) if is_scaled else 0
        has_corner = a.has_corner or b.has_corner
        return _Shape(a.variables | b.variables, needed, a.zeros + b.zeros, a.poles + b.poles, has_corner, line)


def _reciprocal(shape: _Shape, cause: Node) -> _Shape:
    if not shape.variables:
        return _Shape(line=(0.0, 1 / shape.line[1]) if shape.line and shape.line[1] else None)
    zeros = shape.zeros + (_Place(0, shape.variables),) * shape.has_corner
    poles = tuple(_Place(*place[:3], (*place.causes, cause)) for place in zeros)
    return _Shape(shape.variables, shape.needed, shape.poles, poles)
