"""Programs, command lines and saved files that were written for the releases 93ecaed and b21f843 still run and open.

They come from each release's manual, and pass on that release too. When a test here fails, mend the product.
93ecaed wrote the files in data/version_1 and data/released, and b21f843 those in data/version_2.
Never write them again.
"""

import csv
import json
import math
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import sympy
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from support.paths import DATA

import pa_gpu as pa

CIRCLE = (["x**2 == w", "w == 1 - y**2"], dict.fromkeys("xyw", (-1.2, 1.2, 50)), ["x", "y"])
SWITCH = ["u == a/(1 + v**2)", "v == 4/(1 + u**3)"]
FILES = {
    "switch.toml": """
relations = ["u == a/(1 + v^2)", "v == 4/(1 + u^3)"]
expose = ["a", "u"]

[variables]
a = [0, 12]
u = [0, 12]
v = [0, 5]
""",
    "pendulum.toml": """
relations = ["g*(1 - cos(θ)) + speed²/2 == energy", "energy <= 15"]
expose = ["θ", "speed"]

[constants]
g = 9.81

[variables]
θ = ["-2*pi", "2*pi", 600]   # low, high, resolution
speed = [-8, 8]
energy = [10, 30]

[options]
resolution = 400
""",
    "binding.toml": """
expose = ["dose", "u[0]"]

[relations]
bound = "u == dose/(dose + k)"

[constants]
scale = 1e-6
k = ["3*scale", "50*scale"]

[variables]
dose = { low = 1e-9, high = 1e-2, resolution = 28, log = true }
u = { low = 0, high = 1, resolution = 20, shape = 2 }

[options]
sharpen = true
""",
    "chain.bch": """
Constants
  n = 5;
Variables
  x[n] in [-1e8, 1e8];
function square(t)
  return t^2;
end
Constraints
  square(x(1)) = 2;
  for i = 2:n;
    x(i) = x(i - 1) + 1/i;
  end
end
""",
    "loose.bch": """
Constants
  c in [1.99, 2.01];
Variables
  x in [-5, 5];
  y in [-5, 5];
Constraints
  x^2 + y^2 = c;
  y = c*x;
end
""",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text, encoding="utf-8")


def test_the_public_names():
    names = "BackendError InputError LimitError Solution System WiringDiagram backends contract enclose load solve"
    assert set(names.split()) <= set(pa.__all__)
    assert issubclass(pa.InputError, ValueError) and "numpy" in pa.backends()
    low, high = pa.enclose(expression="x² − 2x", box={"x": (0, 1)}, backend="auto")
    assert low <= -1 and high >= 0
    assert pa.enclose("sqrt(x)", {"x": (-2, -1)}) is None


def test_the_tutorials_switch():
    system = pa.System(SWITCH, {"a": (0, 12), "u": (0, 12), "v": (0, 5)}, expose=["a", "u"])
    solution = system.solve(resolution=4096)
    assert solution.guaranteed and solution.contains([[3, 1], [3, 8]]).tolist() == [False, False]
    (curve,) = solution.components()
    assert curve.box.shape == (2, 2) and curve.count == len(curve.cells()) == solution.count
    assert list(solution.witness(solution.cells()[5000])) == ["a", "u", "v"]
    fixed = pa.System(SWITCH, {"u": (0, 12), "v": (0, 5)}, constants={"a": 5})
    assert [root.proven for root in fixed.roots()] == [True, True, True]


def test_the_tutorials_arm_with_a_map():
    plane = {"x": (-2, 2, 200), "y": (-2, 2, 200)}
    reach = pa.solve(
        [lambda x, s, t: x == np.cos(s) + 0.6 * np.cos(s + t), lambda y, s, t: y == np.sin(s) + 0.6 * np.sin(s + t)],
        {**plane, "s": (0, np.pi, 200), "t": (0, 2.5, 200)},
        expose=["x", "y"],
    )
    free = np.ones((200, 200), bool)
    free[90:110, 150:] = False
    usable = pa.solve([reach, (free, ["x", "y"]), "y >= 0"], plane, expose=["x", "y"])
    assert usable.guaranteed and 0 < usable.count < reach.count
    usable.save("usable.npz")
    assert pa.Solution.load("usable.npz").count == usable.count


