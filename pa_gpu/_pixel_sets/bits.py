"""A boolean grid at one bit a pixel."""

import math
from dataclasses import dataclass

import numpy as np

WORD = np.dtype("<u8")
_WORDS_AT_ONCE = 2**16


def word_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    return (*shape[:-1], -(-shape[-1] // 64)) if shape else (1,)


def packed_bytes(shape: tuple[int, ...]) -> int:
    return 8 * math.prod(word_shape(shape))


@dataclass(frozen=True, eq=False)
class Bits:
    """The last axis is packed: its pixel j is bit j % 64 of word j // 64. Spare bits are 0."""

    words: np.ndarray
    shape: tuple[int, ...]

    @classmethod
    def zeros(cls, shape: tuple[int, ...]) -> "Bits":
        return cls(np.zeros(word_shape(shape), WORD), shape)

    @classmethod
    def from_array(cls, array: np.ndarray) -> "Bits":
        packed = np.packbits(np.atleast_1d(array), axis=-1, bitorder="little")
        if packed.shape[-1] % 8 == 0:
            return cls(np.ascontiguousarray(packed).view(WORD), array.shape)
        bits = cls.zeros(array.shape)
        bits.words.view(np.uint8)[..., : packed.shape[-1]] = packed
        return bits

    def to_array(self) -> np.ndarray:
        length = self.shape[-1] if self.shape else 1
        pixels = np.unpackbits(self.words.view(np.uint8), axis=-1, count=length, bitorder="little")
        return pixels.view(bool).reshape(self.shape)

    def count(self) -> int:
        flat = self.words.reshape(-1)
        runs = range(0, flat.size, _WORDS_AT_ONCE)
        return sum(int(np.bitwise_count(flat[at : at + _WORDS_AT_ONCE]).sum(dtype=np.uint32)) for at in runs)

    def cells(self) -> np.ndarray:
        """The on pixels, sorted."""
        cells = np.empty((self.count(), len(self.shape)), np.int64)
        flat, done = self.words.reshape(-1), 0
        for start in range(0, flat.size if self.shape else 0, _WORDS_AT_ONCE):
            places = start + np.flatnonzero(flat[start : start + _WORDS_AT_ONCE] != 0)
            on = np.flatnonzero(np.unpackbits(flat[places].view(np.uint8), bitorder="little").view(bool))
            part = cells[done : done + len(on)]
            for axis, index in enumerate(np.unravel_index(places, self.words.shape)):
                part[:, axis] = index[on >> 6]
            part[:, -1] = 64 * part[:, -1] + (on & 63)
            done += len(on)
        return cells

    def at(self, cells: np.ndarray) -> np.ndarray:
        """Whether each of these pixels is on."""
        index, masks = self._address(cells)
        return self.words[index] & masks != 0

    def turn_on(self, cells: np.ndarray) -> None:
        np.bitwise_or.at(self.words, *self._address(cells))

    def _address(self, cells: np.ndarray) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
        last = cells[:, -1] if self.shape else np.zeros(len(cells), np.int64)
        return (*cells.T[:-1], last >> 6), np.uint64(1) << (last & 63).astype(np.uint64)
