"""Text, constants and SymPy that could be taken for something else. Each is read as it was meant, or refused."""

import numpy as np
import pytest
import sympy
from support.truths import truth_at

import pa_gpu as pa

LINE = {"x": (-50, 50)}


def points(relations, variables=LINE, **constants):
    return np.array(sorted(root.point.tolist() for root in pa.roots(relations, variables, constants=constants)))


@pytest.mark.parametrize("text", ["x²⁺¹", "x³⁻¹", "x² ³", "2ⁿ", "x²ⁿ", "(x + 1)ⁿ", "xⁿ", "2⁻ⁿ", "x⁽²⁾", "x¹·⁵", "xⁿ⁺¹"])
def test_a_superscript_is_one_whole_number(text):
    with pytest.raises(pa.InputError):
        pa.System(f"{text} == 8", LINE, constants={"n": 2, "xn": 3})


def test_a_declared_name_may_have_a_raised_letter():
    assert points("x⁺³ == kᵃ·2⁻¹", **{"kᵃ": 16}) == pytest.approx(2)


@pytest.mark.parametrize(
    "text",
    [
        *(str(np.array(data)) for data in ([-0.7, -1.4], [1e-9, -2.0], [1, -20], [-1j, -2 - 1j], -np.arange(60.0))),
        *("-0.7 -1.4 -2.1", "(1 -2)", "1\n-2", "[1 +2]", "[1 −2]", "[0, 1 -2]", "[[1 -2], [3 -4]]"),
        *("[a -a]", "[1/2 -1/3]", "[0 pi]", "[1 (2)]", "2*[1 -2]", "1 -2j -3"),
    ],
)
def test_values_without_commas_are_refused(text):
    for constants, bound in (({"c": text}, 1), ({"c": [text]}, 1), ({}, text)):
        with pytest.raises(pa.InputError, match="only a space separates"):
            pa.System([], {"x": (-99, bound)}, constants={"a": 1, **constants})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "value"),
    [("[1 - 2]", [-1]), ("[1-2]", [-1]), ("[a -1, 2 a]", [0, 2]), ("a -3", -2), ("1 -2j", 1 - 2j), ("[5, 6][a -1]", 5)],
)
def test_uneven_spaces_in_arithmetic_are_read(text, value):
    assert np.array_equal(pa.System([], {}, constants={"a": 1, "c": text}).constants["c"], value)


def test_spaced_numbers_in_round_brackets_get_a_warning():
    with pytest.warns(UserWarning, match="only a space separates"):
        assert points("x == 2*(1 -3)") == pytest.approx(-4)


def test_spaced_numbers_in_a_command_and_a_file(command, tmp_path):
    (tmp_path / "a.toml").write_text('relations = ["x == y"]\n[constants]\ny = "[-1 -2]"\n[variables]\nx = [-9, 9]')
    for words in (["-c", "y=[-1 -2]"], ["-c", "y=-1 -2"], ["-c", "y=-1", "−2"], ["-c", "y=-1", "-2/3"]):
        assert command("roots", "x == y", "x=-9:9", *words)[0] == 2
    assert "line 3" in command("roots", tmp_path / "a.toml")[2]


@pytest.mark.parametrize("name", ["e", "pi", "Pi", "PI", "π", "i", "j", "J"])
def test_a_declared_name_is_never_the_built_in_one(name, tmp_path):
    text, path = f"abs(2{name})", tmp_path / "a.toml"
    path.write_text(f'relations = ["x"]\n[constants]\np = "{text}"\n"{name}" = 1\n[variables]\nx = [0, 9]', "utf-8")
    system = pa.System("x == p", LINE, constants={"q": 1, name: 0.5, "p": text})
    assert system.constants["p"] == 1
    for attempt in (
        lambda: pa.load(path),
        lambda: pa.System([], LINE, constants={"p": [1, text], name: 0.5}),
        lambda: pa.System([], {name: (0, 1)}, constants={"p": text}),
        lambda: system.replace({name: (0, 1)}),
        lambda: system.replace({name: (0, 1)}, {"p": text}),
        lambda: system.replace(constants={"q": text}),
        lambda: pa.System([], {"x": (0, text)}, constants={name: 1}).replace({name: (0, 1)}),
    ):
        with pytest.raises(pa.InputError, match=f"uses '{name}'"):
            attempt()
    assert system.replace({name: (0, 1)}, {"p": 3}).constants["p"] == 3


