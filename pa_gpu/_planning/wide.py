"""Splits relations on many variables into narrow ones over hidden variables.

A hidden variable stands for a subexpression, and its range is that subexpression's enclosure, so every solution extends
to the hidden variables. Relations that share a subexpression share its variable.
"""

import math
from collections import Counter
from collections.abc import Mapping

import numpy as np

from .._backends import host_backend
from .._control import Control
from .._expression import graph
from .._expression.graph import Node
from .._expression.operations import COMPARISONS
from .._expression.tape import compile_nodes
from .._problem.axis import Axis
from .grouping import WIDEST, Conjunct, group, pack_of
from .job import FormulaPack

# This many conjuncts on the same variables stay whole if each needs a hidden variable of its own, as in a fit to data.
_MANY_CONJUNCTS = 12
_SIGNS = {"add": (True, True), "subtract": (True, False), "negate": (False,)}


def split_wide(
    groups: list[list[Conjunct]], exposed: tuple[str, ...], axes: Mapping[str, Axis], control: Control
) -> tuple[list[FormulaPack], dict[str, Axis]]:
    splitter = _Splitter(axes, _ranks([one.node for members in groups for one in members], exposed, axes))
    packs: list[FormulaPack] = []
    pieces: list[Conjunct] = []
    for members in groups:
        is_wide = any(len(one.formula.variables) > WIDEST for one in members)
        if is_wide and (cut := splitter.cut_all(members, control)):
            pieces += cut
        else:
            packs.append(pack_of(members))

    for node, hidden in splitter.hidden.items():
        formula = compile_nodes([graph.apply("equal", graph.substitute(node, splitter.hidden, keep=[node]), hidden)])
        packs.append(FormulaPack(f"{hidden.value}=", formula, formula, defines=hidden.value))
    nodes = [graph.substitute(piece.node, splitter.hidden) for piece in pieces]
    pieces = [piece._replace(node=node, formula=compile_nodes([node])) for piece, node in zip(pieces, nodes)]
    return [*packs, *map(pack_of, group(pieces))], splitter.axes


def _is_sum(node: Node) -> bool:
    return node.operation in _SIGNS


def _terms(sides: list[tuple[Node, bool]]) -> list[tuple[Node, bool]]:
    """What these add up, and whether each is added or taken away. A sum that is met again stays whole."""
    terms, stack, seen = [], sides[::-1], set()
    while stack:
        node, plus = stack.pop()
        if _is_sum(node) and node not in seen:
            seen.add(node)
            stack += reversed([(one, plus == sign) for one, sign in zip(node.arguments, _SIGNS[node.operation])])
        elif node is not graph.ZERO:
            terms.append((node, plus))
    return terms


def _without_wide_bounds(relation: Node) -> Node:
    """A bound on a 0/0 holds only as a whole, so one in several variables, which might be cut up, is left out."""
    for node in reversed(graph.walk([relation])):
        if node.operation == "bounded" and len(graph.variables_of(node)) > 1:
            relation = graph.substitute(relation, {node: node.arguments[0]})
    return relation


def _ranks(relations: list[Node], exposed: tuple[str, ...], axes: Mapping[str, Axis]) -> dict[str, tuple[float, ...]]:
    """The order of adding: first the variables that are in most functions' arguments, and last the exposed ones."""
    nodes = graph.walk(relations)
    arguments = {node.arguments[0] for node in nodes if len(node.arguments) == 1 and not _is_sum(node)}
    uses = Counter(term.value for one in arguments for term, _ in _terms([(one, True)]) if term.operation == "variable")
    return {name: (name in exposed, -uses[name], place) for place, name in enumerate(axes)}


