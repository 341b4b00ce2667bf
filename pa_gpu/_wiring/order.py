"""Asks opt_einsum in what order to multiply. Its path is the cluster tree."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from .._errors import InputError, LimitError
from .._problem.variables import shown
from .trees import Boundaries, Clusters, Links

# A longer search than the greedy one pays only for this many operations, and ends soon only for this many packs.
_WORTH_SEARCHING = 10**9
_MOST_PACKS_TO_SEARCH = 24
_MOST_NEIGHBOURS_TO_SEARCH = 45
# These are exhaustive, and cannot be stopped by a time limit.
_MOST_PACKS_FOR = {"optimal": 10, "branch-all": 12, "dp": 18}


def without_private_links(packs: Sequence[Links], outer: Links) -> list[Links]:
    """A link that one pack has to itself is summed away as the pack is plotted."""
    holders = Counter(link for pack in (*packs, outer) for link in set(pack))
    return [tuple(link for link in dict.fromkeys(pack) if holders[link] > 1) for pack in packs]


def find_clusters(packs: Sequence[Links], outer: Links, sizes: Mapping[Any, int], optimizer: Any = None) -> Clusters:
    """The tree of an opt_einsum optimizer, given by name or as an object, or else of one suited to the size."""
    if optimizer is None and len(packs) < 3:
        return [tuple(range(len(packs)))]
    # A search grows with the number of connected sets of packs, which a link on many packs makes huge.
    pairs = sum(math.comb(count, 2) for count in Counter(link for pack in packs for link in pack).values())
    if optimizer is not None:
        most = _MOST_PACKS_FOR.get(optimizer, math.inf) if isinstance(optimizer, str) else math.inf
        if len(packs) > most and (optimizer != "dp" or pairs > 2 * len(packs)):
            raise LimitError(f"tree={optimizer!r} would take too long for these {len(packs)} packs. Use 'greedy'.")
        return _ask(optimizer, packs, outer, sizes)
    if len(packs) <= 4:
        return _ask("optimal", packs, outer, sizes)
    greedy = _ask("greedy", packs, outer, sizes)
    work = _operations(packs, outer, sizes, greedy)
    if work < _WORTH_SEARCHING or len(packs) > _MOST_PACKS_TO_SEARCH or pairs > _MOST_NEIGHBOURS_TO_SEARCH:
        return greedy
    searched = _ask("dp", packs, outer, sizes)
    return searched if _operations(packs, outer, sizes, searched) < work else greedy


def _operations(packs: Sequence[Links], outer: Links, sizes: Mapping[Any, int], clusters: Clusters) -> int:
    boundaries = Boundaries(packs, outer)
    return sum(math.prod(sizes[link] for link in boundaries.merge(cluster)) for cluster in clusters)


def _ask(optimizer: Any, packs: Sequence[Links], outer: Links, sizes: Mapping[Any, int]) -> Clusters:
    from opt_einsum import get_symbol, paths

    # Numbers hash alike in every process, so ties fall the same way. Other libraries' optimizers expect letters.
    symbol: Any = int if isinstance(optimizer, str) else get_symbol
    symbols = {link: symbol(n) for n, link in enumerate(dict.fromkeys(link for pack in packs for link in pack))}
    try:
        search: Any = paths.get_path_fn(optimizer) if isinstance(optimizer, str) else optimizer
    except KeyError:
        raise InputError(
            f"tree={optimizer!r} is not one of opt_einsum's optimizers, such as 'greedy', 'dp' or 'optimal'."
        ) from None
    if optimizer is True or not callable(search):
        raise InputError(
            f"tree must be nested tuples of relations' names or an opt_einsum optimizer, not {shown(search)}."
        )
    if len(packs) < 3:
        return [tuple(range(len(packs)))]
    inputs = [frozenset(symbols[link] for link in pack) for pack in packs]
    path = search(inputs, frozenset(map(symbols.get, outer)), {symbols[link]: sizes[link] for link in symbols}, None)

    operands = list(range(len(packs)))
    clusters: Clusters = []
    for positions in path:
        if len(positions) > 1:
            clusters.append(tuple(operands.pop(position) for position in sorted(positions, reverse=True))[::-1])
            operands.append(len(packs) + len(clusters) - 1)
        else:
            operands.append(operands.pop(positions[0]))
    return clusters if len(operands) == 1 else [*clusters, tuple(operands)]