def test_a_systems_members():
    relations, variables, expose = CIRCLE
    system = pa.System(relations=dict(zip("AB", relations)), variables=variables, expose=expose, constants=None)
    assert dict(system.relations) == dict(zip("AB", relations)) and system.expose == ("x", "y")
    assert tuple(system.variables["w"]) == (-1.2, 1.2, 50)
    assert system.diagram.packs == {"A": ("x", "w"), "B": ("w", "y")}
    assert system.solve(expose=["w"]).variables == ("w",)
    assert "__global__" in system.cuda_source()
    plan = system.plan(strategy="dense", backend="numpy", tree=("A", "B"), method="center")
    assert (plan.strategy, plan.backend, plan.tree, plan.slices) == ("dense", "numpy", ("A", "B"), 1)
    assert str(plan.cost) == "r^3" and plan.diagram.packs == system.diagram.packs and plan.peak_memory > 0
    assert list(plan.tolerances) == ["A", "B"] and "peak memory" in str(plan)
    fine = pa.System(relations, dict.fromkeys("xyw", (-1.2, 1.2)), expose).plan(resolution=2**20)
    assert fine.strategy == "refine"


def test_a_solutions_members():
    solution = pa.solve(relations=CIRCLE[0], variables=CIRCLE[1], expose=CIRCLE[2], constants=None)
    assert (solution.variables, solution.shape, solution.semiring) == (("x", "y"), (50, 50), "bool")
    assert solution.guaranteed and solution.complete and solution.residual_bound < 0.2 and solution.seconds > 0
    assert solution.backend in pa.backends() and solution.strategy in ("dense", "refine")
    assert np.array_equal(solution.edges(name="x"), np.linspace(-1.2, 1.2, 51))
    assert np.array_equal(solution.cells(), np.argwhere(solution.to_numpy()))
    assert np.asarray(solution).sum() == solution.to_xarray().sum() == solution.count
    assert solution.contains(points=[[0.6, 0.8], [0, 0]]).tolist() == [True, False]
    assert list(solution.witness(cell=solution.cells()[0])) == ["x", "y", "w"]
    assert solution.rename(x="u").variables == solution.rename({"x": "u"}).variables == ("u", "y")
    assert np.array_equal(solution.system.solve(), solution)
    ax = Figure().subplots()
    assert solution.plot(ax=ax, color="red") is ax
    assert isinstance(pa.solve(*CIRCLE, semiring="count").plot(Figure().subplots(), cmap="magma"), Axes)


@pytest.mark.parametrize(
    ("options", "guaranteed"),
    [
        ({"resolution": 9, "oversample": 2, "strategy": "refine", "tree": "greedy"}, True),
        ({"backend": "numpy", "strategy": "dense", "threads": 1, "progress": False, "client": None}, True),
        ({"memory_limit": "2GB", "time_limit": 60, "method": "interval", "semiring": "bool"}, True),
        ({"method": "center"}, True),
        ({"method": "center", "tolerance": 0.1}, False),
        ({"method": "center", "tolerance": [0.1, 0.2]}, False),
        ({"method": "center", "tolerance": {"R1": 0.1, "R2": 0.2}}, False),
        ({"semiring": "count"}, True),
        ({"semiring": "real"}, True),
        ({"semiring": "min-plus"}, True),
    ],
)
def test_the_options(options, guaranteed):
    solution = pa.solve(*CIRCLE, **options)
    assert solution.guaranteed == guaranteed and solution.complete and solution.contains([[0.6, 0.8]])[0]


