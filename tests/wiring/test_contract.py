import itertools
import re

import numpy as np
import pytest
from support.oracles import SEMIRINGS, algorithm_1

import pa_gpu as pa


def random_array(generator, shape, semiring):
    if semiring in ("bool", "count"):
        return generator.integers(0, 2 if semiring == "bool" else 9, shape).astype(bool if semiring == "bool" else int)
    values = generator.normal(size=shape)
    return np.where(generator.random(shape) < 0.2, SEMIRINGS[semiring][2], values)


@pytest.mark.parametrize("semiring", SEMIRINGS)
def test_any_wiring_equals_algorithm_1(semiring, backend):
    generator = np.random.default_rng(0)
    for _ in range(60):
        sizes = dict(zip("abcde", generator.permutation([1, 2, 3, 3, 4])))
        packs = ["".join(generator.choice(list(sizes), generator.integers(4))) for _ in range(generator.integers(1, 6))]
        links = sorted(set("".join(packs)))
        outer = "".join(generator.choice(links, generator.integers(4))) if links else ""
        arrays = [random_array(generator, [sizes[link] for link in pack], semiring) for pack in packs]
        product = pa.contract(f"{','.join(packs)}->{outer}", *arrays, semiring=semiring, backend=backend)
        expected = algorithm_1(packs, outer, arrays, semiring)
        assert isinstance(product, np.ndarray) and product.dtype == expected.dtype
        np.testing.assert_allclose(product, expected, atol=1e-12, err_msg=f"{packs} {outer}")


@pytest.mark.parametrize(
    ("subscripts", "shapes"),
    [
        ("ij,jk->ik", [(130, 65), (65, 257)]),
        ("ji,kj->ki", [(129, 63), (64, 129)]),
        ("bij,bjk->kbi", [(3, 17, 70), (3, 70, 9)]),
        ("ijk,kjl->li", [(5, 66, 3), (3, 66, 70)]),
        ("ijk->kji", [(65, 3, 130)]),
        ("ij,ij->j", [(70, 70), (70, 70)]),
        ("ij,k->jki", [(65, 3), (66,)]),
        ("ij,j->i", [(100, 200), (200,)]),
        ("...ij,...jk", [(2, 1, 3, 20), (4, 20, 5)]),
        ("ij,jk", [(0, 3), (3, 2)]),
        ("ij,jk", [(2, 0), (0, 2)]),
    ],
)
@pytest.mark.parametrize("density", [0.03, 0.6])
def test_sizes_around_words_and_tiles(subscripts, shapes, density, backend):
    arrays = [np.random.default_rng(place).random(shape) < density for place, shape in enumerate(shapes)]
    expected = np.einsum(subscripts, *(array.astype(float) for array in arrays)) > 0
    assert np.array_equal(pa.contract(subscripts, *arrays, backend=backend), expected)


@pytest.mark.parametrize("hits", [128, 256, 65536])
def test_sums_that_would_wrap(hits, backend):
    left, right = np.ones((2, hits), bool), np.ones((hits, 2), bool)
    assert pa.contract("ij,jk->ik", left, right, backend=backend).all()
    assert (pa.contract("ij,jk->ik", left, right, semiring="count", backend=backend) == hits).all()


@pytest.mark.parametrize("semiring", ["min-plus", "min-max"])
def test_tropical_products_across_tiles(semiring, backend):
    left, right = (random_array(np.random.default_rng(0), shape, semiring) for shape in ((35, 40), (40, 270)))
    times = np.add if semiring == "min-plus" else np.maximum
    assert np.array_equal(
        pa.contract("ij,jk", left, right, semiring=semiring, backend=backend), times(left[..., None], right).min(1)
    )


@pytest.mark.parametrize("entry", [4097, 2**26 + 1, 2**30 + 1])
def test_counts_are_exact_past_each_floats_precision(entry, backend):
    matrix = np.full((3, 3), entry)
    assert (
        pa.contract("ij,jk->ik", matrix, matrix, semiring="count", backend=backend).tolist() == [[3 * entry**2] * 3] * 3
    )


@pytest.mark.parametrize("subscripts", ["ij,jk->ik", "ij,ij->ij", "ij,ij->i", "ij,kl->"])
def test_count_overflow_is_an_error(subscripts, backend):
    matrix = np.full((2, 2), 2**32)
    with pytest.raises(pa.LimitError, match="overflow"):
        pa.contract(subscripts, matrix, matrix, semiring="count", backend=backend)


def test_large_entries_that_never_meet_do_not_overflow(backend):
    left, right = np.diag([2**62, 1]), np.diag([1, 2**62])
    assert np.array_equal(pa.contract("ij,jk->ik", left, right, semiring="count", backend=backend), 2**62 * np.eye(2))


def test_more_links_than_letters(backend):
    links = [chr(0x100 + number) for number in range(61)]
    shift = np.roll(np.eye(7, dtype=bool), 1, axis=1)
    subscripts = ",".join(a + b for a, b in itertools.pairwise(links)) + f"->{links[0]}{links[-1]}"
    assert np.array_equal(pa.contract(subscripts, *[shift] * 60, backend=backend), np.roll(np.eye(7), 60, axis=1))


def test_the_result_is_never_the_input(backend):
    array = np.ones((2, 2))
    assert not np.shares_memory(pa.contract("ij->ji", array, semiring="real", backend=backend), array)


@pytest.mark.parametrize(
    ("arguments", "semiring", "words"),
    [
        (("ij,jk", np.ones((2, 3)), np.ones((4, 2))), "bool", "'j' has length 4"),
        (("ii", np.ones((1, 3))), "bool", "'i' has length"),
        (("ij,jk", np.ones((2, 3))), "bool", "2 terms"),
        (("ijk", np.ones((2, 3))), "bool", "2 axes"),
        (("ij->k", np.ones((2, 3))), "bool", "'k'"),
        (("i-j", np.ones((2, 3))), "bool", "stray"),
        (("i", ["a"]), "bool", "real numbers"),
        (("i", [np.nan]), "min-max", "nan"),
        (("i", [-1]), "count", "whole numbers"),
        (("i", [0.5]), "count", "whole numbers"),
        (("i", [1]), "max-plus", "semiring"),
    ],
)
def test_bad_products(arguments, semiring, words):
    with pytest.raises(pa.InputError, match=re.escape(words)):
        pa.contract(*arguments, semiring=semiring)


def test_a_huge_product_is_refused_before_it_is_made(host):
    with pytest.raises(pa.LimitError, match="needs"):
        pa.contract("i,j,k->ijk", *np.ones((3, 10**5), bool), backend=host)
