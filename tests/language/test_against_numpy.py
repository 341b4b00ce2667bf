"""Each traced call against NumPy or SciPy itself, on seeded numbers.

A case is the body of a function, as text, so that one line can stand for many classes, axes and dtypes.
"""

import copy
import itertools
import re
import warnings

import numpy as np
import pytest
import scipy.sparse
import scipy.special

import pa_gpu as pa
from pa_gpu._expression import graph
from pa_gpu._language import agreement, arrays, numpy_calls
from pa_gpu._language.data import plain
from pa_gpu._language.tracing import trace
from pa_gpu._problem.bounds import read_value
from pa_gpu._problem.layout import Layout

SHAPES = {"x": (), "u": (3,), "v": (3,), "m": (3, 3), "w": (2, 3), "t": (2, 3, 3), "z": (3,), "long": (50,)}
VARIABLES = pa.System(
    [],
    {name: pa.Range(*(0, 1 + 1j) if name == "z" else (0, 1), shape=shape or None) for name, shape in SHAPES.items()},
).variables
NAMES = Layout(VARIABLES).expressions()
DATA = np.array([[2.0, -1, 0], [0.5, 3, 0], [0, 1, -2]])
CLASSES = [np.array, np.matrix, scipy.sparse.csr_matrix, scipy.sparse.csr_array]
pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")


def function_of(body, parameters=(), **scope):
    *steps, last = body.split("; ")
    used = [name for name in (*SHAPES, *parameters) if re.search(rf"(?<![\w.]){name}\b(?!=)", body)]
    scope |= {"np": np, "special": scipy.special, "copy": copy, "DATA": DATA}
    exec(f"def case({', '.join(used)}): {'; '.join([*steps, f'return {last}'])}", scope)
    return scope["case"], used


def flat(result):
    if isinstance(result, list | tuple):
        return np.concatenate([flat(part) for part in result])
    return np.asarray(result.toarray() if scipy.sparse.issparse(result) else result, complex).ravel()


def compare(body, constants=None, refusable=False, **scope):
    """Whether NumPy takes the case. If it does, the trace must have its values."""
    constants = constants or {}
    function, used = function_of(body, constants, **scope)
    generator = np.random.default_rng(len(body))
    numbers = {name: generator.uniform(0.1, 0.9, shape) for name, shape in SHAPES.items()}
    numbers |= {"x": np.float64(numbers["x"]), "z": numbers["z"] + 1j * numbers["v"][::-1]}
    try:
        with warnings.catch_warnings(action="ignore"):
            expected = flat(function(**{name: copy.copy((numbers | constants)[name]) for name in used}))
    except (TypeError, ValueError, IndexError, AttributeError, NotImplementedError):
        return False
    names = NAMES | {name: read_value(value, {}, name) for name, value in constants.items()}
    traced = trace(function, names, "", VARIABLES)
    if not isinstance(traced, list):
        assert refusable, f"{body}: {traced.reason}"
        return True
    point = {
        node.value: float(number)
        for name in SHAPES
        for node, number in zip(arrays.real_parts(NAMES[name]), np.ravel(numbers[name]).view(float))
    }
    entries = [entry for value in traced for entry in arrays.dense(value).flat]
    parts = [(entry, graph.ZERO) if isinstance(entry, graph.Node) else (entry.re, entry.im) for entry in entries]
    values = agreement._in_floats(graph.walk(itertools.chain(*parts)), point)
    assert [complex(values[re], values[im]) for re, im in parts] == pytest.approx(expected, rel=1e-6), body
    return True


@pytest.fixture(autouse=True)
def _the_check_never_speaks(monkeypatch):
    """It must accept every case, and must not be what makes one right."""
    said, check = [], agreement.disagreement
    monkeypatch.setattr(agreement, "disagreement", lambda *arguments: said.append(check(*arguments)))
    yield
    assert not any(said)


