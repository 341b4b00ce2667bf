"""One robot arm, written in several ways."""

import numpy as np

LENGTHS = (1.1, 0.8, 0.5, 0.3)
ARM = dict.fromkeys("xy", (-3, 3)) | dict.fromkeys("abcd", (-1, 2))


def by_recursion(angles, module):
    x, y = 0, 0
    for angle, length in reversed(list(zip(angles, LENGTHS))):
        c, s = module.cos(angle), module.sin(angle)
        x, y = c * (x + length) - s * y, s * (x + length) + c * y
    return x, y


def by_matrices(angles, module):
    turn, tip = np.eye(2, dtype=int), 0
    for angle, length in zip(angles, LENGTHS):
        c, s = module.cos(angle), module.sin(angle)
        turn = turn @ np.array([[c, -s], [s, c]])
        tip = tip + turn @ np.array([length, 0])
    return tip


def as_function(tip):
    return lambda x, y, a, b, c, d: [side - at for side, at in zip((x, y), tip((a, b, c, d), np))]
