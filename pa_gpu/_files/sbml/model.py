"""The meaning of an SBML model, as rates of change and constants.

In a formula, a species stands for its concentration, or for its amount if it has only substance units or its
compartment has no dimensions. A kinetic law is in amount per time. Rules and initial assignments set whatever the id
stands for.
"""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from math import isfinite
from typing import Any

from ..._errors import InputError
from ..._language.parser import PRODUCT, SIGN
from ..._language.tokens import KEYWORDS, names_in
from ..._problem.network import Network, with_names
from .formulas import FormulaError, Text, Writer, number


class _NoValueError(InputError):
    """It matters only if a rate needs the value."""


def read_network(model: Any) -> Network:
    _refuse_unsupported(model)
    return _Reader(model).network()


def _described(element: Any) -> str:
    """Such as "<reaction> 'R1'"."""
    for getter in ("getVariable", "getSymbol", "getId", "getName"):
        if name := getattr(element, getter, str)():
            return f"<{element.getElementName()}> {name!r}"
    return f"the <{element.getElementName()}> at line {element.getLine()}"


def _refuse_unsupported(model: Any) -> None:
    for event in model.getListOfEvents():
        raise InputError(f"{_described(event)} is not supported. Events make jumps, which rates do not describe.")
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            raise InputError(f"{_described(rule)} is not supported. Write it as an assignment rule.")
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            raise InputError(f"{_described(reaction)} is marked as fast, which is not supported.")
        if not reaction.isSetKineticLaw() or not reaction.getKineticLaw().isSetMath():
            raise InputError(f"{_described(reaction)} has no <kineticLaw>, so its rate is not known.")


def _references(reaction: Any) -> list[tuple[int, Any]]:
    return [(-1, one) for one in reaction.getListOfReactants()] + [(1, one) for one in reaction.getListOfProducts()]


def _locals(reaction: Any) -> list[Any]:
    law = reaction.getKineticLaw()
    return [*(law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters())]


