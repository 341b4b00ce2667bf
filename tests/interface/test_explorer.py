"""The explorer, driven by Matplotlib's own events on a canvas that needs no display."""

import io
import threading
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backend_bases import MouseEvent, NavigationToolbar2

import pa_gpu as pa
from pa_gpu._solving import live

PLANE, XY = dict.fromkeys("xy", (-2.1, 2)), ["x", "y"]
ARC = pa.System(["x == r*cos(t)", "y == r*sin(t)"], PLANE | {"t": (0, 3)}, XY, {"r": 1})
BLUE = (0x1F, 0x4E, 0x9C)
DECADES = pa.System("y == x", dict.fromkeys("xy", pa.Range(1e-3, 1e3, log=True)), XY)


@pytest.fixture
def explore(monkeypatch):
    opened = []
    monkeypatch.setattr("matplotlib.backend_bases.FigureCanvasBase.draw_idle", lambda _: None)

    def start(system, **options):
        opened.append(system.explore(show=False, threads=1, **options))
        opened[-1].figure.canvas.callbacks.exception_handler = opened[-1].ax.callbacks.exception_handler = None
        return opened[-1]

    yield start
    for explorer in opened:
        explorer.close()


def mouse(explorer, point, *events, **more):
    canvas = explorer.figure.canvas
    for name in events:
        canvas.callbacks.process(name, MouseEvent(name, canvas, *explorer.ax.transData.transform(point), 1, **more))


def scroll(explorer, step, times=1):
    for _ in range(times):
        MouseEvent("scroll_event", explorer.figure.canvas, *explorer.ax.bbox.get_points().mean(0), step=step)._process()


def dots(explorer):
    """The colours within the axes, indexed like a solution's pixels."""
    explorer.figure.canvas.draw()
    (left, bottom), (right, top) = np.rint(explorer.ax.bbox.get_points()).astype(int)
    return np.array(explorer.figure.canvas.buffer_rgba())[::-1][bottom:top, left:right, :3].swapaxes(0, 1)


def click(explorer, point):
    mouse(explorer, point, "button_press_event", "button_release_event")
    return explorer._window.note.get_text()


def test_a_new_view_is_solved_at_the_screen_s_resolution(explore):
    explorer = explore(ARC)
    explorer.ax.axis((0.6 - 1e-6, 0.6 + 1e-6, 0.8 + 1e-6, 0.8 - 1e-6))
    solution = explorer.wait()
    assert solution.edges("y")[[0, -1]].tolist() == [0.8 - 1e-6, 0.8 + 1e-6]
    assert solution.shape == (540, 500) and solution.contains([[0.6, 0.8]])[0]
    mouse(explorer, (0.6, 0.8), "scroll_event", step=1)
    assert np.ptp(explorer.wait().edges("x")) == pytest.approx(2e-6 / 1.3, rel=1e-3)
    assert len(explorer.ax.images) == 1


def test_a_click_shows_the_latent_values(explore):
    explorer = explore(ARC)
    explorer.wait()
    mouse(explorer, (0.61, 0.82), "button_press_event", "button_release_event")
    heading, *lines = explorer._window.note.get_text().splitlines()
    x, y, t = (float(line.split(" = ")[1]) for line in lines)
    assert "proven" in heading and (x, y) == pytest.approx((np.cos(t), np.sin(t))) and abs(x - 0.6) < 0.03
    mouse(explorer, (0, 0), "button_press_event", "button_release_event")
    assert explorer._window.note.get_text() == "No pixel is on here."


def test_every_small_constant_gets_sliders(explore):
    constants = {"a": 2, "b": "a/4", "c": 1j, "v": [0, 1], "data": np.arange(9)}
    system = pa.System("abs(x + 1j*y - c) == b + v[0]", PLANE, XY, constants)
    explorer = explore(system, sliders={"a": (1, 5, 1)})
    assert set(explorer.sliders) == {"a", "b", "re(c)", "im(c)", "v[0]", "v[1]"}
    for name, value in {"a": 3, "im(c)": 0.5, "v[0]": 0.25}.items():
        explorer.sliders[name].set_val(value)
    assert abs(np.hypot(*(explorer.wait().points() - [0, 0.5]).T) - 1).max() < 0.02
    assert explorer.sliders["b"].val == 0.75


def test_an_error_is_shown_and_the_window_lives_on(explore):
    explorer = explore(pa.System("y == v[n]", PLANE, XY, {"n": 1, "v": np.arange(9) / 7}))
    explorer.sliders["n"].set_val(0.5)
    assert explorer.wait() is None and "index" in explorer._window.status.get_text() and not explorer.ax.images
    explorer.sliders["n"].set_val(2)
    assert explorer.wait().contains([[0, 2 / 7]])[0]