def test_a_bound_and_a_variable_with_a_built_in_name():
    with pytest.raises(pa.InputError, match="uses 'e'"):
        pa.System([], {"x": (0, "e"), "e": (0, 1)})
    with pytest.raises(pa.InputError, match="uses 'inf'"):
        pa.System([], {"x": (0, "inf")}, constants={"inf": 1}).replace({"inf": (0, 1)})
    with pytest.raises(pa.InputError, match="the constant itself"):
        pa.System([], {}, constants={"e": 0.5}).replace(constants={"e": "2*e"})
    assert pa.System([], {}, constants={"j": 1}).replace(constants={"j": "2j"}).constants["j"] == 2j
    system = pa.System([], {"j": (0, 1), "z": (0, "2+3j"), "e": (0, "np.e")}, constants={"pi": "pi"})
    assert [one.high for one in system.variables.values()] == pytest.approx([1, 2, 3, np.e])


class Wrapped:
    """As in pint."""

    def __init__(self, magnitude, units):
        self.magnitude, self.units = magnitude, units

    def __array__(self, dtype=None, copy=None):
        return np.asarray(self.magnitude)


class Subclassed(np.ndarray):
    """As in astropy."""

    unit = "km"


class Real(float):
    dimensions = "km"


@pytest.mark.parametrize(
    "quantity",
    [Wrapped(2, "km"), [1, Wrapped(2, "km")], np.ones(2).view(Subclassed), Real(2), np.ones(2, "timedelta64[ns]")],
)
def test_a_unit_is_not_dropped_in_silence(quantity):
    with pytest.warns(UserWarning, match="Constant 'a' has the unit .* Convert"):
        pa.System("x == a", LINE, constants={"a": quantity})
    with pytest.warns(UserWarning, match="high bound of 'x' has the unit"):
        pa.System([], {"x": (0, quantity)})
    with pytest.warns(UserWarning, match="in a function has the unit"):
        pa.System(lambda x: x - quantity, LINE)


@pytest.mark.filterwarnings("error")
def test_a_pure_number_gets_no_warning():
    assert points("x == a", a=Wrapped(2, "dimensionless")) == pytest.approx(2)


X, Y = sympy.symbols("x y")
FIRST, SECOND = (sympy.Eq(sympy.Matrix([X, Y]), sympy.Matrix(point)) for point in ([1, 2], [3, 4]))


@pytest.mark.parametrize(
    ("relation", "expected"),
    [
        (FIRST | SECOND, [[1, 2], [3, 4]]),
        (~FIRST, [[1, 4], [3, 2], [3, 4]]),
        (sympy.Ne(*SECOND.args), [[1, 2], [1, 4], [3, 2]]),
        (~(FIRST | SECOND), [[1, 4], [3, 2]]),
        (sympy.Nand(FIRST, X < 2), [[1, 4], [3, 2], [3, 4]]),
        (sympy.Implies(FIRST, X > 2), [[1, 4], [3, 2], [3, 4]]),
        (sympy.Xor(FIRST, X < 2), [[1, 4]]),
        (sympy.Equivalent(FIRST, Y < 3), [[1, 2], [1, 4], [3, 4]]),
        (sympy.ITE(FIRST, X > 2, X < 2), [[1, 4]]),
        (sympy.Ne(sympy.Matrix([sympy.sqrt(X - 2), Y]), sympy.Matrix([5, 2])), [[3, 2], [3, 4]]),
    ],
)
def test_an_equation_of_sympy_matrices_is_one_truth_value(relation, expected):
    corners = [[x, y] for x in (1, 3) for y in (2, 4)]
    assert [corner for corner in corners if truth_at(relation, x=corner[0], y=corner[1])] == expected