class _Splitter:
    def __init__(self, axes: Mapping[str, Axis], rank: Mapping[str, tuple[float, ...]]) -> None:
        self.axes = dict(axes)
        self.hidden: dict[Node, Node] = {}
        self._rank = rank
        self._support: dict[Node, frozenset[str]] = {}

    def cut_all(self, members: list[Conjunct], control: Control) -> list[Conjunct]:
        """Each conjunct cut up, or none if they are better left whole."""
        before, cut = len(self.hidden), []
        for one in members:
            control.check()
            cut.append(one._replace(node=self.cut_up(one.node)) if len(one.formula.variables) > WIDEST else one)
            if _MANY_CONJUNCTS <= len(cut) <= len(self.hidden) - before:
                while len(self.hidden) > before:
                    del self.axes[self.hidden.popitem()[1].value]
                return []
        return cut

    def cut_up(self, relation: Node) -> Node:
        """The relation with its sums in order, after noting the hidden variables that make it narrow."""
        relation = self._in_order(_without_wide_bounds(relation))
        nodes = graph.walk([relation])
        ranges = self._ranges(nodes)
        for node in nodes:
            if node.operation == "variable":
                self._support[node] = frozenset([node.value])
                continue
            # A number may come to be hidden, which takes one more port.
            uncut = sorted(node.arguments, key=lambda argument: len(self._current(argument)))
            while True:
                support = frozenset[str]().union(*map(self._current, node.arguments))
                if len(support) <= WIDEST - (not node.logical) or not uncut:
                    break
                self._hide(uncut.pop(), ranges)
            self._support[node] = support
        return relation

    def _in_order(self, relation: Node) -> Node:
        """Adds the terms of every sum in one order, however they were written.

        Sums over the same variables then share their partial sums, or grow side by side with only their running totals
        carried along.
        """
        nodes = graph.walk([relation])
        whole_sums = {one for node in nodes if not _is_sum(node) for one in node.arguments if _is_sum(one)}
        new: dict[Node, Node] = {}
        for node in nodes:
            if node is relation and node.operation in COMPARISONS:
                left, right = node.arguments
                if len(terms := self._sorted([(left, True), (right, False)], new)) > 1:
                    return graph.apply(node.operation, graph.sum_of(terms[:-1]), graph.apply("negate", terms[-1]))
            if node in whole_sums:
                new[node] = graph.sum_of(self._sorted([(node, True)], new) or [graph.ZERO])
            else:
                new[node] = (
                    graph.apply(node.operation, *map(new.__getitem__, node.arguments)) if node.arguments else node
                )
        return new[relation]

    def _sorted(self, sides: list[tuple[Node, bool]], new: Mapping[Node, Node]) -> list[Node]:
        """By their latest variables. Constants come after the latent variables, and before the exposed ones."""

        def key(term: Node) -> list[tuple[float, ...]]:
            return sorted((self._rank[name] for name in graph.variables_of(term)), reverse=True) or [(0.5,)]

        return sorted(
            (new[term] if plus else graph.apply("negate", new[term]) for term, plus in _terms(sides)), key=key
        )

    def _ranges(self, nodes: list[Node]) -> dict[Node, Axis]:
        """An axis for each subexpression that can be hidden: it is bounded, and no solution leaves it undefined."""
        numbers = [node for node in nodes if node.arguments and not node.logical]
        formula = compile_nodes(numbers)
        own = [self.axes[name] for name in formula.variables]
        if not own:
            return {}
        box = np.array([[(axis.low, axis.high) for axis in own]])
        results = host_backend("auto").evaluate(formula.tape, formula.constants, box, Control(1))[0].tolist()
        strict = not any(node.operation in ("either", "where") for node in nodes)
        resolution = max(axis.resolution for axis in own)
        ranges = {
            node: Axis(low, high, resolution, own[0].oversample)
            for node, (low, high, partial) in zip(numbers, results)
            if -math.inf < low < high < math.inf and (strict or not partial)
        }
        return {node: axis for node, axis in ranges.items() if axis.count <= axis.finest}

    def _stem(self, node: Node) -> list[Node]:
        """The node, and below it those of which it is a function alone."""
        stem = [node]
        while len(varying := [argument for argument in stem[-1].arguments if self._support[argument]]) == 1:
            stem.append(varying[0])
        return stem

    def _current(self, node: Node) -> frozenset[str]:
        hidden = next((self.hidden[below] for below in self._stem(node) if below in self.hidden), None)
        return frozenset([hidden.value]) if hidden else self._support[node]

    def _hide(self, node: Node, ranges: Mapping[Node, Axis]) -> None:
        """Hides the lowest node of the stem, as the one most likely shared: the angle, not its cosine."""
        lowest = next((below for below in reversed(self._stem(node)) if below in ranges), None)
        if lowest and len(self._current(node)) > 1:
            name = f"#{len(self.hidden) + 1}"
            self.hidden[lowest], self.axes[name] = graph.variable(name), ranges[lowest]
