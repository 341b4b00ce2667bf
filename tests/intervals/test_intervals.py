"""Every rule in the table of operations, against mpmath."""

import math

import numpy as np
import pytest
from support.interval_cases import BIG, NUMERIC, A, B, cases
from support.oracles import exact

import pa_gpu as pa
from pa_gpu._backends import get_backend
from pa_gpu._control import Control
from pa_gpu._expression import graph
from pa_gpu._expression.derivative import gradient
from pa_gpu._expression.operations import COMPARISONS, OPERATIONS
from pa_gpu._expression.tape import compile_nodes
from pa_gpu._rewriting.narrowing import narrowed


def evaluate(backend, nodes, boxes):
    formula = compile_nodes(nodes, "ab")
    return get_backend(backend).evaluate(formula.tape, formula.constants, np.ascontiguousarray(boxes, float), Control())


def evaluate_together(backend, name, boxes):
    """The operation's enclosure on (a, b), and whether it may equal c.

    For a device one tape has all the operations, so that it is compiled once.
    """
    names = NUMERIC if backend == "cuda" else [name]
    nodes = [cases(one)[0] for one in names]
    formula = compile_nodes([*nodes, *(graph.make("equal", (node, graph.variable("c"))) for node in nodes)], "abc")
    results = get_backend(backend).evaluate(formula.tape, formula.constants, np.ascontiguousarray(boxes), Control())
    return results[:, names.index(name) :: len(names)]


@pytest.mark.parametrize("name", NUMERIC)
def test_enclosure_holds_every_value_and_a_gap_holds_none(name, backend):
    _, boxes, points = cases(name)
    results, probes = evaluate_together(backend, name, boxes[:, [0, 1, 0]])[:, 0], []
    for box, (low, high, partial), inside in zip(boxes, results.tolist(), points):
        assert not low > high and low != math.inf and high != -math.inf
        for point in inside:
            value = exact(name, *point)
            assert partial if value is None else low <= value <= high, (box, point, value, low, high)
            if value is not None and abs(value) < BIG:
                probes.append((box, float(value)))

    # A value's own neighbourhood must meet the result, whatever gap that has.
    near = np.array(
        [[*box, (math.nextafter(value, -math.inf), math.nextafter(value, math.inf))] for box, value in probes]
    )
    assert evaluate_together(backend, name, near)[:, 1, 1].all()


@pytest.mark.parametrize("name", sorted(COMPARISONS))
def test_comparisons_are_right_when_certain(name, backend):
    node, boxes, points = cases(name)
    for (certainly, possibly, _), inside in zip(evaluate(backend, [node], boxes)[:, 0], points):
        assert all(certainly <= exact(name, *point) <= possibly for point in inside)


@pytest.mark.parametrize("name", NUMERIC)
def test_hosts_agree_to_rounding(name, host):
    node, boxes, _ = cases(name, 1000)
    ours, reference = evaluate(host, [node], boxes), evaluate("numpy", [node], boxes)
    with np.errstate(over="ignore"):
        np.testing.assert_allclose(ours.clip(-1e308, 1e308), reference.clip(-1e308, 1e308), rtol=1e-13, atol=1e-300)


@pytest.mark.parametrize("name", NUMERIC)
def test_slopes_bound_every_difference(name, host):
    node, boxes, points = cases(name)
    slopes = gradient(node)
    results = evaluate(host, [node, slopes["a"], slopes.get("b", graph.ZERO)], boxes)
    usable = ~results[..., 2].any(axis=1) & np.isfinite(results).all(axis=(1, 2)) & (abs(boxes) < 1e6).all(axis=(1, 2))
    assert usable.sum() > 3
    for index in np.flatnonzero(usable):
        first, *others = points[index]
        for other in others:
            change = exact("subtract", exact(name, *other), exact(name, *first))
            steps = [exact("subtract", new, old) for new, old in zip(other, first)]
            terms = [
                sorted(exact("multiply", end, step) for end in slope[:2])
                for slope, step in zip(results[index, 1:], steps)
            ]
            slack = 1e-14 * sum(abs(end) for term in terms for end in term) + 1e-40 * (1 + abs(exact(name, *first)))
            assert sum(term[0] for term in terms) - slack <= change <= sum(term[1] for term in terms) + slack


