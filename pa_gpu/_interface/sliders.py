"""Which numbers of a problem get sliders, and the constants that their positions stand for."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, shown, suggestion
from .._language import matrices
from .._language.arrays import Kind
from .._language.data import plain
from .._problem.integers import with_real_variables
from .._problem.layout import scalar_names
from .._problem.problem import Problem
from .._problem.variables import is_list, is_real

# A larger array is data. Past the second number the window has no room. Either can be had by asking for it.
_MOST_ENTRIES, _MOST_SLIDERS = 4, 12


class Dial(NamedTuple):
    """One real number in a constant: the constant itself, an entry of an array, or a part of a complex number."""

    constant: str
    position: int
    value: float
    is_offered: bool


def _reals(value: Any) -> Any:
    array = np.array(value, complex if np.iscomplexobj(value) else float)
    return array.reshape(-1).view(float)


def dials_of(problem: Problem) -> dict[str, Dial]:
    dials = {}
    for name, constant in problem.constants.items():
        if math.prod(getattr(constant, "shape", ())) > 1000 or np.asarray(value := plain(constant)).dtype == bool:
            continue
        reals, names = _reals(value), scalar_names(name, np.shape(value), bool(np.iscomplexobj(value)))
        for position, (label, real) in enumerate(zip(names, reals.tolist())):
            dials[label] = Dial(name, position, real, len(reals) <= _MOST_ENTRIES)
    return dials


def settings_of(dials: Mapping[str, Dial], given: Any) -> dict[str, dict[str, Any]]:
    """The keywords of each Matplotlib slider."""
    if not isinstance(given, Mapping):
        raise InputError(f"sliders must map constants to (low, high) or (low, high, step), not {shown(given)}.")
    for name, span in given.items():
        if name not in dials:
            raise InputError(f"There is no constant {shown(name)} for a slider.{suggestion(name, dials)}")
        is_numbers = is_list(span) and len(span) in (2, 3) and all(is_real(one) and math.isfinite(one) for one in span)
        if not is_numbers or span[0] >= span[1] or min(span[2:], default=1) <= 0:
            raise InputError(f"The slider of {name!r} needs (low, high) or (low, high, step), not {shown(span)}.")
    offered = [name for name, dial in dials.items() if dial.is_offered and name not in given]
    settings = {}
    for name in filter({*given, *offered[: max(_MOST_SLIDERS - len(given), 0)]}.__contains__, dials):
        value = dials[name].value
        low, high, *step = map(float, given.get(name, sorted((0, 2 * value)) if value else (-1, 1)))
        settings[name] = {"valmin": low, "valmax": high, "valinit": value, "valstep": step[0] if step else None}
    return settings


def with_dials(problem: Problem, dials: Mapping[str, Dial], moved: Mapping[str, float]) -> Problem:
    """Only the constants that were moved are replaced, so the others stay exact and those built on them follow."""
    constants: dict[str, Any] = {
        dials[name].constant: np.array(plain(problem.constants[dials[name].constant])) + 0.0 for name in moved
    }
    for constant, old in constants.items():
        reals = _reals(old)
        for name, value in moved.items():
            if dials[name].constant == constant:
                reals[dials[name].position] = value
        new, kind = reals.view(old.dtype).reshape(old.shape), matrices.kind_of(problem.constants[constant])
        constants[constant] = (
            new.tolist() if kind is Kind.ARRAY else matrices.of_kind(kind, new.shape, new[new != 0], new.nonzero())
        )
    if not constants:
        return problem
    moved_problem = problem.replaced(constants=constants, expose=problem.exposed)
    # The window's view takes the place of the range that was chosen for a species, so it is not the user's either.
    return with_real_variables(replace(moved_problem, original=moved_problem) if problem.original else moved_problem)
