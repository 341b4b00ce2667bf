"""Proves that a steady state is stable or unstable, from the interval Jacobian on its box.

The totals determine some states from the free ones, which leaves a smaller Jacobian A. In a basis that makes A's middle
nearly diagonal, A becomes D + N with D diagonal. If a positive vector v has |N| v < |Re D - s| v, then by Gershgorin's
theorem no matrix between D and D + N has an eigenvalue with the real part s. So every A has as many eigenvalues to the
right of s as D has. The same v serves all the matrices, so the verdict holds at a kink too.

A matrix is held as a middle and a radius. Each radius takes in the rounding of its middle, by the usual bound for a sum
of n products, whatever their order. `_slack` is several times that bound, and so covers the radius's own rounding.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._rounding import rounds_to_nearest
from .flow import Flow, split_states

# It covers underflow, and makes a box that is one point into a neighbourhood.
_TINY = 1e-290
# Eigenvalues that are closer than this, relative to their real parts, keep their coupling.
_CLUSTER = 0.05
_MOST_STATES_FOR_CLUSTERS = 300


class Stability(NamedTuple):
    stable: bool | None = None
    eigenvalues: np.ndarray | None = None


class _Matrix(NamedTuple):
    middle: np.ndarray
    radius: np.ndarray

    def part(self, rows: np.ndarray, columns: np.ndarray) -> "_Matrix":
        return _Matrix(self.middle[np.ix_(rows, columns)], self.radius[np.ix_(rows, columns)])


def _slack(length: int) -> float:
    return (2 * length + 8) * 2.0**-52


def _exact(matrix: np.ndarray) -> _Matrix:
    return _Matrix(matrix, np.zeros(matrix.shape))


def _between(bounds: np.ndarray) -> _Matrix:
    middle = bounds[..., 0] / 2 + bounds[..., 1] / 2
    return _Matrix(middle, abs(bounds - middle[..., None]).max(axis=-1) * (1 + _slack(0)))


def _times(a: _Matrix, b: _Matrix) -> _Matrix:
    slack, sizes = _slack(len(b.middle)), abs(b.middle)
    radius = abs(a.middle) @ (b.radius + slack * sizes) + a.radius @ (sizes + b.radius)
    return _Matrix(a.middle @ b.middle, radius * (1 + slack) + _TINY)


def _minus(a: _Matrix, b: _Matrix) -> _Matrix:
    middle = a.middle - b.middle
    return _Matrix(middle, (a.radius + b.radius + 2.0**-52 * abs(middle)) * (1 + _slack(0)))


def _solved(a: _Matrix, b: _Matrix) -> _Matrix:
    """Encloses inv(a) b. With W near inv(a) and E = I - W a, that is W b + E inv(I - E) W b."""
    inverse = _exact(np.linalg.inv(a.middle))
    error, near = _minus(_exact(np.eye(len(a.middle))), _times(inverse, a)), _times(inverse, b)
    sums = (abs(error.middle) + error.radius).sum(axis=1) * (1 + _slack(len(a.middle)))
    if not sums.max() < 0.5:
        raise np.linalg.LinAlgError
    return _Matrix(near.middle, near.radius + 2.5 * np.outer(sums, (abs(near.middle) + near.radius).max(axis=0)))


def is_regular(bounds: np.ndarray) -> bool:
    """Whether every matrix between these (low, high) bounds is shown to be."""
    try:
        _solved(_between(bounds), _exact(np.eye(len(bounds))))
    except np.linalg.LinAlgError:
        return False
    return True


@rounds_to_nearest
@np.errstate(all="ignore")
def stability_on(flow: Flow, box: np.ndarray) -> Stability:
    """That of the one steady state which is proven to lie in the box."""
    if flow.refusal:
        return Stability()
    margins = np.spacing(abs(box)) + _TINY
    slopes = flow.functions.slopes_on(box + margins * [-1, 1])[: len(flow.rates) + len(flow.totals), flow.states]
    if not np.isfinite(slopes).all():
        return Stability()
    try:
        matrix = _within_totals(_between(slopes), len(flow.rates))
        eigenvalues = np.linalg.eigvals(matrix.middle)
    except np.linalg.LinAlgError:
        return Stability()
    verdicts = [_verdict(block) for block in _blocks(matrix)]
    stable = False if False in verdicts else None if None in verdicts else True
    return Stability(stable, eigenvalues[np.lexsort([-eigenvalues.imag, -eigenvalues.real])])


def _within_totals(slopes: _Matrix, count: int) -> _Matrix:
    """The first rows are the rates', and the others the totals'.

    A total that is wrongly passed over as dependent only adds an eigenvalue of 0, which allows no false verdict.
    """
    totals, bound, free = split_states(slopes.middle[count:])
    if not len(totals):
        return slopes.part(free, free)
    follow = _solved(slopes.part(count + totals, bound), slopes.part(count + totals, free))
    return _minus(slopes.part(free, free), _times(slopes.part(free, bound), follow))


def _blocks(matrix: _Matrix) -> Iterator[_Matrix]:
    """The diagonal blocks of a block triangular form, which have all the eigenvalues."""
    from scipy.sparse.csgraph import connected_components

    if len(matrix.middle):
        count, labels = connected_components((matrix.middle != 0) | (matrix.radius != 0), connection="strong")
        for label in range(count):
            yield matrix.part(*[np.flatnonzero(labels == label)] * 2)


def _verdict(matrix: _Matrix) -> bool | None:
    for basis, form in _bases(matrix.middle):
        try:
            residual = _minus(_times(_exact(basis), _exact(form)), _times(matrix, _exact(basis)))
            # Rows of one size keep the bound on the inverse tight.
            scales = 2.0 ** -np.ceil(np.log2(abs(basis).max(axis=1, keepdims=True))).clip(-200, 200)
            scaled = (_Matrix(one.middle * scales, one.radius * scales + _TINY) for one in (_exact(basis), residual))
            similar = _minus(_exact(form), _solved(*scaled))
        except np.linalg.LinAlgError:
            continue
        reals = similar.middle.diagonal().real
        # An eigenvalue on the right is enough, wherever the others are.
        for line in (0.0, *reals.max() * np.array([0.5, 0.9])) if reals.max() > 0 else (0.0,):
            if _is_clear_of(similar, line):
                return bool(reals.max() < line)
    return None


def _is_clear_of(matrix: _Matrix, line: float) -> bool:
    slack, distances = _slack(len(matrix.middle)), abs(matrix.middle.diagonal().real - line)
    spread = (abs(matrix.middle - np.diag(matrix.middle.diagonal())) + matrix.radius) / distances[:, None]
    try:
        vector = np.linalg.solve(np.eye(len(spread)) - spread / 0.99, np.ones(len(spread)))
    except np.linalg.LinAlgError:
        return False
    return bool(((vector > 0.5) & ((spread @ vector) * (1 + slack) < vector)).all())


def _bases(matrix: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Pairs of a basis and the form that the matrix roughly takes in it."""
    from scipy.linalg import matrix_balance, schur

    yield np.eye(len(matrix)), matrix
    values, vectors = np.linalg.eig(matrix)
    yield vectors, np.diag(values)
    if len(matrix) > _MOST_STATES_FOR_CLUSTERS:
        return
    # A chain of equal steps has too few eigenvectors. Schur's form is made diagonal only between unlike eigenvalues.
    balanced, scales = matrix_balance(matrix, permute=False)
    triangle, basis = schur(balanced, output="complex")
    values, change = triangle.diagonal(), np.eye(len(matrix), dtype=complex)
    form = np.diag(values)
    for j in range(len(matrix)):
        for i in reversed(range(j)):
            rest = triangle[i, i + 1 :] @ change[i + 1 :, j] - change[i, i + 1 : j] @ form[i + 1 : j, j]
            if abs(values[j] - values[i]) > _CLUSTER * abs(values[j].real):
                change[i, j] = rest / (values[j] - values[i])
            else:
                form[i, j] = rest
    yield scales @ basis @ change, form
