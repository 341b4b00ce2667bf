"""A conjunction as rows: nodes that must each lie in a range."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from .._expression import graph
from .._expression.graph import Node
from .combinations import cancellations, redundant, without_poles
from .forms import Builder, Form
from .numbers import ZERO, Bounds, negated

_LOW_IS_OPEN, _HIGH_IS_OPEN = 1, 2


class Row(NamedTuple):
    """Every solution has the node in `outer`, and having it in `inner` is enough."""

    node: int
    outer: Bounds
    inner: Bounds
    open_ends: int = 0


class Rows(NamedTuple):
    builder: Builder
    equations: list[Row]
    inequalities: list[Row]
    tests: list[Row]  # truth values, such as an `or`, which are evaluated and not propagated
    consequences: list[Row]
    own_nodes: int  # how many nodes the first three kinds need


def make_rows(conjuncts: Sequence[Node], names: Sequence[str], expanded: bool = False) -> Rows:
    """If `expanded`, the relaxation gets small products of sums multiplied out, and propagation gets both forms."""
    builder = Builder(names)
    builder.expands = expanded
    plain = [part for conjunct in conjuncts for part in _plainer(conjunct)]
    comparisons = [one for one in plain if one.operation in ("equal", "less", "at_most")]
    tests = [one for one in plain if one.operation not in ("equal", "less", "at_most")]
    differences = [graph.make("subtract", one.arguments) for one in comparisons]
    forms = builder.forms_of(differences + tests)
    uses = Counter(product for form in forms for product in form)
    shared = {product for product, count in uses.items() if count > 1}

    def equation(form: Form) -> Row:
        form = _with_whole_numbers(form)
        low, high = builder.numbers.bounds(negated(form.get((), ZERO)))
        return Row(builder.of_form(_varying(form), shared), (low, high), (high, low))

    sides = [form for one, form in zip(comparisons, forms) if one.operation == "equal" and form]
    spare = redundant(sides)
    equations = [equation(form) for index, form in enumerate(sides) if index not in spare]
    limits: dict[Hashable, Row] = {}
    for one, form in zip(comparisons, forms):
        if one.operation != "equal":
            scaled = _with_whole_numbers(form) if builder.is_stepwise(form) else form
            row = _inequality(builder, scaled, one.operation == "less", shared)
            limits[row.node] = _both(limits[row.node], row) if row.node in limits else row
    truths = [Row(builder.of_form(form), (1.0, 1.0), (1.0, 1.0)) for form in forms[len(comparisons) :]]

    own_nodes, shared = len(builder.terms), set()
    shorter = cancellations(builder, sides)
    more = [*(sides[index] for index in sorted(spare)), *shorter, *without_poles(builder, sides + shorter)]
    if expanded:
        builder.expands = False
        written = builder.forms_of([node for one, node in zip(comparisons, differences) if one.operation == "equal"])
        written = [form for form in written if form]
        more += [form for form in written + cancellations(builder, written) if form not in sides + shorter]
    return Rows(builder, equations, list(limits.values()), truths, [*map(equation, more)], own_nodes)


def _plainer(conjunct: Node) -> Iterator[Node]:
    """The same condition without a kink or a double root at its top: `abs(u) <= c` is two smooth inequalities."""
    stack = [conjunct]
    while stack:
        one = stack.pop()
        left, right = one.arguments
        if one.operation == "equal" and right is graph.ZERO and left.operation in ("square", "abs"):
            stack.append(graph.make("equal", (left.arguments[0], right)))
        elif one.operation in ("less", "at_most") and left.operation in ("abs", "max"):
            parts = (
                left.arguments if left.operation == "max" else (*left.arguments, graph.make("negate", left.arguments))
            )
            stack += [graph.make(one.operation, (part, right)) for part in parts]
        elif one.operation in ("less", "at_most") and right.operation == "min":
            stack += [graph.make(one.operation, (left, part)) for part in right.arguments]
        else:
            yield one


def _with_whole_numbers(form: Form) -> Form:
    """A multiple of the equation whose decimals are whole, if they are few. Floats then cancel as the decimals do."""
    factor = math.lcm(*(size.denominator for size, _ in form.values()))
    if not 1 < factor <= 10**6:
        return form
    return {key: (size.numerator * (factor // size.denominator), symbol) for key, (size, symbol) in form.items()}


def _varying(form: Form) -> Form:
    return {product: number for product, number in form.items() if product}


def _inequality(builder: Builder, form: Form, strict: bool, shared: set) -> Row:
    """The form is at most 0. It is turned upright, so that its two sides meet in one row."""
    sign, upright = builder.upright(_varying(form))
    low, high = builder.numbers.bounds(negated(form.get((), ZERO)))
    enough = math.nextafter(low, -math.inf) if strict else low
    node = builder.of_form(upright, shared)
    if sign[0] > 0:
        return Row(node, (-math.inf, high), (-math.inf, enough), _HIGH_IS_OPEN * strict)
    return Row(node, (-high, math.inf), (-enough, math.inf), _LOW_IS_OPEN * strict)


def _both(a: Row, b: Row) -> Row:
    outer = max(a.outer[0], b.outer[0]), min(a.outer[1], b.outer[1])
    open_ends = 0
    for row in (a, b):
        open_ends |= row.open_ends & (
            _LOW_IS_OPEN * (row.outer[0] == outer[0]) | _HIGH_IS_OPEN * (row.outer[1] == outer[1])
        )
    return Row(a.node, outer, (max(a.inner[0], b.inner[0]), min(a.inner[1], b.inner[1])), open_ends)
