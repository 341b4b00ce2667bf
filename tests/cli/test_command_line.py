import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import systems

import pa_gpu as pa

BUTTERFLY = str(Path(systems.__file__).with_name("butterfly.toml"))
CIRCLE = ("x^2 + y^2 = 1", "x=-2:2", "y=-2:2")


def test_a_file_gives_a_summary_and_every_kind_of_output(command, tmp_path):
    outputs = [tmp_path / f"out.{suffix}" for suffix in ("png", "svg", "pdf", "npz", "csv")]
    status, out, _ = command("solve", BUTTERFLY, "-r", "125", *(f"--output={path}" for path in outputs))
    expected = pa.solve(*systems.butterfly(125))
    assert status == 0
    assert all(word in out for word in (f"{expected.count:,} on", "components", "every solution", "backend", "time"))
    assert [path.read_bytes()[:4] for path in outputs] == [b"\x89PNG", b"<?xm", b"%PDF", b"PK\3\4", b"w,z\n"]
    assert np.array_equal(pa.Solution.load(outputs[3]), expected)


def test_arguments_and_flags(command):
    words = ("-x^2 + r = y^2", "x=-2:2:30", "y=-pi:pi", "-c", "r=1", "-r", "20", "-e", "y,x", "--backend", "numpy")
    facts = json.loads(command("solve", *words, "--json")[1])
    expected = pa.solve("1 - x**2 == y**2", {"x": (-2, 2, 30), "y": ("-pi", "pi", 20)}, ["y", "x"])
    assert (facts["count"], facts["shape"], facts["components"]) == (expected.count, [20, 30], 1)
    assert facts["guaranteed"] and facts["backend"] == "numpy"


def test_an_empty_result_is_a_finished_run(command):
    status, out, _ = command("solve", "x^2 = -1", "x=0:1")
    assert status == 0 and "there is no solution" in out


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (("solve", "x^2 + yy = 1", "x=0:1", "y=0:1"), 2, "Did you mean 'y'"),
        (("solve", "missing.toml"), 2, "missing.toml: cannot be read"),
        (("solve", "x = 1"), 2, "no variable has a range"),
        (("solve", "x = 1", "x=0:1:many"), 2, "is not a range"),
        (("solve", *CIRCLE, "-o", "out.gif"), 2, "cannot write .gif"),
        (("solve", *CIRCLE, "-o", "no/such/folder.png"), 2, "there is no folder"),
        (("solve", *CIRCLE, "--strategy", "fast"), 2, "strategy"),
        (("solve", *CIRCLE, "--scheduler", ""), 2, "not a scheduler's address"),
        (("solve", *CIRCLE, "-r", "9999999999", "--strategy", "dense"), 1, "Lower the resolution"),
        (("solve", *CIRCLE, "-e=x"), 2, "ambiguous. For a flag, write -e x"),
        (("solve", *CIRCLE, "-ca=1"), 2, "write -c a=1"),
        (("solve", *CIRCLE, "-o", "out"), 2, "no suffix"),
        (("solve", "x = y", "x=[-2,2]", "y=0:1"), 2, "is not a range"),
        (("solve", "x^2 = r", "x=0:2", "r=1"), 2, "write -c r=1"),
        (("solve", BUTTERFLY, "r=1"), 2, "write -c r=1"),
        (("solve", BUTTERFLY, "q=0:1"), 2, "no variable 'q'"),
        (("solve", *CIRCLE, "-c", "a=1", "b=2*a"), 2, "write -c b=2*a"),
        (("solve", *CIRCLE, "-r", "100", "200"), 2, "'200' is a number, not a relation"),
        (("solve", *CIRCLE, "-o", "a.png", "b.png"), 2, "needs its own -o"),
        (("solve", "x", "=", "y", "x=0:1", "y=0:1"), 2, "in quotes"),
        (("solve", "u[0] = 1", "u[8]=0:1"), 2, "u=LOW:HIGH:shape=8"),
        (("solve", "x = 1", "x=0:1:log"), 2, "must be above 0"),
        (("roots", *CIRCLE), 2, "as many equations"),
    ],
)
def test_mistakes(words, status, message, command):
    result = command(*words)
    assert result[0] == status and message in result[2]


def test_plan(command, tmp_path):
    status, out, _ = command("plan", BUTTERFLY, "-o", tmp_path / "plan.svg")
    assert status == 0 and all(word in out for word in ("tree", "2r^3", "peak memory"))
    assert "R3" in (tmp_path / "plan.svg").read_text()
    assert json.loads(command("plan", BUTTERFLY, "--json")[1])["cost"] == "2r^3"


