"""The normal form of a model, in which it no longer shows how the relations were grouped or written."""

from collections.abc import Callable, Mapping, Sequence

from .._expression import graph
from .._expression.graph import ZERO, Node
from .._expression.operations import COMPARISONS
from .angles import with_summed_angles
from .singularities import Ranges, bound_singularities


def normalize(relations: Mapping[str, Node], ranges: Ranges | None = None) -> dict[str, list[Node]]:
    """Each relation's conjuncts, in the order written. Together they hold at exactly the points where the model does.

    A conjunct that came earlier is left out, so a relation's list may be empty. A variable that cancels, as t does in
    `sin(t)**2 + cos(t)**2`, may be gone. The variables' ranges only say where a 0/0 is worth bounding. Without them,
    none is bounded.
    """
    written = {name: graph.conjuncts(one) if one.operation == "both" else [one] for name, one in relations.items()}
    plain = _rewritten(written, lambda conjuncts: with_summed_angles([_two_sided(one) for one in conjuncts]))
    return plain if ranges is None else with_bounds(plain, ranges)


def with_bounds(plain: Mapping[str, Sequence[Node]], ranges: Ranges) -> dict[str, list[Node]]:
    """A normal form, from one in which no 0/0 is bounded."""
    return _rewritten(plain, lambda conjuncts: bound_singularities(conjuncts, ranges))


def _rewritten(
    relations: Mapping[str, Sequence[Node]], rewrite: Callable[[list[Node]], list[Node]]
) -> dict[str, list[Node]]:
    owners: dict[Node, str] = {}
    for name, conjuncts in relations.items():
        for conjunct in conjuncts:
            owners.setdefault(conjunct, name)
    normal: dict[str, list[Node]] = {name: [] for name in relations}
    seen: set[Node] = set()
    for name, conjunct in zip(owners.values(), rewrite(list(owners))):
        if conjunct not in seen:
            seen.add(conjunct)
            normal[name].append(conjunct)
    return normal


def _two_sided(conjunct: Node) -> Node:
    """`a - b == 0` as `a == b`, so that a function that returns residuals gives the same conjuncts as equations do."""
    while conjunct.operation in COMPARISONS:
        left, right = conjunct.arguments
        if right is ZERO and left.operation == "subtract":
            conjunct = graph.make(conjunct.operation, left.arguments)
        elif left is ZERO and right.operation == "subtract":
            conjunct = graph.make(conjunct.operation, right.arguments[::-1])
        else:
            break
    return conjunct
