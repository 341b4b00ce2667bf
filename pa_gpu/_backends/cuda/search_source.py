"""The CUDA source of the box search. A model is data to it, and decides only which rules are compiled."""

import re
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from ..._model.layout import Layout
from ..._model.model import Model
from .source import headers, read, read_alone

ROOTS, PIXELS = "roots", "pixels"
# These are always compiled, so that simple models share one program, and the self-check can use it too.
_BASIC = frozenset({"variable", "constant", "sum", "multiply", "square", "divide", "reciprocal", "cubic"})
# The kernels use the second of each pair for the first.
_IMPLIED = {"whole_power": "whole_root"}


class Rules(NamedTuple):
    """The kinds of node that a program can work with."""

    names: frozenset[str] = _BASIC

    @property
    def special(self) -> bool:
        return not self.names <= _numbers(False).keys()

    def pack(self, model: Model) -> bytes:
        return model.packed(_layout(), {name: _numbers(self.special)[name] for name in self.names})


def every_rule(special: bool) -> Rules:
    return Rules(frozenset(_numbers(special)))


@cache
def task_classes() -> dict[str, str]:
    """The class of each task, by its name."""
    return dict(re.findall(r"X\((\w+), (\w+)\)", read_alone("search/tasks/all.h")))


@cache
def _layout() -> Layout:
    text = read("search/core/model.h").replace("\\\n", "")
    lists = re.findall(r"#define PA_(?:FIELDS_(\w+)|ARRAYS)\(X\)(.*)", text)
    return Layout(
        (struct or "Model", *field) for struct, body in lists for field in re.findall(r"X\((\w+), (\w+)", body)
    )


@cache
def _numbers(special: bool) -> dict[str, int]:
    """The number of each kind of node, read from the macros that list them. Each program asserts them."""
    text = "".join(read(name, special) for name in ("rules.h", "opcodes.h", "search/core/model.h")).replace("\\\n", "")
    macros = dict(re.findall(r"#define (PA_\w+)\([A-Z, ]+\)(.*)", text))

    def names_in(body: str) -> list[str]:
        calls = re.findall(r"(\w+)\(([\w, ]+)\)", body)
        return [name for macro, word in calls for name in (names_in(macros[macro]) if macro in macros else [word])]

    return {name: number for number, name in enumerate(names_in("PA_ALL(X) PA_NODE_KINDS(X)"))}


class _Noted(dict[str, int]):
    """Gives the numbers for a program with no special functions, and notes which were asked for."""

    def __missing__(self, name: str) -> int:
        return self.setdefault(name, _numbers(False).get(name, -1))


def pack(model: Model) -> tuple[bytes, Rules]:
    """The model as the kernels read it, and the rules that it needs."""
    noted = _Noted()
    packed = model.packed(_layout(), noted)
    rules = Rules(_BASIC.union(noted, (_IMPLIED[name] for name in noted if name in _IMPLIED)))
    return rules.pack(model) if rules.special else packed, rules


def program(rules: Rules, *tasks: str) -> str:
    """The kernels of the tasks with these names."""
    numbers = _numbers(rules.special)
    needed = " || ".join(f"code == {numbers[name]}" for name in sorted(rules.names))
    first, *others = headers([*(f"search/tasks/{task}.h" for task in tasks), "search/core/bitset.h"])
    files = first, "cuda/search_preamble.cuh", *others, "cuda/search_pixels.cuh", "cuda/search.cuh"
    kernels = read("cuda/search_task.cuh").partition("\n")[2]
    checks = "".join(f"static_assert(code_{name} == {numbers[name]});\n" for name in sorted(rules.names))
    return "\n".join([
        f"#define PA_NEEDED(code) ({needed})",
        *(read(name, rules.special) for name in files),
        *(kernels.replace("NAME", task).replace("TASK", task_classes()[task]) for task in tasks),
        f"namespace pa::search {{\n{checks}}}\n#undef for\n",
    ])  # fmt: skip


def with_search(unit: str, models: Iterable[Model], *tasks: str) -> str:
    """A translation unit with the search added. That builds the rules in its own way, so it has a copy of its own."""
    rules = Rules(_BASIC.union(*(pack(model)[1].names for model in models)))
    forgotten = "".join(f"#undef {name}\n" for name in dict.fromkeys(re.findall(r"#define (PA_\w+)", unit)))
    return f"{unit}\n{forgotten}namespace searching {{\n{program(rules, *tasks)}}}  // namespace searching\n"