def test_relations_that_are_not_text():
    x, y = sympy.symbols("x y")
    plane = dict.fromkeys("xy", (-1.2, 1.2, 50))
    for relation in (sympy.Eq(x**2, y), lambda x, y: [x**2 - y, x > 0], lambda x, y: (x > 0) * (y > 0)):
        assert pa.solve([relation], plane, ["x", "y"]).contains([[0.5, 0.25], [0.5, -1]]).tolist() == [True, False]
    turned = pa.solve([(pa.solve("x**2 == y", plane, ["x", "y"]), ["y", "x"])], plane, ["x", "y"])
    assert turned.contains([[0.25, 0.5], [0.5, 0.25]]).tolist() == [True, False]


def test_roots_are_a_list_of_points_and_boxes():
    system = pa.System(["x**2 + y**2 == 1", "y == x**3", "x > -0.5"], {"x": (-1e8, 1e8), "y": (-1e8, 1e8)})
    roots = system.roots(backend="auto", threads=1, memory_limit="1GB", time_limit=60, progress=False)
    (root,) = roots
    assert isinstance(roots, list) and root.proven and root.box.shape == (2, 2)
    assert root.point == pytest.approx([0.8260313576541870, 0.5636241621612587])
    assert [root.proven for root in pa.load("chain.bch").roots()] == [True, True]
    assert [root.proven for root in pa.load(path="loose.bch", expose=None).roots(time_limit=10)] == [True, True]


@pytest.mark.parametrize("relations", [["x + y == 1", "2*x + 2*y == 2"], ["x + y == 1", "x + y == 1"]])
def test_a_curve_of_roots_is_an_unproven_box(relations):
    (root,) = pa.System(relations, dict.fromkeys("xy", (0, 1))).roots()
    assert not root.proven and root.box == pytest.approx(np.array([[0, 1], [0, 1]]))


def test_diagrams_and_their_products():
    packs = {"A": "ah", "B": "bh", "C": "hcd", "D": "cdg", "E": "uve", "F": "fuv", "G": "gf"}
    diagram = pa.WiringDiagram(packs, outer="abe", variables=None)
    assert str(diagram.cost((("A", "B", "C"), ((("E", "F"), "G"), "D")))) == "2r^5 + 2r^4 + r^3"
    best = diagram.best_tree(parallel=False)
    assert best.exact and diagram.cost(tree=best, parallel=False).coefficients == {4: 3, 3: 2}
    assert diagram.cost(best)(10) == 32_000 and diagram.cost(best) < diagram.cost()
    assert diagram.outer == ("a", "b", "e") and set(diagram.links) == set("".join(packs.values()))
    assert isinstance(diagram.plot(tree=best, ax=Figure().subplots()), Axes)
    inside, outside = diagram.factor(["A", "B", "C"], name="Q")
    assert outside.substitute("Q", inside) == diagram

    a, b = np.random.default_rng(0).integers(0, 3, (2, 4, 4))
    assert (pa.contract("ij,jk->ik", a, b, semiring="count", backend="auto") == a @ b).all()
    assert pa.contract("ii->", a, semiring="count") == np.trace(a)
    chain = pa.WiringDiagram({"A": "ij", "B": "jk"}, "ik")
    assert (chain.multiply({"A": a, "B": b}, semiring="count", backend="auto") == a @ b).all()
    residuals = pa.solve(*CIRCLE, method="center", semiring="min-max").to_numpy()
    assert np.array_equal(residuals <= 0.05, pa.solve(*CIRCLE, method="center", tolerance=0.05))


@pytest.mark.parametrize(
    "line",
    [
        "solve x^2=w w=1-y^2 x=-1.2:1.2 y=-1.2:1.2 w=-1.2:1.2 -r 500 -o circle.png",
        "solve x^2+y^2=1+0.3sin(5x) x=-2:2 y=-2:2 --picture --no-progress",
        "solve y=g*t t=0:2*pi:500 y=0:9 -c g=9.81 -e y --no-picture --progress",
        "solve y=g*t t=0:1 y=0:9 --constant g=2 --method center --tolerance 0.1 --semiring count --output line.csv",
        "solve switch.toml a=0:6 --oversample 2 --strategy refine --tree greedy --backend numpy --resolution 32",
        "solve switch.toml -r 4096 --threads 1 --memory-limit 2GB --time-limit 60 -o switch.svg -o switch.csv",
        "solve chain.bch --expose x_1,x_5 --resolution 1000000",
        "plan switch.toml -r 4096 -o wiring.pdf",
        "roots x^2+y^2=1 y=sin(3x) x=-2:2 y=-2:2 --backend auto --threads 1 --memory-limit 1GB --time-limit 60",
        "roots chain.bch --no-progress",
        "doctor",
    ],
)
def test_a_command_line_runs(line, command):
    words = line.split()
    status, output, errors = command(*words)
    assert status == 0 and output, errors
    assert all(Path(name).stat().st_size for flag, name in pairwise(words) if flag in ("-o", "--output"))