class _Reader:
    def __init__(self, model: Any) -> None:
        self._model, self._reactions = model, [*model.getListOfReactions()]
        references = [one for reaction in self._reactions for _, one in _references(reaction) if one.isSetId()]
        lists = model.getListOfParameters(), model.getListOfSpecies(), model.getListOfCompartments()
        self._elements: dict[str, Any] = {}
        for element in [*lists[0], *lists[1], *lists[2], *references, *self._reactions]:
            if self._elements.setdefault(element.getId(), element) is not element:
                raise InputError(f"the id {element.getId()!r} is declared twice.")
        rules = [rule for rule in model.getListOfRules() if rule.isSetMath()]
        self._rules = self._by_target(rules, "getVariable")
        assignments = [one for one in model.getListOfInitialAssignments() if one.isSetMath()]
        self._assignments = self._by_target(assignments, "getSymbol")
        self._local_counts = Counter(one.getId() for reaction in self._reactions for one in _locals(reaction))
        self._taken = {*self._elements, *self._local_counts, *KEYWORDS}
        self._names = {key: self._unused(key) if key in KEYWORDS else key for key in self._elements}
        self._writer = Writer(model, self._taken)
        self._values: dict[str, str] = {}
        self._initial: dict[str, str] = {}
        self._meanings: dict[str, Text] = {}
        self._open: list[str] = []
        self._remarks = ["Its <constraint> elements are not checked."] * bool(model.getNumConstraints())
        self._states = self._find_states()

    def _by_target(self, elements: list[Any], getter: str) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for element in elements:
            target = getattr(element, getter)()
            if target not in self._elements or self._elements[target].getElementName() == "reaction":
                raise InputError(f"{_described(element)} sets no species, parameter or compartment.")
            if found.setdefault(target, element) is not element:
                raise InputError(f"{_described(element)} is the second that sets it.")
        return found

    def _unused(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def _find_states(self) -> dict[str, str]:
        """The ids of what changes, by their names."""
        reacting = set()
        for reaction in self._reactions:
            for _, reference in _references(reaction):
                if (species := self._model.getSpecies(key := reference.getSpecies())) is None:
                    raise InputError(f"{_described(reaction)} has {key!r}, which is no species.")
                if not species.getBoundaryCondition():
                    if key in self._rules or species.getConstant():
                        raise InputError(
                            f"{_described(reaction)} changes {key!r}, which is constant or has a rule. "
                            "Such a species must be a boundary condition."
                        )
                    reacting.add(key)
        # A species keeps its amount when its compartment changes. If that turns out to be fixed, so is the species.
        reacting |= {
            key
            for species in self._model.getListOfSpecies()
            if (key := species.getId()) not in self._rules and not species.getConstant()
            if self._is_concentration(species) and species.getCompartment() in self._rules
        }
        ordered = [*(species.getId() for species in self._model.getListOfSpecies()), *self._elements]
        return {
            self._names[key]: key
            for key in ordered
            if key in reacting or (key in self._rules and self._rules[key].isRate())
        }

    def _is_concentration(self, species: Any) -> bool:
        if (compartment := self._model.getCompartment(species.getCompartment())) is None:
            raise InputError(f"{_described(species)} is in {species.getCompartment()!r}, which is no compartment.")
        return not species.getHasOnlySubstanceUnits() and compartment.getSpatialDimensionsAsDouble() != 0

    def network(self) -> Network:
        # Parameters come first among the constants, and so among the explorer's sliders.
        for key, element in self._elements.items():
            if element.getElementName() in ("parameter", "reaction") or key in self._rules:
                with suppress(_NoValueError):
                    self._meaning(key)
        changes: dict[str, list[list[str]]] = {name: [] for name in self._states}
        for reaction in self._reactions:
            for name, factor in self._factors(reaction):
                changes[name].append([factor, self._meaning(reaction.getId()).text])
        sizes, signed = {}, []
        for name, key in self._states.items():
            element = self._elements[key]
            if key in self._rules:
                changes[name] = [["1", self._formula(self._rules[key]).text]]
            elif self._is_concentration(element):
                sizes[name] = self._meaning(element.getCompartment()).text
            with suppress(_NoValueError):
                self._start_of(name)
            is_negative = self._values.get(self._initial.get(name, ""), "").startswith("-")
            signed += [name] * (is_negative or element.getElementName() not in ("species", "compartment"))
        for name, size in sizes.items():
            if any(names_in(sizes.get(grower, ""), self._states) for grower in names_in(size, self._states)):
                raise InputError(
                    f"the compartment of {name!r} has an <assignmentRule> that depends on a concentration in a "
                    "varying compartment, which is not supported."
                )
        for key in self._elements:
            with suppress(_NoValueError):
                self._meaning(key)
        return Network(changes, sizes, self._initial, self._values, signed, self._remarks)

    def _factors(self, reaction: Any) -> list[tuple[str, str]]:
        """How much of each species one turn of the reaction makes. A species may be on both sides."""
        numbers: dict[str, Fraction] = {}
        factors = []
        for sign, reference in _references(reaction):
            if self._elements[key := reference.getSpecies()].getBoundaryCondition():
                continue
            if reference.isSetStoichiometryMath():
                size = self._formula(reference.getStoichiometryMath(), _described(reaction))
            elif reference.isSetId():
                size = self._meaning(reference.getId())
            elif isfinite(value := reference.getStoichiometry()):
                numbers[key] = numbers.get(key, 0) + sign * Fraction(repr(value)) / reference.getDenominator()
                continue
            else:
                raise InputError(f"{_described(reaction)} gives no stoichiometry for {key!r}.")
            factors.append((key, "-" * (sign < 0) + size.within(SIGN + 1)))
        factors += [(key, str(size)) for key, size in numbers.items() if size]
        results = []
        for key, factor in factors:
            conversion = self._elements[key].getConversionFactor() or self._model.getConversionFactor()
            results.append(
                (
                    self._names[key],
                    f"{factor}*{self._meaning(conversion).within(PRODUCT + 1)}" if conversion else factor,
                )
            )
        return results

    def _formula(self, element: Any, owner: str = "", meaning: Callable[[str], Text] | None = None) -> Text:
        try:
            if not element.isSetMath():
                raise FormulaError("has an empty formula.")
            return self._writer.number_of(element.getMath(), meaning or self._meaning)
        except FormulaError as error:
            raise InputError(f"{owner or _described(element)} {error}") from None

    def _once(self, key: str, work: Callable[[], Text]) -> Text:
        if key not in self._meanings:
            if key in self._open:
                raise InputError(f"these are defined in a circle: {', '.join(self._open[self._open.index(key) :])}.")
            self._open.append(key)
            try:
                self._meanings[key] = work()
            finally:
                self._open.pop()
        return self._meanings[key]

    def _meaning(self, key: str) -> Text:
        """What an id stands for in a formula: a state, a constant, or a formula that has states in it."""
        if key not in self._elements:
            raise FormulaError(f"uses {key!r}, which is not declared.")
        name = self._names[key]

        def work() -> Text:
            if self._elements[key].getElementName() == "reaction":
                return self._law(self._elements[key])
            text = self._formula(self._rules[key]) if key in self._rules else self._at_start(key)
            if names_in(text.text, self._states):
                return text
            self._values[name] = text.text
            return Text(name)

        return Text(name) if name in self._states else self._once(key, work)

    def _law(self, reaction: Any) -> Text:
        """A local parameter keeps its id if nothing else has that, and else gets the reaction's in front."""
        own: dict[str, Text | None] = {}
        for parameter in _locals(reaction):
            key = parameter.getId()
            if not parameter.isSetValue() or not isfinite(parameter.getValue()):
                own[key] = None
                continue
            is_unique = self._local_counts[key] == 1 and key not in self._elements and key not in KEYWORDS
            name = key if is_unique else self._unused(f"{reaction.getId()}_{key}")
            own[key], self._values[name] = Text(name), number(parameter.getValue()).text

        def meaning(key: str) -> Text:
            if key in own and own[key] is None:
                raise FormulaError(f"uses its local parameter {key!r}, which has no finite value.")
            return own.get(key) or self._meaning(key)

        owner = f"the <kineticLaw> of {_described(reaction)}"
        return self._formula(reaction.getKineticLaw(), owner, meaning)

    def _start_of(self, state: str) -> str:
        """The name of the constant that is a state's initial value."""

        def work() -> Text:
            text = self._at_start(self._states[state]).text
            name = self._initial[state] = self._unused(f"initial_{state}")
            self._values[name] = text
            return Text(name)

        return self._once(f"the initial value of {state}", work).text

    def _at_start(self, key: str) -> Text:
        text = self._formula(self._assignments[key]) if key in self._assignments else self._given(self._elements[key])
        starts = {state: self._start_of(state) for state in sorted(names_in(text.text, self._states))}
        return text._replace(text=with_names(text.text, starts))

    def _given(self, element: Any) -> Text:
        """The value in the element's own attributes."""
        kind, scale = element.getElementName(), ""
        if kind == "species":
            is_amount = element.isSetInitialAmount()
            value = element.getInitialAmount() if is_amount else element.getInitialConcentration()
            is_set = is_amount or element.isSetInitialConcentration()
            if is_amount == self._is_concentration(element) and value:
                scale = "/" if is_amount else "*"
        elif kind == "compartment":
            value, is_set = element.getSize() if element.isSetSize() else 1, True
            if not element.isSetSize() and element.getSpatialDimensionsAsDouble() != 0:
                self._remarks.append(f"Compartment {element.getId()} has no size, so 1 is taken.")
        elif kind == "parameter":
            value, is_set = element.getValue(), element.isSetValue()
        else:
            value, is_set = element.getStoichiometry(), not element.isSetStoichiometryMath()
        if not is_set or not isfinite(value):
            raise _NoValueError(f"{_described(element)} has no finite value.")
        if not scale:
            return number(value)
        return Text(
            f"{number(value).text}{scale}{self._meaning(element.getCompartment()).within(PRODUCT + 1)}", PRODUCT
        )
