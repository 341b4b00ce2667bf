"""The kinds of relation, and how each is recognised among what the user passes."""

import sys
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import InputError, counted, shorten, warn
from .._expression import graph
from .._expression.graph import Node
from .._expression.tape import Formula, compile_nodes
from .._language import arrays, indicators, scalars
from .._language.arrays import Value
from .._language.language import parse
from .._language.tokens import declared_as, names_in
from .axis import Axis
from .layout import Layout
from .rates import rates_of, split_rate, state_in_name
from .variables import Variable, is_list, read_names, shown


@dataclass(frozen=True, eq=False)
class Source:
    """What a relation was read from, to read it again with other constants. Pickling keeps only a text."""

    given: Any = None  # None if it is lost
    names: Collection[str] | None = None  # those that a lost one used, if they are known

    def words(self) -> Collection[str] | None:
        """The names that a function or a SymPy expression uses."""
        if self.given is None:
            return self.names
        if _is_sympy(self.given):
            return sorted({str(getattr(symbol, "name", symbol)) for symbol in self.given.free_symbols})
        from .._language.tracing import parameters_of

        return [parameter.name for parameter in parameters_of(self.given, "")]

    def among(self, declared: set[str]) -> set[str]:
        """Those of the declared names that it may use."""
        if isinstance(self.given, str):
            return names_in(self.given, declared)
        words = self.words()
        return declared if words is None else {name for word in words if (name := declared_as(word, declared))}

    def __reduce__(self) -> tuple[Any, ...]:
        return Source, ((self.given,) if isinstance(self.given, str) else (None, self.words()))


@dataclass(frozen=True, eq=False)
class Symbolic:
    """A relation that is an expression graph."""

    text: str
    node: Node
    source: Source = field(default_factory=Source)
    rates: Mapping[str, Node] = field(default_factory=dict)  # if it is a rate of change, that of each real variable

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
    source: Source = field(default_factory=Source)


Relation = Symbolic | Plotted | Opaque


class Composable:
    """What may stand among the relations, beside expressions and arrays."""

    def _as_relation(self) -> Plotted:
        raise NotImplementedError


def label(name: str, relation: Relation) -> str:
    return f"Relation {name} ({shorten(relation.text)})"


def named_relations(given: Any) -> dict[str, Any]:
    """What the user gave for each relation, by its name. Those of a list are R1, R2, and so on."""
    if isinstance(given, Mapping):
        if not all(isinstance(name, str) for name in given):
            raise InputError("The names of relations must be text.")
        return dict(given)
    single = isinstance(given, str | bytes | np.ndarray) or not isinstance(given, Iterable) or _is_renamed(given)
    is_texts = isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.kind in "UO"
    return {f"R{number}": item for number, item in enumerate([given] if single and not is_texts else given, 1)}


def read_relations(
    given: Any, variables: Mapping[str, Variable], constants: Mapping[str, Value]
) -> dict[str, Relation]:
    named, layout = named_relations(given), Layout(variables)
    names = {**constants, **layout.expressions()}
    return {
        name: _read_rate(name, item, layout, variables, names) or _read(item, variables, names, f"Relation {name}")
        for name, item in named.items()
    }


def rates_in(relations: Mapping[str, Relation]) -> dict[str, Node]:
    """The rate of change of each variable that has one."""
    rates: dict[str, Node] = {}
    for name, relation in relations.items():
        for state, rate in relation.rates.items() if isinstance(relation, Symbolic) else ():
            if rates.setdefault(state, rate) is not rate:
                raise InputError(f"{label(name, relation)} gives {state!r} a second rate. Add the two in one relation.")
    return rates


def read_expression(
    item: Any,
    variables: Mapping[str, Sequence[Any]],
    constants: Mapping[str, Value] | None = None,
    what: str = "The expression",
) -> Node:
    """Text, a SymPy expression or a traceable function, without the `== 0` that a bare relation gets."""
    values = _read_values(item, {**(constants or {}), **Layout(variables).expressions()}, variables, what)
    if isinstance(values, Opaque):
        raise InputError(f"{what} cannot be traced: {values.reason}")
    if values is None:
        raise InputError(f"{what} must be text, a function or a SymPy expression, not {shown(item)}.")
    nodes = [node for value in values for node in arrays.real_parts(value)]
    if len(nodes) != 1:
        raise InputError(f"{what} must be one real number. Take an entry of an array, or re, im or abs.")
    return nodes[0]


