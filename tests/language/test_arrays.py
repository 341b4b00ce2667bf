"""Vector unknowns and data. A traced function must have the values that it has on plain numbers."""

import math
import pickle
import re

import numpy as np
import pytest
import scipy.sparse
import scipy.special
import sympy
from numpy.linalg import det

import pa_gpu as pa
from pa_gpu._expression import graph
from pa_gpu._language import arrays
from pa_gpu._language.data import plain
from pa_gpu._language.language import parse
from pa_gpu._language.symbolic import from_sympy
from pa_gpu._language.tracing import trace

U, X = np.array([0.3, -1.2, 2.0, 0.7]), 0.4
M = np.array([[2.0, 0, 1, 0], [0, 3, 0, 0], [1, 0, -1, 0.5], [0, 2, 0, 1]])
NAMES = {
    "u": arrays.from_entries(graph.variable(f"u[{at}]") for at in range(4)),
    "x": graph.variable("x"),
    "m": pa.System([], {}, constants={"m": M})._problem.constants["m"],
    "n": graph.rational(2),
}
POINT = dict(zip([*NAMES["u"], NAMES["x"]], map(graph.number, [*U, X])))
RANGES = dict.fromkeys((node.value for node in POINT), (-2, 2))
VECTOR = {"u": pa.Range(-2, 2, 8, shape=4)}


def at_point(values):
    return [plain(graph.substitute(node, POINT)) for value in values for node in arrays.real_parts(value)]


def filled(u):
    result = np.zeros_like(u)
    result[0], inner = u[0], result[1:-1]
    inner += u[2:] - u[:-2]
    u *= 2
    return result + u


def filled_plain_array(u, x):
    result = np.zeros((2, 3))
    for at in range(len(u) - 1):
        result[at % 2, at] = u[at] * x
    return helper(result, x)


def helper(array, x):
    return array.sum(axis=0) + det(np.array([[x, 1], [2, x]]))


FUNCTIONS = [
    lambda u: u[:-2] - 2 * u[1:-1] + u[2:],
    lambda u, x: u[:, None] * u + x * np.arange(4),
    lambda u, m, n: m @ u + u @ m + m.T.dot(u) + u[n] + m[1, 1],
    lambda u: M @ u + scipy.sparse.csr_array(M) @ u + scipy.sparse.csr_matrix(M) * u + u @ scipy.sparse.csc_array(M),
    lambda u, x: (x * scipy.sparse.csr_array(M)) @ u,
    lambda u: [np.sum(u), u.prod(), np.dot(u, u), np.mean(u), u.max(), np.min(u), sum(u), np.add.reduce(u)],
    lambda u: np.diff(u, prepend=0) + np.roll(u, 1) + np.cumsum(u) + np.flip(u) + np.diff(u, 3),
    lambda u, x: np.concatenate([[0], u, [x]]) + np.pad(u, 1) + np.hstack([x, u, 1]) + np.append(u, [x, 2]),
    lambda u, x: np.r_[0, u, x],
    lambda u, x: np.polyval([1, 0, -2, 3], u) + np.polyval(u, x) + np.poly1d([2, 1])(x),
    lambda u, x: np.interp(u, [-1, 0, 0.5, 1], [1, 3, 2, 5]) + np.interp(x, [0, 1], u[:2]),
    lambda u: np.interp(u, [-1, 1], [1, 3], left=7, right=9),
    lambda u: np.clip(u, -1, 1) + np.clip(u, None, 0.5) + u.clip(0, np.inf) + np.clip(u, a_min=0, a_max=None),
    lambda u: [np.linalg.norm(u), np.linalg.norm(u, 1), np.linalg.norm(u, np.inf), np.linalg.norm(u.reshape(2, 2))],
    lambda u, x: [np.linalg.det(M + np.diag(u)), np.linalg.det([[x, 1], [2, u[0]]]), np.linalg.det(M - x * np.eye(4))],
    lambda u: np.outer(u, u).sum(axis=1) + np.subtract.outer(u, u)[0] + np.trace(np.diag(u)) + np.trapezoid(u),
    lambda u: [np.cross(u[:3], u[1:]), np.einsum("ij,j", M, u), np.convolve(u, [1, 2]), u.var(), np.inner(u, u)],
    lambda u: [np.all(u > 0), np.any(u > 0), np.sum(u > 0), (u > 0).astype(int), np.where(u > 0, u, 0)],
    lambda u, x: [np.all([x > 0, u[0] > 0]), np.array([x, u[1]]) <= 0, np.max([x, u[0]]), (u > 0) ^ (u > 1)],
    lambda u, m: [u[[0, 2]], u[np.array([True, False, True, False])], u[m[0] > 0], np.asarray(u, float)[::-1]],
    lambda u, n: [u[at] ** n for at in range(n)],
    lambda x, n: [np.linspace(1, x, 4), np.linspace(0, n, n, endpoint=False), x * np.arange(n) + np.ones(n)],
    filled,
    filled_plain_array,
    lambda x: [np.sinc(x), np.expm1(x), np.log1p(x), np.i0(x), np.heaviside(x, 0.5), np.logaddexp(x, 1)],
    lambda x: [getattr(scipy.special, name)(x) for name in "gamma gammaln loggamma erfc expit logit ndtr".split()],
    lambda x: [getattr(scipy.special, f"{kind}{n}")(x) for kind in "jyik" for n in (0, 1)],
    lambda x, n: [getattr(scipy.special, name)(n, x) for name in "jv yv iv kv jn yn kn".split()],
    lambda u, x: [scipy.special.lambertw(x).real, scipy.special.jv([0, 1, 2, -3], u), scipy.special.jvp(1, x)],
]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: f"line {function.__code__.co_firstlineno}")
def test_numpy_is_traced(function):
    given = {"u": U.copy(), "x": X, "m": M, "n": 2}
    expected = function(*(given[name] for name in function.__code__.co_varnames[: function.__code__.co_argcount]))
    traced = trace(function, NAMES, "", RANGES)
    assert isinstance(traced, list), traced.reason
    assert np.array(at_point(traced), float) == pytest.approx(np.hstack([np.ravel(part) for part in expected]))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("u[:-2] - 2u[1:-1] + u[n:] + u[-1]", U[:-2] - 2 * U[1:-1] + U[2:] + U[-1]),
        ("-u[::2]^2 + u[[1, 3]]", -(U[::2] ** 2) + U[[1, 3]]),
        ("2*m @ u + m[:, 0] + m[2][3] + transpose(m)[0]", 2 * M @ U + 2 * M[:, 0] + 0.5),
        ("sum(u[:, None]*u, 1) + [1, x, 3, 4]", U * U.sum() + [1, X, 3, 4]),
        ("[sum(u), prod(u), max(u), norm(u), det(m), len(u)]", [1.8, U.prod(), 2, math.hypot(*U), det(M), 4]),
        ("concatenate(0, diff(u)) + roll(u, 1) + max(u, 0, x)", np.diff(U, prepend=0.3) + np.roll(U, 1) + U.clip(X)),
        ("where(not 0 < u < 1 or u < 0.4, 1, sin(u))", [1, 1, 1, math.sin(0.7)]),
        ("where([all(u > 0), any(u > 0)], 1, 0)", [0, 1]),
        ("u[m[0] > 0] + interp(x, [0, 1], [1, 2]) + polyval([1, 0], x)", U[[0, 2]] + 1.8),
    ],
)
def test_arrays_in_text(text, expected):
    assert at_point([parse(text, NAMES, "")]) == pytest.approx(expected)


