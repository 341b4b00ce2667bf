"""Changes some of a problem's constants and variables, and reads again whatever was built on them."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from .._errors import InputError, suggestion
from .._language.arrays import Value
from .._language.tokens import declared_as, names_in
from .bounds import read_ends, read_value
from .layout import Layout, place_of
from .ranges import Variable
from .relations import Plotted, Relation, label, read_relations
from .shadowing import refuse_names, texts_in
from .variables import as_range, checked, declarations, declare_variable, formula_of

# For each constant that uses others, its text. For a list, each entry's text, or None if the entry uses no constant.
Formulas = Mapping[str, Any]
_FREED = "now a variable. Replace this one too."


def base_of(name: str) -> str:
    place = place_of(name) if name[-1] in "])" else None
    return place.base if place else name


def known_entries(given: object, kind: str, known: Mapping[str, Any]) -> dict[str, Any]:
    """The entries to replace, under the names that they were declared with."""
    entries = {}
    for name, value in declarations({} if given is None else given, kind):
        base = declared_as(base_of(name), known)
        if base is None:
            # An SBML reaction's own parameter may have the reaction's name in front.
            longer = ", ".join([repr(one) for one in known if one.endswith(f"_{name}")][:5])
            advice = f" Did you mean {longer}?" if longer else suggestion(name, known)
            advice = advice or " (The constants of a Minibex file are fixed.)" * (kind == "constant")
            raise InputError(f"There is no {kind} {name!r} to replace.{advice}")
        entries[name.replace(base_of(name), base) if name != base_of(name) else base] = value
    return entries


def _filled(formula: Any, old: Any) -> Any:
    if isinstance(formula, list):
        return [_filled(item, entry) for item, entry in zip(formula, old)]
    return old if formula is None else formula


def replace_constants(
    old: Mapping[str, Value], formulas: Formulas, given: Mapping[str, Any], removed: set[str]
) -> tuple[dict[str, Value], dict[str, Any], set[str]]:
    """The constants, their formulas, and the names of all that have changed."""
    constants: dict[str, Value] = {}
    new_formulas, changed = {}, set(removed)
    for name in {**old, **given}:
        if name in removed:
            continue
        formula, what = formulas.get(name), f"Constant {name!r}"
        if name in given:
            constants[name], formula = read_value(given[name], constants, what), formula_of(given[name], constants)
            changed.add(name)
        elif any(names_in(text, changed) for text in texts_in(formula)):
            refuse_names(formula, removed, what, _FREED)
            constants[name] = read_value(_filled(formula, old[name]), constants, what)
            changed.add(name)
        else:
            constants[name] = old[name]
        if formula is not None:
            new_formulas[name] = formula
    return constants, new_formulas, changed


def replace_variables(
    layout: Layout,
    old: Mapping[str, Variable],
    given: Mapping[str, Any],
    constants: Mapping[str, Value],
    changed: set[str],
) -> dict[str, Variable]:
    """A variable keeps its place in the order, and an array its shape unless it is given another."""
    by_base: dict[str, dict[str, Variable]] = {}
    for name, variable in old.items():
        if (base := base_of(name)) not in constants:
            by_base.setdefault(base, {})[name] = variable
    for name, declared in given.items():
        base, group = base_of(name), layout.groups.get(name)
        if name == base:
            shape = group.positions.shape[: group.positions.ndim - group.is_complex] if group else ()
            by_base[base], declared = {}, as_range(name, declared, shape)
        elif base not in by_base:
            raise InputError(f"There is no variable {name!r} to replace.")
        declare_variable(by_base[base], name, declared, constants)
    variables = {name: variable for members in by_base.values() for name, variable in members.items()}
    if variables.keys() == old.keys():
        variables = {name: variables[name] for name in old}
    return _with_new_bounds(variables, constants, changed) if changed else variables


def _with_new_bounds(
    variables: dict[str, Variable], constants: Mapping[str, Value], changed: set[str]
) -> dict[str, Variable]:
    @cache
    def floats_of(text: str, base: str) -> np.ndarray | None:
        is_stale, what = names_in(text, changed), f"A bound of {base!r}"
        refuse_names(text, is_stale - constants.keys(), what, _FREED)
        return read_ends(text, constants, what).floats.reshape(-1, 2) if is_stale else None

    for name, variable in variables.items():
        if not any(variable.formulas):
            continue
        ends = [[variable.low, variable.inner[0]], [variable.inner[1], variable.high]]
        for side, formula in enumerate(variable.formulas):
            if formula and (floats := floats_of(formula.text, base_of(name))) is not None:
                if len(floats) != formula.out_of:
                    raise InputError(
                        f"The bound {formula.text!r} has changed its shape. Replace {base_of(name)!r} too."
                    )
                ends[side] = floats[formula.position].tolist()
        moved = Variable.between(ends[0], ends[1], variable.resolution, variable.log, variable.formulas)
        variables[name] = checked(name, moved.as_integer() if variable.integer else moved)
    return variables


def replace_relations(
    old: Mapping[str, Relation], variables: Mapping[str, Variable], constants: Mapping[str, Value], changed: set[str]
) -> dict[str, Relation]:
    """Only the relations that use a changed name are read again."""
    sources = {}
    for name, relation in old.items():
        if isinstance(relation, Plotted):
            if lost := [port for port in relation.ports if port not in variables]:
                raise InputError(f"{label(name, relation)} has an axis for {lost[0]!r}, which must stay a variable.")
        elif used := relation.source.among(changed) | changed.intersection(
            map(base_of, getattr(relation, "rates", ()))
        ):
            if relation.source.given is None:
                raise InputError(
                    f"{label(name, relation)} cannot be read again for a change of {min(used)!r}: it came from a "
                    "Minibex file, or from a function or SymPy expression that was not saved. Make a new System."
                )
            sources[name] = relation.source.given
    return {**old, **read_relations(sources, variables, constants)} if sources else dict(old)
