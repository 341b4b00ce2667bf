"""Checks the names, ranges and constants that the user declares."""

import math
import numbers
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import InputError
from .._errors import shown as shown
from .._language.arrays import MOST_OPERATIONS, Value
from .._language.tokens import KEYWORDS, NAME, names_in
from .bounds import read_ends, read_plain_end, read_value
from .layout import Layout, place_of, scalar_names
from .ranges import Range
from .ranges import Variable as Variable
from .shadowing import Shadows

_EXAMPLES = {"constant": "{'g': 9.81}, or a data frame", "variable": "{'x': (0, 1, 100)}"}
_MOST_AXES = 16


def is_real(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def whole_number(value: Any, what: str) -> int:
    """A count of at least 1. A float such as 1e6 will do."""
    if is_real(value) and value >= 2**63:
        raise InputError(f"{what} is too large: {shown(value)}.")
    if not is_real(value) or not value >= 1 or value != int(value):
        raise InputError(f"{what} must be a whole number of at least 1, not {shown(value)}.")
    return int(value)


def read_name(name: object, kind: str) -> str:
    """A declared name. A SymPy symbol stands for its own. A variable's may pick a part, as in `u[0]` or `re(z)`."""
    text = getattr(name, "name", name) if getattr(name, "is_symbol", False) else name
    if isinstance(text, str) and NAME.fullmatch(text) and text not in KEYWORDS:
        return str(text)
    if isinstance(text, str) and kind == "variable" and (place := place_of(text)) and place.base not in KEYWORDS:
        return str(place)
    raise InputError(
        f"{shown(name)} cannot name a {kind}. Use letters, digits and '_', starting with a letter; "
        "'and', 'or' and 'not' are taken."
    )


def declarations(declared: object, kind: str) -> Iterator[tuple[str, Any]]:
    if not isinstance(declared, Mapping):
        raise InputError(f"The {kind}s must be a mapping such as {_EXAMPLES[kind]}, not {shown(declared)}.")
    return ((read_name(name, kind), value) for name, value in declared.items())


def refuse_twins(names: Iterable[str]) -> None:
    """Two names that differ only in how an accent is encoded look the same, and so are the same."""
    seen: dict[str, str] = {}
    for name in names:
        if not name.isascii() and seen.setdefault(unicodedata.normalize("NFC", name), name) != name:
            raise InputError(f"{name!r} is declared twice, with its accent encoded in two ways.")


def formula_of(given: Any, constants: Mapping[str, Value]) -> Any:
    """The text in a constant's declaration that uses other constants, in its place, or None if there is none."""
    if isinstance(given, list | tuple) and constants:
        formulas = [formula_of(item, constants) for item in given]
        return formulas if any(formulas) else None
    return given if isinstance(given, str) and names_in(given, constants) else None


def declare_constant(constants: dict[str, Value], formulas: dict[str, Any], name: str, given: Any) -> None:
    value, formula = read_value(given, constants, f"Constant {name!r}"), formula_of(given, constants)
    constants[name] = value
    formulas |= {name: formula} if formula else {}


def as_range(name: str, given: Any, shape: tuple[int, ...] = ()) -> Range | Variable:
    """A declaration in full. `shape` is for one that gives none."""
    if isinstance(given, Variable) and not shape:
        return given
    if not isinstance(given, Range):
        if not is_list(given) or len(given) not in (2, 3):
            raise InputError(
                f"Variable {name!r} must be (low, high), (low, high, resolution) or a Range, not {shown(given)}."
            )
        given = Range(*given, log=getattr(given, "log", False), integer=getattr(given, "integer", False))
    return replace(given, shape=shape) if shape and given.shape is None else given


def _read_shape(name: str, given: Any) -> tuple[int, ...]:
    lengths = given if is_list(given) else [given]
    shape = tuple(whole_number(length, f"The shape of {name!r}") for length in lengths)
    if math.prod(shape) > MOST_OPERATIONS or len(shape) > _MOST_AXES:
        raise InputError(f"Variable {name!r} may have at most {MOST_OPERATIONS:,} entries, on {_MOST_AXES} axes.")
    return shape


def _scalars(name: str, given: Range, constants: Mapping[str, Value]) -> dict[str, Variable]:
    """The real variables that a declaration stands for, by their names."""
    for key, flag in (("log", given.log), ("integer", given.integer)):
        if not isinstance(flag, bool | np.bool_):
            raise InputError(f"Variable {name!r}: {key} must be True or False, not {shown(flag)}.")
    if given.integer:
        if given.log or given.resolution is not None:
            raise InputError(f"Variable {name!r} has a pixel for each whole number, so it takes no resolution or log.")
        reals = _scalars(name, replace(given, integer=False), constants)
        return {entry: _in_order(entry, variable).as_integer() for entry, variable in reals.items()}
    log = bool(given.log)
    pixels = None if given.resolution is None else whole_number(given.resolution, f"The resolution of {name!r}")
    first, second = (
        (given.low, constants, f"The low bound of {name!r}"),
        (given.high, constants, f"The high bound of {name!r}"),
    )
    if given.shape is None and (low := read_plain_end(*first)) and (high := read_plain_end(*second)):
        return {name: Variable(low[0], high[1], pixels, log=log, inner=(low[1], high[0]))}
    ends = [read_ends(*first), read_ends(*second)]
    shapes = [end.shape for end in ends]
    shape = max(shapes, key=len) if given.shape is None else _read_shape(name, given.shape)
    if is_complex := any(end.is_complex for end in ends):
        if log:
            raise InputError(f"Variable {name!r} is complex, so it cannot be logarithmic.")
        ends = [end.as_complex() for end in ends]
    full = (*shape, 1 + is_complex)
    try:
        lows, highs = (np.broadcast_to(end.floats, (*full, 2)).reshape(-1, 2).tolist() for end in ends)
    except ValueError:
        lows = highs = []
    if not lows:
        raise InputError(f"Variable {name!r} has shape {shape}, and bounds of shapes {shapes[0]} and {shapes[1]}.")
    formulas = zip(*(np.broadcast_to(end.formulas, full).flat for end in ends))
    return {
        entry: Variable.between(low, high, pixels, log, formula)
        for entry, low, high, formula in zip(scalar_names(name, shape, is_complex), lows, highs, formulas)
    }


def _in_order(name: str, variable: Variable) -> Variable:
    if not variable.low <= variable.high:
        advice = " A complex range goes from the lower left corner to the upper right." * name.endswith(")")
        raise InputError(
            f"Variable {name!r} has its low bound {variable.low} above its high bound {variable.high}.{advice}"
        )
    return variable


def checked(name: str, variable: Variable) -> Variable:
    if variable.integer:
        if not variable.low <= variable.high or math.inf in (variable.low, -variable.high):
            raise InputError(f"Variable {name!r} has no whole number in its range.")
        if doubtful := [end for end, inner in zip(variable[:2], variable.inner) if end != inner]:
            raise InputError(
                f"Rounding leaves in doubt whether {doubtful[0]:.17g} is in the range of {name!r}. Write that bound as "
                "a whole number of at most 15 digits, as one halfway between two, or as inf."
            )
        return variable
    if _in_order(name, variable).low == variable.high:
        raise InputError(
            f"Variable {name!r} has an empty range at {variable.low}. To fix its value, make it a constant."
        )
    if variable.log and variable.low <= 0:
        raise InputError(f"Variable {name!r} is logarithmic, so its low bound must be above 0, not {variable.low}.")
    return variable


def declare_variable(variables: dict[str, Variable], name: str, given: Any, constants: Mapping[str, Value]) -> None:
    """Adds a declaration's real variables. One for a part, such as `u[0]`, may follow the whole and override it."""
    declared, place = as_range(name, given), place_of(name) if name[-1] in "])" else None
    if (base := place.base if place else name) in constants:
        raise InputError(f"{base!r} is declared both as a variable and as a constant.")
    scalars = {name: declared} if isinstance(declared, Variable) else _scalars(name, declared, constants)
    if place and not isinstance(declared, Variable) and not scalars.keys() <= variables.keys():
        layout = Layout(variables)
        if base not in layout.groups:
            raise InputError(
                f"{name!r} is a part of {base!r}, which must be declared before it, with a shape or with complex "
                f"bounds: Range(low, high, shape=8), or on the command line {base}=LOW:HIGH:shape=8."
            )
        group = layout.select(name)
        if group is None or len(scalars) not in (1, group.positions.size):
            raise InputError(f"{name!r} is no part of {base!r} that this range fits.{layout.advice(name)}")
        each = list(scalars.values()) * (group.positions.size // len(scalars))
        scalars = dict(zip((layout.names[position] for position in group.positions.flat), each))
    for entry, variable in scalars.items():
        variables[entry] = checked(entry, variable)


def read_variables(declared: object, constants: Mapping[str, Value]) -> dict[str, Variable]:
    variables: dict[str, Variable] = {}
    for name, given in declarations(declared, "variable"):
        declare_variable(variables, name, given, constants)
    return variables


def read_variable(name: object, given: Any, constants: Mapping[str, Value]) -> Variable:
    """A variable that must be a single real number."""
    declared = as_range(str(name), given)
    variable, *more = (
        [declared] if isinstance(declared, Variable) else _scalars(str(name), declared, constants).values()
    )
    if more:
        raise InputError(f"Variable {name!r} must be a single real number here, not an array or a complex one.")
    return checked(str(name), variable)


def read_box(declared: object) -> dict[str, tuple[float, float]]:
    """Ranges whose bounds may be equal or infinite."""
    box: dict[str, tuple[float, float]] = {}
    spans = dict(declarations(declared, "variable"))
    shadows = Shadows((), spans)
    for name, given in spans.items():
        shadows.check_range(name, given)
        if not isinstance(given, Range) and (not is_list(given) or len(given) != 2):
            raise InputError(f"Variable {name!r} must be (low, high), not {shown(given)}.")
        scalars = _scalars(name, given if isinstance(given, Range) else Range(*given), {})
        box |= {entry: _in_order(entry, variable)[:2] for entry, variable in scalars.items()}
    return box


def read_names(given: Any, variables: Mapping[str, object], what: str) -> tuple[str, ...]:
    """A list of variables, in a meaningful order. An array or a complex variable stands for all its real parts."""
    if isinstance(given, set | frozenset) and len(given) > 1:
        raise InputError(f"{what} must be a list, since its order is the order of the axes; a set has none.")
    is_one = not isinstance(given, Iterable) or isinstance(given, str | bytes) or hasattr(given, "is_symbol")
    names: list[str] = []
    layout = None
    for item in [given] if is_one else given:
        name = item if isinstance(item, str) else str(item) if hasattr(item, "is_symbol") else item
        name = item.name if getattr(item, "is_Symbol", False) else name
        if isinstance(name, str) and name in variables:
            names.append(str(name))
            continue
        layout = layout or Layout(variables)
        if (group := layout.select(name)) is None:
            raise InputError(f"{what} has {shown(name)}, which is not a declared variable.{layout.advice(name)}")
        names += [layout.names[position] for position in group.positions.flat]
    return tuple(names)


def read_exposed(given: object, variables: Mapping[str, object]) -> tuple[str, ...]:
    names = read_names(given, variables, "expose")
    if len(set(names)) < len(names):
        raise InputError(f"expose has {next(name for name in names if names.count(name) > 1)!r} twice.")
    return names
