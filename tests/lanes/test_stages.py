"""No stage loses a planted solution or proves a false one, in either precision."""

import random
from decimal import Decimal

import numpy as np
import pytest
from support import lanes
from support.lanes import NARROWING, NO_SOLUTION, SHRUNK, TILES, TUBES
from support.random_formulas import formula, text, value

NUMBERS = ("0.75", "2", "-1.5", "0.1", "1", "3", "pi", "1e-6", "1e7")


def planted(seed, count, signs):
    """A model whose rows hold with equality at a point, the point, and the rows as text, trees and levels."""
    generator, names = random.Random(seed), list("xyzw"[:count])
    while True:
        point = {
            name: generator.choice([0, 1, *(generator.uniform(-2, 2) for _ in range(6)), 1e-9, 4e5]) for name in names
        }
        trees = [
            ("add", formula(generator, generator.randint(1, 3), names, NUMBERS, lanes.FUNCTIONS, plain=True), name)
            for name, _ in zip(names * 2, signs)
        ]
        levels = [value(tree, point) for tree in trees]
        if any(level is None or abs(level) > 1e12 for level in levels):
            continue
        digits = {name: f"{Decimal(at):e}" for name, at in point.items()}
        relations = [f"{text(tree)} {sign} {text(tree, digits)}" for tree, sign in zip(trees, signs)]
        one = lanes.searcher(relations, dict.fromkeys(names, (-1e7, 1e7)))
        if one.has_lanes:
            return one, np.array(list(point.values())), relations, trees, levels


def boxes_around(point, seed, count=300):
    generator = np.random.default_rng(seed)
    reach = 10 ** generator.uniform(-9, 1, (count, 1, 1)) * generator.choice(
        [0, 0.1, 0.5, 1, 1], (count, len(point), 2)
    )
    return point[:, None] + reach * [-1, 1]


def holds(boxes, point):
    return ((boxes[..., 0] <= point) & (point <= boxes[..., 1])).all(axis=-1)


@pytest.mark.parametrize("seed", range(40))
def test_narrowing_keeps_a_planted_solution(seed):
    count = 1 + seed % 4
    one, point, relations, *_ = planted(
        seed, count, ["=="] * (count - seed % 3 // 2) + ["<="] * (seed % 2 or count == 1)
    )
    for is_single in (True, False):
        if result := lanes.run_stage(one, NARROWING, is_single, boxes_around(point, seed)):
            assert (result[1][:, 0] != NO_SOLUTION).all() and holds(result[0], point).all(), relations


@pytest.mark.parametrize("seed", range(30))
def test_a_tile_keeps_a_planted_solution_and_proves_no_part_without_one(seed):
    sign = ["==", "<=", ">="][seed % 3]
    one, point, relations, (tree,), (level,) = planted(seed, 2, [sign])
    boxes = boxes_around(point, seed)
    boxes = boxes[(np.diff(boxes) > 0).all(axis=(1, 2))]
    cuts = boxes[..., :1] + np.diff(boxes) * np.random.default_rng(seed).uniform(0.2, 0.8, (len(boxes), 2, 1))
    sides = np.concatenate([boxes[..., :1], cuts, boxes[..., 1:]], axis=-1)
    for is_single in (True, False):
        if not (
            result := lanes.run_stage(one, TILES, is_single, np.concatenate([boxes, cuts.repeat(2, axis=2)], axis=1))
        ):
            continue
        _, _, is_open, is_filled, is_solved = result[1].astype(int).T
        for bits in range(4):
            parts = np.stack([sides[:, axis, (bits >> axis & 1) + np.arange(2)] for axis in range(2)], axis=1)
            assert (is_open >> bits & 1)[holds(parts, point)].all(), relations
            for index in np.flatnonzero((is_filled | is_solved) >> bits & 1)[:4]:
                corners = [value(tree, {"x": x, "y": y}) - level for x in parts[index, 0] for y in parts[index, 1]]
                verdicts = [[gap <= 0 for gap in corners], [gap >= 0 for gap in corners]]
                wanted = verdicts if sign == "==" else [verdicts[sign == ">="]]
                assert all(map(all if is_filled[index] >> bits & 1 else any, wanted)), relations


@pytest.mark.parametrize("seed", range(30))
def test_a_tube_holds_a_planted_solution(seed):
    count = 2 + seed % 3
    one, point, relations, *_ = planted(seed, count, ["=="] * (count - 1))
    _, answers = lanes.run_stage(one, TUBES, False, boxes_around(point, seed))
    for row in answers[answers[:, 0] != lanes.BLURRED]:
        offset, slope, radius = row[2:].reshape(-1, 3).T.astype(np.longdouble)
        z = (point - offset)[int(row[1])] / slope[int(row[1])]
        assert (abs(point - offset - slope * z) <= radius).all(), relations


@pytest.mark.parametrize("gap", [1e-3, 1e-8, 1e-14])
def test_a_near_miss_is_neither_a_tube_nor_a_part_with_a_solution(gap):
    variables = dict.fromkeys("xy", (-2, 2))
    boxes = boxes_around(np.array([0.3, 0.3]), 0, 2000)
    records = np.concatenate([boxes, boxes.mean(axis=2, keepdims=True).repeat(2, axis=2)], axis=1)
    for side in (f"x*x - 2*x*y + y*y + {gap}", f"exp(x - y) - 1 - x + y + {gap}", f"1 - cos(x - y) + {gap}"):
        assert (
            lanes.run_stage(lanes.searcher(f"{side} == 0", variables), TUBES, False, boxes)[1][:, 0] != SHRUNK
        ).all()
        for sign in ("==", "<="):
            assert not lanes.run_stage(lanes.searcher(f"{side} {sign} 0", variables), TILES, False, records)[1][
                :, 3:
            ].any()


def test_a_short_arc_is_a_thin_tube():
    circle = lanes.searcher("x**2 + y**2 == 1", dict.fromkeys("xy", (-2, 2)))
    _, (answers,) = lanes.run_stage(circle, TUBES, False, [[[0.59, 0.61], [0.79, 0.81]]])
    assert answers[0] == SHRUNK and answers[1] == 0
    assert np.allclose(answers[5:], [0.8, -0.0075, 0], atol=1e-4)
