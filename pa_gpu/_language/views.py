"""Keeps traced arrays in step where NumPy's would share memory.

A slice of a traced array is a true view of its entries, and needs nothing. But the real part of a complex array, say,
is an array of other nodes, so it is a copy here and has to be told of each write.
"""

import weakref
from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class _Mirror(NamedTuple):
    whole: np.ndarray
    part: "weakref.ref[np.ndarray]"
    read: Callable[[np.ndarray], np.ndarray]
    write: Callable[[np.ndarray, np.ndarray], np.ndarray]


class Views:
    def __init__(self) -> None:
        self._mirrors: list[_Mirror] = []
        self._whole: weakref.WeakValueDictionary[int, np.ndarray] = weakref.WeakValueDictionary()

    def mirror(
        self,
        whole: np.ndarray,
        read: Callable[[np.ndarray], np.ndarray],
        write: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ) -> np.ndarray:
        """The array `read(whole)`, kept so. After a write to it, the whole becomes `write(whole, part)`."""
        part = read(whole).copy()
        self._mirrors.append(_Mirror(whole, weakref.ref(part), read, write))
        return part

    def mark_whole(self, array: np.ndarray) -> None:
        """Notes that an array which owns its memory has a dtype of whole numbers, and so have its views."""
        self._whole[id(array)] = array

    def is_whole(self, array: np.ndarray) -> bool:
        return id(array) in self._whole or id(array.base) in self._whole

    def written(self, entries: np.ndarray) -> list[np.ndarray]:
        """Passes a write on, and gives every array that it has changed."""
        live = [(mirror, part) for mirror in self._mirrors if (part := mirror.part()) is not None]
        self._mirrors, changed = [mirror for mirror, _ in live], [entries]
        for mirror, part in reversed(live):
            if any(np.may_share_memory(part, one) for one in changed):
                mirror.whole[...] = mirror.write(mirror.whole, part)
                changed.append(mirror.whole)
        for mirror, part in live:
            if any(np.may_share_memory(mirror.whole, one) for one in changed):
                part[...] = mirror.read(mirror.whole)
                changed.append(part)
        return changed
