"""Guesses steady states, so that a search which cannot finish still has some to prove. Nothing here is rigorous."""

import numpy as np

from .._control import Control
from .._expression.constants import bounds_of
from .._expression.graph import Node
from .._problem.problem import Problem
from .flow import Flow, split_states

_MOST_STATES = 200
_SIMULATION_STEPS, _NEWTON_STEPS, _SNAPSHOTS, _RANDOM_STARTS = 400, 60, 8, 24
# A step of the simulation changes no state by much more than this share, and one of Newton's no logarithm by more.
_CHANGE_A_STEP, _LONGEST_LOG_STEP = 0.3, 2.0
# A state this much smaller than the largest does not hold the simulation up.
_NEGLIGIBLE = 1e-7
_CONVERGED = 1e-10


@np.errstate(all="ignore")
def guesses(problem: Problem, flow: Flow, control: Control) -> np.ndarray:
    """Where Newton's method ends from the initial state, from along a simulation, and from points around those."""
    if flow.refusal or len(flow.states) != len(flow.names) or len(flow.states) > _MOST_STATES or control.is_out_of_time:
        return np.zeros((0, len(flow.names)))
    box = np.array([variable[:2] for variable in problem.variables.values()])
    path = _simulated(flow, _initial_state(problem).clip(*box.T), box, control)
    bases = path[np.linspace(len(path) - 1, 0, _SNAPSHOTS).astype(int)]
    generator = np.random.default_rng(0)
    spreads = np.linspace(0.5, 5, _RANDOM_STARTS)[:, None] * generator.normal(size=(_RANDOM_STARTS, len(box)))
    around = bases[generator.integers(_SNAPSHOTS, size=_RANDOM_STARTS)] * np.exp(spreads)
    points = np.concatenate([path[-1:], _newton(flow, np.concatenate([bases, around]), box, control)])
    marks = np.where(abs(points) < 1e-20 * abs(points).max(axis=1, keepdims=True), 0, points).astype(np.float32)
    return points[np.unique(marks, axis=0, return_index=True)[1]]


def _initial_state(problem: Problem) -> np.ndarray:
    """1 stands for a value that is not known."""
    names = problem.network.initial if problem.network else {}
    nodes = [problem.constants.get(names.get(state, "")) for state in problem.variables]
    return np.array([((isinstance(node, Node) and bounds_of(node)) or (1.0,))[0] for node in nodes])


def _solutions(matrices: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """NaN for each system that has no single solution."""
    sizes = abs(matrices).max(axis=-1, keepdims=True)
    matrices, sides = matrices / sizes, sides[..., None] / sizes
    is_bad = ~np.isfinite(matrices).all(axis=(1, 2))
    matrices[is_bad] = np.eye(matrices.shape[1])
    is_bad |= np.linalg.slogdet(matrices).sign == 0
    matrices[is_bad], sides[is_bad] = np.eye(matrices.shape[1]), np.nan
    return np.asarray(np.linalg.solve(matrices, sides)[..., 0])


def _simulated(flow: Flow, point: np.ndarray, box: np.ndarray, control: Control) -> np.ndarray:
    """Linearly implicit Euler steps, which follow a stiff system roughly, and turn into Newton's as they grow."""
    count, size = len(point), abs(point).max() or 1.0
    # Many rate laws divide by a species that starts at 0.
    path, step = [np.where((point == 0) & (box[:, 0] >= 0), 1e-12 * size, point)], 1e-6
    for _ in range(_SIMULATION_STEPS):
        if control.is_out_of_time:
            break
        point, (values, slopes) = path[-1], flow.functions.at(path[-1][None])
        (move,) = _solutions(np.eye(count)[flow.states] / step - slopes[:, :count], values[:, :count])
        change = (abs(move) / (abs(point) + _NEGLIGIBLE * abs(point).max())).max()
        if change < 3 * _CHANGE_A_STEP:
            path.append(np.maximum(point + move, np.where(box[:, 0] >= 0, point / 10, -np.inf)).clip(*box.T))
        step *= np.clip(_CHANGE_A_STEP / change, 0.2, 4) if change == change else 0.2
        if not 1e-30 < step < 1e14:
            break
    return np.array(path)


def _newton(flow: Flow, points: np.ndarray, box: np.ndarray, control: Control) -> np.ndarray:
    """The points at which it converges. A state that cannot be negative moves in its logarithm."""
    count, is_positive = len(box), box[:, 0] >= 0
    weights = np.nan_to_num(flow.functions.at(points[:1])[1][0, count:][:, flow.states])
    totals, _, free = split_states(weights)
    rows, done = np.r_[free, count + totals], [points[:0]]
    points = points.clip(*box.T)
    for _ in range(_NEWTON_STEPS):
        if control.is_out_of_time:
            break
        values, slopes = flow.functions.at(points)
        scales = np.where(is_positive, points, abs(points) + 1e-3)
        moves = _solutions(slopes[:, rows] * scales[:, None], -values[:, rows])
        # A state on its way to 0 would only lose a factor of e at each step.
        is_dying = is_positive & (abs(moves + 1) < 1e-3)
        steps = np.where(is_dying, -3 * _LONGEST_LOG_STEP, moves.clip(-_LONGEST_LOG_STEP, _LONGEST_LOG_STEP))
        points = np.where(is_positive, points * np.exp(steps), points + steps * scales).clip(*box.T)
        is_dead = is_dying & (points < 1e-30 * abs(points).max(axis=1, keepdims=True))
        has_converged = ((abs(moves) < _CONVERGED) | is_dead).all(axis=1)
        done.append(points[has_converged])
        if not len(points := points[~has_converged & np.isfinite(points).all(axis=1)]):
            break
    return np.concatenate(done)
