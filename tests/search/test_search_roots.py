"""Roots, counted against products of known factors and planted in long banded systems."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest

import pa_gpu as pa


def holders(roots, point):
    """The roots whose boxes hold an exact point."""
    return [root for root in roots if all(low <= at <= high for at, (low, high) in zip(point, root.box.tolist()))]


def assert_lists(roots, points):
    """No point is lost or proven twice, and each proven box holds just one."""
    found = [holders(roots, point) for point in points]
    assert all(found) and all(sum(root.proven for root in some) <= 1 for some in found)
    assert all(sum(any(root is one for one in some) for some in found) == 1 for root in roots if root.proven)


def multiplied_out(factors, name):
    """The product of polynomials, each given by its coefficients from the highest power down."""
    product = np.array([Fraction(1)])
    for factor in factors:
        product = np.convolve(product, np.array(factor, object))
    return " + ".join(f"({number})" + f"*{name}**{power}" * (power > 0) for power, number in enumerate(product[::-1]))


@pytest.mark.parametrize("seed", range(40))
def test_a_polynomial_has_the_roots_of_its_factors(seed):
    """Some roots are on the edge or outside, and a factor with no root comes within 1e-6 of having one."""
    generator = random.Random(seed)
    scale = Fraction(10) ** generator.choice([0, 0, -9, 9])
    zeros = [Fraction(number, 10) * scale for number in generator.sample(range(-24, 25), generator.randint(1, 5))]
    miss = Fraction(generator.randint(-20, 20) * 10 + 5, 100) * scale
    factors = [(1, -zero) for zero in zeros] + [(1, -2 * miss, miss**2 + scale**2 / 10**6)] * (seed % 2)
    roots = pa.roots(multiplied_out(factors, "x"), {"x": (f"{-2 * scale}", f"{2 * scale}")}, time_limit=10)
    inside = [zero for zero in zeros if abs(zero) <= 2 * scale]
    assert_lists(roots, [[zero] for zero in inside])
    assert roots.complete and len(roots) == len(inside)
    assert all(holders(roots, [zero])[0].proven for zero in inside if abs(zero) < 2 * scale)


@pytest.mark.parametrize("seed", range(20))
def test_mixed_products_have_a_lattice_of_roots(seed):
    """Each of two skew coordinates has its own zeros, and the equations are combinations of the two products."""
    generator = random.Random(seed)
    us, vs = ([Fraction(number, 7) for number in generator.sample(range(-9, 10), 3)] for _ in range(2))
    p = multiplied_out([(1, -u) for u in us], "(x + y)")
    q = "*".join(f"(x - 2*y - ({v}))" for v in vs)
    roots = pa.roots([f"{p} + 3*{q}", f"{p} == exp(x)*{q}"], dict.fromkeys("xy", (-2, 2.1)), time_limit=10)
    points = [((2 * u + v) / 3, (u - v) / 3) for u, v in itertools.product(us, vs)]
    assert_lists(roots, points)
    assert [root.proven for root in roots] == [True] * 9


@pytest.mark.parametrize("gap", ["1e-3", "1e-5", "1e-6", "1e-7", "1e-8", "1e-12", "0"])
def test_two_close_roots_are_never_proven_to_be_one(gap):
    zeros = sorted({Fraction(1), 1 + Fraction(gap)})
    roots = pa.roots(multiplied_out([(1, -zeros[0]), (1, -zeros[-1])], "x"), {"x": (0, 3)}, time_limit=10)
    assert_lists(roots, [[zero] for zero in zeros])
    assert roots.complete and (float(gap) < 1e-6 or [root.proven for root in roots] == [True, True])


def banded(seed, size=320):
    """A system that is long enough for the banded factors, and its planted root."""
    generator = random.Random(seed)
    point = [Fraction(generator.randint(-90, 90), 100) for _ in range(size)]
    names, numbers = [f"x{index}" for index in range(size)], [f"({value})" for value in point]
    relations = []
    for index in range(size):
        terms = ["4*{0}", generator.choice(["0.3*{0}**3", "0.2*sin({0})", "0.1*exp({0})*{1}"])]
        side = " + ".join(terms + [f"{generator.uniform(-0.9, 0.9):.2f}*{{{place}}}" for place in (1, 2)])
        side = f"1e{generator.randint(-100, 100) * seed}*({side})"
        near = [index, index - 1, (index + 2) % size]
        relations.append(" == ".join(side.format(*(texts[at] for at in near)) for texts in (names, numbers)))
    return relations, dict.fromkeys(names, (-1, 1)), point


@pytest.mark.parametrize("seed", range(2))
def test_a_long_banded_system_keeps_its_planted_root(seed):
    relations, variables, point = banded(seed)
    roots = pa.roots(relations, variables)
    assert_lists(roots, [point])
    assert [root.proven for root in roots] == [True]


def test_a_long_banded_system_proves_no_root_just_outside_its_box():
    relations = ["exp(x0) == 1 - 1e-18", *(f"x{at} == x{at - 1}/2 + sin(x{at})/10 + 1" for at in range(1, 320))]
    variables = {"x0": (0, 1)} | {f"x{at}": (-5, 5) for at in range(1, 320)}
    assert not any(root.proven for root in pa.roots(relations, variables))
    assert not pa.solve(relations, variables, ["x0"], resolution=4).proven.count


@pytest.mark.parametrize("size", range(1, 10))
def test_rows_of_any_length_fill_the_vector_lanes(size):
    """The sizes end a row, and the rows of the tableau, on each lane. The inequalities make linear programs."""
    generator = np.random.default_rng(size)
    matrix, root = (
        generator.integers(-3, 4, (size, size)) + 9 * np.eye(size, dtype=int),
        generator.integers(-3, 4, size),
    )

    def system(x):
        return [matrix @ (x - root) + (x - root) ** 3 / 50 == 0, x.sum() <= root.sum() + 1, x[0] >= root[0] - 1]

    roots = pa.roots(system, {"x": pa.Range(-4.1, 4, shape=size)}, time_limit=10)
    assert_lists(roots, [root.tolist()])
    assert roots.complete and all(one.proven for one in roots)


@pytest.mark.parametrize("root", [1e200, 1e301])
def test_roots_are_proven_in_a_range_whose_far_end_overflows(root, host):
    roots = pa.roots(f"(x - {root})*(x/{root} - 2)", {"x": (0, 1e305)}, backend=host, time_limit=10)
    assert [(one["x"], one.proven) for one in roots] == [(pytest.approx(root), True), (pytest.approx(2 * root), True)]


@pytest.mark.parametrize("size", [319, 320])
def test_a_long_system_that_needs_pivoting_is_proven(size):
    block = ["x0 + x1 == 0.1", "x0 + x1 + x2 == 0.2", "x1 + x2 == 0.3"]
    chain = [f"x{at} == x{at - 1}/2 + sin(x{at})/10" for at in range(3, size)]
    (root,) = pa.roots(block + chain, {f"x{at}": (-9, 9) for at in range(size)})
    assert root.proven and root.point[:3] == pytest.approx([-0.1, 0.2, 0.1])


@pytest.mark.parametrize(("first", "second"), [("1", "1"), ("3", "-1")])
def test_two_products_with_one_node_are_both_counted(first, second):
    """A product of 64 factors becomes a node, so these two are held differently and still come to the same one."""
    relations = [f"{first}*prod(u)*(y + 1) + {second}*prod(u[:32])*(prod(u[32:])*(y + 1)) == 4", "u == 1"]
    (root,) = pa.roots(relations, {"y": (0, 5), "u": pa.Range(0.5, 1.5, shape=64)})
    assert root.point == pytest.approx(np.ones(65))


def test_a_long_model_with_a_mean_field_takes_little_work(monkeypatch):
    monkeypatch.setattr("pa_gpu._search.roots._MOST_WORK", 4e8)
    drive, ranges = np.arange(400.0), {"x": pa.Range(-50, 50, shape=400), "v": (-1e4, 1e4)}
    found = pa.roots(["x^3 - 2*x + v == drive", "sum(x) == v"], ranges, constants={"drive": drive}, backend="cpu")
    assert found.complete and all(root.proven for root in found)
    assert len(found) > 1 and all(
        abs(root["x"] ** 3 - 2 * root["x"] + root["v"] - drive).max() < 1e-9 for root in found
    )
