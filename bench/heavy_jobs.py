"""Jobs that keep the box search busy, one of each kind that runs in lanes."""

from collections.abc import Callable
from typing import Any

import systems

import pa_gpu as pa


def _power_grid(buses: int = 6) -> systems.Example:
    """The steady angles of a lossless grid in which every bus meets every other. The last bus is the reference."""
    angles = [*(f"t{bus}" for bus in range(buses)), "0"]
    flows = [
        " + ".join(f"{1 + (bus + other) % 3 / 4}*sin({own} - {far})" for other, far in enumerate(angles) if far != own)
        for bus, own in enumerate(angles[:-1])
    ]
    relations = [f"{flow} == {(-1) ** bus * (bus + 1) / 10}" for bus, flow in enumerate(flows)]
    return relations, dict.fromkeys(angles[:-1], (-3.1, 3.19)), []


def _in_space(relations: list[str], reach: float, resolution: int) -> systems.Example:
    return relations, dict.fromkeys("xyz", (-reach, 1.02 * reach, resolution)), ["x", "y", "z"]


JOBS: dict[str, Callable[[], systems.Example]] = {
    "Roots of Katsura's 8 equations": lambda: (*systems.katsura(8)[:2], []),
    "Roots of a power grid of 6 angles": _power_grid,
    "A quartic surface at 256^3": lambda: _in_space(["x^4 + y^4 + z^4 - x^2 - y^2 - z^2 + x*y*z/5 == -0.4"], 1.3, 256),
    "A porous solid at 128^3": lambda: _in_space(["abs(cos(x) + cos(y) + cos(z)) <= 0.3", "x^2 + y^2 <= 40"], 6.5, 128),
    "The butterfly at 16,384": lambda: systems.butterfly(2**14),
}
FOR_THE_GPU = list(JOBS)[:3]


def run(name: str, **options: Any) -> tuple[int, int]:
    """How many roots or pixels there are, and how many of them are proven."""
    relations, variables, expose = JOBS[name]()
    if expose:
        solution = pa.solve(relations, variables, expose, sharpen=True, **options)
        return solution.count, solution.proven.count
    found = pa.roots(relations, variables, **options)
    return len(found), sum(root.proven for root in found)