def _is_renamed(item: Any) -> bool:
    """Whether this is a solution or array with the names of its axes."""
    if not isinstance(item, tuple | list) or len(item) != 2:
        return False
    if isinstance(item[0], Composable):
        return is_list(item[1]) and not _is_renamed(item[1])
    return isinstance(item[0], np.ndarray | list)


def _is_sympy(item: object) -> bool:
    return "sympy" in sys.modules and isinstance(item, sys.modules["sympy"].Basic | sys.modules["sympy"].MatrixBase)


def _describe(item: Any) -> str:
    if isinstance(item, str) or _is_sympy(item):
        return str(item)
    return f"function {getattr(item, '__name__', type(item).__name__)}"


def _read_values(
    item: Any, names: Mapping[str, Value], ranges: Mapping[str, Sequence[Any]], what: str
) -> list[Value] | Opaque | None:
    if isinstance(item, str):
        return [parse(item, names, what)]
    if _is_sympy(item):
        from .._language.symbolic import from_sympy

        return [from_sympy(item, names, what)]
    if callable(item):
        from .._language.tracing import trace

        traced = trace(item, names, f"{what} ({_describe(item)})", ranges)
        return traced if isinstance(traced, list) else Opaque(_describe(item), *traced, Source(item))
    return None


def _as_condition(item: Any, values: list[Value], what: str) -> Node:
    """Every entry must hold. A number means `== 0`, unless it is an indicator that a function returns."""
    if len(values) == 1 and isinstance(values[0], Node) and values[0].logical:
        return values[0]
    is_function, doubtful = not isinstance(item, str) and not _is_sympy(item), False
    conditions = []
    for entry in dict.fromkeys(entry for value in values for entry in arrays.dense(value).flat):
        if isinstance(entry, Node) and indicators.is_indicator(entry):
            if is_function and not indicators.goes_negative(entry):
                entry = indicators.is_nonzero(entry)
            else:
                doubtful = True
        conditions.append(entry if entry.logical else scalars.compare("==", entry, graph.ZERO))
    if not conditions:
        raise InputError(f"{what} ({shorten(_describe(item))}) is an empty array, so it says nothing.")
    if doubtful:
        warn(
            f"{what} ({shorten(_describe(item))}) is a number built from conditions alone, and is read as `== 0`. "
            "Write `== 0` if that is meant, or `!= 0` if it is an indicator."
        )
    return graph.all_of(conditions)


def _read_rate(
    name: str, item: Any, layout: Layout, variables: Mapping[str, Variable], names: Mapping[str, Value]
) -> Relation | None:
    """None if the relation is no rate of change."""
    what = f"Relation {name}"
    typed = split_rate(item, layout, names, what)
    state, formula = typed or (state_in_name(name, layout), item)
    values = _read_values(formula, names, variables, what) if state else None
    if not state or not isinstance(values, list):
        return values if isinstance(values, Opaque) else None
    if not typed and any(map(arrays.is_logical, values)):
        return None
    rates = rates_of(state, values, layout, what)
    node = graph.all_of(dict.fromkeys(graph.compare("==", rate, graph.ZERO) for rate in rates.values()))
    return Symbolic(_describe(item), node, Source(item), rates)


def _read(item: Any, variables: Mapping[str, Variable], names: Mapping[str, Value], what: str) -> Relation:
    if isinstance(item, Composable):
        return _read_pixels(item, None, variables, what)
    if _is_renamed(item):
        return _read_pixels(item[0], item[1], variables, what)
    values = _read_values(item, names, variables, what)
    if isinstance(values, Opaque):
        return values
    if values is not None:
        return Symbolic(_describe(item), _as_condition(item, values, what), Source(item))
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
        axes = counted(len(plotted.shape), "axis", "axes")
        raise InputError(f"{what} has {axes}, but is given {counted(len(ports), 'name')}: {list(ports)}.")
    return Plotted(**{**vars(plotted), "ports": ports})
