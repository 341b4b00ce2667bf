import pickle
import re

import pytest
import sympy

import pa_gpu as pa
from pa_gpu._errors import suggestion
from pa_gpu._expression import graph
from pa_gpu._expression.tape import compile_nodes
from pa_gpu._language import language
from pa_gpu._language.language import parse

NAMES = {name: graph.variable(name) for name in ("x", "y", "θ", "lambda", "E", "μ")}
BOX = {"x": (-1, 1, 16), "y": (-1, 1, 16)}


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("x² − 2x ≤ π·y", "x**2 - 2*x <= pi*y"),
        ("x⁻¹ × y ÷ 3 ≠ 1e−3", "x**(-1) * y / 3 != 0.001"),
        ("Sin(x) + np.arcsin(y) + math.pi = ln(θ)", "sin(x) + asin(y) + pi == log(θ)"),
        ("2x^2", "2*(x**2)"),
        ("2(x + 1)(y - 1)", "2*(x + 1)*(y - 1)"),
        ("x²y", "(x**2)*y"),
        ("-x^2", "-(x**2)"),
        ("x^y^2", "x**(y**2)"),
        ("2^-x*y", "(2**(-x))*y"),
        ("0 < x <= y", "0 < x and x <= y"),
        ("not (x < 0 or y == 1)", "x >= 0 and y != 1"),
        ("not 0 < x < 1", "0 >= x or x >= 1"),
        ("x > 0 or y > 0 and x < 1", "x > 0 or (y > 0 and x < 1)"),
        ("x % 2", "mod(x, 2)"),
        ("max(x, y, 1)", "max(max(x, y), 1)"),
        ("lambda*E + µ", "(lambda)*(E) + μ"),
        ("\u00a0x\u200b +\t1_000\n", "x + 1000"),
    ],
)
def test_spellings(typed, plain):
    assert parse(typed, NAMES, "") is parse(plain, NAMES, "")


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("x + sped == 0", 5, "Did you mean 'speed'"),
        ("sine(x) == y", 1, "Did you mean 'sin'"),
        ("x + == y", 5, "found '=='"),
        ("x.real == y", 2, "no attributes"),
        ("1/2x == y", 4, "ambiguous"),
        ("x^2y == 1", 4, "ambiguous"),
        ("2^-2x == 1", 5, "ambiguous"),
        ("x == 1,5", 7, "decimal comma"),
        ("max(x, 0,5) == y", 9, "decimal comma"),
        ("sin(0,5) == y", 1, "decimal comma"),
        ("“x == y”", 1, "Curly quotes"),
        ("(x + 1", 1, "never closed"),
        ("x + 1)", 6, "closes no bracket"),
        ("x y", 3, "'*'"),
        ("x(y + 1)", 1, "x*(...)"),
        ("sin x", 1, "is a function"),
        ("(x > 0) + 1", 9, "where("),
        ("x and y > 0", 3, "needs a condition"),
        ("where(x, 1, 2)", 1, "needs a condition"),
        ("x > 0 & y > 0", 7, "'and'"),
        ("__import__('os')", 12, "Quotes"),
        ("", 1, "the text ends"),
    ],
)
def test_a_fault_is_named_and_placed(text, column, words):
    with pytest.raises(pa.InputError, match=re.escape(words)) as caught:
        pa.System(["x == y", text], {**BOX, "speed": (0, 1)}, ["x"])
    assert f"Relation R2, column {column}:" in str(caught.value)
    assert text in str(caught.value)


@pytest.mark.parametrize("text", ["(" * 201 + "x" + ")" * 201, "-" * 10**5 + "x", "x^" * 10**4 + "x", "sin(" * 10**4])
def test_deep_nesting_is_refused(text):
    with pytest.raises(pa.InputError, match="nested"):
        pa.System([f"y == {text}"], BOX, ["x"])


@pytest.mark.slow("numpy")
def test_long_and_deep_relations_are_ordinary(host):
    system = pa.System([" + ".join(["x/5000"] * 5000) + " == " + "abs(" * 199 + "y" + ")" * 199], BOX, ["x"])
    assert pickle.loads(pickle.dumps(system)).solve(backend=host).cells().ravel().tolist() == [*range(7, 16)]


def test_huge_constants_are_not_worked_out():
    assert pa.enclose("9**9**9**9", {})[1] == float("inf")


def test_a_declared_name_wins():
    solution = pa.solve(["e == pi + sin"], {"e": (0, 10, 10)}, ["e"], constants={"pi": 4, "sin": "pi/8"})
    assert solution.cells().tolist() == [[4]]


