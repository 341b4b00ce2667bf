import itertools

import numpy as np
import opt_einsum
import pytest
import systems
from support.oracles import algorithm_1

import pa_gpu as pa

SEVEN = pa.WiringDiagram({"A": "ah", "B": "bh", "C": "hcd", "D": "cdg", "E": "uve", "F": "fuv", "G": "gf"}, "abe")
PAPERS_TREE = (("A", "B", "C"), ((("E", "F"), "G"), "D"))


def random_diagram(generator, count):
    packs = {f"P{n}": generator.choice(list("abcdef"), generator.integers(1, 4)).tolist() for n in range(count)}
    links = sorted({link for pack in packs.values() for link in pack})
    return pa.WiringDiagram(packs, generator.choice(links, generator.integers(3)).tolist())


def random_arrays(generator, diagram):
    return {name: generator.integers(0, 3, (2,) * len(links)) for name, links in diagram.packs.items()}


def all_trees(names):
    def partitions(items):
        if not items:
            yield []
            return
        for rest in partitions(items[1:]):
            yield [items[:1], *rest]
            for place in range(len(rest)):
                yield [*rest[:place], items[:1] + rest[place], *rest[place + 1 :]]

    if len(names) == 1:
        return names
    splits = [parts for parts in partitions(names) if len(parts) > 1]
    return [tree for parts in splits for tree in itertools.product(*map(all_trees, parts))]


def test_the_seven_pack_example():
    assert str(SEVEN.cost(PAPERS_TREE)) == "2r^5 + 2r^4 + r^3"
    assert SEVEN.cost(PAPERS_TREE, parallel=True).coefficients == {5: 2}
    assert SEVEN.cost()(2) == 2**10
    assert SEVEN.best_tree().exact
    assert SEVEN.cost(SEVEN.best_tree()).coefficients == {4: 3, 3: 2}
    assert SEVEN.cost(SEVEN.best_tree(parallel=True), parallel=True).coefficients == {4: 2, 3: 2}


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("parallel", [False, True])
def test_the_best_tree_is_the_least_of_all(seed, parallel):
    diagram = random_diagram(np.random.default_rng(seed), 5)
    least = min(diagram.cost(tree, parallel) for tree in all_trees(list(diagram.packs)))
    assert diagram.cost(diagram.best_tree(parallel), parallel) == least


def test_a_long_chain_gets_opt_einsums_tree():
    chain = pa.WiringDiagram({n: [n, n + 1] for n in range(1500)}, [0, 1500])
    tree = chain.best_tree()
    assert not tree.exact
    assert chain.cost(tree).coefficients == {3: 1499}
    assert repr(tree).count("(") == 1499


@pytest.mark.parametrize("seed", range(25))
def test_nesting_does_not_change_the_product(seed):
    generator = np.random.default_rng(seed)
    diagram = random_diagram(generator, 4)
    arrays = random_arrays(generator, diagram)
    interior, exterior = diagram.factor(["P0", "P2"])
    assert exterior.substitute("Q", interior) == diagram
    inside = interior.multiply({name: arrays[name] for name in interior.packs}, semiring="count")
    nested = exterior.multiply({"Q": inside, "P1": arrays["P1"], "P3": arrays["P3"]}, semiring="count")
    assert np.array_equal(
        nested, algorithm_1(list(diagram.packs.values()), diagram.outer, list(arrays.values()), "count")
    )


@pytest.mark.parametrize("seed", range(25))
def test_substitution_with_clashing_names_and_repeated_ports(seed):
    generator = np.random.default_rng(seed)
    outer, inner = random_diagram(generator, 3), random_diagram(generator, 2)
    inner = pa.WiringDiagram(inner.packs, generator.choice(inner.links, len(outer.packs["P1"])).tolist())
    arrays, inner_arrays = random_arrays(generator, outer), random_arrays(generator, inner)
    expected = outer.multiply({**arrays, "P1": inner.multiply(inner_arrays, semiring="count")}, semiring="count")
    flat = {"P0": arrays["P0"], "P1.P0": inner_arrays["P0"], "P1": inner_arrays["P1"], "P2": arrays["P2"]}
    assert np.array_equal(outer.substitute("P1", inner).multiply(flat, semiring="count"), expected)


@pytest.mark.parametrize("seed", range(15))
def test_the_product_is_linear_and_monotone(seed):
    generator = np.random.default_rng(seed)
    diagram = random_diagram(generator, 3)
    arrays, others = random_arrays(generator, diagram), random_arrays(generator, diagram)

    def product(first):
        return diagram.multiply({**arrays, "P0": first}, semiring="count")

    assert np.array_equal(product(3 * arrays["P0"] + others["P0"]), 3 * product(arrays["P0"]) + product(others["P0"]))
    assert (diagram.multiply(arrays) <= diagram.multiply({name: arrays[name] + others[name] for name in arrays})).all()


def test_matrix_product_trace_and_kronecker_product():
    m, n = np.random.default_rng(0).random((2, 3, 3))
    both = {"M": m, "N": n}
    assert np.allclose(pa.WiringDiagram({"M": "ij", "N": "jk"}, "ik").multiply(both, semiring="real"), m @ n)
    assert np.allclose(pa.WiringDiagram({"M": "ii"}, "").multiply({"M": m}, semiring="real"), np.trace(m))
    assert np.allclose(
        pa.WiringDiagram({"M": "ij", "N": "kl"}, "ikjl").multiply(both, semiring="real").reshape(9, 9), np.kron(m, n)
    )


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda: pa.WiringDiagram({"A": "x"}, "y"), "no inner pack"),
        (lambda: pa.WiringDiagram(["xy"], "x"), "must map"),
        (lambda: SEVEN.cost(("A", "A")), "twice"),
        (lambda: SEVEN.cost(("A", "B")), "leaves out"),
        (lambda: SEVEN.cost(("A", "Z")), "'Z'"),
        (lambda: SEVEN.cost(("A", ())), "empty"),
        (lambda: SEVEN.substitute("A", SEVEN), "2 ports"),
        (lambda: SEVEN.factor(["A"], name="B"), "already"),
        (
            lambda: pa.WiringDiagram({"A": "x"}, "", {"x": (0, 1, 8)}).substitute(
                "A", pa.WiringDiagram({"B": "y"}, "y", {"y": (0, 1, 9)})
            ),
            "'x' would join",
        ),
    ],
)
def test_bad_diagrams(action, words):
    with pytest.raises(pa.InputError, match=words):
        action()


@pytest.mark.slow("numpy")
def test_every_tree_and_optimizer_gives_the_same_solution(backend):
    system = pa.System(*systems.butterfly(40))
    assert system.diagram.packs == {"R1": ("z", "x"), "R2": ("w", "y"), "R3": ("x", "y")}
    expected = system.solve(backend=backend, sharpen=False).cells()
    others = [
        system.diagram.best_tree(),
        "dp",
        "branch-all",
        opt_einsum.RandomGreedy(max_repeats=2),
        opt_einsum.paths.greedy,
    ]
    for tree in all_trees(["R1", "R2", "R3"]) + others:
        assert np.array_equal(system.solve(backend=backend, tree=tree).cells(), expected)
