"""Sharp pictures at the corners of pixels, against exact arithmetic."""

import pytest
from support import corners


@pytest.mark.parametrize("seed", range(40))
def test_a_line_beside_a_corner(seed):
    corners.check_a_line_beside_a_corner(seed)


@pytest.mark.parametrize("seed", range(40))
def test_a_circle_beside_a_corner_or_along_an_edge(seed):
    corners.check_a_circle_beside_a_corner_or_along_an_edge(seed)
