"""The two searches share only the interval rules, so each is a check on the other."""

import subprocess
import sys

import numpy as np
import pytest
import systems

import pa_gpu as pa

SQUARE = {"x": (-2, 2, 16), "y": (-2, 2, 16)}
UNEVEN = {"x": (-1.31, 1.23, 20), "y": (-1.17, 1.29, 24), "z": (-0.9, 1.4, 8)}


@pytest.mark.parametrize(
    ("relations", "expose"),
    [
        (["x*y + z == 0.3", "sin(2*z) == x - y"], "xy"),
        (["x**2 + y**2 + z**2 == 1", "z > x*y"], "xy"),
        (["x**2 + y**2 + z**2 == 1", "z == exp(x) - 1"], "xyz"),
        (["x**3 - y == z", "y == cos(3*x)", "z**2 == 0.2"], "x"),
        (["x**2 + y**2 < 0.5 or y > 0.8 + x**2"], "xy"),
        (["y == sin(5*x)/(5*x)"], "xy"),
        (["y == tan(2*x)", "x != y"], "xy"),
        (["x**2 + y**2 == 1"], ""),
        (["x**2 + y**2 == 1", "x + y == 1.5"], ""),
    ],
)
@pytest.mark.slow(one_in=2)
def test_the_backends_prove_the_same_pixels(relations, expose):
    if "cpu" not in pa.backends():
        pytest.skip("the extension is not built")
    plain, native = (pa.solve(relations, UNEVEN, list(expose), backend=name) for name in ("numpy", "cpu"))
    assert plain.complete and np.array_equal(plain.proven, plain)
    assert np.array_equal(plain, native)


@pytest.mark.parametrize("relation", ["y == x", "x*y == 0", "y == floor(x)", "y <= x"])
def test_solutions_on_edges_prove_only_the_pixel_that_holds_them(relation):
    solution = pa.solve(relation, SQUARE, ["x", "y"], backend="numpy")
    x, y = np.meshgrid(*[np.arange(-2, 2.01, 0.125)] * 2, indexing="ij")
    holds = {"y == x": y == x, "x*y == 0": x * y == 0, "y == floor(x)": y == np.floor(x), "y <= x": y <= x}[relation]
    truth = np.zeros(solution.shape, bool)
    truth[tuple(np.minimum(np.argwhere(holds) // 2, 15).T)] = True
    proven = solution.proven.to_numpy()
    assert solution.complete and solution.to_numpy()[truth].all()
    assert truth[proven].all() and proven.sum() >= truth.sum() - 1


@pytest.mark.slow
def test_a_double_root_is_given_up():
    solution = pa.solve("(x**2 + y**2 - 1.1)*(x**2 + y**2 - 1.1)*(3 + x) == 0", SQUARE, ["x", "y"], backend="numpy")
    assert solution.complete and solution.proven.count == 0
    assert np.array_equal(solution, pa.solve("x**2 + y**2 == 1.1", SQUARE, ["x", "y"]))


def test_unbounded_variables():
    roots = pa.System(["x**2 + y**2 == 25", "x*y == 12"], dict.fromkeys("xy", (-np.inf, np.inf))).roots(backend="numpy")
    assert all(root.proven for root in roots)
    np.testing.assert_allclose([root.point for root in roots], [[-4, -3], [-3, -4], [3, 4], [4, 3]])


@pytest.mark.parametrize(("total", "count"), [("sqrt(2)", 1), ("1.414213", 0)])
def test_a_spare_equation_is_never_ignored(total, count):
    system = pa.System(["x**2 + y**2 == 1", "x == y", f"x + y == {total}"], dict.fromkeys("xy", (-2, 2)))
    roots = system.roots(backend="numpy")
    assert len(roots) == count
    assert all(not root.proven and np.abs(root.box - 0.5**0.5).max() < 1e-6 for root in roots)


@pytest.mark.slow
def test_a_chain_is_shaved():
    roots = pa.System(*systems.broyden(20)).roots(backend="numpy")
    assert [root.proven for root in roots] == [True, True]
    assert [root.point[0] for root in roots] == pytest.approx([-0.570761, 1.832676], abs=1e-5)


def test_the_search_needs_no_extension():
    script = (
        "import sys; sys.modules['_pa_gpu_cpu'] = None; import pa_gpu as pa\n"
        "system = pa.System('x**2 == 2', {'x': (0, 2, 9)}, ['x'])\n"
        "print(system.solve().proven.cells().tolist(), [root.proven for root in system.roots()])"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert result.stdout == "[[6]] [True]\n"
