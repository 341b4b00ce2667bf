"""A limit on the algebra that one model gets. It is counted in steps, so that every machine finds the same bounds."""

from collections.abc import Iterator
from contextlib import contextmanager

# A step is one term or one node handled, which takes a few microseconds. A usual 0/0 needs under 1,000.
_STEPS_A_MODEL, _STEPS_A_NODE, _STEPS_AN_ATTEMPT = 10_000, 80, 4_000


class _SpentError(Exception):
    pass


class Budget:
    def __init__(self, nodes: int) -> None:
        self._left = _STEPS_A_MODEL + _STEPS_A_NODE * nodes
        self._floor = 0

    def spend(self, steps: int) -> None:
        self._left -= steps
        if self._left < self._floor:
            raise _SpentError

    @property
    def is_spent(self) -> bool:
        return self._left < 0

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """The block is left quietly if it needs more than its share. A bound that is never made loses no solution."""
        outer = self._floor
        self._floor = max(outer, self._left - _STEPS_AN_ATTEMPT)
        try:
            yield
        except _SpentError:
            pass
        finally:
            self._floor = outer
