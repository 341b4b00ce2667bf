import pickle

import pytest
import sympy
from support.paths import DATA

import pa_gpu as pa
from pa_gpu._language.data import plain

CONSTANTS = {"r": 1, "d": "2*r", "ends": ["d", 7], "other": 5}
VARIABLES = {"x": (0, "3*d", 4), "u": pa.Range("-ends", 9, shape=2)}
TOML = """
relations = ["x == d"]
expose = ["x"]
[constants]
r = 1
d = "2*r"
ends = ["d", 7]
other = 5
[variables]
x = [0, "3*d", 4]
u = { low = "-ends", high = 9, shape = 2 }
"""


def text_system():
    return pa.System("x == d", VARIABLES, "x", CONSTANTS)


def saved(system, folder):
    system.solve().save(folder / "saved.npz")
    return pa.Solution.load(folder / "saved.npz").system


def from_toml(folder):
    (folder / "p.toml").write_text(TOML)
    return pa.load(folder / "p.toml")


@pytest.mark.parametrize(
    "make",
    [
        lambda _: text_system(),
        lambda _: pa.System(lambda x, d: x == d, VARIABLES, "x", CONSTANTS),
        lambda _: pa.System(sympy.Eq(*sympy.symbols("x d")), VARIABLES, "x", CONSTANTS),
        lambda _: pickle.loads(pickle.dumps(text_system())),
        lambda folder: saved(text_system(), folder),
        from_toml,
    ],
)
def test_a_change_reaches_whatever_uses_it(make, tmp_path):
    problem = make(tmp_path)._problem
    expected = pa.System("x == d", VARIABLES, "x", {**CONSTANTS, "r": "1/3"})._problem
    new = problem.replaced(constants={"r": 4}).replaced(constants={"r": "1/3"})
    assert new.relations["R1"].node is expected.relations["R1"].node
    assert new.variables == expected.variables and new.variables["u[0]"].inner == expected.variables["u[0]"].inner
    assert plain(new.constants["ends"]) == pytest.approx([2 / 3, 7])
    assert problem.variables["x"].high == 6
    assert problem.replaced({"x": (0, 1)}, {"other": 1}).relations["R1"] is problem.relations["R1"]


def test_ranges_and_exposure():
    problem = text_system()._problem.replaced({"u[-1]": (1, 2, 5)}, expose=["u"]).replaced(constants={"r": 2})
    assert list(problem.variables.values()) == [(0, 12, 4), (-4, 9, None), (1, 2, 5)]
    assert problem.exposed == ("u[0]", "u[1]")
    assert problem.replaced({"u": (0, 1)}).variables["u[1]"] == (0, 1, None)
    assert problem.replaced(constants={"d": 1}).replaced(constants={"r": 9}).variables["x"].high == 3


def test_constants_and_variables_trade_places():
    problem = pa.System("sum(u) == r", {"u": pa.Range(0, 1, shape=2)}, constants={"r": 1})._problem
    assert problem.replaced({"r": (0, 1)}, {"u": [1, 2]}).relations["R1"].ports == ("r",)
    assert len(problem.replaced({"u": pa.Range(0, 1, shape=3)}).relations["R1"].ports) == 3


def test_what_cannot_be_replaced(tmp_path):
    lost = saved(pa.System(lambda x, d: x == d, VARIABLES, "x", CONSTANTS), tmp_path)._problem
    old = pa.Solution.load(DATA / "version_1" / "bits.npz").system._problem
    assert lost.replaced({"x": (0, 2)}, {"other": 1}).variables["x"].high == 2
    for problem, changes, words in [
        (lost, {"constants": {"r": 2}}, "cannot be read again"),
        (lost, {"constants": {"othr": 2}}, "no constant 'othr'.*'other'"),
        (lost, {"variables": {"u[2]": (0, 1)}}, r"from u\[0\] to u\[1\]"),
        (text_system()._problem, {"constants": {"r": -1}}, "'x' has its low bound"),
        (old, {"constants": {next(iter(old.variables)): 1}}, "version 1"),
    ]:
        with pytest.raises(pa.InputError, match=words):
            problem.replaced(**changes)
