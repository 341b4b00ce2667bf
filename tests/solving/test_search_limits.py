"""Limits, Ctrl-C and saved files, with the sharpening that is on by default."""

import contextlib
import itertools

import numpy as np
import pytest
import systems
from support import oracles

import pa_gpu as pa
from pa_gpu import _control
from pa_gpu._control import Control


def assert_sound(solution):
    """Every point of the circle is in an on pixel, and the circle passes through every proven pixel."""
    assert solution.guaranteed and solution.contains(oracles.circle_points()).all()
    cells = solution.proven.cells()
    sides = [solution.edges(name)[np.c_[column, column + 1]] for name, column in zip("xy", cells.T)]
    near = np.hypot(*(np.maximum(np.maximum(side[:, 0], -side[:, 1]), 0) for side in sides))
    far = np.hypot(*(abs(side).max(axis=1) for side in sides))
    assert ((near <= 1) & (far >= 1)).all()


def interrupt_at(monkeypatch, turn):
    """Ctrl-C falls at this one of the checks that a running call makes."""
    turns, check = itertools.count(1), Control.check

    def interrupting(control):
        if next(turns) == turn:
            raise KeyboardInterrupt
        check(control)

    monkeypatch.setattr(Control, "check", interrupting)


@pytest.mark.parametrize("ticks", [0.5, 1.5, 2.5])
def test_a_time_limit_keeps_a_sound_marked_picture(ticks, ticking, tmp_path):
    solution = pa.solve(*systems.circle(40_001), time_limit=ticks, threads=1)
    assert not solution.complete and "stopped early" in repr(solution)
    assert_sound(solution)
    solution.save(tmp_path / "stopped.npz")
    loaded = pa.Solution.load(tmp_path / "stopped.npz")
    assert (loaded.complete, loaded.count, loaded.proven.count) == (False, solution.count, solution.proven.count)


@pytest.mark.parametrize("ticks", [0.5, 1.5, 2.5])
def test_a_window_too_large_to_draw_gives_a_coarser_grid(ticks, ticking):
    solution = pa.solve(*systems.circle(1_000_003), time_limit=ticks, threads=1)
    assert not solution.complete and "coarser grid" in repr(solution)
    assert solution.shape[0] < 100_000 and solution.count < 10**6
    assert solution.edges("x")[[0, -1]].tolist() == [-1.2, 1.2]
    assert_sound(solution)
    at = solution.witness(solution.cells()[0])
    assert solution.contains([at["x"], at["y"]])[0]


def test_a_result_that_cannot_fit_is_refused():
    with pytest.raises(pa.LimitError, match="Lower the resolution"):
        pa.solve("x*x + y*y + z*z == 1", dict.fromkeys("xyz", (-1, 1, 2**20)), ["x", "y", "z"])


def test_ctrl_c_at_any_moment_keeps_a_sound_marked_picture(monkeypatch):
    whole, stopped = pa.solve(*systems.circle(2001)), []
    for turn in range(1, 9):
        with monkeypatch.context() as patch:
            interrupt_at(patch, turn)
            try:
                pa.solve(*systems.circle(2001), threads=1)
            except KeyboardInterrupt as interrupt:
                stopped += [interrupt.solution] * (interrupt.solution is not None)
    assert any(not solution.complete for solution in stopped)
    for solution in stopped:
        assert_sound(solution)
        assert not solution.complete or np.array_equal(solution.cells(), whole.cells())


@pytest.mark.parametrize("options", [{"threads": 3}, {"memory_limit": "400kB"}])
@pytest.mark.parametrize("system", [systems.butterfly(100), systems.toggle_switch(500)])
def test_threads_and_memory_change_nothing(system, options):
    first, second = pa.solve(*system, threads=1), pa.solve(*system, **options)
    assert np.array_equal(first, second) and np.array_equal(first.proven, second.proven) and second.complete


@pytest.mark.parametrize(
    "system",
    [
        systems.circle(700),
        (["x**2 + y**2 <= t", "t < 1"], dict.fromkeys("xyt", (-1.3, 1.2, 70)), ["x", "y"]),
        (["x**2 == 2 or x*x - 2*x + 1 == 0"], {"x": (0, 3, 10)}, ["x"]),
        (*systems.circle()[:2], []),
        (["x**2 == -1"], {"x": (0, 1)}, ["x"]),
    ],
)
def test_a_saved_solution_keeps_its_proofs_and_is_solved_alike(system, tmp_path):
    solution = pa.solve(*system)
    solution.save(tmp_path / "saved.npz")
    loaded = pa.Solution.load(tmp_path / "saved.npz")
    for other in (loaded, loaded.system.solve()):
        assert np.array_equal(other, solution) and np.array_equal(other.proven, solution.proven) and other.complete
    assert all(loaded.witness(cell) == solution.witness(cell) for cell in solution.cells()[:2])


def test_a_solution_of_the_grids_is_solved_again_on_the_grids(tmp_path):
    solution = pa.solve(*systems.butterfly(40), strategy="dense")
    solution.save(tmp_path / "saved.npz")
    assert np.array_equal(pa.Solution.load(tmp_path / "saved.npz").system.solve(), solution)