def test_arrays_and_special_functions_in_sympy():
    x, k, u = sympy.Symbol("x"), sympy.Symbol("k"), sympy.IndexedBase("u")
    column, matrix = sympy.MatrixSymbol("u", 4, 1), sympy.MatrixSymbol("m", 4, 4)
    for expression, expected in [
        (sympy.Sum(k * u[k] ** 2, (k, 1, 3)), [np.arange(4) @ U**2]),
        (2 * matrix * column + column, 2 * M @ U + U),
        (sympy.Matrix([column[2, 0], x * sympy.Determinant(matrix)]), [2, X * det(M)]),
        (sympy.sin(sympy.Symbol("u")), np.sin(U)),
        *(
            (one, [float(one.subs(x, X))])
            for one in (sympy.sinc(x), sympy.loggamma(x), sympy.LambertW(x), sympy.besselk(2, x), sympy.cot(x))
        ),
    ]:
        assert at_point([from_sympy(expression, NAMES, "")]) == pytest.approx(expected)


def test_a_fit_to_data_is_all_of_its_points(backend):
    t = np.linspace(0.5, 6, 5)
    y, box = 3 * np.exp(-0.7 * t), {"a": (2, 4, 30), "k": (0.3, 1.1, 30)}
    pictures = [
        pa.solve(relations, box, ["a", "k"], constants={"t": t, "y": y}, backend=backend, strategy="dense").to_numpy()
        for relations in (
            [f"abs(a*exp(-k*{at}) - {value}) <= 0.1" for at, value in zip(t, y)],
            "abs(a*exp(-k*t) - y) <= 0.1",
            lambda a, k: abs(a * np.exp(-k * t) - y) <= 0.1,
        )
    ]
    assert 10 < pictures[0].sum() < 100 and (pictures[0] == pictures[1:]).all()


@pytest.mark.parametrize("relation", ["a @ u/2 == (2*a - a) @ u^2", lambda u, a: -a @ u + (a / 2).T @ u])
@pytest.mark.parametrize("form", [scipy.sparse.csr_array, lambda matrix: matrix.toarray()])
def test_a_sparse_matrix_stays_sparse(relation, form):
    matrix = form(scipy.sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(200, 200)))
    problem = pa.System(relation, {"u": pa.Range(0, 1, shape=200)}, constants={"a": matrix})._problem
    widths = [len(graph.variables_of(part)) for part in graph.conjuncts(problem.relations["R1"].node)]
    assert widths == [2, *[3] * 198, 2]


