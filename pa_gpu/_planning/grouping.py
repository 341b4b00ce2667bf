"""Groups a model's conjuncts into packs by their variables alone, whichever relations they were written in.

A cell of a pack is on if each of its conjuncts may hold there, so every grouping gives the same pixels. One pack is
quicker than several on the same variables: it tests a cell once, and leaves no product to take.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .._expression import graph
from .._expression.graph import Node
from .._expression.tape import Formula, compile_nodes
from .._problem.relations import Symbolic
from .._rewriting.normal import normalize
from .._rewriting.singularities import Ranges
from .job import FormulaPack

# A conjunct on more variables than this is wide, and may be split.
WIDEST = 3
# Conjuncts on fewer variables join a wider pack while they make its test at most this many times as long.
_MOST_GROWTH = 3
_HOSTS_TO_TRY = 16
_NAMES_SHOWN = 3


class Conjunct(NamedTuple):
    source: str  # the relation that it comes from
    name: str  # that relation's name, with a number if it has several conjuncts
    node: Node
    formula: Formula


def conjuncts_of(relations: Mapping[str, Symbolic], normal_form: Mapping[str, Sequence[Node]]) -> list[Conjunct]:
    """The normal form. A variable that cancelled in it keeps a conjunct that always holds."""
    conjuncts = []
    for source, nodes in normal_form.items():
        relation = relations[source]
        for number, node in enumerate(nodes, 1):
            formula = relation.formula if node is relation.node else compile_nodes([node])
            conjuncts.append(Conjunct(source, f"{source}.{number}" if len(nodes) > 1 else source, node, formula))
    used = {link for conjunct in conjuncts for link in conjunct.formula.variables}
    lost = {port: name for name, relation in relations.items() for port in relation.ports if port not in used}
    for port, source in lost.items():
        node = graph.compare("<=", graph.apply("multiply", graph.ZERO, graph.variable(port)), graph.ONE)
        conjuncts.append(Conjunct(source, f"{source}.{port}", node, compile_nodes([node])))
    return conjuncts


def group(conjuncts: Sequence[Conjunct]) -> list[list[Conjunct]]:
    """Those on the same variables go together, and may join a group on more. The order is that of the conjuncts."""
    groups: dict[frozenset[str], list[int]] = defaultdict(list)
    for index, conjunct in enumerate(conjuncts):
        groups[frozenset(conjunct.formula.variables)].append(index)
    hosts: dict[str, list[frozenset[str]]] = defaultdict(list)
    room: dict[frozenset[str], int] = {}
    for links in sorted(groups, key=len, reverse=True):
        length = sum(len(conjuncts[index].formula.tape.code) for index in groups[links])
        near = min((hosts[link] for link in sorted(links)), key=len, default=[])[:_HOSTS_TO_TRY]
        if host := next((one for one in near if links < one and length <= room[one]), None):
            room[host] -= length
            groups[host] += groups.pop(links)
        else:
            room[links] = (_MOST_GROWTH - 1) * length
            for link in links:
                hosts[link].append(links)
    return [[conjuncts[index] for index in members] for members in sorted(map(sorted, groups.values()))]


def pack_of(members: Sequence[Conjunct]) -> FormulaPack:
    formula = members[0].formula if len(members) == 1 else compile_nodes([graph.all_of(one.node for one in members)])
    names = [one.name for one in members]
    if len(names) > _NAMES_SHOWN:
        names[_NAMES_SHOWN - 1 : -1] = ["..."]
    return FormulaPack(" & ".join(names), formula, formula, sources=tuple(dict.fromkeys(one.source for one in members)))


def pack_as_stated(name: str, relation: Symbolic, ranges: Ranges) -> FormulaPack:
    """A relation as one pack with its own name and ports, for a tree that the user chose.

    It is normalized alone, since the model's normal form leaves out a conjunct that an earlier relation has.
    """
    node = graph.all_of(normalize({name: relation.node}, ranges)[name])
    formula = relation.formula if node is relation.node else compile_nodes([node], relation.ports)
    return FormulaPack(name, formula, formula)