def test_the_commands_json_and_exit_status(command):
    def printed(name):
        return json.loads(command(name, "x^2 + y^2 = 1", "y = x", "x=-2:2", "y=-2:2", "--json")[1])

    solved, planned, roots = map(printed, ("solve", "plan", "roots"))
    expected = {"variables": ["x", "y"], "shape": [256, 256], "components": 2, "guaranteed": True, "complete": True}
    assert {key: solved[key] for key in expected} == expected and np.shape(solved["boxes"]) == (2, 2, 2)
    assert {"count", "semiring", "backend", "strategy", "seconds"} <= solved.keys()
    assert {"strategy", "backend", "peak_memory", "slices", "tolerances", "tree", "cost"} <= planned.keys()
    assert roots["variables"] == ["x", "y"] and roots["seconds"] > 0
    for root, sign in zip(roots["roots"], (-1, 1), strict=True):
        assert root["proven"] and root["point"] == pytest.approx([sign * 0.5**0.5] * 2) and len(root["box"]) == 2
    assert command("solve", "x^2 = -1", "x=0:1")[0] == 0
    assert command("solve", "x^2 = ", "x=0:1")[0] == 2


def test_the_header_of_a_saved_solution_is_read_as_the_manual_did(command):
    assert command("solve", "pendulum.toml", "-o", "pendulum.npz")[0] == 0
    with np.load("pendulum.npz") as archive:
        header = json.loads(archive["header"].tobytes())
        assert archive["format"] == "pa-gpu solution"
    assert header["axes"][1] == ["speed", -8, 8, 400, 1]
    assert {"level", "guaranteed", "backend", "strategy", "seconds", "written_by", "options", "problem"} <= set(header)


@pytest.mark.parametrize(
    ("name", "variables", "shape", "count", "guaranteed"),
    [
        ("version_1/array", "x", (9,), 5, True),
        ("version_1/bits", "xy", (70, 70), 1755, True),
        ("version_1/count", "xy", (40, 40), 172, True),
        ("version_1/empty", "θ", (256,), 0, True),
        ("version_1/nothing_exposed", "", (), 1, True),
        ("version_1/residuals", "xy", (12, 12), 144, False),
        ("version_1/sparse", "xy", (2000, 2000), 9356, True),
        ("version_1/tolerance", "xy", (50, 50), 356, False),
        ("released/composed", "xy", (24, 24), 66, True),
        ("released/renamed", "uy", (24, 24), 124, True),
        ("released/sampled", "xy", (24, 24), 128, False),
        ("released/stopped", "xy", (3907, 3907), 13020, True),
        ("released/traced", "xy", (24, 24), 41, True),
    ],
)
def test_a_saved_solution_opens_whole_and_is_saved_again(name, variables, shape, count, guaranteed):
    original = pa.Solution.load(DATA / f"{name}.npz")
    original.save("again.npz")
    for solution in (original, pa.Solution.load("again.npz")):
        assert (solution.variables, solution.shape, solution.count) == (tuple(variables), shape, count)
        assert (solution.guaranteed, solution.complete) == (guaranteed, "stopped" not in name)
        assert np.array_equal(solution.cells(), original.cells())
        # A function that could not be traced is not saved.
        if "sampled" not in name:
            assert all(list(solution.witness(cell)) == list(solution.system.variables) for cell in solution.cells()[:1])
            # The last bits of a residual depend on how a version rounds.
            assert not solution.complete or np.allclose(solution.system.solve(), solution, rtol=0, atol=1e-15)