@pytest.mark.parametrize(
    ("member", "damage", "words"),
    [
        ("proof_boxes", None, "no 'proof_boxes'"),
        ("proof_boxes", lambda boxes: boxes[:, :-1], "wrong form"),
        ("proof_boxes", lambda boxes: boxes.astype(np.float32), "wrong form"),
        ("proof_boxes", lambda boxes: boxes[..., ::-1], "empty box"),
        ("proof_boxes", lambda boxes: boxes * np.nan, "empty box"),
        ("proven_cells", None, "no 'proven_"),
        ("proven_cells", lambda cells: cells // 2, "proven pixel is off"),
        ("proven_cells", lambda cells: cells + 2000, "damaged"),
        (
            "header",
            lambda text: np.frombuffer(
                text.tobytes().replace(b'"variables": ["x", "y"', b'"variables": ["y", "x"'), np.uint8
            ),
            "other variables",
        ),
    ],
)
def test_damaged_proofs_are_refused(member, damage, words, tmp_path):
    pa.solve(*systems.circle(2000)).save(path := tmp_path / "saved.npz")
    with np.load(path) as archive:
        arrays = dict(archive)
    whole = arrays.pop(member)
    np.savez(path, **arrays, **({member: damage(whole)} if damage else {}))
    with pytest.raises(pa.InputError, match=words):
        pa.Solution.load(path)


def test_a_flipped_byte_never_changes_a_proof(tmp_path):
    solution = pa.solve("x**2 == 2 or x**4 - x*x + 0.25 == 0", {"x": (0, 3, 10)}, "x")
    assert 0 < solution.proven.count < solution.count
    solution.save(path := tmp_path / "saved.npz")
    whole = path.read_bytes()
    for at in range(0, len(whole), 11):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x21]) + whole[at + 1 :])
        with contextlib.suppress(pa.InputError, pa.LimitError):
            assert np.array_equal(pa.Solution.load(path).proven, solution.proven)


def test_ctrl_c_at_any_moment_loses_no_root(monkeypatch):
    system, stopped = pa.System(["sin(x)", "sin(y)"], dict.fromkeys("xy", (-7, 7))), []
    for turn in range(1, 9):
        with monkeypatch.context() as patch:
            interrupt_at(patch, turn)
            try:
                system.roots(threads=1)
            except KeyboardInterrupt as interrupt:
                stopped.append(interrupt.roots)
    assert any(not roots.complete and any(root.proven for root in roots) for roots in stopped)
    for roots, point in itertools.product(stopped, np.pi * (np.argwhere(np.ones((5, 5))) - 2)):
        assert any((abs(root.box.mean(axis=1) - point) <= np.ptp(root.box, axis=1) / 2 + 1e-14).all() for root in roots)


def test_the_command_keeps_its_roots_at_ctrl_c(monkeypatch, command, tmp_path):
    interrupt_at(monkeypatch, 3)
    status, output, _ = command("roots", "sin(x)", "sin(y)", "x=-70:70", "y=-70:70", "-o", tmp_path / "roots.csv")
    assert status == 1 and "stopped the search" in output and (tmp_path / "roots.csv").exists()


def on_the_circle(curves):
    return all(abs(np.hypot(*branch.T) - 1).max() < 1e-12 for branch in curves)


@pytest.mark.parametrize("turn", [1, 9, 18, 27])
def test_ctrl_c_at_any_moment_keeps_the_curves(turn, monkeypatch):
    solution = pa.solve(*systems.circle(32), threads=1)
    monkeypatch.setattr("pa_gpu._search.curves.limits._GRACE_SECONDS", 1000)
    interrupt_at(monkeypatch, turn)
    with pytest.raises(KeyboardInterrupt) as caught:
        solution.curves()
    assert len(caught.value.curves) == 1 and caught.value.curves.complete and on_the_circle(caught.value.curves)


@pytest.mark.filterwarnings("ignore:The curves do not account")
def test_curves_keep_their_time_limit_and_say_if_it_cut_them_short(ticking):
    solution, stopped = pa.solve(*systems.circle(32), threads=1), []
    started = _control.time.now
    (whole,) = solution.curves()
    needed = _control.time.now - started
    for ticks in [5, needed // 2, *range(needed - 24, needed + 1, 4)]:
        started = _control.time.now
        found = solution.curves(time_limit=ticks)
        assert _control.time.now - started < ticks + 40 and on_the_circle(found)
        assert not found.complete or np.array_equal(found[0], whole)
        stopped += [] if found.complete else found
    assert stopped


def test_curves_keep_the_memory_limit_of_the_solve(monkeypatch):
    monkeypatch.setattr("pa_gpu._search.curves.limits._SMALL_BYTES", 0)
    solution = pa.solve(*systems.circle(1024), memory_limit="1MB")
    with pytest.warns(UserWarning, match="Raise memory_limit"):
        found = solution.curves()
    assert not found.complete and on_the_circle(found) and solution.curves(memory_limit="1GB").complete


def test_curves_outlive_a_failed_allocation(monkeypatch):
    def fail(*_, **__):
        raise MemoryError

    monkeypatch.setattr("pa_gpu._search.curves.arcs._Arcs.fill_in", fail)
    with pytest.warns(UserWarning, match="memory"):
        found = pa.solve(*systems.circle(32)).curves()
    assert len(found) == 1 and not found.complete


@pytest.mark.parametrize("turn", [3, 30])
def test_the_command_keeps_its_curves_at_ctrl_c(turn, monkeypatch, command, tmp_path):
    monkeypatch.setattr("pa_gpu._search.curves.limits._GRACE_SECONDS", 1000)
    monkeypatch.setattr("pa_gpu._cli._LAST_SECONDS", 1000)
    interrupt_at(monkeypatch, turn)
    status, output, _ = command("curves", "x^2 + y^2 = 1", "x=-2:2", "y=-2:2", "-o", tmp_path / "circle.csv")
    assert status == 1 and "in a loop" in output and (tmp_path / "circle.csv").exists()


def test_curves_show_progress(capsys):
    pa.solve(*systems.circle(32)).curves(progress=True)
    assert "pa-gpu:" in capsys.readouterr().err
