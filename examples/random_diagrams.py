"""The paper's experiment: what clustering saves on 1,000 random wiring diagrams.

    python examples/random_diagrams.py [FOLDER]

The paper does not give its generator. Here a diagram has n packs, with n from 1 to 10 in turn, and n + 2 links.
Each pack takes 2, 3 or 4 distinct links, uniformly. Two of the links in use are exposed. Costs are taken at r = 10.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import pa_gpu as pa

RESOLUTION = 10


def random_diagram(generator: np.random.Generator, count: int) -> pa.WiringDiagram:
    packs = {
        f"P{number}": generator.permutation(count + 2)[: generator.integers(2, 5)].tolist() for number in range(count)
    }
    used = sorted({link for links in packs.values() for link in links})
    return pa.WiringDiagram(packs, generator.permutation(used)[:2].tolist())


def shares(diagrams: int = 1000) -> np.ndarray:
    """The best tree's cost over the cost of one big product, with a column for each number of packs."""
    generator = np.random.default_rng(0)
    made = (random_diagram(generator, 1 + number % 10) for number in range(diagrams))
    return np.reshape([one.cost(one.best_tree())(RESOLUTION) / one.cost()(RESOLUTION) for one in made], (-1, 10))


if __name__ == "__main__":
    table, counts = shares(), range(1, 11)
    print("packs  mean share  median share")
    for count, column in zip(counts, table.T):
        print(f"{count:5}  {column.mean():10.2g}  {np.median(column):12.2g}")
    ax = Figure(figsize=(6, 4), layout="constrained").add_subplot()
    ax.semilogy(counts, table.mean(axis=0), "o-", label="mean")
    ax.semilogy(counts, np.median(table, axis=0), "s--", label="median")
    ax.set(xlabel="packs", ylabel=f"clustered over unclustered cost, at r = {RESOLUTION}", xticks=counts)
    ax.legend()
    folder = Path(sys.argv[1] if sys.argv[1:] else "out")
    folder.mkdir(parents=True, exist_ok=True)
    ax.figure.savefig(folder / "random_diagrams.png", dpi=90)
