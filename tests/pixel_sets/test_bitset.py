"""Sparse sets of pixels, against dense arrays."""

import itertools

import numpy as np
import pytest

from pa_gpu._backends import host_backend
from pa_gpu._control import Control
from pa_gpu._pixel_sets import bitset

SHAPES = [(1,), (63,), (64,), (65,), (200,), (5, 128), (7, 1), (19, 70), (3, 4, 70), (3, 17, 9), (2, 2, 2, 2, 3)]
pytestmark = pytest.mark.parametrize("shape", SHAPES, ids=str)


def grids(shape):
    generator = np.random.default_rng(shape)
    return [generator.random(shape) < share for share in (0, 0.02, 0.5, 1)]


def of(grid):
    return bitset.of_cells(np.argwhere(grid))


def assert_is(found, grid):
    """The set has these pixels, and its rows are sorted, distinct and not 0."""
    assert np.array_equal(bitset.to_cells(found, grid.ndim), np.argwhere(grid))
    assert np.array_equal(found[:, :-1], np.unique(found[:, :-1], axis=0)) and found[:, -1].all()
    assert bitset.count(found) == grid.sum()


def test_cells_and_bits_convert_both_ways(shape, monkeypatch):
    monkeypatch.setattr(bitset, "_WORDS_AT_ONCE", 3)
    every_cell = np.argwhere(np.ones(shape))
    for grid in grids(shape):
        cells = np.argwhere(grid)
        assert_is(bitset.of_cells(np.concatenate([cells[::-1], cells[::3]])), grid)
        assert np.array_equal(bitset.to_bits(of(grid), shape).to_array(), grid)
        assert_is(bitset.of_bits(bitset.to_bits(of(grid), shape)), grid)
        assert np.array_equal(bitset.holds(of(grid), every_cell), grid.ravel())
        assert bitset.holds(of(grid), every_cell[-1:]) == grid.flat[-1]


def test_set_operations_leave_their_arguments_alone(shape):
    for a in grids(shape):
        for b in map(np.flip, grids(shape)):
            ours, theirs = of(a), of(b)
            assert_is(bitset.union(ours, theirs), a | b)
            assert_is(bitset.intersection(ours, theirs), a & b)
            assert_is(bitset.difference(ours, theirs), a & ~b)
            assert_is(ours, a)
            assert_is(theirs, b)


def test_a_backend_unites_a_set_with_rows_in_any_order(shape, host):
    generator = np.random.default_rng(shape)
    for a, b in itertools.product(grids(shape), map(np.flip, grids(shape))):
        more = generator.permutation(np.concatenate([of(b), of(b & (generator.random(shape) < 0.5))]))
        assert_is(host_backend(host).unite(of(a), more, Control()), a | b)
        far = np.r_[[2**40 + 777] * len(shape), 1]
        assert np.array_equal(host_backend(host).unite(of(a) * far, more * far, Control()), of(a | b) * far)


def test_threads_unite_large_sets_in_slabs(shape):
    cells = np.random.default_rng(shape).integers(0, round(4e6 ** (1 / len(shape))), (60_000, len(shape)))
    held, more = bitset.of_cells(cells[::3]), np.concatenate([*map(bitset.of_cells, np.split(cells // 2, 6))])
    assert np.array_equal(host_backend("auto").unite(held, more, Control(3)), bitset.union(held, more))


def test_a_shadow_has_the_pixels_over_which_the_set_has_any(shape):
    axes = range(len(shape))
    for columns in (order for count in range(4) for order in itertools.permutations(axes, count)):
        for grid in grids(shape):
            shadow = grid.transpose(*columns, *set(axes).difference(columns)).any(axis=tuple(axes[len(columns) :]))
            assert np.array_equal(bitset.projected(of(grid), len(shape), columns), of(shadow))


def test_exposed_pixels_lack_a_neighbour(shape):
    for axis, sign in itertools.product(range(len(shape)), (-1, 1)) if len(shape) > 1 else ():
        for grid in grids(shape):
            neighbours = np.roll(np.pad(grid, 1), -sign, axis)[(slice(1, -1),) * len(shape)]
            assert_is(bitset.exposed(of(grid), axis, sign), grid & ~neighbours)


def blocks(shape):
    """Random windows, and the pixels in them."""
    generator = np.random.default_rng(shape)
    for count in (0, 1, 1, 1, 2, 9):
        windows = np.sort(generator.integers(0, shape, (count, 2, len(shape))), axis=1).transpose(0, 2, 1) + np.arange(
            2
        )
        grid = np.zeros(shape, bool)
        for window in windows:
            grid[tuple(slice(*run) for run in window)] = True
        yield windows, grid


def test_windows_are_filled(shape):
    for windows, grid in blocks(shape):
        assert_is(found := bitset.of_windows(windows), grid)
        assert len(found) <= bitset.rows_in_windows(windows) <= len(windows) * len(found)
    assert_is(bitset.of_windows(np.array([[(0, length) for length in shape]])), np.ones(shape, bool))


def test_coarse_cells_hold_the_pixels(shape, monkeypatch):
    monkeypatch.setattr(bitset, "_WORDS_AT_ONCE", 2)
    shifts = np.random.default_rng(shape).integers(0, 8 if len(shape) == 1 else 5, len(shape))
    for grid in grids(shape):
        coarse = np.zeros(((np.array(shape) - 1) >> shifts) + 1, bool)
        coarse[tuple((np.argwhere(grid) >> shifts).T)] = True
        assert_is(bitset.coarsened(of(grid), shifts), coarse)


@pytest.mark.parametrize("most_rows", [0, 3, 10**6])
def test_widened_windows_keep_every_pixel_in_them(shape, most_rows):
    for windows, covered in blocks(shape):
        for grid in grids(shape) if len(windows) else ():
            found = bitset.in_windows(of(grid), windows, most_rows)
            assert_is(bitset.intersection(found, of(covered)), grid & covered)
            assert not len(bitset.difference(found, of(grid)))


def test_halved_windows_cover_the_coarse_cells(shape):
    shifts = np.arange(1, len(shape) + 1) % 2
    for windows, covered in blocks(shape):
        if len(windows):
            assert np.array_equal(
                bitset.of_windows(bitset.halved(windows, shifts)), bitset.coarsened(of(covered), shifts)
            )


def test_indices_may_be_too_large_for_one_key(shape):
    far = 2**50
    a, b = (np.argwhere(grid) * (far // 256) for grid in (grids(shape)[2], np.flip(grids(shape)[2])))
    common = sorted(set(map(tuple, a.tolist())) & set(map(tuple, b.tolist())))
    found = bitset.intersection(bitset.of_cells(a), bitset.of_cells(b))
    assert list(map(tuple, bitset.to_cells(found, len(shape)).tolist())) == common
