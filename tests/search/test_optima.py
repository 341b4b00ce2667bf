"""Optima: known values, planted ones, near misses, and the ways in which a search can end."""

import json
import math

import numpy as np
import pytest
import sympy

import pa_gpu as pa
from pa_gpu._search.optimum.branching import Branching

SQUARE, LINE = dict.fromkeys("xy", (0, 100)), {"x": (-math.inf, math.inf)}
HARD = "sum(sin(7*u*roll(u, 1)) + cos(5*u + roll(u, 2)^2))", {"u": pa.Range(-3, 3, shape=9)}


def closes_on(best, value, rtol=1e-4):
    slack = 1e-12 * abs(value)
    assert best.complete and best.proven and best.low - slack <= value <= best.high + slack
    assert best.low <= best.value <= best.high <= best.low + 1.01 * rtol * abs(value) + 1e-8
    assert ((best.box[:, 0] <= best.point) & (best.point <= best.box[:, 1])).all()


@pytest.mark.parametrize(
    ("objective", "relations", "value"),
    [("x + 2*y", "x^2 + y^2 == 1", 5**0.5), ("x^2 + y^2", "x + y <= 10", 100), ("x*(3 - x) - (y - x)^2", (), 2.25)],
)
def test_every_backend_finds_a_maximum(objective, relations, value, backend):
    closes_on(pa.maximize(objective, SQUARE, relations, rtol=1e-3, backend=backend), value, 1e-3)


@pytest.mark.parametrize(
    ("objective", "variables", "relations", "value"),
    [
        ("x^4 - 4*x", LINE, (), -3),
        ("x^6 - 2*x^5 + x^4 + 1", LINE, (), 1),
        ("x^2 + x*y + y^2 - 3*x", {**LINE, "y": LINE["x"]}, (), -3),
        ("sqrt(x) + 1", {"x": (-1, 1)}, (), 1),
        ("x", {"x": ("0.1", 1)}, (), 0.1),
        ("7", SQUARE, "x*y == 2", 7),
        ("max(x - 2, 1 - x, y - x)", SQUARE, (), -0.5),
        ("floor(x) + abs(x - 2.5)", {"x": (1.5, 4)}, "x >= 2", 2),
        ("where(x < 1, 3 - x, (x - 2)^2 + y + 1)", SQUARE, (), 1),
        ("x + y", SQUARE, "x*y == 9 or x^2 + y == 30", 30**0.5),
        ("x + y", SQUARE, "x > 50 or y >= 2", 2),
        ("(x - 3)^2 + (y - 2)^2", SQUARE, "x*y == 0", 4),
        ("x - y", SQUARE, ["3*x + 3*y == 1", "3*x <= 1", "3*x >= 1"], 1 / 3),
        ("x*log(x) + y*(log(y) - log(x + y))", dict.fromkeys("xy", (0.01, 1)), "x + y == 1", -math.log(2)),
        ("(2*x - 6)*(x - 1) + y", SQUARE, "x + y >= 1", -2),
        ("x^2 - 1000 + (y - 1)^2 + 1000*cosh(z)", {**SQUARE, "z": (-1, 2)}, "x >= 0.5", 0.25),
        ("sum(u^2 - 10*cos(2*pi*u))", {"u": pa.Range(-5, 6, shape=12)}, (), -120),
    ],
)
def test_known_minima(objective, variables, relations, value):
    closes_on(pa.minimize(objective, variables, relations), value)


BOWLS = ["({})^2", "abs({})", "(1 - cos({}))", "(exp({0}) - 1 - ({0}))", "({0})^2/(1 + ({0})^2)", "sqrt(abs({}))"]
BOWLS += ["({0})^2*(2 + ({0})*0.1)^2", "log(1 + ({})^4)", "max({0}, -2*({0}))", "(cosh({}) - 1)", "abs({})^1.5"]


@pytest.mark.parametrize("seed", range(30))
def test_a_planted_minimum_is_between_the_bounds(seed):
    """Each term is 0 at the planted point and nowhere negative, and the point meets some conditions exactly."""
    generator = np.random.default_rng(seed)
    at = dict(zip("xyz", (generator.integers(-20, 20, 3) / 8).tolist()))

    def vanishing():
        a, b, c = generator.choice(list(at), 3)
        size, other = generator.integers(1, 4, 2)
        return f"{size}*({a}*{b} - {at[a] * at[b]}) + {other}*({c} - {at[c]})"

    value = int(generator.integers(-3, 4))
    objective = " + ".join([str(value), *(generator.choice(BOWLS).format(vanishing()) for _ in range(3))])
    relations = [f"{vanishing()} {generator.choice(['==', '<=', '>='])} 0" for _ in range(seed % 3)]
    ranges = {name: (one - int(generator.integers(3)), one + 2.3) for name, one in at.items()}
    best = pa.minimize(objective, ranges, relations, atol=1e-6, time_limit=0.5)
    assert best and best.low <= value <= best.high


@pytest.mark.parametrize("seed", range(20))
def test_no_sampled_solution_beats_the_low_bound(seed):
    generator = np.random.default_rng(seed)
    terms = ["x*y", "x/y", "x**3", "y*log(y)", "exp(x)", "sin(3*x*y)", "sqrt(y)", "y**-2", "x**5", "tanh(x - y)"]
    terms += ["y*log(y/(3 + x))", "y**2.5", "abs(x)", "y/(y + 1)", "minimum(x, y)", "x*x*y", "floor(x)", "atan(x)"]
    objective, limited = (
        " + ".join(f"{generator.normal():.2f}*{one}" for one in generator.choice(terms, 4)) for _ in "ab"
    )
    x, y = np.meshgrid(np.linspace(-2, 2, 201), np.linspace(0.25, 3, 201))
    values, limits = (eval(text, {**vars(np), "x": x, "y": y}) for text in (objective, limited))
    limit = float(np.median(limits)) + 1e-3
    best = pa.minimize(objective, {"x": (-2, 2), "y": (0.25, 3)}, f"{limited} <= {limit}", time_limit=1)
    assert best.proven and best.low <= values[limits <= limit].min() + 1e-12
    there = {**vars(np), "x": best["x"], "y": best["y"]}
    assert eval(limited, there) <= limit + 1e-12 and eval(objective, there) <= best.high + 1e-12


