"""Cluster trees.

Users see nested tuples of pack names. Inside, a tree is a flat list of clusters, since a chain's tree is as deep as
the chain is long: packs are operands 0 to n - 1, cluster i is operand n + i, and the last cluster is the root.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

from .._errors import InputError, suggestion
from .._problem.variables import shown
from .polynomial import Polynomial

Clusters = list[tuple[int, ...]]
Links = tuple[Any, ...]


class ClusterTree(tuple[Any, ...]):
    """Nested tuples of pack names. `exact` says whether an exhaustive search showed that no tree is cheaper."""

    exact = False

    def __repr__(self) -> str:
        parts: list[str] = []
        stack: list[tuple[bool, Any]] = [(False, self)]
        while stack:
            is_text, item = stack.pop()
            if is_text or not isinstance(item, tuple):
                parts.append(item if is_text else repr(item))
                continue
            inner = [entry for child in item for entry in ((True, ", "), (False, child))][1:]
            stack += reversed([(True, "("), *inner, (True, ",)" if len(item) == 1 else ")")])
        return "".join(parts)


def nest(clusters: Clusters, names: Sequence[Hashable], exact: bool = False) -> ClusterTree:
    operands: list[Any] = list(names)
    for cluster in clusters:
        operands.append(tuple(operands[child] for child in cluster))
    tree = ClusterTree(operands[-1] if clusters else operands)
    tree.exact = exact
    return tree


def is_nested(tree: object) -> bool:
    return isinstance(tree, tuple | list | set | frozenset)


def unnest(tree: Any, names: Sequence[Hashable], optional: Iterable[Hashable] = ()) -> Clusters:
    """The clusters of a tree that holds each pack once. Optional packs that it lacks join its root."""
    numbers = {name: number for number, name in enumerate(names)}
    unused = dict.fromkeys(names)
    clusters: Clusters = []
    stack: list[tuple[Iterable[Any], list[int]]] = [(iter(tree if is_nested(tree) else [tree]), [])]
    while stack:
        rest, children = stack[-1]
        for item in rest:
            if is_nested(item):
                if not item or len(stack) > 2 * len(names) + 100:
                    raise InputError("The tree has a cluster that is empty, or that holds itself.")
                stack.append((iter(item), []))
                break
            if not isinstance(item, Hashable) or item not in numbers:
                listed = shown(list(names))
                raise InputError(
                    f"The tree has {shown(item)}, but the packs are {listed}.{suggestion(item, map(str, names))}"
                )
            if item not in unused:
                raise InputError(f"The tree has pack {item!r} twice.")
            del unused[item]
            children.append(numbers[item])
        else:
            stack.pop()
            if not stack:
                children += [numbers[name] for name in optional if name in unused]
                if missing := [name for name in unused if numbers[name] not in children]:
                    raise InputError(f"The tree leaves out {shown(missing)}.")
            else:
                stack[-1][1].append(len(names) + len(clusters))
            clusters.append(tuple(children))
    return clusters


class Boundaries:
    """Tracks which links of a cluster reach outside it: the paper's intermediate pack."""

    def __init__(self, packs: Sequence[Links], outer: Links) -> None:
        self.links = [tuple(dict.fromkeys(pack)) for pack in packs]
        self._holders = Counter(link for pack in (*self.links, set(outer)) for link in pack)

    def merge(self, children: Iterable[int]) -> Links:
        """Adds a cluster as the next operand, and returns every link that multiplying it runs over."""
        inside = Counter(link for child in children for link in self.links[child])
        for link, count in inside.items():
            self._holders[link] -= count - 1
        self.links.append(tuple(link for link in inside if self._holders[link] > 1))
        return tuple(inside)


def tree_cost(packs: Sequence[Links], outer: Links, clusters: Clusters, parallel: bool) -> Polynomial:
    boundaries = Boundaries(packs, outer)
    degrees = [len(boundaries.merge(cluster)) for cluster in clusters]
    if not parallel:
        return Polynomial(Counter(degrees))
    costs = [Polynomial()] * len(packs)
    for cluster, degree in zip(clusters, degrees):
        costs.append(Polynomial({degree: 1}) + max((costs[child] for child in cluster), default=Polynomial()))
    return costs[-1]


def cheapest_clusters(packs: Sequence[Links], outer: Links, parallel: bool) -> Clusters:
    """The best of all trees, binary or not, by branch and bound over the partitions of each set of packs.

    Sets of packs and of links are bit masks. A polynomial is its value at r = 256, which keeps its order.
    """
    bit = {link: 1 << place for place, link in enumerate(dict.fromkeys(link for pack in packs for link in pack))}
    everything = (1 << len(packs)) - 1
    touched = [0] * (everything + 1)
    for group in range(1, everything + 1):
        newest = group.bit_length() - 1
        touched[group] = touched[group ^ (1 << newest)] | sum(bit[link] for link in set(packs[newest]))
    exposed = sum(bit[link] for link in set(outer))
    combine: Callable[[int, int], int] = max if parallel else int.__add__
    ports, cost, parts = touched[:], [0] * (everything + 1), dict[int, tuple[int, ...]]()

    def search(group: int, rest: int, links: int, below: int, chosen: tuple[int, ...]) -> None:
        total = below + (1 << 8 * (links | (ports[group] & touched[rest])).bit_count())
        if group in parts and total >= cost[group]:
            return
        if not rest:
            cost[group], parts[group] = total, chosen
            return
        lowest = rest & -rest
        others = subset = rest ^ lowest
        while True:
            part = lowest | subset
            if part != group:
                search(group, rest ^ part, links | ports[part], combine(below, cost[part]), (*chosen, part))
            if not subset:
                return
            subset = (subset - 1) & others

    for group in range(1, everything + 1):
        if group.bit_count() > 1:
            ports[group] &= touched[everything ^ group] | exposed
            search(group, group, 0, 0, ())

    clusters: Clusters = []

    def operand(group: int) -> int:
        if group not in parts:
            return group.bit_length() - 1
        clusters.append(tuple(map(operand, parts[group])))
        return len(packs) + len(clusters) - 1

    if len(packs) < 2:
        return [tuple(range(len(packs)))]
    operand(everything)
    return clusters
