import doctest
import inspect
import re
import typing

import pytest
from matplotlib import pyplot
from support.paths import ROOT

import pa_gpu as pa
from pa_gpu._interface import curves, functions, keywords, roots, solution, system
from pa_gpu._problem.options import CHOICES, NAMES, Options

CIRCLE = ("x^2 + y^2 == 1", {"x": (-2.1, 2), "y": (-2.1, 2)}, ["x", "y"])


@pytest.mark.parametrize("module", [curves, functions, roots, solution, system], ids=lambda module: module.__name__)
def test_the_examples_in_docstrings_run(module, monkeypatch):
    monkeypatch.chdir(ROOT)
    owners = [one for one in vars(module).values() if getattr(one, "__module__", "") in (module.__name__, "pa_gpu")]
    runner, finder = doctest.DocTestRunner(), doctest.DocTestFinder()
    for owner in [
        one for one in owners if one.__module__ == module.__name__ or one.__name__.lower() in module.__name__
    ]:
        for example in finder.find(owner, module=False, globs={"pa": pa}):
            runner.run(example)
    pyplot.close("all")
    assert runner.tries and not runner.failures


@pytest.mark.parametrize("function", [pa.solve, pa.System.solve, pa.System.plan, pa.System.cuda_source])
def test_every_option_is_a_documented_keyword(function):
    parameters = inspect.signature(function).parameters
    names = [name for name in NAMES if name != "for_all" or function.__name__ == "solve"]
    assert all(parameters[name].kind is inspect.Parameter.KEYWORD_ONLY for name in names)
    assert all(one.kind is not one.VAR_KEYWORD for one in parameters.values())
    assert re.findall(r"^(\w+) : ", inspect.getdoc(function), re.MULTILINE) == [n for n in parameters if n != "self"]


def test_the_descriptions_agree_with_the_options():
    entries = dict(re.findall(r"^(\w+) : (.*)", inspect.getdoc(pa.solve), re.MULTILINE))
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name in NAMES:
        default = getattr(Options, name)
        assert entries[name].endswith("optional" if default is None else f"default {default!r}".replace("'", '"'))
        assert f"| `{name}` | `{default!r}` |".replace("'", '"') in page
    for name, choices in CHOICES.items():
        assert getattr(keywords, name.title()).__args__ == choices
        assert all(f'"{choice}"' in entries[name] for choice in choices)


def test_a_file_s_option_stands_unless_the_keyword_is_passed(tmp_path):
    path = tmp_path / "problem.toml"
    path.write_text('relations = ["x < 1"]\nexpose = ["x"]\n[variables]\nx = [0, 2]\n[options]\nresolution = 10\n')
    shapes = [pa.load(path).solve(**given).shape for given in ({}, {"resolution": 20}, {"resolution": None})]
    assert shapes == [(10,), (20,), (256,)]


def test_oversample_1_asks_for_the_grids():
    assert pa.solve(*CIRCLE).proven and not pa.solve(*CIRCLE, oversample=1).proven


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: pa.solve(*CIRCLE, resolutoin=5), "Did you mean 'resolution'"),
        (lambda: pa.System(*CIRCLE).plan(stratgy="dense"), "Did you mean 'strategy'"),
        (lambda: pa.roots(*CIRCLE[:2], resolution=5), "The options are constants, backend"),
        (lambda: pa.solve(*CIRCLE).plot(colour="red"), "Did you mean 'color'"),
    ],
)
def test_a_mistyped_option_gets_advice(call, advice):
    with pytest.raises(pa.InputError, match=advice):
        call()


def test_the_hints_of_a_system_resolve_without_pandas():
    assert "constants" in typing.get_type_hints(pa.System.__init__).keys() & typing.get_type_hints(pa.System.replace)