def test_every_entrywise_function():
    missed = []
    for name in numpy_calls.ENTRYWISE:
        module = "np" if hasattr(np, name) else "special" if hasattr(scipy.special, name) else None
        if module is None or name[0] == "_":
            continue
        arity = getattr(getattr(np if module == "np" else scipy.special, name), "nin", 1)
        arguments = {1: "u + 1" if "acosh" in name or "arccosh" in name else "u", 2: "w, u"}[arity]
        if re.fullmatch("[jyik][vn]", name):
            arguments = "2, u"
        elif name in numpy_calls.CONDITIONS.keys() - numpy_calls.COMPARING or name == "where":
            arguments = ", ".join(["u > 0.5", "w < 0.5", "v > 0.3"][: 3 if name == "where" else arity])
        missed += [name] * (not compare(f"{module}.{name}({arguments})"))
        if name not in numpy_calls.CONDITIONS and not re.fullmatch("a?m(in|ax)(imum)?|where|heaviside", name):
            compare(f"{module}.{name}({arguments.replace('u', 'z')})", refusable=name not in ("sqrt", "exp", "add"))
    assert not missed


ALONG_AXES = [
    *(f"np.{name}(@, axis=#)" for name in "sum prod mean min max cumsum cumprod var std flip trapezoid diff".split()),
    *(f"@.{name}(#)" for name in "sum prod mean min max cumsum cumprod var".split()),
    *(f"np.{name}(@ > 0.3, axis=#)" for name in "all any count_nonzero sum diff".split()),
    *("np.sum(@, #, keepdims=True) * @", "np.linalg.norm(@, axis=#)", "np.add.reduce(@, axis=#)", "np.roll(@, 1, #)"),
    *("np.diff(@, 2, #, prepend=x)", "np.diff(@, 0, #, append=x)", "np.trapezoid(@, @**2, axis=#)"),
    *("np.trapezoid(@, dx=x, axis=#)", "np.concatenate([@, 2*@], #)", "np.stack([@, 2*@], axis=#)"),
    *("np.repeat(@, 2, #)", "np.take(@, [1, 0], #)", "np.delete(@, 0, #)", "np.insert(@, 1, x, #)"),
    *("np.append(@, 2*@, #)", "np.average(@, #)", "np.expand_dims(@, #)[0]", "np.moveaxis(@, #, 0)"),
]


@pytest.mark.parametrize("body", ALONG_AXES)
def test_axes(body):
    cases = itertools.product("uwt", ("None", "0", "1", "-1", "(0, 2)"))
    assert sum(compare(body.replace("@", array).replace("#", axis)) for array, axis in cases) >= 5


CALLS = """
np.trace(t); np.linalg.trace(t); np.trace(m, 1); t.trace(0, 1, 2); np.linalg.trace(t, offset=-1); np.diagonal(t)
np.linalg.diagonal(t); np.r_[w, 2*w] > 0.5; np.r_[0:2, u, x] > 0.5; np.c_[u, v]; np.cross(w, u); np.outer(w, u)
np.linalg.norm(w, 1, np.int64(1)); np.linalg.det(m); np.vdot(z, z**2); np.dot(w, m); u @ m; np.kron(w, u)
np.transpose(t, (1, 0, 2)); t.transpose(2, 0, 1); t.T; np.matrix_transpose(t); np.rot90(w); w.ravel("F")
w.reshape(3, 2, order="F"); w.flatten("F"); np.trapezoid(w, u); np.trapezoid(m, u, axis=0); np.linspace(u, v, 3)
np.pad(w, 1, "edge"); np.pad(u, (1, 2), constant_values=x); np.tile(u, (2, 1)); np.block([[m, m]]); np.triu(m, 1)
np.meshgrid(u, v); np.hsplit(w, 3); np.polyval(u, w); np.einsum("ijj", t); np.tensordot(t, m); np.convolve(u, v)
np.interp(w, [0, 0.5, 1], u); np.column_stack([u, v]); np.atleast_2d(u, v); np.multiply.outer(w, u); [x] * 3
np.sqrt(-np.sum(u, dtype=complex) + 0j); np.sqrt(np.cumsum(-u, dtype=complex)); np.log((-u).mean(dtype="D"))
np.sqrt(np.concatenate([-u, -v], dtype=complex)); np.sqrt(-u, dtype=complex); np.sum(u > 0.5, dtype=int)
np.sqrt(np.full_like(u, -x, dtype=complex)); np.sqrt(np.full(2, -x, complex)); np.sqrt(np.linspace(-x, 1, dtype="D"))
np.full_like(u, x, shape=(2, 2)); np.full_like(u > 0, x); np.full((2, 3), u); np.ones_like(u, shape=2) * x
np.zeros_like(u, complex, "K", True, (2, 1)) + x; np.full_like(u, fill_value=2) * v; u.astype(np.float32)
z.astype(float); np.array(u, complex); np.asarray([x, 0], bool); np.floor(3 * u).astype(int); np.sum(u, dtype="f")
"""