@pytest.mark.parametrize(
    "relations", [["x^2 + y^2 == 1", "x + y >= 1.41421357"], ["x + y == 1", "x + y > 1"], "(x - y)^2 == -1e-30"]
)
def test_a_near_miss_proves_no_point(relations, host):
    best = pa.minimize("x", SQUARE, relations, backend=host, time_limit=0.3)
    assert not best.proven and best.high == math.inf and np.isnan(best.point).all()


def test_a_near_miss_does_not_lower_the_bound():
    closes_on(pa.minimize("x", {"x": (-3, 3)}, "((x + 1)^2 + 1e-13)*(x - 2) == 0"), 2)


@pytest.mark.parametrize(
    ("objective", "variables", "relations", "reason", "words"),
    [
        ("x", SQUARE, "x + y < -1", "empty", "no solution"),
        ("log(-1 - x) + y", SQUARE, (), "empty", "no solution"),
        ("x", LINE, (), "unbounded", "unbounded"),
        ("log(x)", {"x": (0, 1)}, (), "unbounded", "unbounded"),
        ("1/x", {"x": (-1, 1)}, (), "unbounded", "unbounded"),
        ("x", {"x": (0, 9)}, "x > 1", "not attained", "not attained"),
        ("exp(-x)", {"x": (0, math.inf)}, (), "not attained", "not attained"),
        ("1 + 1/x", {"x": (1, math.inf)}, (), "not attained", "not attained"),
        ("(x - 70)^2", LINE, "x > 1", None, "between"),
    ],
)
def test_it_says_why_there_is_no_best_point(objective, variables, relations, reason, words):
    best = pa.minimize(objective, variables, relations)
    assert best.reason == reason and words in repr(best) and bool(best) == (reason != "empty")


def test_functions_sympy_and_constants():
    x, a = sympy.symbols("x a")
    for objective in (lambda x, a: (x - a) ** 2 + a, (x - a) ** 2 + a):
        best = pa.minimize(objective, {"x": (0, 9)}, constants={"a": 2})
        closes_on(best, 2)
        assert best["x"] == pytest.approx(2, abs=1e-6)


def test_a_stopped_search_has_sound_bounds():
    early, late = (pa.minimize(*HARD, time_limit=seconds) for seconds in (1e-9, 0.3))
    assert early.reason == late.reason == "stopped" and late.proven and not late.complete
    assert -18.001 < early.low <= late.low < late.high <= early.high
    assert pa.minimize(*HARD, memory_limit=1000).reason == "stopped"


def test_ctrl_c_keeps_the_bounds(monkeypatch):
    advance = Branching.advance

    def interrupted(self, *arguments):
        advance(self, *arguments)
        if self.box is not None:
            raise KeyboardInterrupt

    monkeypatch.setattr(Branching, "advance", interrupted)
    with pytest.raises(KeyboardInterrupt) as caught:
        pa.maximize(*HARD)
    assert caught.value.optimum.proven and caught.value.optimum.low < caught.value.optimum.high < 18.001


def test_threads_and_dask_give_the_same_result():
    distributed = pytest.importorskip("distributed")
    problem = HARD[0], {"u": pa.Range(-2, 2, shape=3)}
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        results = [pa.minimize(*problem, **options) for options in ({"threads": 1}, {"threads": 3}, {"client": client})]
    assert results[0].complete and len({(one.low, one.high, one.point.tobytes()) for one in results}) == 1


def test_files_and_the_command(tmp_path, command):
    (toml := tmp_path / "a.toml").write_text('maximize = "a*x*(2 - x)"\n[constants]\na = 3\n[variables]\nx = [0, 5]\n')
    (minibex := tmp_path / "a.bch").write_text("Variables x; n in [0, 9]; Minimize (x - n)^2 + (n - 2.4)^2;")
    closes_on(pa.load(toml).replace(constants={"a": 5}).maximize(), 5)
    closes_on(pa.load(minibex).minimize(), 0)
    minibex.write_text(minibex.read_text() + "Constraints integer(n); end")
    for words, value in (
        (("maximize", toml), 3),
        (("minimize", toml, "-x"), -5),
        (("minimize", minibex), 0.16),
        (("minimize", "-x - n", "x^2 + n <= 7", "x=0:9", "n=0:3:integer"), -5),
    ):
        facts = json.loads(command(*words, "--json")[1])
        assert facts["low"] <= value <= facts["high"] and facts["complete"]


@pytest.mark.parametrize(
    ("objective", "options", "words"),
    [
        (None, {}, "no objective"),
        ("x < 1", {}, "not a relation"),
        ("[x, y]", {}, "one real number"),
        ("x + q", {}, "'q' is not a declared"),
        ("x", {"rtol": 1}, "rtol must be"),
        ("x", {"atol": math.nan}, "atol must be"),
        ("x", {"resolution": 3}, "no option"),
    ],
)
def test_bad_input_is_refused(objective, options, words):
    with pytest.raises(pa.InputError, match=words):
        pa.minimize(objective, SQUARE, **options)
