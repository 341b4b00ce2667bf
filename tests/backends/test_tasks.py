"""The one way of running a task, and what happens when the kernels expect something else."""

import numpy as np
import pytest

import pa_gpu as pa
from pa_gpu._backends import checks, searcher_for
from pa_gpu._backends.search import Order, Task
from pa_gpu._control import Control
from pa_gpu._model.layout import Layout
from pa_gpu._search.models import conjuncts_of, models_of
from pa_gpu._search.rounds import as_chunks

STALE = {"expected_exception": pa.BackendError, "match": "another version of pa-gpu.*Reinstall"}


def model_of(relation):
    problem = pa.System(relation, dict.fromkeys("xy", (-2, 2)))._problem
    (model,) = models_of(problem, conjuncts_of(problem), ("x", "y"))
    return model


def labelled(*boxes):
    return as_chunks(np.array([[*box, (label, 0)] for label, box in enumerate(boxes)], float), 1e10)


@pytest.fixture
def native():
    return pytest.importorskip("_pa_gpu_cpu")


@pytest.mark.parametrize("task", checks.OF_TASKS)
def test_every_task_passes_its_check(task, backend):
    assert checks.OF_TASKS[task](lambda model: searcher_for(backend, model))


def test_a_point_is_proven_in_each_box_that_has_one(backend):
    boxes = [(-2, 2), (0.1, 2)], [(0.6, 0.6), (-2, 0)], [(0, 0.7), (0, 0.7)], [(-2, -0.9), (-2, 2)]
    result = searcher_for(backend, model_of("x*x + y*y == 1 and x > -0.8")).prove_points(labelled(*boxes), Control())
    assert not len(result.open) + len(result.given_up) and set(result.found[:, -1, 0]) == {0, 1}
    for x, y, (label, _) in result.found:
        assert np.ptp([x, y], axis=1).max() < 1e-12 and x[0] ** 2 + y[0] ** 2 == pytest.approx(1, abs=1e-12)
        assert all(low <= side[0] and side[1] <= high for side, (low, high) in zip((x, y), boxes[int(label)]))


@pytest.mark.parametrize("relation", ["(x - y)**2 + 1e-300 == 0", "x == y and x > y", "x*x + y*y == -1e-300"])
def test_a_near_miss_gives_no_point(relation, backend):
    chunks = labelled([(-1, 2), (-2, 1)])._replace(allowance=10**7)
    assert not len(searcher_for(backend, model_of(relation)).prove_points(chunks, Control()).found)


def test_roots_keep_their_labels(backend):
    searcher = searcher_for(backend, model_of("x*x + y*y == 1 and x*(x - y)**2 == 0"))
    found = searcher.find_roots(labelled([(-2, 2), (0.1, 2)], [(-2, 2), (-2, -0.1)]), 1e-4, Control(), labels=1)
    for records in (found.roots[:, 0], found.roots[:, 1], found.given_up):
        assert set(records[:, 2, 0]) == {0, 1} and np.array_equal(records[:, 2, 0], records[:, 1, 0] < 0)


@pytest.mark.parametrize(("settings", "length"), [((0.0,), 2), ((0.0, 0.0, 0.0), 2), ((0.0, 0.0), 3), ((0.0, 1.0), 2)])
def test_other_settings_or_records_are_refused(settings, length, native):
    chunks = as_chunks(np.zeros((1, length, 2)), 1)
    with pytest.raises(**STALE):
        searcher_for("cpu", model_of("x == y")).run(Task("roots", Order.ANY, settings), chunks, Control())


def test_an_unknown_task_is_refused(backend):
    with pytest.raises(pa.BackendError, match="unheard"):
        searcher_for(backend, model_of("x == y")).run(Task("unheard", Order.ANY), labelled([(0, 1)] * 2), Control())


@pytest.mark.parametrize("size", ["variables", "nodes", "edges", "rows", "entries", "steps", "band_starts"])
def test_a_size_that_does_not_fit_its_arrays_is_refused(size, native, monkeypatch):
    model, pack = model_of("x*x == y and x == 1"), Layout.pack
    searcher_for("cpu", model).find_roots(as_chunks(model.outer[None], 1), 0, Control())
    monkeypatch.setattr(
        Layout, "pack", lambda self, sizes, **arrays: pack(self, sizes | {size: sizes[size] + 1}, **arrays)
    )
    with pytest.raises(**STALE):
        searcher_for("cpu", model).find_roots(as_chunks(model.outer[None], 1), 0, Control())


def test_a_model_of_any_other_length_is_refused(native):
    packed = searcher_for("cpu", model_of("x*x == y"))._packed
    native.Searcher(packed, "")
    for text in [*(packed[:length] for length in range(len(packed))), packed + bytes(8)]:
        with pytest.raises(native.Mismatch):
            native.Searcher(text, "")


def test_kernels_with_other_fields_or_rules_are_refused(native):
    fields, model = native.model_fields(), model_of("sin(x) == y")
    kinds = {name: number for number, name in enumerate(native.node_kinds())}
    others = [fields[:at] + fields[at + 1 :] for at in range(len(fields))]
    others += [[*fields, (struct, "int", "newer")] for struct in ("Node", "Row", "Step", "Sizes", "Model")]
    for other in [*others, [*fields, ("Node", "float", "slack")]]:
        with pytest.raises(**STALE):
            model.packed(Layout(other), kinds)
    with pytest.raises(**STALE):
        model.packed(Layout(fields), {name: number for name, number in kinds.items() if name != "sin"})


def test_an_extension_from_before_the_layout_is_refused(native, monkeypatch):
    from pa_gpu._backends.cpu import search

    monkeypatch.delattr(native, "model_fields")
    search._format.cache_clear()
    with pytest.raises(**STALE):
        pa.roots("x*x == 2", {"x": (0, 2)}, backend="cpu")
