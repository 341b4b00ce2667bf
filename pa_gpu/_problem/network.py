"""A reaction network with an initial state, and the relations of its steady states.

Which totals are conserved, and which species matter, depends on the values: a rate constant of 0 takes a reaction away.
So a problem keeps its network, and writes its relations anew whenever something is replaced.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from .._errors import InputError, shown
from .._expression import graph
from .._expression.graph import Node
from .._language.arrays import Value
from .._language.language import parse
from .._language.tokens import MOST_CHARACTERS, names_in
from .._rewriting.conservation import vanishing_sums, written
from .._rewriting.expansion import Expander, Terms, product
from .._rewriting.polynomial import add_terms
from .bounds import read_value
from .ranges import Variable

# An infinite range would leave boxes at infinity, where saturating rates balance.
BOUND = 1e30
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*+(?![.(])")


def with_names(text: str, texts: Mapping[str, str]) -> str:
    """The formula with some of its names written out."""
    if not names_in(text, texts):
        return text
    if sum(len(texts.get(name, "")) for name in _NAME.findall(text)) > MOST_CHARACTERS:
        raise InputError(f"A formula has more than {MOST_CHARACTERS:,} characters once it is written out.")
    return _NAME.sub(lambda match: _grouped(texts.get(match[0], match[0])), text)


def _grouped(text: str) -> str:
    return text if re.fullmatch(r"[\w.]+", text) else f"({text})"


class Declarations(NamedTuple):
    relations: dict[str, str]
    variables: dict[str, Variable]
    constants: dict[str, str]
    network: "Network"


@dataclass(frozen=True)
class Network:
    """All formulas are text. A *state* is whatever has an entry in `changes`."""

    # The terms of each state's rate, as a factor and a formula. For a concentration, their sum is the amount's rate.
    changes: Mapping[str, Sequence[Sequence[str]]]
    sizes: Mapping[str, str]  # the compartment's size, for such a concentration
    initial: Mapping[str, str]  # the name of the constant that is a state's initial value, if it has one
    values: Mapping[str, str]  # the constants, each after those that it uses. A state among them is held fixed
    signed: Sequence[str]  # the states that may be negative
    remarks: Sequence[str] = ()  # on how the file was read
    left_out: Sequence[str] = ()  # the states that no rate depends on, with the present values
    narrowed: Sequence[str] = ()  # those whose ranges a picture has cut to bounds that hold for it alone

    def range_of(self, state: str) -> Variable:
        return Variable(-BOUND if state in self.signed else 0.0, BOUND)

    def unranged(self, variables: Mapping[str, Variable]) -> list[str]:
        """The states that the user gave no range."""
        states = (name for name in variables if name in self.changes)
        return [name for name in states if name in self.narrowed or variables[name] == self.range_of(name)]

    def with_values(self, given: Mapping[str, Any], freed: Collection[str], old: Mapping[str, Value]) -> "Network":
        """A float is taken for the decimal that it prints as, like those of the file."""
        values = {name: text for name, text in self.values.items() if name not in freed or name not in self.changes}
        for name, value in given.items():
            if not isinstance(node := read_value(value, old, f"Constant {name!r}"), Node):
                raise InputError(f"Constant {name!r} must be one real number, not {shown(value)}.")
            is_plain = isinstance(value, str) or node.exact is None
            values[name] = str(value if is_plain else node.exact)
        return replace(self, values=values)

    def notes(self, variables: Mapping[str, Variable]) -> list[str]:
        notes = list(self.remarks)
        for low, kind in ((0, "Species"), (-BOUND, "Quantities that may be negative")):
            if any(self.range_of(name).low == low for name in self.unranged(variables)):
                notes.append(f"{kind} range from {low:g} to {BOUND:g}.")
        return notes + [self.omission] * bool(self.left_out)

    @property
    def omission(self) -> str:
        return f"Left out, since no rate depends on them and they only accumulate: {', '.join(self.left_out)}."

    def view(self, variables: Mapping[str, Variable], states: Collection[str]) -> tuple[str, ...]:
        """What to expose unless the user says: a freed parameter, and then the states that were given a range."""
        unranged = self.unranged(variables)
        return tuple(sorted(variables, key=lambda name: (name in states, name in unranged))[:2])

    def declare(self, ranges: Mapping[str, Variable]) -> Declarations:
        """`ranges` has those that the user gave. A constant among them is freed."""
        values = dict(self.values)
        while True:
            states = [name for name in self.changes if name not in values]
            constants, spelled = _split(values, ranges)
            terms, sums, uses = self._expanded(states, [name for name in ranges if name in values], constants, spelled)
            # A state that never changes is a constant, and that may stop others.
            if not (still := [name for name in states if not sums[name] and not uses[name]]):
                break
            values |= {name: "0" if name in ranges else self._initial(name) for name in still}
        kept = states
        while len(needed := [name for name in kept if any(name in uses[user] for user in kept)]) < len(kept):
            kept = needed
        if not kept:
            raise InputError("The model has no steady state to find: no rate depends on anything that changes.")
        left_out = [name for name in states if name not in kept]
        # These can stand only in terms that are multiplied by 0.
        spelled |= dict.fromkeys(left_out, "1")
        rates = {name: self._rate(name, terms, kept, spelled) for name in kept}
        relations = {f"{name}'": f"{name}' = {rate}" for name, rate in rates.items()}
        for number, weights in enumerate(vanishing_sums([sums[name] for name in kept]), 1):
            relations[f"total {number}"] = self._total(weights, kept, spelled)
        variables = {name: ranges.get(name, self.range_of(name)) for name in kept}
        variables |= {name: variable for name, variable in ranges.items() if name in values}
        return Declarations(relations, variables, constants, replace(self, left_out=left_out, narrowed=()))

    def _initial(self, state: str) -> str:
        if state not in self.initial:
            raise InputError(f"{state!r} has no initial value, which is needed since a total with it is conserved.")
        return self.initial[state]

    def _expanded(
        self, states: list[str], freed: list[str], constants: dict[str, str], spelled: dict[str, str]
    ) -> tuple[dict[str, list[Sequence[str]]], dict[str, Terms], dict[str, set[str]]]:
        """For each state: its terms that are not 0, their sum, and the states that its rate depends on."""
        names: dict[str, Value] = {name: graph.variable(name) for name in (*states, *freed)}
        for name, text in constants.items():
            names[name] = parse(text, names, f"Constant {name!r}")
        expand, known = Expander(), dict[str, Terms]()
        terms, sums, uses = {}, {}, {}

        def expanded(text: str, state: str) -> Terms:
            if text not in known:
                known[text] = expand(parse(with_names(text, spelled), names, f"The rate of {state!r}"))
            return known[text]

        for state in states:
            parts = [product(*(expanded(text, state) for text in term)) for term in self.changes[state]]
            terms[state] = [term for term, part in zip(self.changes[state], parts) if part]
            sums[state] = add_terms({}, (term for part in parts for term in part.items()))
            varying = names_in(self.sizes.get(state, ""), states)
            uses[state] = {*states} & expand.variables_of(sums[state]) | varying | ({state} if varying else set())
        return terms, sums, uses

    def _rate(self, state: str, terms: Mapping[str, Any], kept: list[str], spelled: Mapping[str, str]) -> str:
        text = ""
        for factor, formula in terms[state]:
            sign, size = ("-", factor[1:]) if re.fullmatch(r"-[\w.]+", factor) else ("+", factor)
            text += f" {sign} {'' if size == '1' else f'{_grouped(size)}*'}{_grouped(formula)}"
        text = re.sub("^ - ", "-", text.removeprefix(" + ")) or "0"
        if size := self.sizes.get(state, ""):
            # A compartment that grows dilutes what is in it.
            for grower in sorted(names_in(size, kept)):
                slope = "" if size == grower else f"math.derivative({size}, {grower})*"
                text += f" - {state}*{slope}({self._rate(grower, terms, kept, {})})"
            text = f"({text})/{_grouped(size)}"
        return with_names(text, spelled)

    def _total(self, weights: Mapping[int, Any], kept: list[str], spelled: Mapping[str, str]) -> str:
        members = {number: kept[number] for number in weights}
        sizes = {number: self.sizes.get(name, "") for number, name in members.items()}
        growers = {name for size in sizes.values() for name in names_in(size, kept)}
        if len({*sizes.values()}) > 1 or growers:
            members = {at: f"{_grouped(sizes[at])}*{name}" if sizes[at] else name for at, name in members.items()}
        total = written(dict(weights), members)
        starts = {name: self._initial(name) for name in (*growers, *(kept[number] for number in weights))}
        return with_names(f"{total} == {with_names(total, starts)}", spelled)


def _split(values: Mapping[str, str], freed: Collection[str]) -> tuple[dict[str, str], dict[str, str]]:
    """The constants, and the formulas of those that follow a freed one and so must be written out."""
    constants, spelled = {}, dict[str, str]()
    for name, text in values.items():
        if name in freed:
            continue
        if names_in(text, freed) or names_in(text, spelled):
            spelled[name] = with_names(text, spelled)
        else:
            constants[name] = text
    return constants, spelled