@pytest.mark.parametrize("body", re.split("; |\n", CALLS.strip()))
def test_calls(body):
    assert compare(body)


# Each makes a view or a copy of `a`.
DERIVED = """
a[0]; a[:, 1]; a[[0]]; a[...]; a[None]; a.T; a.T[1]; np.transpose(a); a.transpose(1, 0); a.swapaxes(0, 1); a.ravel()
a.flatten(); a.reshape(-1); a.T.reshape(-1); a.flat[1:]; a.copy(); np.copy(a); copy.copy(a); copy.deepcopy(a); +a
a.real; np.real(a); a.imag; a.conj(); np.conj(a); a.astype(a.dtype); a.astype(a.dtype, copy=False); np.flip(a)
np.clip(a, -np.inf, np.inf); np.polyval([1, 0], a); np.diff(a, 1); np.squeeze(a); np.atleast_2d(a); np.atleast_3d(a)
np.split(a, 1)[0]; np.vsplit(a, 1)[0]; np.roll(a, 0); np.tile(a, 1); np.concatenate([a]); np.moveaxis(a, 0, 1)
np.matrix_transpose(a); np.rot90(a); np.expand_dims(a, 0); np.pad(a, 0); np.where(True, a, a); a * 1; next(iter(a))
np.array(a); np.sum(a, axis=()); np.asarray(a, a.dtype); np.array(a, copy=None); np.ascontiguousarray(a.T)
"""


@pytest.mark.parametrize("derived", re.split("; |\n", DERIVED.strip()))
def test_views_and_copies(derived):
    # Only a copy of the function can be given np.asarray's own view, and this comparison asks for that copy.
    start = f"b = {derived}; {'c = np.array([x]) > 0; ' * ('array(' in derived)}"
    writes = ("b[(0,) * b.ndim] = 0", "b *= x", "a[0, :2] = 0", "a *= x")
    cases = itertools.product(("m * 1", "np.outer(z, u)", "m > 0.5"), writes)
    assert sum(compare(f"a = {source}; {start}{write}; [a, b]") for source, write in cases) >= 4


@pytest.mark.parametrize("derived", ["a[0]", "a.T", "a.T.T", "a.T[1]", "a.ravel()", "a.T.reshape(-1)", "a.copy()"])
def test_views_and_copies_of_an_array_that_is_held_sparse(derived):
    for write in ("b[(0,) * b.ndim] = 7", "a[0, :2] = 7", "a *= x"):
        assert compare(f"a = x * np.eye(50); b = {derived}; {write}; [a[:2, :2], b[(slice(2),) * b.ndim]]")


STEPS = """
a = m.T; a.flat[::4] = u; m
a = np.zeros(3, complex); a.real[:] = u; a.imag[1:] += v[1:]; a
a = u; a += v; a **= 2; a -= x; a /= 2; a //= 0.1; a %= 3; u
a = m; a @= DATA; m
a = x; a += 1; [a, x]
u[1:] += u[:-1]; u
u[[0, 0]] += 1; u
a = u > 0.5; b = a; b &= v > 0.3; b ^= v > 0.6; b |= u < 0.2; a
np.add(u, v, u); u
np.multiply(m, x, out=m); c = np.array([x]) > 0; np.sin(m, m); np.cos(m, out=m); m
a = np.zeros_like(u); np.sum(m, axis=0, out=a); np.clip(a, 0, 1, out=u); np.dot(m, v, out=v); [a, u, v]
a = np.zeros(6); np.concatenate([u, v], out=a); a
a = np.zeros_like(u, dtype=int); a[0] = x > 0.5; a += u > 0.5; a
a = np.empty_like(u); a[:] = v; a
a = x * np.eye(50); b = a.T; a *= 2; b[0, 1] = 3; a @ long
a = x * np.eye(50); b = a[0]; c = 2 * a; a[0][1] = 3; [b, c @ long, a @ long]
"""


@pytest.mark.parametrize("body", STEPS.strip().split("\n"))
def test_writes(body):
    assert compare(body)