def test_roots(command):
    assert "2 proven roots" in command("roots", *CIRCLE, "x = y")[1]
    facts = json.loads(command("roots", "x^2*(x - 1)", "x=-5:5", "--json")[1])
    assert [(round(root["point"][0], 5), root["proven"]) for root in facts["roots"]] == [(0, False), (1, True)]


def test_doctor(command, machine):
    machine(driver=0)
    status, out, _ = command("doctor")
    assert status == 0 and "no NVIDIA driver" in out and "self-check of plots: ok" in out
    machine()
    assert "self-check of tensor-core product: ok" in command("doctor")[1]


@pytest.mark.parametrize(("encoding", "marks"), [("utf-8", range(0x2801, 0x2900)), ("ascii", [ord("@")])])
def test_a_terminal_gets_the_picture(encoding, marks):
    ours, theirs = os.openpty()
    environment = {**os.environ, "PYTHONIOENCODING": encoding, "COLUMNS": "60", "LINES": "24"}
    subprocess.run([sys.executable, "-m", "pa_gpu", "solve", *CIRCLE], stdout=theirs, env=environment, check=True)
    os.close(theirs)
    with os.fdopen(ours, "rb") as terminal:
        rows = [line.split("|")[1] for line in terminal.read1(2**16).decode().splitlines() if "|" in line]
    drawn = np.array([[ord(character) in marks for character in row] for row in rows])
    rows, columns = (np.argwhere(drawn) + 0.5).T
    assert drawn.sum() > 15
    assert abs(np.hypot(4 * rows / len(drawn) - 2, 4 * columns / drawn.shape[1] - 2) - 1).max() < 0.25


@pytest.mark.parametrize("relation", ["-x+y", "-e^0*x = -y", "-cos(0)*x=-y", "-x = -y"])
def test_a_relation_may_start_with_a_minus(relation, command):
    assert json.loads(command("solve", relation, "x=0:1", "y=0:1", "-r10", "--json")[1])["count"] == 28


def test_counting_components_keeps_the_memory_limit(command):
    words = ("solve", "sin(300x) > 0.9", "sin(300y) > 0.9", "x=0.001:4", "y=0.001:4", "-r", "3000")
    facts = json.loads(command(*words, "--json")[1])
    assert facts["components"] == 191**2 and len(facts["boxes"]) == 1000
    assert "not counted" in command(*words, "--memory-limit", "5MB")[1]


@pytest.mark.parametrize("flags", ["-e y x", "--expose=y x", "-ey x", "-e y, x", "-e y -e x", "-e y x z=0:1 z"])
def test_every_name_after_expose_is_exposed(flags, command):
    assert json.loads(command("solve", *CIRCLE, "-r8", *flags.split(), "--json")[1])["variables"] == ["y", "x"]


def test_arrays_log_axes_and_complex_numbers(command, tmp_path):
    def solved(*words):
        status, _, errors = command("solve", *words, "-r4", "-o", tmp_path / "out.npz")
        assert status == 0, errors
        return pa.Solution.load(tmp_path / "out.npz")

    vector = solved("u[1:] = u[:-1] + d", "-u[0] = -0.5", "u=0:4:shape=3", "-c", "d=[1, 2]", "-e", "u[0]", "u[-1]")
    assert vector.variables == ("u[0]", "u[2]") and [0, 3] in vector.cells().tolist()
    assert solved("k = 3e-3", "k=1e-4:1:log").cells().tolist() == [[1]]
    assert solved("z = 0.5 - 1.5j", "z=-2-2j:2+2j").cells().tolist() == [[2, 0]]
    (tmp_path / "p.toml").write_text('relations = "x = r"\nexpose = "x"\nconstants.r = 0.5\nvariables.x = [0, "r + 3"]')
    assert solved(tmp_path / "p.toml", "-c", "r=5.5").edges("x")[-1] == 8.5


@pytest.mark.parametrize(
    ("words", "advice"),
    [("--sharpen false", "takes none"), ("--memory-limit 2 GB", "2GB"), ("-o a.png b.npz", "its own -o before b.npz")],
)
def test_a_stray_word_after_a_flag_is_explained(command, words, advice):
    status, _, errors = command("solve", "y = x", "x=0:1", "y=0:1", *words.split())
    assert status == 2 and advice in errors


def test_plan_writes_every_output(command, tmp_path):
    assert command("plan", "y = x", "x=0:1", "y=0:1", "-o", tmp_path / "a.svg", "-o", tmp_path / "b.svg")[0] == 0
    assert len(list(tmp_path.iterdir())) == 2
