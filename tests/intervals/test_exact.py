"""Exact results stay exact, and results that only look exact are still enclosed."""

import operator
import random
from fractions import Fraction

import numpy as np

import pa_gpu as pa
from pa_gpu._backends import get_backend
from pa_gpu._control import Control
from pa_gpu._expression import graph
from pa_gpu._expression.tape import compile_nodes

A, B = graph.variable("a"), graph.variable("b")
ARITHMETIC = {"add": operator.add, "subtract": operator.sub, "multiply": operator.mul, "divide": operator.truediv}
# Each is taken at a = 0, so that no constant is folded before the rules see it.
KNOWN = {
    "floor(a + 2.5) + 1": 3,
    "(a + 12345)*(a - 54321)": -670592745,
    "(a + 10^12)*7": 7 * 10**12,
    "(a + 21)/7": 3,
    "(a + 3)^2 - (a - 2)^5": 41,
    "2^(a + 40)": 2**40,
    "2^(a - 3)": 0.125,
    "mod(a + 10^10, 5)": 0,
    "sqrt(a + 49)": 7,
    "a*sin(a + 2)": 0,
    "exp(a) + cos(a) + cosh(a) + erfc(a) + (a + 1)^2.5 + 2.5^a": 6,
    "a^2.5 + tan(a) + acos(a + 1) + acosh(a + 1) + atan2(a, 2) + hypot(a, a) + log(a + 1)": 0,
}


def evaluate(backend, nodes, points):
    formula = compile_nodes(nodes, "ab")
    boxes = np.repeat(np.array(points, float)[..., None], 2, axis=2)
    return get_backend(backend).evaluate(formula.tape, formula.constants, boxes, Control())[..., :2]


def test_known_values_are_exact(backend):
    from pa_gpu._problem.relations import read_expression

    nodes = [read_expression(text, {"a": (0, 1)}) for text in KNOWN]
    assert dict(zip(KNOWN, evaluate(backend, nodes, [(0, 0)])[0].tolist())) == {k: [v, v] for k, v in KNOWN.items()}


def test_whole_numbers_stay_whole_over_a_range(host):
    assert pa.enclose("3*floor(x)^2 - ceil(x) + 1", {"x": (0.5, 4.5)}, backend=host) == (-4, 48)


def test_numbers_of_few_digits_are_enclosed_whether_or_not_the_result_is_exact(backend):
    """The lengths lie on both sides of each limit, and the exponents reach underflow and overflow."""
    generator = random.Random(0)

    def number():
        bits = generator.choice([1, 2, 3, 12, 13, 14, 25, 26, 27, 28, 39, 40, 41, 52, 53])
        digits = generator.choice([2**bits - 1, 2 ** (bits - 1) | 1, generator.getrandbits(bits) | 1])
        exponent = generator.choice([0, 0, 0, -bits, -53, 53, -540, -560, -1022, -1074, 500, 960])
        return generator.choice([-1, 1]) * digits * 2.0**exponent

    points = [(number(), number()) for _ in range(3000)]
    # A dividend one float away from a multiple has a quotient that is all but short.
    points += [(np.nextafter(a * b, side), b) for a, b in points[:600] if abs(a * b) < 1e300 for side in (0, 1e308)]
    nodes = [graph.make(name, (A, B)) for name in ARITHMETIC]
    nodes += [graph.make("square", (A,)), graph.make("whole_power", (A, graph.rational(3)))]
    nodes += [graph.make("sqrt", (graph.make("abs", (A,)),))]
    for (a, b), (*results, (low, high)) in zip(points, evaluate(backend, nodes, points).tolist()):
        a, b = Fraction(a), Fraction(b)
        truths = [*(rule(a, b) for rule in ARITHMETIC.values()), a * a, a**3]
        assert all(low <= truth <= high for truth, (low, high) in zip(truths, results)), (a, b)
        assert Fraction(low) ** 2 <= abs(a) <= Fraction(high) ** 2


def test_a_value_just_beside_a_known_one_is_not_taken_for_it(backend):
    nodes = [graph.make(name, (A,)) for name in ("exp", "cosh", "cos", "erfc")]
    nodes.append(graph.make("power", (graph.rational(2), A)))
    above, below = evaluate(backend, nodes, [(1e-300, 0), (-1e-300, 0)])
    assert (above[[0, 1, 4], 1] > 1).all() and (above[[2, 3], 0] < 1).all()
    assert (below[[0, 2, 4], 0] < 1).all() and (below[[1, 3], 1] > 1).all()