MATRIX_CASES = """
A * u; u * A; A * m; m * A; A @ u; u @ A; A @ m * m; (A + m) * m; (A - A.T) * m; A * A * u; A @ A * m; A**2 @ u
A**0 @ u; -A * u; abs(A) * m; A / 2 * u; A.T * u; A.transpose() * m; A[:2] * m; A[0] @ u; A[:, :2] * w; A[1, 0] * u
A.dot(u); A.dot(m) * m; A.sum(axis=1) * u; A.sum(0) * m; A.sum() * u; A.diagonal() * u; A.copy() * m; A.real * m
A.multiply(m) * m; A.toarray() * u; A.todense() * m; A.tocsr() * u; A.astype(complex) * m; A.conj() * m
np.sin(A) * m; np.multiply(A, m) * m; np.asarray(A) * m; np.sum(A, axis=1) * u; np.ravel(A)[:3] * u; A.ravel()[0] * x
A.reshape(1, 9) * m.reshape(9, 1); [row @ u for row in A]; (A @ u)[0]; A * u.reshape(3, 1); A * DATA * x
(A @ u).A1 * u; A.A * u
"""


@pytest.mark.parametrize("body", re.split("; |\n", MATRIX_CASES.strip()))
def test_every_class_of_matrix(body):
    taken = 0
    for kind in CLASSES:
        if kind in CLASSES[2:] and body.startswith(("np.asarray", "np.multiply", "np.ravel")):
            continue  # NumPy takes a sparse matrix for one opaque object.
        taken += compare(f"A = K; {body}", {"K": kind(DATA)})
        taken += compare(f"A = k * K; {body}", {"k": 2}, K=kind(DATA))
        taken += compare(f"A = K * x; {body}", K=kind(DATA))
    assert taken


@pytest.mark.parametrize("form", ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"])
@pytest.mark.parametrize("family", ["matrix", "array"])
def test_every_format_of_sparse_matrix(form, family):
    matrix = getattr(scipy.sparse, f"{form}_{family}")(DATA)
    for body in ("K * u", "u * K", "K @ u", "x * K * u", "K * x * m", "K / x * u", "A = x * K; B = A; A *= 2; B * u"):
        assert compare(body, K=matrix) and compare(body, {"K": matrix})


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("np.sum(u, dtype=int)", "converted to int64"),
        ("np.sum(z, dtype=float)", "np.sum with dtype=float64"),
        ("np.full_like(u, x, dtype=int)", "converted to int64"),
        ("a = np.zeros_like(u, dtype=int); a[1:][0] = x; a", "converted to int64"),
        ("np.add(u, v, where=DATA[0] > 0)", "add with where="),
        ("np.putmask(u, DATA[0] > 0, 1); u", "np.putmask"),
        ("np.cross(m, m.T, axis=0)", "np.cross"),
        ("(x * np.matrix(DATA))**-1", "negative"),
    ],
)
def test_the_rest_are_refused_by_name(body, words):
    assert words in trace(function_of(body)[0], NAMES, "", VARIABLES).reason


def test_a_list_times_a_whole_constant_is_repeated():
    assert compare("[x] * n + n * [2 * x]", {"n": 2})


def test_a_whole_constant_may_size_a_plain_array():
    assert compare("u[np.arange(n, dtype=int)] * np.tri(n, dtype=float) + np.full(n, x)", {"n": 2})


def test_a_matrix_keeps_its_class_in_a_formula_and_when_sampled():
    constants = {"L": scipy.sparse.csr_matrix(DATA), "A": "2*L + transpose(L)"}
    (root,) = pa.roots(lambda u, A: A * u - 1, {"u": pa.Range(-9, 9, shape=3)}, constants=constants)
    assert (2 * DATA + DATA.T) @ root.point == pytest.approx(1)
    assert np.array_equal(plain(read_value(np.matrix(DATA), {}, "")), DATA)
    sampled = trace(lambda u, L: float(u[0]) * (L * u), {**NAMES, "L": read_value(constants["L"], {}, "")}, "", {})
    assert sampled.function(**dict.fromkeys(sampled.ports, 1.0)) == pytest.approx(DATA.sum(axis=1))
    with pytest.warns(UserWarning, match="entry by entry"):
        pa.System("L*u == 1", {"u": pa.Range(-9, 9, shape=3)}, constants=constants)


def test_a_matrix_times_a_vector_is_a_vector_where_numpy_would_fail():
    def traced(body, kind):
        return [*arrays.dense(trace(function_of(body, K=kind(DATA))[0], NAMES, "", VARIABLES)[0]).flat]

    for body in ("(K @ u)**2", "(K @ u) * u", "(K @ u)[1]", "np.concatenate([K @ u, u])"):
        assert traced(body, np.matrix) == traced(body, np.array)
