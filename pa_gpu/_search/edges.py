"""The two halves of the proof of a root on an edge: an exact solution, and slopes that allow no second one.

The search's own proof needs room on every side of a root, and `x^2.5` has none below 0. These need none.
"""

from fractions import Fraction

import numpy as np

from .._expression import graph
from .._expression.constants import bounds_of
from .._expression.derivative import gradient
from .._model.model import Model
from .._pixel_sets.boxes import middles
from .._rewriting.forms import difference
from .floats import differences, enclosures

# `at_most_one` takes dense matrices, of up to this many entries in all.
MOST_ENTRIES = 2**18


def exact_root(model: Model, box: np.ndarray) -> tuple[np.ndarray, bool | None]:
    """Intervals cannot place a root that is on a boundary. If it is a short decimal, exact arithmetic can.

    Returns a point, and whether it is a solution in the domain. None says that this way cannot tell.
    """
    values = []
    for low, high in box.tolist():
        roundings = (Fraction(f"{0.5 * low + 0.5 * high:.{digits}e}") for digits in range(17))
        values.append(next((one for one in (Fraction(0), *roundings) if low <= one <= high), Fraction(low)))
    replacements = {graph.variable(name): graph.rational(value) for name, value in zip(model.names, values)}

    def truth(condition: graph.Node) -> tuple[float, float] | None:
        against_zero = graph.map_comparisons(
            condition, lambda one: graph.make(one.operation, (difference(one), graph.ZERO))
        )
        return bounds_of(_with_right_angles(graph.substitute(against_zero, replacements)))

    if any(truth(one) != (1, 1) for one in model.conjuncts if one.operation == "equal"):
        return middles(box), None
    truths = [truth(one) for one in model.conjuncts if one.operation != "equal"]
    inside = all(low <= value <= high for value, (low, high) in zip(values, model.inner.tolist()))
    holds = False if (0, 0) in truths else (inside and all(one == (1, 1) for one in truths)) or None
    return np.clip([float(value) for value in values], *box.T), holds


def _with_right_angles(constant: graph.Node) -> graph.Node:
    """Puts in the sine and the cosine of each multiple of pi/2, which no interval around pi can give exactly."""
    multiples: dict[graph.Node, Fraction] = {graph.PI: Fraction(1), graph.ZERO: Fraction(0)}
    values = {}
    for node in graph.walk([constant]):
        if not node.arguments:
            continue
        a, b = node.arguments[0], node.arguments[-1]
        if node.operation == "multiply" and b in multiples and a.exact is not None:
            a, b = b, a
        if a not in multiples:
            continue
        if node.operation in ("multiply", "divide") and b.exact is not None and (b.exact or node.operation != "divide"):
            multiples[node] = multiples[a] * b.exact if node.operation == "multiply" else multiples[a] / b.exact
        elif node.operation == "negate":
            multiples[node] = -multiples[a]
        elif node.operation in ("sin", "cos") and (quarters := 2 * multiples[a]).denominator == 1:
            values[node] = graph.rational((0, 1, 0, -1)[(quarters.numerator + (node.operation == "cos")) % 4])
    return graph.substitute(constant, values)


@np.errstate(all="ignore")
def at_most_one(model: Model, boxes: np.ndarray) -> np.ndarray:
    """Whether the slopes on each box show that the equations have no two solutions in it."""
    from .._backends.numpy.search.conditions import Conditions
    from .._backends.numpy.search.linear import Linearization

    shown = Linearization(Conditions(model), boxes).at_most_one()
    return shown | _is_monotone(model, boxes) if len(model.names) == 1 else shown


def _is_monotone(model: Model, boxes: np.ndarray) -> np.ndarray:
    """In one variable the slope may be infinite, as that of sqrt(x) is at 0.

    An equation that is defined on the box and has no operation that can jump is continuous there. So it is enough that
    its slope has one sign wherever it exists. A power with a varying exponent can jump, at 0^0.
    """
    value = differences(model)[0]
    slope = gradient(value).get(model.names[0], graph.ZERO)
    for node in graph.walk([value, slope]):
        if node.operation == "steady" or (node.operation == "power" and graph.variables_of(node.arguments[1])):
            return np.zeros(len(boxes), bool)
    values, slopes = enclosures(model, [value, slope], boxes).transpose(1, 2, 0)
    return np.asarray((values[2] == 0) & ((slopes[0] > 0) | (slopes[1] < 0)))