def test_like_relations_share_a_tape_and_subexpressions_are_computed_once():
    first, second = (compile_nodes([parse(text, NAMES, "")]) for text in ("2*x + 2 == y**3", "0.1*θ + pi == E**5"))
    assert first.tape == second.tape
    code = compile_nodes([parse("sin(x + y)/(1 + sin(x + y))", NAMES, "")]).tape.code
    assert [name for name, _ in code].count("sin") == 1


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        ((["x == y"], BOX, ["depth"]), {}, "depth"),
        ((["x == y"], BOX, ["x", "x"]), {}, "twice"),
        ((["x == y"], BOX, {"x", "y"}), {}, "order"),
        ((["x == y"], BOX, None), {}, "expose"),
        (([3], BOX, ["x"]), {}, "must be text"),
        ((["x"], [("x", 0, 1)], ["x"]), {}, "mapping"),
        ((["x"], {"x": (1, -1)}, ["x"]), {}, "above"),
        ((["x"], {"x": (1, 1)}, ["x"]), {}, "constant"),
        ((["x"], {"x": (0, float("inf"))}, ["x"]), {}, "finite"),
        ((["x"], {"x": (0, float("nan"))}, ["x"]), {}, "finite"),
        ((["x"], {"x": (0, 10**400)}, ["x"]), {}, "finite"),
        ((["x"], {"x": (0, 1, 2.5)}, ["x"]), {}, "resolution"),
        ((["x"], {"x": (0, 1, True)}, ["x"]), {}, "resolution"),
        ((["x"], {"x": (1, 2, 2**53)}, ["x"]), {}, "float64"),
        ((["x"], {"x": "0:1"}, ["x"]), {}, "(low, high)"),
        ((["x"], {"x": (0, 1), "a b": (0, 1)}, ["x"]), {}, "'a b'"),
        ((["x"], BOX, ["x"]), {"constants": {"x": 1}}, "both"),
        ((["x"], BOX, ["x"]), {"constants": {"a": float("nan")}}, "'a'"),
        ((["x"], BOX, ["x"]), {"resolutoin": 3}, "'resolution'"),
        ((["x"], BOX, ["x"]), {"method": "centre"}, "'center'"),
        ((["x"], BOX, ["x"]), {"threads": 0}, "threads"),
        ((["x"], BOX, ["x"]), {"memory_limit": "lots"}, "memory_limit"),
        ((["x"], BOX, ["x"]), {"time_limit": -1}, "time_limit"),
        ((["x"], BOX, ["x"]), {"tolerance": 0.1}, "method='center'"),
        ((["x"], BOX, ["x"]), {"method": "center", "tolerance": -1}, "tolerance"),
        ((["x"], BOX, ["x"]), {"method": "center", "tolerance": [1, 2]}, "2 entries"),
        ((["x"], BOX, ["x"]), {"client": "localhost"}, "Client"),
        ((["x"], BOX, ["x"]), {"tree": "fastest"}, "opt_einsum"),
        ((["x", "y"], BOX, ["x"]), {"tree": ("R1",)}, "R2"),
    ],
)
def test_bad_calls(arguments, options, words):
    with pytest.raises(pa.InputError, match=re.escape(words)):
        pa.solve(*arguments, **options)


@pytest.mark.parametrize(
    ("relation", "constants"),
    [
        ("x == c - 2**60", {"c": 2.0**60}),
        ("x == c - 10**23", {"c": 1e23}),
        ("x == (c - 1/10)*1e30", {"c": 0.1}),
        ("(x - 1e-9999)*(x - 2e-9999) < 0", {}),
    ],
)
def test_constants_between_floats_lose_nothing(relation, constants):
    assert pa.solve(relation, {"x": (-1, 1, 5)}, "x", constants=constants).contains([0])[0]


@pytest.mark.parametrize(
    ("word", "near"),
    [("gamma", ""), ("z", ""), ("beta", ""), ("foo", ""), ("X", "x"), ("thtea", "theta"), ("resol", "resolution")],
)
def test_only_a_near_name_is_suggested(word, near):
    known = ["max", "x", "theta", "floor", "resolution"]
    assert suggestion(word, known) == (f" Did you mean {near!r}?" if near else "")


@pytest.mark.parametrize(("declared", "used"), [("é", "e\u0301"), ("e\u0301", "é")])
def test_accents_match_however_they_are_encoded(declared, used):
    for relation in (f"{used} - 0.3", eval(f"lambda {used}: {used} - 0.3"), sympy.Symbol(used) - 0.3):
        assert pa.solve(relation, {declared: (0, 1, 4)}, used).cells().tolist() == [[1]]
    with pytest.raises(pa.InputError, match="twice"):
        pa.System([], {declared: (0, 1), used: (0, 1)})


@pytest.mark.parametrize(
    "text",
    ["x + " * 10**5 + "(" * 10**6, "x + " * 10**5 + "-" * 10**6, "x^-" * 10**5],
    ids=["brackets", "signs", "powers"],
)
def test_a_long_text_is_not_read_to_its_end_to_find_its_nesting(text, monkeypatch):
    monkeypatch.delattr(language, "tokenize")
    with pytest.raises(pa.InputError, match="nested"):
        pa.System(text, BOX)
