"""What the rates add to the search: exact zeros, bounds on the monomials and starting points."""

import numpy as np
import pytest

import pa_gpu as pa
from pa_gpu._control import Control
from pa_gpu._dynamics.bounds import monomial_bounds
from pa_gpu._dynamics.flow import Flow
from pa_gpu._dynamics.starts import guesses
from pa_gpu._problem.options import read_options
from pa_gpu._search.roots import Guide, find_roots


def parts(rates):
    names = [text.split("'")[0] for text in rates if "'" in text]
    system = pa.System(rates, dict.fromkeys(names, (0, 1e30)))
    return system, Flow(system._problem), np.array([(0, 1e30)] * len(names))


@pytest.mark.parametrize(
    ("rates", "states"),
    [
        (["x' = x*log(2/x)"], [([2], True)]),
        (["x' = 2*x^2.5/(1 + x^2.5) - x", "y' = 1 - y", "x < 0.5"], [([0, 1], True)]),
        (["x' = y - 2*x*z", "y' = x - 3*y", "z' = 2 - z^2 + x", "x < 0.1"], [([0, 0, 2**0.5], True)]),
        (["a' = c - a*b", "c' = a*b - c", "b' = 3 - b^2 + c - a*b", "a + c == 0"], [([0, 0, 3**0.5], True)]),
    ],
)
def test_states_that_are_exactly_zero(rates, states):
    found = parts(rates)[0].roots()
    assert [(pytest.approx(root.point.tolist()), root.stable) for root in found] == states


def test_a_tiny_state_is_not_taken_for_zero():
    found = parts(["x' = x*(1e-250 - x)", "y' = 2 - y^2"])[0].roots()
    for x in (0, 1e-250):
        assert any(root.box[0, 0] <= x <= root.box[0, 1] for root in found)
    assert not any(root.proven and root.box[0, 0] <= 0 and root.box[0, 1] >= 1e-250 for root in found)


def test_what_flows_in_bounds_the_states():
    _, flow, box = parts(["a' = 2 - a*b + c - a/(2 + a)", "b' = 3 - a*b + c - b", "c' = a*b - c - 0.5*c"])
    assert monomial_bounds(flow, box, Control())[1:, 1] == pytest.approx([2.02, 4.04])


def test_bounds_keep_a_planted_state():
    generator, bounded = np.random.default_rng(3), 0
    for _ in range(12):
        point = dict(zip("abcd", generator.integers(1, 50, 4).tolist()))
        rates = {name: f"-{generator.integers(1, 9)}*{name}" for name in point}
        for _ in range(4):
            first, second, third = generator.permutation(list(point))[:3]
            flux = generator.choice([f"{first}*{second}", f"{first}*{second}/(3 + {first})"])
            for name, sign in ((first, "-"), (second, "-"), (third, "+")):
                rates[name] += f" {sign} {flux}"
        texts = [
            f"{name}' = {rate} - ({rate.translate({ord(key): str(value) for key, value in point.items()})})"
            for name, rate in rates.items()
        ]
        bounds = monomial_bounds(*parts(texts)[1:], Control())
        assert ((bounds[:, 0] <= [*point.values()]) & ([*point.values()] <= bounds[:, 1])).all()
        bounded += bounds.max() < 1e6
    assert bounded >= 10


def test_guesses_reach_states_of_any_size_within_the_totals():
    rates = ["a' = 1e-9 - 1e3*a*e + c", "e' = 2*c - 1e3*a*e", "c' = 1e3*a*e - 2*c", "p' = c - 1e-15*p", "e + c == 1e-6"]
    system, flow, _ = parts(rates)
    expected = [2e-12 / 999e-9, 999e-9, 1e-9, 1e6]
    assert any(np.allclose(point, expected, atol=0) for point in guesses(system._problem, flow, Control()))


def test_a_search_that_is_stopped_still_proves_the_guessed_state():
    rates = ["a' = 1e-9 - 1e3*a*e + c", "e' = 2*c - 1e3*a*e", "c' = 1e3*a*e - 2*c", "e + c == 1e-6"]
    system, flow, _ = parts(rates)
    guide = Guide(starts=guesses(system._problem, flow, Control()), most_work=0)
    found = find_roots(system._problem, read_options({}), Control(), guide)
    assert not found.complete and np.allclose(found.points[found.proven], [[2e-12 / 999e-9, 999e-9, 1e-9]], atol=0)
