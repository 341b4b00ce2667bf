"""The check of a trace against the function on plain numbers: what it catches, and what it must let pass."""

import numpy as np
import pytest
import scipy.sparse

import pa_gpu as pa
from pa_gpu._language.tracing import trace
from pa_gpu._problem.layout import Layout

VARIABLES = {"x": (-3, 3), "y": (1, 1e6), "u": pa.Range(-9, 9, shape=4), "z": (-1 - 1j, 1 + 1j)}
CONSTANTS = {"n": 3, "k": 2.0, "t": np.arange(4.0), "c": "0.29"}
LAPLACIAN = scipy.sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(4, 4))


def traced(function):
    problem = pa.System([], VARIABLES, constants=CONSTANTS)._problem
    return trace(function, {**problem.constants, **Layout(problem.variables).expressions()}, "", problem.variables)


def slip(value):
    """Stands for a call that the tracer misreads."""
    return value * (1.01 if isinstance(value, float | complex | np.ndarray) else 1)


def truncates(u):
    counts = np.where(u > 0, 1, 2)
    counts[0] = u[1] / 10
    return counts * u


def by_line(functions):
    return pytest.mark.parametrize("function", functions, ids=lambda one: f"line {one.__code__.co_firstlineno}")


@by_line(
    [
        lambda x: slip(x) - 1,
        lambda x, y: slip(x) == y,
        lambda x: (abs(np.sin(slip(x)) - 0.3) <= 1e-3) & (x > 0),
        lambda u: np.all(LAPLACIAN @ u + slip(u) ** 3 == 1),
        lambda u, n, t: [np.sqrt(slip(u[at])) + t[at] for at in range(n)],
        lambda z: slip(z) ** 2 == 2j,
        lambda u: u if isinstance(u, np.ndarray) else u[1:],
        lambda u: u.reshape(2, 2).T[::-1].T.copy(order="F").ravel("K") - np.arange(4),
        truncates,
    ]
)
def test_a_function_that_differs_from_its_trace_is_refused(function):
    with pytest.raises(pa.InputError, match="differs from its trace"):
        pa.solve(function, VARIABLES, "x", constants=CONSTANTS)


def fills_whole_constants(u, n, k, t):
    first, second = np.full(n, k), np.zeros_like(t)
    first[0], second[:] = u[0], u
    return [first, second]


def chaotic(x):
    x = np.sin(x) ** 2
    for _ in range(100):
        x = np.mean(np.linspace(4 * x * (1 - x), 4 * x - 4 * x * x, 3))
    return x


def takes_no_numbers(x):
    assert not isinstance(x, float)
    return x


@by_line(
    [
        lambda x, y: (np.sin(x) > -2) + (np.cos(y) > -2) == 2,
        lambda x: ~(np.sqrt(x - 5) > 1),
        lambda x, k: ~(x > 0) | ~(k > 0),
        lambda u: np.eye(4)[:1] @ np.sqrt(u * [1, -1, 1, -1]) > 0,
        lambda y: np.sqrt(-(y + 0j)),
        lambda x, c: np.floor(100 * c) - x,
        lambda y: np.polyval([1, 0, 0], y + 1e9) - np.linalg.det([[y + 1e9, 0], [7, y + 1e9]]),
        lambda u: np.linalg.det(np.outer(u, u)) == 0,
        lambda u: u.astype(np.float32) * 3.3 - u * 3.3,
        lambda y: np.logaddexp(y, y) - np.exp(y) / np.exp(y),
        lambda x, n: x * n**-2 + n**50,
        lambda u: np.dot(LAPLACIAN, u),
        lambda x, noise=np.random.default_rng(0).normal: x - noise(),  # noqa: B008
        fills_whole_constants,
        chaotic,
        takes_no_numbers,
    ]
)
def test_rounding_jumps_and_the_meanings_in_the_manual_are_allowed_for(function):
    assert isinstance(result := traced(function), list), result.reason


def test_an_iterator_may_be_used_up():
    weights = iter([1, 2])
    assert isinstance(traced(lambda x: x + sum(weight * x for weight in weights)), list)


def test_a_write_through_asarray_is_followed_in_the_second_trace():
    def relation(u):
        np.asarray(u)[0] += 1
        return u

    (root,) = pa.roots(relation, {"u": pa.Range(-9, 9, shape=2)})
    assert root.point == pytest.approx([-1, 0])
