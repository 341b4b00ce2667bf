from collections import Counter

import numpy as np
import pytest

import pa_gpu as pa
from pa_gpu._regions import smooth
from pa_gpu._regions.boundary import Detail


def read(path):
    """The corners of each triangle."""
    if path.suffix == ".stl":
        facets = np.fromfile(path, [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")], offset=84)
        assert int.from_bytes(path.read_bytes()[80:84], "little") == len(facets)
        corners = facets["corners"].astype(float)
        turning = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        assert ((turning * facets["normal"]).sum(axis=1) > 0).all()
        return corners
    rows = [line.split() for line in path.read_text().splitlines()]
    vertices = np.array([row[1:] for row in rows if row[0] == "v"], float).reshape(-1, 3)
    return vertices[np.array([row[1:] for row in rows if row[0] == "f"], int).reshape(-1, 3) - 1]


@pytest.mark.parametrize("suffix", [".stl", ".obj"])
@pytest.mark.parametrize("share", [0, 0.1, 0.5, 1])
def test_a_mesh_is_closed_and_holds_the_pixels(suffix, share, tmp_path):
    grid = np.random.default_rng(0).random((4, 3, 70)) < share
    ranges = {"a": (1, 3, 4), "b": pa.Range(0.1, 100, 3, log=True), "c": (-7, 0, 70)}
    solution = pa.solve([(grid, ["a", "b", "c"])], ranges, ["a", "b", "c"], sharpen=False)
    solution.save(path := tmp_path / f"mesh{suffix}")
    corners = read(path)
    edges = Counter((*one[i], *one[i - 1]) for one in corners.tolist() for i in range(3))
    assert all(count == edges[edge[3:] + edge[:3]] == 1 for edge, count in edges.items())
    volume = np.einsum("ijk,i,j,k", grid, *(np.diff(solution.edges(name)) for name in "abc"))
    assert np.linalg.det(corners).sum() / 6 == pytest.approx(volume, rel=0.01)


def test_what_cannot_be_a_mesh_is_refused(tmp_path, command):
    with pytest.raises(pa.InputError, match="three exposed variables, and this has 2 axes"):
        pa.solve("x < y", dict.fromkeys("xy", (0, 1, 4)), ["x", "y"]).save(tmp_path / "flat.stl")
    narrow = pa.solve("x < y + z", dict.fromkeys("xyz", (1e6, 1e6 + 0.01, 4)), list("xyz"))
    with pytest.raises(pa.InputError, match=r"'x' apart\. Use \.obj"):
        narrow.save(tmp_path / "narrow.stl")
    assert command("solve", "x < y", "x=0:1", "y=0:1", "-o", tmp_path / "flat.obj")[0] == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("relations", "volume"),
    [
        ("1 <= x^2 + y^2 + z^2 <= 1.3", 4 / 3 * np.pi * (1.3**1.5 - 1)),
        ("1 <= x^2 + y^2 <= 1.03", 0.03 * np.pi * 2.5),
        ("x + y/3 > 0", 2.5**2 * (1.3 + 0.05 / 3)),
        ("x^2 + y^2 + z^2 == 1", 4 / 3 * np.pi),
        (["x == t/2", "y^2 + z^2 + t^2 == 1"], 2 / 3 * np.pi),
    ],
)
def test_a_smooth_mesh_is_closed_and_has_the_true_volume(relations, volume, tmp_path, monkeypatch):
    monkeypatch.setattr(smooth, "FOR_MESHES", Detail(36, 36, 64))
    pa.solve(relations, dict.fromkeys("xyzt", (-1.2, 1.3, 20)), list("xyz")).save(tmp_path / "a.stl", smooth=True)
    corners = read(tmp_path / "a.stl")
    edges = Counter((*one[i], *one[i - 1]) for one in corners.tolist() for i in range(3))
    assert all(count == edges[edge[3:] + edge[:3]] == 1 for edge, count in edges.items())
    assert np.linalg.det(corners).sum() / 6 == pytest.approx(volume, rel=0.02)


def test_a_level_surface_is_one_sheet(tmp_path, monkeypatch):
    monkeypatch.setattr(smooth, "FOR_MESHES", Detail(12, 12, 64))
    pa.solve("z^2 == 2", dict.fromkeys("xyz", (0, 3, 9)), list("xyz")).save(tmp_path / "a.stl", smooth=True)
    corners = read(tmp_path / "a.stl")
    area = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1).sum() / 2
    assert abs(corners[..., 2] - 2**0.5).max() < 1e-6 and area == pytest.approx(9, rel=0.01)
