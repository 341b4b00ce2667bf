"""Pictures of what holds for every value of some parameters."""

import numpy as np
import pytest

import pa_gpu as pa

PLANE = dict.fromkeys("xy", (-2.03, 2.1, 24))
CASES = [
    ("x*cos(t) + y*sin(t) <= 1.5", (0, 7), lambda x, y: x**2 + y**2 <= 2.25),
    ("(x - t)^2 + y^2 >= 0.5", (-1, 1), lambda x, y: (x - x.clip(-1, 1)) ** 2 + y**2 >= 0.5),
    ("sqrt(x - t) > y", (-1, 0.3), lambda x, y: (x >= 0.3) & (np.sqrt(abs(x - 0.3)) > y)),
    ("x < t or y > t", (0, 1), lambda x, y: (x < 0) | (y > 1) | (y > x)),
    ("y > x - exp(-1e6*(t - 0.3137)^2) and y < 1 - exp(-1e6*(t - 0.71)^2)", (0, 1), lambda x, y: (y > x) & (y < 0)),
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case[0])
def test_both_promises_hold(case):
    check(*case, "auto")


@pytest.mark.parametrize("case", CASES[1:3], ids=lambda case: case[0])
def test_they_hold_on_every_backend(case, backend):
    check(*case, backend)


def check(relation, span, holds, backend):
    solution = pa.solve(relation, PLANE | {"t": span}, ["x", "y"], for_all=["t"], backend=backend)
    fine = np.linspace(-2.03, 2.1, 24 * 32 + 1)
    samples = np.lib.stride_tricks.sliding_window_view(holds(*np.meshgrid(fine, fine, indexing="ij")), (33, 33))[
        ::32, ::32
    ]
    inner, touched = samples[..., 1:-1, 1:-1].any(axis=(2, 3)), samples.any(axis=(2, 3))
    assert solution.to_numpy()[inner].all() and not (solution.proven.to_numpy() & ~touched).any()
    assert solution.complete and solution.count <= touched.sum() + 30 and solution.proven.count >= 0.8 * inner.sum()


def test_a_counterexample_that_only_just_fails_leaves_no_speck():
    ranges = dict.fromkeys("xy", (-2.03, 2.1, 128)) | {"t": (-1, 1)}
    assert len(pa.solve(CASES[1][0], ranges, ["x", "y"], for_all="t").components()) == 1


def test_several_parameters_and_no_axis():
    ranges = {"p": (0, 4, 40), "u": pa.Range(1, 2, shape=3)}
    assert pa.solve("p*u[0] < 1.25*u[1] + u[2]*(3 - u[2])", ranges, ["p"], for_all="u").proven.count == 17
    assert pa.solve("sum(u) < 6.1", ranges, [], for_all="u").proven and not pa.solve(
        "sum(u) < 5.9", ranges, [], for_all="u"
    )


def test_it_is_kept_in_files(tmp_path, command):
    problem, saved = tmp_path / "a.toml", tmp_path / "a.npz"
    problem.write_text(
        'relations = ["x > T"]\nexpose = ["x"]\n[variables]\nx = [0, 4, 8]\nT = [0, 1.2]\n[options]\nfor_all = "T"'
    )
    pa.load(problem).solve().save(saved)
    assert pa.Solution.load(saved).count == pa.Solution.load(saved).system.solve().count == 6
    command("solve", "x > t", "x=0:4:8", "t=0:2.2", "-e", "x", "--for-all", "t", "-o", saved)
    assert pa.Solution.load(saved).count == 4
    for refused in (pa.load(problem).roots, pa.load(problem).plan, lambda: pa.Solution.load(saved).witness([7])):
        with pytest.raises(pa.InputError, match="for_all"):
            refused()


@pytest.mark.parametrize(
    ("relation", "options", "words"),
    [
        ("x == t", {}, "inequalities only"),
        ("x < t + y", {}, "other latent"),
        ("x < t", {"for_all": ["x"]}, "both exposed"),
        ("x < t", {"for_all": ["s"]}, "not a declared"),
        ("x < t", {"for_all": 3}, "list of the names"),
        ("x < t", {"sharpen": False}, "needs the box search"),
    ],
)
def test_the_rest_is_refused(relation, options, words):
    with pytest.raises(pa.InputError, match=words):
        pa.solve(relation, PLANE | {"t": (0, 1)}, ["x"], **{"for_all": ["t"]} | options)


def test_a_range_that_holds_no_float_gives_no_false_counterexample(backend):
    variables = {"x": (0, 1, 4), "t": ("1 + 1e-20", "1 + 2e-20")}
    assert pa.solve("x + 1e30*(t - 1) > 2", variables, ["x"], for_all=["t"], backend=backend).count == 4
