"""A whole problem, as the later stages see it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from .._errors import InputError, warn
from .._expression.graph import Node
from .._language.arrays import Value
from .._memory import without_collections
from .._rewriting.normal import normalize, with_bounds
from . import replacing
from .bounds import read_value
from .frames import split_constants
from .layout import Layout
from .network import Network
from .relations import Relation, Symbolic, named_relations, rates_in, read_relations
from .shadowing import Shadows
from .table import Table
from .variables import (
    Variable,
    declarations,
    declare_constant,
    read_exposed,
    read_variable,
    read_variables,
    refuse_twins,
)


@dataclass(frozen=True, eq=False)
class Problem:
    relations: Mapping[str, Relation]
    variables: Mapping[str, Variable]
    exposed: tuple[str, ...] | None  # None if the problem's file does not say
    constants: Mapping[str, Value] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)  # the options that its file sets
    formulas: replacing.Formulas | None = field(default_factory=dict)  # None if a saved solution does not say
    network: Network | None = None  # if it was read from one
    objective: str | Node | None = None  # its file's
    original: "Problem | None" = None  # the user's, if this one was made from it for a picture
    table: Table = field(default_factory=Table)  # its data. The columns that it uses are among the constants

    def __post_init__(self) -> None:
        rates_in(self.relations)

    @property
    def rates(self) -> dict[str, Node]:
        return rates_in(self.relations)

    @property
    def as_declared(self) -> "Problem":
        """The problem without what was changed for a picture, which holds for the present values alone."""
        return replace(self.original, exposed=self.exposed) if self.original else self

    @property
    def notes(self) -> list[str]:
        """What the reader of a file chose, and the reader of a result must know."""
        return self.network.notes(self.variables) if self.network else []

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.variables)

    @cached_property
    @without_collections()
    def plain_form(self) -> Mapping[str, Sequence[Node]]:
        """The normal form with no bounds on a 0/0, which may take longer to make than a search does."""
        return normalize({name: one.node for name, one in self.relations.items() if isinstance(one, Symbolic)})

    @cached_property
    @without_collections()
    def normal_form(self) -> Mapping[str, Sequence[Node]]:
        """The conjuncts of each relation that has a formula. The grids and the search both start from these."""
        return with_bounds(self.plain_form, self.variables)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("plain_form", "normal_form")}

    def value_of(self, name: object, point: Any) -> Any:
        """A variable's float, complex number or array, from the scalar variables' values in declared order."""
        return self.layout.value_of(name, point)

    def with_columns_for(self, users: Sequence[Any]) -> "Problem":
        """The problem with the further columns that these formulas and ranges use among its constants."""
        if not self.table.columns:
            return self
        declared = {*self.constants, *map(replacing.base_of, self.variables)}
        columns = self.table.constants_for(users, declared)
        values = {name: read_value(column, {}, f"Column {name!r}") for name, column in columns.items()}
        return replace(self, constants={**values, **self.constants}) if values else self

    def replaced(self, variables: object = None, constants: object = None, expose: object = None) -> "Problem":
        """The problem with these entries changed, and with them the constants, bounds and relations that use them.

        A constant may be made a variable, and a variable a constant. What was changed for a picture is undone.
        """
        if self.original:
            return self.as_declared.replaced(variables, constants, expose)
        constants, table = split_constants(constants)
        if table.source:
            return replace(self, table=table).replaced(variables, self._new_columns(table, variables), expose)
        given = [
            *declarations({} if variables is None else variables, "variable"),
            *declarations(constants, "constant"),
        ]
        return self.with_columns_for(given)._with_entries(variables, constants, expose)

    def _new_columns(self, table: Table, variables: object) -> dict[str, Any]:
        """The constants that a new table replaces."""
        ranged = dict(declarations({} if variables is None else variables, "variable"))
        table.refuse_clashes(map(replacing.base_of, [*self.variables, *ranged]), "variable")
        columns = {name: table.constant(name) for name in self.constants if name in table.columns}
        if not columns and table.columns.keys().isdisjoint(self.table.columns):
            raise InputError(f"No column has the name of a constant to replace. {table.description}")
        if stale := [name for name in self.constants if name in self.table.columns and name not in columns]:
            warn(f"{stale[0]!r} keeps its old values, since the new data have no such column. {table.description}")
        return columns

    def _with_entries(self, variables: object, constants: object, expose: object) -> "Problem":
        bases = dict.fromkeys(map(replacing.base_of, self.variables))
        known = {**bases, **self.constants, **({**self.network.values, **self.network.changes} if self.network else {})}
        ranges = replacing.known_entries(variables, "variable", known)
        values = replacing.known_entries(constants, "constant", known)
        if both := ranges.keys() & values.keys():
            raise InputError(f"{min(both)!r} is given both as a variable and as a constant.")
        if self.network:
            return self._with_network(self.network, ranges, values, expose)
        freed = ranges.keys() & self.constants.keys()
        if self.formulas is None and (values or freed):
            raise InputError(
                "A solution saved in format version 1 does not say how its constants were used, so they cannot be "
                "replaced. Make a new System."
            )
        shadows = Shadows(
            [name for name in {**self.constants, **values} if name not in freed], {*bases, *ranges} - {*values}
        )
        for name, given in values.items():
            shadows.check_replacement(name, given)
        for name, given in ranges.items():
            shadows.check_range(name, given)
        new_constants, formulas, changed = replacing.replace_constants(
            self.constants, self.formulas or {}, values, freed
        )
        new_variables = replacing.replace_variables(self.layout, self.variables, ranges, new_constants, changed)
        changed |= set(map(replacing.base_of, new_variables.keys() ^ self.variables.keys()))
        relations = self.relations
        if changed:
            relations = replacing.replace_relations(relations, new_variables, new_constants, changed)
        exposed = self.exposed if expose is None else expose
        return replace(
            self,
            relations=relations,
            variables=new_variables,
            exposed=None if exposed is None else read_exposed(exposed, new_variables),
            constants=new_constants,
            formulas=None if self.formulas is None else formulas,
        )

    def _with_network(self, old: Network, ranges: dict[str, Any], values: dict[str, Any], expose: object) -> "Problem":
        unranged = old.unranged(self.variables)
        given = {name: variable for name, variable in self.variables.items() if name not in unranged}
        given |= {name: read_variable(name, declared, self.constants) for name, declared in ranges.items()}
        given = {name: variable for name, variable in given.items() if name not in values}
        new = network_problem(old.with_values(values, ranges, self.constants), given)
        if new.network and not ranges.keys() <= new.variables.keys():
            raise InputError(f"{min(ranges.keys() - new.variables.keys())!r} takes no range. {new.network.omission}")
        if expose is None and self.exposed != old.view(self.variables, self.rates):
            expose = self.exposed
        variables = replacing.replace_variables(new.layout, new.variables, {}, new.constants, set(new.constants))
        exposed = new.exposed if expose is None else read_exposed(expose, variables)
        return replace(new, variables=variables, exposed=exposed, defaults=self.defaults)


def network_problem(network: Network, ranges: Mapping[str, Variable]) -> Problem:
    relations, variables, constants, network = network.declare(ranges)
    problem = read_problem(relations, variables, None, constants)
    return replace(problem, exposed=network.view(variables, problem.rates), network=network)


def read_problem(
    relations: object, variables: object, expose: object, constants: object, table: Table | None = None
) -> Problem:
    values: dict[str, Value] = {}
    formulas: dict[str, Any] = {}
    constants, table = (constants, table) if table else split_constants(constants)
    declared, spans = dict(declarations(constants, "constant")), dict(declarations(variables, "variable"))
    named = named_relations(relations)
    declared = table.beside(declared, spans, named.values())
    shadows = Shadows(declared, spans)
    for name, given in declared.items():
        shadows.check_constant(name, given)
        declare_constant(values, formulas, name, given)
    for name, given in spans.items():
        shadows.check_range(name, given)
    ranges = read_variables(variables, values)
    refuse_twins([*values, *ranges])
    exposed = None if expose is None else read_exposed(expose, ranges)
    with table.explaining():
        return Problem(read_relations(named, ranges, values), ranges, exposed, values, formulas=formulas, table=table)