@pytest.mark.parametrize("name", [name for name in NUMERIC if OPERATIONS[name].inverses])
def test_narrowing_keeps_every_solution(name, host):
    node, boxes, points = cases(name)
    ranges = narrowed(graph.make("equal", (node, graph.variable("c"))))
    formula = compile_nodes([ranges["a"], ranges.get("b", B)], "abc")
    solutions = [(box, point, exact(name, *point)) for box, inside in zip(boxes, points) for point in inside]
    solutions = [
        (box, point, float(value)) for box, point, value in solutions if value is not None and abs(value) < BIG
    ]
    wide = np.array([[*box, (math.nextafter(c, -math.inf), math.nextafter(c, math.inf))] for box, _, c in solutions])
    results = get_backend(host).evaluate(formula.tape, formula.constants, wide, Control())
    for (box, point, _), result in zip(solutions, results):
        assert all(low <= value <= high for value, (low, high, _) in zip(point, result)), (box, point, result)


@pytest.mark.parametrize(
    ("expression", "box", "expected"),
    [
        ("a**2", (-2, 1), (0, 4)),
        ("(-2)**3 + 0*a", (0, 1), (-8, -8)),
        ("a**(1/3)", (-8, -8), None),
        ("a**(4 - 1)", (-2, -2), (-8, -8)),
        ("cbrt(a)", (-8, -8), (-2, -2)),
        ("mod(a, 360)", (-136, -136), (224, 224)),
        ("a % -3", (7, 7), (-2, -2)),
        ("sqrt(a)", (-4, -1), None),
        ("1/a", (0, 0), None),
        ("1/a", (0, math.inf), (0, math.inf)),
        ("atan2(a, -1)", (-0.0, 0.0), (math.pi, math.pi)),
        ("where(a > 0, sqrt(a), -a)", (-3, -1), (1, 3)),
        ("where(sqrt(a) > 1, 5, 7)", (-3, -1), (7, 7)),
        ("exp(a)", (-math.inf, 0), (0, 1)),
        ("a", (math.inf, math.inf), None),
    ],
)
@pytest.mark.slow("cuda", one_in=5)
def test_enclose(expression, box, expected, backend):
    assert pa.enclose(expression, {"a": box}, backend=backend) == (
        expected and pytest.approx(expected, rel=1e-13, abs=1e-300)
    )


@pytest.mark.parametrize(
    "literal", ["0.1", "1e-400", "1e400", "1e-99999", "123456789012345678901234567891", "3." + "1" * 500]
)
def test_a_literal_is_enclosed_not_rounded(literal):
    import mpmath

    low, high = pa.enclose(literal, {})
    with mpmath.workprec(3000):
        assert low < mpmath.mpf(literal) < high


def test_side_ignores_an_end_at_zero(backend):
    boxes = [[span, (0, 0)] for span in [(0, 1), (-1, 0), (-1, 1), (2, 3)]]
    assert evaluate(backend, [graph.make("side", (A,))], boxes)[:, 0, :2].tolist() == [
        [1, 1],
        [-1, -1],
        [-1, 1],
        [1, 1],
    ]


def test_a_bound_counts_if_it_is_defined_or_is_to_be_used_regardless(backend):
    """The root is undefined on part of the second box, and on all of the third. The side leaves a gap."""
    root, boxes = graph.make("sqrt", (B,)), [[(-5, 5), span] for span in [(1, 4), (-1, 4), (-2, -1)]]
    plain, regardless = (graph.make("bounded", (A, bound)) for bound in (root, graph.make("regardless", (root,))))
    is_zero = graph.make("equal", (graph.make("bounded", (A, graph.make("side", (B,)))), graph.ZERO))
    results = evaluate(backend, [plain, regardless, is_zero], boxes)
    np.testing.assert_allclose(results[:, 0], [[1, 2, 0], [-5, 5, 0], [-5, 5, 0]])
    np.testing.assert_allclose(results[:, 1], [[1, 2, 0], [0, 2, 0], [-5, 5, 0]])
    assert not results[:, 2, 1].any()
