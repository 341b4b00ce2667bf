"""Solves the paper's four systems and three from engineering, and writes a picture of each.

python examples/gallery.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
import systems
from matplotlib.figure import Figure

import pa_gpu as pa


def paper(figure: Figure) -> None:
    """The paper's systems at its own resolutions."""
    examples = (systems.circle, systems.three_relations, systems.butterfly, systems.regularity)
    for example, ax in zip(examples, figure.subplots(1, 4)):
        solution = pa.solve(*example())
        solution.plot(ax).set_title(f"{example.__name__.replace('_', ' ')}: {solution.count:,} on")


def sampling(figure: Figure) -> None:
    """Sampling at centres, with the tolerance of the paper's appendix, against intervals."""
    system = pa.System(*systems.butterfly())
    runs = {
        "centres, tolerance 0.05": {"method": "center", "tolerance": 0.05},
        "intervals": {},
        "intervals, oversample 8": {"oversample": 8},
        "least worst residual": {"method": "center", "semiring": "min-max"},
    }
    for (title, options), ax in zip(runs.items(), figure.subplots(1, 4)):
        system.solve(**options).plot(ax).set_title(title)


def applications(figure: Figure) -> None:
    arm, switch, fisher = figure.subplots(1, 3)
    pa.solve(*systems.arm()).plot(arm).set_title("Workspace of a six-joint arm")
    angles = np.linspace(0, 2 * np.pi, 200)
    first, *others = systems.ARM_LINKS
    for radius in (first - sum(others), first + sum(others)):
        arm.plot(radius * np.cos(angles), radius * np.sin(angles), color="orange", linewidth=1)
    pa.solve(*systems.toggle_switch()).plot(switch).set_title("Steady states of a toggle switch")
    pa.solve(*systems.fisher(), oversample=2).plot(fisher).set_title("Fisher: boundary values with a steady state")


def butterfly(figure: Figure) -> None:
    curve, diagram = figure.subplots(1, 2)
    system = pa.System(*systems.butterfly(1024))
    system.solve(oversample=4).plot(curve)
    system.diagram.plot(system.plan().tree, diagram)


PICTURES = {paper: (14, 3.7), sampling: (14, 3.6), applications: (13, 4.3), butterfly: (9, 4.4)}

if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else "out")
    folder.mkdir(parents=True, exist_ok=True)
    for draw, size in PICTURES.items():
        figure = Figure(figsize=size, layout="constrained")
        draw(figure)
        figure.savefig(folder / f"{draw.__name__}.png", dpi=90)
        print("wrote", folder / f"{draw.__name__}.png")