# What follows came with the release b21f843.

VERSION_2 = DATA / "version_2"
FACTS = json.loads((VERSION_2 / "facts.json").read_text())  # what the release itself read from each file
REACTOR = (
    ["x == Da*(1 - x)*exp(T/(1 + T/20))", "1.3*T == B*x"],
    {"Da": (0.001, 0.2, 64), "T": (0, 8, 64), "x": (0, 1)},
    ["Da", "T"],
    {"B": 8},
)


def test_arrays_logarithmic_axes_and_complex_numbers():
    t = np.linspace(0.5, 6, 12)
    y, box = 3 * np.exp(-0.7 * t), {"a": (2, 4, 32), "k": (0.3, 1.1, 32)}
    fit = pa.solve("abs(a*exp(-k*t) - y) <= 0.1", box, ["a", "k"], constants={"t": t, "y": y})
    traced = pa.solve(lambda a, k: abs(a * np.exp(-k * t) - y) <= 0.1, box, ["a", "k"])
    assert fit.contains([[3, 0.7], [2.1, 1]]).tolist() == [True, False] and np.array_equal(fit, traced)
    (root,) = pa.roots("m @ u == [3, 1]", {"u": pa.Range(low=-9, high=9, shape=2)}, constants={"m": [[1, 1], [1, -1]]})
    assert root["u"] == pytest.approx([2, 1]) and root["u[1]"] == pytest.approx(1)
    ranges = {"dose": pa.Range(1e-9, 1e-2, resolution=14, log=True), "bound": (0, 1, 10)}
    response = pa.solve("bound == dose/(dose + 3e-6)", ranges, ["dose", "bound"])
    assert response.edges("dose") == pytest.approx(np.geomspace(1e-9, 1e-2, 15), abs=0, rel=1e-9)
    roots = pa.roots("z^2 == 2j", {"z": (-2 - 2j, 2 + 2j)})
    assert tuple(roots.variables) == ("re(z)", "im(z)") and [one["z"] for one in roots] == pytest.approx(
        [-1 - 1j, 1 + 1j]
    )
    (root,) = pa.roots("x*exp(x) == 1", {"x": (0, math.inf)})
    assert root.proven and root["x"] == pytest.approx(0.5671432904097838)


def test_proofs_curves_and_set_operations():
    reactor = pa.System(*REACTOR)
    states = reactor.solve(sharpen=True)
    assert states and states.proven.count == states.count == len(states.points())
    at = states.witness(states.proven.cells()[9])
    assert 1.3 * at["T"] == pytest.approx(8 * at["x"])
    assert reactor.solve(sharpen=False).proven.count == 0
    curves = states.curves(time_limit=60)
    (branch,), (conversion,) = curves, curves.values("x")
    assert curves.complete and 1.3 * branch[:, 1] == pytest.approx(8 * conversion)
    curves.save("reactor.csv")
    assert Path("reactor.csv").read_text().splitlines()[0] == "branch,Da,T,x"
    ax = states.plot(Figure().subplots(), label="B = 8", undecided=True, caption=False)
    assert curves.plot(ax) is ax
    cool = pa.solve("T <= 3", REACTOR[1], ["Da", "T"])
    assert np.array_equal(states & cool, np.asarray(states) & np.asarray(cool))
    assert np.array_equal(states | cool, np.asarray(states) | np.asarray(cool))
    assert np.array_equal(states.project("Da"), np.asarray(states).any(axis=1))
    assert all(isinstance(one, pa.Solution) for one in (states.proven, states & cool, states.rename(T="t")))


