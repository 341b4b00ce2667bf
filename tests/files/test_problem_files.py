"""TOML files, as people save and type them."""

import numpy as np
import pytest

import pa_gpu as pa

CLEAN = """# An ellipse
relations = ["x**2 + 2*y**2 - a <= sin(x)*pi", "asin(y/9) >= -1"]
expose = ["x", "y"]

[constants]
a = 4

[variables]
x = [-3, "2*pi", 40]
y = [-3.5, 3]

[options]
resolution = 30
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        (tmp_path / "p.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return pa.load(tmp_path / "p.toml")

    return load


def test_a_file_is_its_system(load):
    system = load(CLEAN)
    typed = pa.solve(
        ["x**2 + 2*y**2 - 4 <= sin(x)*pi", "asin(y/9) >= -1"],
        {"x": (-3, 2 * np.pi, 40), "y": (-3.5, 3, 30)},
        expose=["x", "y"],
    )
    assert list(system.variables) == ["x", "y"] and typed.count > 100
    assert np.array_equal(system.solve(), typed)
    assert system.solve(resolution=7).shape == (40, 7)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        CLEAN.replace("x**2", "x²").replace("2*y", "2×y").replace("An", "Één").encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", " \t\n  ").replace('"x"', '" x "'),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN.replace("-", "−"),
        CLEAN.replace("*pi", "·π").replace("<=", "≤").replace(">=", "≥"),
        CLEAN.replace("2*y**2", "2y^2").replace("2*pi", "2pi"),
        CLEAN.replace("sin(x)", "Sin(x)").replace("asin", "arcsin"),
        CLEAN.replace("sin(x)*pi", "np.sin(x)*np.pi"),
        CLEAN.replace("y", "θ"),
        CLEAN.replace("resolution = 30", 'resolution = 30.0\nbackend = " NumPy"\nmemory-limit = "1 GB"'),
    ],
    ids=lambda _: "",
)
def test_variants_read_alike(content, load):
    assert np.array_equal(load(content).solve(), load(CLEAN).solve())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("a = 4", "a = 4,5", "line 6.*decimal comma"),
        ("[-3.5, 3]", "[-3,5, 3]", "line 10.*decimal comma"),
        ("2*y**2", "2,5*y**2", "line 2.*column 9.*decimal comma"),
        ("2*y**2", "1/2y", "line 2.*ambiguous"),
        ('["x", "y"]', "[“x”, “y”]", "line 3.*curly"),
        ("expose", "exposed", "line 3.*unknown key 'exposed'.*'expose'"),
        ("resolution", "resolutoin", "line 13.*unknown option.*'resolution'"),
        ("resolution = 30", "resolution = 0", "line 13.*at least 1"),
        ("resolution = 30", 'expose = ["x"]', "line 13.*before the first"),
        ('"2*pi"', "2*pi", "line 9.*in quotes"),
        ("[-3.5, 3]", "[3, -3]", "line 10.*above its high bound"),
        ("[-3.5, 3]", "[nan, 3]", "line 10.*finite"),
        ("sin(x)", "sin(z)", "line 2.*'z' is not a declared"),
        ("[variables]", "[constants]", "line 8.*not valid TOML"),
        (CLEAN, "", "no 'relations'"),
        (CLEAN, "\0\1\2\0\0\0\3\4\0\0\5", ""),
        (CLEAN, "a = " + "[" * 5000, "nested too deeply"),
    ],
    ids=lambda text: text[:20].encode("unicode_escape").decode(),
)
def test_faults_give_the_file_the_place_and_the_cause(old, new, message, load):
    with pytest.raises(pa.InputError, match=f"p.toml.*{message}"):
        load(CLEAN.replace(old, new))


def test_a_path_that_is_no_file(tmp_path):
    for path in (tmp_path / "missing.toml", tmp_path):
        with pytest.raises(pa.InputError, match="cannot be read"):
            pa.load(path)


def test_arrays_log_axes_and_complex_numbers(load):
    text = """
relations = ["sum(u*t) == abs(z)*dose", "e\u0301 > 0"]
expose = ["dose", "z", "u[1]", "é"]
[constants]
t = [1, 2.5,
     "pi"]
[variables]
dose = { low = 1e-9, high = 1e-2, resolution = 7, log = true }
u = { low = -inf, high = [1, 2, 3] }
z = ["-2 - 2j", "2 + 1j"]
e\u0301 = [0, 1]
"""
    system = load(text)
    assert system.expose == ("dose", "re(z)", "im(z)", "u[1]", "e\u0301")
    assert [one.high for one in system.variables.values()] == [1e-2, 1, 2, 3, 2, 1, 1]
    assert system.variables["dose"].log and system.variables["u[2]"].low == -np.inf
    for old, new, message in [
        ("log =", "logg =", "line 8.*Did you mean 'log'"),
        ("true", "True", "line 8.*small letters"),
        ("2.5", "2,5", "line 5.*decimal comma"),
        ('"2 + 1j"', "2+1j", "line 10.*complex number in quotes"),
    ]:
        with pytest.raises(pa.InputError, match=message):
            load(text.replace(old, new))
