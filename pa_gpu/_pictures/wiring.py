"""Draws a wiring diagram as the paper does: packs inside an outer circle, and clusters as dashed outlines."""

import io
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon

from .._wiring.trees import Clusters, Links

_LINK, _CLUSTER = "#444444", "#d1495b"


def render_diagram(diagram: Any, tree: Any, kind: str) -> bytes:
    figure, buffer = Figure(figsize=(6, 6), layout="constrained"), io.BytesIO()
    diagram.plot(tree, figure.add_subplot())
    figure.savefig(buffer, format=kind, dpi=150)
    return buffer.getvalue()


def draw_diagram(packs: Mapping[Any, Links], outer: Links, clusters: Clusters, ax: Any) -> Any:
    """Packs go round a circle in the tree's order, so each cluster is an arc and no two outlines cross."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(6, 6), layout="constrained").add_subplot()
    members, heights = [[pack] for pack in range(len(packs))], [0] * len(packs)
    for cluster in clusters:
        members.append([pack for child in cluster for pack in members[child]])
        heights.append(1 + max((heights[child] for child in cluster), default=0))
    angles = np.zeros(len(packs))
    angles[members[-1] if clusters else slice(None)] = np.pi - np.linspace(0, 2 * np.pi, len(packs), endpoint=False)
    places = _toward(angles) * (len(packs) > 1)
    radius, size = min(0.17, 1.3 / max(len(packs), 1)), min(11, 160 / max(len(packs), 1))

    def write(place: np.ndarray, text: object, **style: Any) -> None:
        if size > 2:
            ax.text(*place, str(text), ha="center", va="center", fontsize=size, parse_math=False, zorder=5, **style)

    rim = 1 + 2.2 * radius + 0.22
    ax.add_patch(Circle((0, 0), rim, fill=False, linewidth=1.5))
    for place, name in zip(places, packs):
        ax.add_patch(Circle(place, radius, facecolor="#dce6f5", edgecolor="#1f4e9c", zorder=4))
        write(place, name)
    for inside, height in zip(members[len(packs) : -1], heights[len(packs) : -1]):
        _outline(ax, places[inside], radius * (1.15 + height / heights[-1]))

    holders: dict[Any, list[int]] = defaultdict(list)
    for pack, links in enumerate(packs.values()):
        for link in links:
            holders[link].append(pack)
    alike: Counter[tuple[int, ...]] = Counter()
    for link, ends in holders.items():
        # Links between the same packs fan out to either side.
        turn = alike[tuple(ends)]
        alike[tuple(ends)] += 1
        fan = (turn + 1) // 2 * (-1) ** turn
        if len(set(ends)) == 1:
            reach = (rim - 1) * 0.7 + (len(packs) == 1) * 0.6 if link in outer else 2.3 * radius
            joint = places[ends[0]] + reach * _toward(angles[ends[0]] + 0.7 * fan + 0.3 * (len(ends) > 1))
        else:
            along = places[ends[-1]] - places[ends[0]]
            joint = 0.9 * places[ends].mean(axis=0) + 0.13 * fan * _toward(np.arctan2(along[1], along[0]) + np.pi / 2)
        for port, pack in enumerate(ends):
            ax.plot(
                *np.transpose([places[pack] + 0.5 * radius * (ends[:port].count(pack) > 0), joint]),
                color=_LINK,
                linewidth=1,
            )
        if link in outer:
            way = np.arctan2(joint[1], joint[0]) + (np.pi / len(packs) if len(set(ends)) > 2 else 0)
            ax.plot(*np.transpose([joint, 1.07 * rim * _toward(way)]), color=_LINK, linewidth=1)
        write(
            joint, link, style="italic", bbox={"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": "none"}
        )
    ax.set(xlim=(-1.1 * rim, 1.1 * rim), ylim=(-1.1 * rim, 1.1 * rim), aspect="equal")
    ax.set_axis_off()
    return ax


def _toward(angle: Any) -> np.ndarray:
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1)


def _outline(ax: Any, places: np.ndarray, margin: float) -> None:
    """The convex hull of the places, grown by the margin."""
    directions = _toward(np.linspace(0, 2 * np.pi, 120, endpoint=False))
    points = places[(directions @ places.T).argmax(axis=1)] + margin * directions
    ax.add_patch(Polygon(points, fill=False, edgecolor=_CLUSTER, linestyle="--", linewidth=1))