def test_a_failure_keeps_the_last_picture_and_its_message_goes_at_the_next_gesture(explore, monkeypatch):
    make_picture = live.make_picture

    def failing_in_full(problem, options, control):
        control.deadline = np.inf
        if problem.variables["x"] == (-2.1, 2, 540):
            raise OverflowError("too large")
        return make_picture(problem, options, control)

    monkeypatch.setattr(live, "make_picture", failing_in_full)
    explorer = explore(ARC)
    assert explorer.wait().shape == (192, 192) and explorer.ax.images
    assert explorer._window.status.get_text() == "The solver failed here. OverflowError: too large"
    scroll(explorer, 1)
    assert explorer._window.status.get_text() == "Solving..."
    assert explorer.wait().shape == (540, 500) and "proven" in explorer._window.status.get_text()


def test_a_click_is_not_answered_from_the_picture_of_another_view(explore):
    explorer = explore(DECADES)
    explorer.wait()
    explorer.ax.axis((1e4, 1e8) * 2)
    assert click(explorer, (1e6, 1e6)) == ""
    assert explorer.wait() and "proven" in click(explorer, (1e6, 1e6))


def test_a_gesture_cancels_old_work_and_drafts_come_first(explore, monkeypatch):
    started, shapes, make_picture = threading.Event(), [], live.make_picture

    def endless_at_first(problem, options, control):
        while problem.variables["x"].low == -2.1:
            started.set()
            control.deadline = np.inf
            control.check()
        shapes.append(problem.variables["x"].resolution)
        return make_picture(problem, options, control)

    monkeypatch.setattr(live, "make_picture", endless_at_first)
    explorer = explore(ARC)
    started.wait()
    explorer.ax.set_xlim(0, 1)
    assert explorer.wait().shape[0] == shapes[-1] and shapes[0] < shapes[1] < shapes[2]


def test_logarithmic_axes_and_parts_of_arrays(explore):
    system = pa.System("u[1] == u[0]^2", {"u": pa.Range(1e-3, 1e3, log=True, shape=2)}, ["u"])
    explorer = explore(system)
    explorer.ax.set_xlim(1e-6, 1)
    assert explorer.wait().contains([[0.1, 0.01]])[0] and explorer.ax.get_xscale() == "log"


def test_only_a_proven_solution_s_note_outlives_a_zoom(explore):
    explorer = explore(ARC)
    explorer.wait()
    assert click(explorer, (0, 0)) == "No pixel is on here."
    scroll(explorer, 1)
    assert explorer.wait() and explorer._window.note.get_text() == ""
    note = click(explorer, (0.6, 0.8))
    scroll(explorer, 1)
    assert "proven" in note and explorer._window.note.get_text() == note


@pytest.mark.parametrize(("step", "times"), [(-3, 8), (3, 40)])
def test_the_wheel_stops_where_floats_end_and_turns_back(explore, step, times):
    explorer = explore(DECADES)
    scroll(explorer, step, times)
    assert explorer.wait().contains([[1, 1]])[0] and "no\nfurther zoom" in explorer._window.note.get_text()
    explorer.figure.canvas.draw()
    low, high = explorer.ax.get_xlim()
    assert high > 1e150 if step < 0 else high - low < 1e-11
    assert sum(low <= tick <= high for tick in explorer.ax.get_xticks()) >= 2
    scroll(explorer, -step)
    assert np.log(explorer.ax.get_xlim()[1] / explorer.ax.get_xlim()[0]) == pytest.approx(
        (np.log(high) - np.log(low)) * 1.3**step, rel=1e-3
    )
    assert explorer._window.note.get_text() == ""
    explorer.ax.set_xlim(1e-2, 1e2)
    assert {0.01, 1, 100} <= set(explorer.ax.get_xticks())


@pytest.mark.parametrize(
    ("scale", "asked", "shown"),
    [
        ("linear", (np.inf, -1.7e308), (1e300, -1e300)),
        ("linear", (0, 5e-324), (-1e-280, 1e-280)),
        ("linear", (1, 1), (1 - 1e-12, 1 + 1e-12)),
        ("linear", (np.nan, 5), (1e-3, 5)),
        ("log", (0, np.inf), (1e-300, 1e300)),
        ("log", (1 + 1e-15, 1), (1 + 4e-12, 1 - 4e-12)),
    ],
)
@pytest.mark.slow(one_in=2)
def test_any_limits_give_a_view_that_is_solved_and_drawn(explore, scale, asked, shown):
    explorer = explore(DECADES)
    explorer.ax.set(xscale=scale, yscale=scale)
    explorer.ax.set(xlim=asked, ylim=asked)
    assert explorer.ax.get_xlim() == explorer.ax.get_ylim() == pytest.approx(shown, rel=1e-14, abs=0)
    assert explorer.wait().contains([[sum(shown) / 2] * 2])[0]
    explorer.figure.canvas.draw()


@pytest.mark.parametrize(("tool", "drag"), [("pan", -3000), ("zoom", 6)])
def test_the_toolbar_stops_where_floats_end(explore, tool, drag):
    explorer = explore(DECADES)
    explorer.ax.axis((1e-30, 1e30) * 2)
    getattr(NavigationToolbar2(explorer.figure.canvas), tool)()
    for name, at in [("button_press", 300), ("motion_notify", 300 + drag), ("button_release", 300 + drag)]:
        event = MouseEvent(f"{name}_event", explorer.figure.canvas, at, at, 3)
        event.buttons = {event.button}
        event._process()
    assert explorer.ax.get_xlim()[0] == pytest.approx(1e-300, abs=0) and 1e30 <= explorer.ax.get_xlim()[1] <= 1e300
    explorer.ax.axis((1e-300, 1e300) * 2)
    for at in (300, 800):
        MouseEvent("motion_notify_event", explorer.figure.canvas, at, 300)._process()
    assert explorer.ax.transData.inverted().transform((800, 300))[0] == np.inf