def test_entries_are_named_exposed_and_saved(tmp_path):
    variables = {"m": pa.Range([0, 1], 3, 4, shape=(2, 2)), "m[1, 0]": (-1, 3, 4), "z": pa.Range(0, 1 + 1j, 3, shape=1)}
    constants = {"c": [1j, "2*pi"], "s": scipy.sparse.eye_array(2)}
    system = pa.System(["s @ m == 2.2", "z == 0.5*c[0] + 0.5"], variables, ["m[-1]", "im(z)"], constants)
    assert list(system.variables) == ["m[0][0]", "m[0][1]", "m[1][0]", "m[1][1]", "re(z[0])", "im(z[0])"]
    assert [variable.low for variable in system.variables.values()] == [0, 1, -1, 1, 0, 0]
    system.solve().save(tmp_path / "saved.npz")
    loaded = pa.Solution.load(tmp_path / "saved.npz")
    assert loaded.variables == ("m[1][0]", "m[1][1]", "im(z[0])") and loaded.cells().tolist() == [[3, 2, 1]]
    for copy in (loaded.system, pickle.loads(pickle.dumps(system))):
        assert np.array_equal(copy.solve(), loaded)
        assert plain(copy._problem.constants["c"]) == pytest.approx([1j, 2 * math.pi])
        assert np.array_equal(plain(copy._problem.constants["s"]), np.eye(2))
    assert pa.System("sum(m)", system.variables).variables == system.variables


def test_an_untraceable_function_of_a_vector_is_sampled():
    def relation(u, z):
        return [math.hypot(*u) <= 1, math.floor(z.imag) * z]

    variables = {"u": pa.Range(0, 2, 2, shape=2), "z": (0, 2 + 2j, 2)}
    solution = pa.solve(relation, variables, ["u", "im(z)"], tolerance=0.1)
    assert solution.cells().tolist() == [[0, 0, 0]]


@pytest.mark.parametrize(
    ("relation", "words"),
    [
        ("u[4] == 0", "column 2: index 4 is out of bounds"),
        ("u[0.5] == 0", "whole number"),
        ("u[u > 0] == 0", "must not depend on a variable"),
        ("u[1:] + u == 0", "column 7: the shapes (3,) and (4,) do not match"),
        ("u[1:] @ u", "do not match for @"),
        ("u[2:1] == 0", "empty array"),
        ("u[0][1]", "single number"),
        ("u[0", "never closed"),
        ("[u, 1]", "different shapes"),
        ("sum(u > 0) == 1", "where("),
        ("all(u)", "needs a condition"),
        ("besselj(0.5, u)", "constant whole number"),
        ("besselj(u[0], 1)", "constant whole number"),
        (lambda u: np.linalg.inv(u.reshape(2, 2)), "np.linalg.inv"),
        (lambda u: np.sort(u), "np.sort"),
        (lambda u: np.nan_to_num(u), "np.nan_to_num"),
        (lambda u: scipy.special.zeta(u[0], 1), "zeta"),
        (lambda u: 1 + math.gamma(u[0]), "`math.gamma(u[0])`"),
        (lambda u: scipy.special.jv(1.5, u), "constant whole number"),
        (lambda u: scipy.special.lambertw(u, -1), "principal branch"),
        (lambda u: u - [1, 2, math.nan, 4], "nan is not a finite number"),
        (lambda u: u - np.ma.masked_less(U, 0), "masked"),
        (lambda u: np.sum(u, where=U > 0), "where"),
        (lambda u: u[:, None] * np.ones(10**6), "more than 1,000,000 operations"),
    ],
)
def test_faults_name_their_cause(relation, words):
    with pytest.raises(pa.InputError, match=re.escape(words)):
        pa.solve(relation, VECTOR, "u[0]")


def test_a_function_that_is_too_long_is_counted_and_not_recorded(monkeypatch):
    def endless(x):
        while True:
            x = x + 1

    made = []
    monkeypatch.setattr(graph, "apply", lambda *parts: made.append(parts) or parts[1])
    assert "more than 1,000,000 operations" in trace(endless, NAMES, "", RANGES).reason
    assert len(made) <= 10_000


def test_a_long_function_is_recorded_whole():
    (total,) = trace(lambda x: sum(x for _ in range(21_000)), NAMES, "", RANGES)
    assert len(graph.walk([total])) == 21_002
    terms = iter(range(21_000))
    assert "iterator" in trace(lambda x: sum((x for _ in terms), x), NAMES, "", RANGES).reason


def test_a_bessel_function_has_a_derivative():
    (root,) = pa.System(lambda x: scipy.special.j0(x), {"x": (1, 4)}).roots()
    assert root.proven and root.point == pytest.approx(scipy.special.jn_zeros(0, 1))
