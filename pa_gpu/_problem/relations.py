"""The kinds of relation, and how each is recognised among what the user passes."""

import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import InputError, shorten
from .._expression import graph
from .._expression.graph import Node
from .._expression.parser import parse
from .._expression.tape import Formula, compile_nodes
from .axis import Axis
from .variables import Variable, is_list, read_names, shown


@dataclass(frozen=True, eq=False)
class Symbolic:
    """A relation that is an expression graph."""

    text: str
    node: Node

    @cached_property
    def formula(self) -> Formula:
        return compile_nodes([self.node])

    @property
    def ports(self) -> tuple[str, ...]:
        return self.formula.variables


@dataclass(frozen=True, eq=False)
class Plotted:
    """A relation that comes as pixels: a solution, or the user's own array. A port may repeat."""

    text: str
    ports: tuple[str, ...]
    cells: np.ndarray
    shape: tuple[int, ...]
    axes: tuple[Axis, ...] | None = None  # a solution's grid; an array takes the grid of its variables
    guaranteed: bool = True
    residual_bound: Callable[[], float] = float


@dataclass(frozen=True, eq=False)
class Opaque:
    """A function that can only be sampled, and why. A saved solution does not hold the function itself."""

    text: str
    ports: tuple[str, ...]
    function: Callable[..., Any] | None
    reason: str


Relation = Symbolic | Plotted | Opaque


class Composable:
    """What may stand among the relations, beside expressions and arrays."""

    def _as_relation(self) -> Plotted:
        raise NotImplementedError


def label(name: str, relation: Relation) -> str:
    return f"Relation {name} ({shorten(relation.text)})"


def read_relations(given: Any, variables: Mapping[str, Variable], constants: Mapping[str, Node]) -> dict[str, Relation]:
    """The relations by name. Those of a list are R1, R2, and so on."""
    if isinstance(given, Mapping):
        named = dict(given)
        if not all(isinstance(name, str) for name in named):
            raise InputError("The names of relations must be text.")
    else:
        single = isinstance(given, str | bytes | np.ndarray) or not isinstance(given, Iterable) or _is_renamed(given)
        is_texts = isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.kind in "UO"
        named = {f"R{number}": item for number, item in enumerate([given] if single and not is_texts else given, 1)}
    names = {**constants, **{name: graph.variable(name) for name in variables}}
    return {name: _read(item, variables, names, f"Relation {name}") for name, item in named.items()}


def read_expression(item: Any, variables: Iterable[str]) -> Node:
    """Text, a SymPy expression or a traceable function, without the `== 0` that a bare relation gets."""
    node = _read_graph(item, {name: graph.variable(name) for name in variables}, "The expression")
    if isinstance(node, Opaque):
        raise InputError(f"The expression cannot be traced: {node.reason}")
    if node is None:
        raise InputError(f"The expression must be text, a function or a SymPy expression, not {shown(item)}.")
    return node


def _is_renamed(item: Any) -> bool:
    """Whether this is a solution or array with the names of its axes."""
    if not isinstance(item, tuple | list) or len(item) != 2:
        return False
    return isinstance(item[0], np.ndarray | list) or (isinstance(item[0], Composable) and is_list(item[1]))


def _is_sympy(item: object) -> bool:
    return "sympy" in sys.modules and isinstance(item, sys.modules["sympy"].Basic)


def _describe(item: Any) -> str:
    if isinstance(item, str) or _is_sympy(item):
        return str(item)
    return f"function {getattr(item, '__name__', type(item).__name__)}"


def _read_graph(item: Any, names: Mapping[str, Node], what: str) -> Node | Opaque | None:
    if isinstance(item, str):
        return parse(item, names, what)
    if _is_sympy(item):
        from .._expression.symbolic import from_sympy

        return from_sympy(item, names, what)
    if callable(item):
        from .._expression.tracing import trace

        traced = trace(item, names, f"{what} ({_describe(item)})")
        return traced if isinstance(traced, Node) else Opaque(_describe(item), *traced)
    return None


def _read(item: Any, variables: Mapping[str, Variable], names: Mapping[str, Node], what: str) -> Relation:
    if isinstance(item, Composable):
        return _read_pixels(item, None, variables, what)
    if _is_renamed(item):
        return _read_pixels(item[0], item[1], variables, what)
    if (node := _read_graph(item, names, what)) is not None:
        return node if isinstance(node, Opaque) else Symbolic(_describe(item), graph.as_relation(node))
    advice = "Pass an array with its axes' names: (array, ['x', 'y'])." if isinstance(item, np.ndarray) else ""
    if isinstance(item, bool):
        advice = "SymPy's == compares at once; write Eq(left, right)."
    raise InputError(
        f"{what} must be text, a function, a SymPy expression, a Solution or (array, names), "
        f"not {shown(item)}. {advice}"
    )


def _read_pixels(source: Any, names: Any, variables: Mapping[str, Variable], what: str) -> Plotted:
    if isinstance(source, Composable):
        plotted = source._as_relation()
    else:
        try:
            array = np.asarray(source)
        except ValueError as error:
            raise InputError(f"{what} is not a rectangular array: {error}") from None
        if array.dtype != bool and not (array.dtype.kind in "iuf" and np.isin(array, (0, 1)).all()):
            raise InputError(f"{what} must be a boolean array, not one of {array.dtype}. Compare it with a threshold.")
        plotted = Plotted("an array", (), np.ascontiguousarray(np.argwhere(array), np.int64), array.shape)
    ports = read_names(plotted.ports if names is None else names, variables, what)
    if len(ports) != len(plotted.shape):
        raise InputError(f"{what} has {len(plotted.shape)} axes, but {len(ports)} names were given: {list(ports)}.")
    return Plotted(**{**vars(plotted), "ports": ports})