@pytest.mark.parametrize(("system", "limits"), [(ARC, (-2, 2, 1.5, -1)), (DECADES, (1e4, 1e-3, 1e-2, 1e7))])
def test_each_pixel_is_one_dot_of_the_screen(explore, system, limits):
    explorer = explore(system)
    explorer.ax.axis(limits)
    explorer.ax.set_axis_off()
    cells = np.asarray(explorer.wait())[:: 1 if limits[0] < limits[1] else -1, :: 1 if limits[2] < limits[3] else -1]
    assert cells.sum() > 300 and np.array_equal((dots(explorer) == BLUE).all(axis=2), cells)


def test_a_lone_pixel_is_ringed_and_shows_at_any_size(explore):
    explorer = explore(pa.System(["x == 0.3", "y == 0.7"], PLANE, XY))
    assert explorer.wait().count == 1
    assert explorer._window._rings.get_xydata() == pytest.approx(np.array([[0.3, 0.7]]), abs=0.005)
    for dpi in (23, 37, 300):
        explorer.figure.savefig(file := io.BytesIO(), format="raw", dpi=dpi)
        assert (np.frombuffer(file.getvalue(), np.uint8).reshape(-1, 4)[:, :3] == BLUE).all(axis=1).any()
    assert not explorer._is_busy


def test_the_resolution_follows_the_pixel_ratio_and_the_size(explore):
    explorer = explore(ARC)
    explorer.wait()
    explorer.figure.canvas._set_device_pixel_ratio(2)
    explorer.figure.canvas.draw()
    assert [side.resolution for side in explorer._asked[0]] == [1080, 1000] and explorer.wait().shape == (1080, 1000)
    explorer.figure.set_size_inches(explorer.figure.get_size_inches() / 4)
    assert explorer.wait().shape == (270, 250)


def test_a_variable_keeps_its_own_pixels_while_the_screen_can_show_them(explore):
    assert explore(pa.System("x == y", {"x": (0, 1, 20), "y": (0, 1, 10**6)}, XY)).wait().shape == (20, 500)
    explorer = explore(pa.System("x + y == 3", dict.fromkeys("xy", pa.Range(0, 2, integer=True)), XY))
    assert explorer.wait().points().tolist() == [[1, 2], [2, 1]]
    explorer.ax.axis((2.9, 3.1, 0.2, 0.3))
    assert explorer.wait().points().tolist() == [[3, 0]]
    explorer.ax.set_xlim(-1e200, 1e200)
    assert explorer.wait().shape == (540, 1) and explorer.solution.contains([[3, 0]])[0]


def test_undecided_pixels_are_amber_only_in_the_last_picture(explore, monkeypatch):
    updates, make_picture = [], live.make_picture

    def cut_short(problem, options, control):
        control.deadline = np.inf
        picture = make_picture(problem, options, control)
        proofs = picture.record.proofs._replace(pixels=make_picture(nothing(problem), options, control).pixels)
        return picture._replace(record=replace(picture.record, stopped=True, proofs=proofs._replace(exhausted=False)))

    def nothing(problem):
        return replace(pa.System("x > 9", PLANE, XY)._problem, variables=problem.variables)

    monkeypatch.setattr(live, "make_picture", cut_short)
    monkeypatch.setattr(live.LiveSolver, "_post", lambda _, request, update: updates.append(update))
    explorer = explore(pa.System("x < 9", PLANE, XY))
    for thread in threading.enumerate():
        if thread.name == "pa-gpu explorer":
            thread.join()
    colors = []
    for update in updates:
        explorer._solver._update = update
        colors.append(dots(explorer)[200, 200].tolist())
    assert colors == [[0xEC] * 3, [0xF2, 0xA9, 0]]


def test_without_a_display_there_is_a_clear_message(command):
    pyplot.close("all")
    status, _, errors = command("explore", "y = a*x", "x=0:1", "y=0:1", "-c", "a=1", "--slider", "a=0:3")
    assert status == 1 and "needs a window" in errors and "ipympl" in errors and not pyplot.get_fignums()
    assert command("explore", "y = x", "x=0:1", "y=0:1", "--slider", "a=b")[0] == 2


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        (ARC, {"expose": ["x"]}, "shows two variables"),
        (ARC, {"sliders": {"R": (0, 1)}}, "Did you mean 'r'"),
        (ARC, {"sliders": {"r": (1, 0)}}, r"needs \(low, high\)"),
        (pa.System([(np.eye(4, dtype=bool), XY)], dict.fromkeys("xy", (0, 1, 4)), XY), {}, "cannot be zoomed"),
    ],
)
def test_bad_calls(system, options, message):
    with pytest.raises(pa.InputError, match=message):
        system.explore(show=False, **options)