def test_replacing_and_exploring():
    system = pa.System("x^2 + y^2 == r^2", dict.fromkeys("xy", (-2, 2, 32)), ["x", "y"], {"r": 1})
    wider = system.replace(variables={"x": (0, 2, 16)}, constants={"r": 1.5}, expose=["y", "x"])
    assert dict(wider.constants) == {"r": 1.5} and wider.solve().contains([[1.2, 0.9]])[0]
    assert pa.load("binding.toml").replace(constants={"scale": 1e-4}).solve().contains([[3e-4, 0.5]])[0]
    explorer = system.explore(sliders={"r": (0, 3)}, show=False)
    explorer.sliders["r"].set_val(1.5)
    assert explorer.wait().contains([[0.9, 1.2]])[0] and isinstance(explorer.solution, pa.Solution)
    assert explorer.ax in explorer.figure.axes
    explorer.close()


def test_roots_are_saved_with_the_fields_that_the_release_wrote():
    roots = pa.roots(["x^2 + y^2 == 1", "y == x"], dict.fromkeys("xy", (-2, 2)))
    assert roots.complete and isinstance(roots.plot(Figure().subplots(), variables=["y", "x"], label="roots"), Axes)
    for name in ("roots.csv", "roots.json"):
        roots.save(name)
    ours, theirs = (json.loads((folder / "roots.json").read_text()) for folder in (Path(), VERSION_2))
    assert (ours["variables"], ours["complete"]) == (theirs["variables"], theirs["complete"])
    for new, old in zip(ours["roots"], theirs["roots"], strict=True):
        assert all(np.allclose(new[key], old[key]) for key in old)
    ours, theirs = (csv.DictReader((one / "roots.csv").read_text().splitlines()) for one in (Path(), VERSION_2))
    assert ours.fieldnames[: len(theirs.fieldnames)] == theirs.fieldnames
    for new, old in zip(ours, theirs, strict=True):
        assert new["proven"] == old.pop("proven")
        assert all(float(new[key]) == pytest.approx(float(old[key])) for key in old)


@pytest.mark.parametrize(
    "line",
    [
        "solve binding.toml -c scale=1e-5 --no-sharpen -o binding.npz -o binding.csv",
        "solve b=d/(d+3e-6) d=1e-9:1e-2:28:log b=0:1 -r 20 --sharpen -o response.svg",
        "solve abs(1+z+z^2/2)<=1 z=-4-4j:2+4j -r 32",
        "solve x^2+y^2+z^2<=1 x=-1.2:1.2 y=-1.2:1.2 z=-1.2:1.2 -e x y z -r 6 -o ball.stl -o ball.obj",
        "roots u^2=t u=0:9:shape=3 -c t=[1,2,3] -o roots.csv -o roots.json",
        "roots x*exp(x)=1 x=0:inf --json",
        "curves x^2+y^2=r x=-2:2 y=-2:2 -c r=2 -e x,y -r 64 --time-limit 60 -o circle.csv -o circle.pdf",
        "curves switch.toml --json",
        "plan binding.toml --json",
        "explore --help",
    ],
)
def test_a_command_line_of_b21f843_runs(line, command):
    test_a_command_line_runs(line, command)


@pytest.mark.parametrize("name", FACTS)
def test_a_version_2_file_opens_whole_and_is_saved_again(name):
    original, facts = pa.Solution.load(VERSION_2 / f"{name}.npz"), FACTS[name]
    original.save("again.npz")
    for solution in (original, pa.Solution.load("again.npz")):
        assert all(getattr(solution, key) == facts[key] for key in ("count", "guaranteed", "complete", "semiring"))
        assert (list(solution.variables), list(solution.shape)) == (facts["variables"], facts["shape"])
        assert solution.proven.count == facts["proven"]
        assert solution.points().sum(axis=0) == pytest.approx(facts["point_sum"])
        # No one system stands behind a union.
        if name != "combined" and solution.complete:
            assert list(solution.witness(solution.cells()[0])) == list(solution.system.variables)
            again = solution.system.solve(expose=solution.variables)
            assert again.contains(solution.proven.points()).all() and solution.contains(again.points()).all()


def test_a_version_2_file_keeps_how_its_constants_were_used():
    system = pa.Solution.load(VERSION_2 / "proofs.npz").system.replace(constants={"h": 0.125})
    assert system.constants["r"] == 0.25
    assert system.solve().contains([[0.3, 0.4], [0.6, 0.8]]).tolist() == [True, False]
