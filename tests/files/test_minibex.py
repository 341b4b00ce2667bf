import numpy as np
import pytest

import pa_gpu as pa


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        (tmp_path / "problem.bch").write_text(text)
        return pa.load(tmp_path / "problem.bch", **options)

    return load


@pytest.mark.parametrize(
    ("text", "names", "points"),
    [
        (
            "// Two lines\nVARIABLES x in [-1e8, 1e8]; /* and\n one more */ y in [-pi, 2*pi];\n"
            "constraints x + y = 3; x - y = 1; END",
            "x y",
            [[2, 1]],
        ),
        (
            "Constants n = 3; h = 1/2; Variables x[n] in [0, 9]; Constraints x(1) = h; "
            "for i = 2:n; x(i) = 2*x(i - 1); end end",
            "x_1 x_2 x_3",
            [[0.5, 1, 2]],
        ),
        (
            "Variables m[2][2] in [-9, 9]; Constraints for i = 1:2; for j = 1:2; m(i, j) = 2*i - j^2; end; end; end",
            "m_1_1 m_1_2 m_2_1 m_2_2",
            [[1, -2, 3, 0]],
        ),
        (
            "Constants A[2][2] = ((2, 1); (0, 4)); b[2] = (5; 4); Variables x[2] in [-9, 9]; Constraints A*x = b; end",
            "x_1 x_2",
            [[2, 1]],
        ),
        (
            "Variables p[2] in ([0, 9]; [-9, 0]); function size(v[2], k) s = v'*v; return k*sqrt(s); end "
            "Constraints size(p, 2) = 10; p(1) = 3; end",
            "p_1 p_2",
            [[3, -4]],
        ),
        ("Variables x; y in [-oo, +oo]; Constraints sqr(x) + y^2 = 25; y = 3; x >= 0; end", "x y", [[4, 3]]),
        ("Variables x in [-9, 9]; Constraints x^2 = 4; x + 1 in [0, 5]; for i = 2:1; x = 7; end end", "x", [[2]]),
        ("Variables x in [-9, 9]; Constraints -x^2 + ln(exp(4)) = 0; end", "x", [[-2], [2]]),
        ("Variables x in [-9, 9]; Constraints chi(x - 1, x + 3, x - 5) = 0; end", "x", [[-3], [5]]),
        ("Variables x in [-9, 9]; Constraints x = chi(0,1, 2); end", "x", [[1]]),
        ("Variables x in [-9, 9]; Constraints chi(ln(x), 1, x^2 - 4) = 0; end", "x", [[2]]),
        (
            "Constants m[3][2] = ((1, 2); (3, 4); (5, 6)); Variables x[5] in [-9, 9]; "
            "Constraints x(1:3) = m(:, 2); x(4:5)' = m(2:3, :)(1, :); end",
            "x_1 x_2 x_3 x_4 x_5",
            [[2, 4, 6, 3, 4]],
        ),
        (
            "Constants r[1][3] = (7, 8, 9); c[2][2][2] = (((1, 2); (3, 4)); ((5, 6); (7, 8))); "
            "Variables x[2] in [-99, 99]; Constraints x = r(2:3)' + c(2, :, 1); end",
            "x_1 x_2",
            [[13, 16]],
        ),
        ("Variables x[2] in [-9, 9]; Constraints x[0] = 1; x[1] = x(1) + 2; end", "x_1 x_2", [[1, 3]]),
        (
            "Variables x[3] in [-9, 9]; Constraints for i = 1:2; t = x(i) - i; t = 0; end; t = x(1:2); "
            "e = t'*t; x(3) = e; end",
            "x_1 x_2 x_3",
            [[1, 2, 5]],
        ),
        ("Variables x in [-9, 9]; Constraints e = x; end", "x", [[np.e]]),
        (
            "Variables x in [-99, 99]; Constraints x = sum(i = 1:3, sum(j = i:2, (i*j)))^2 + sum(i = 1:0, i); end",
            "x",
            [[49]],
        ),
        ("Variables x in [-99, 99]; Constraints x = 2^3^2 - 2^-1 + -2^2; end", "x", [[59.5]]),
        ("Constants * c = <2, 1>; Variables x in [0, 99]; Constraints x = inf(c) + 10*sup(c)*mid(c); end", "x", [[61]]),
        ("Variables x in [0.5, 2.5]; Constraints integer(x); end", "x", [[1], [2]]),
        ("Variables x in [-9, 9]; Constraints x in pi; end", "x", [[np.pi]]),
        ("Variables x; Constraints x + atan(x) = 1 + pi/4; end", "x", [[1]]),
        ("Variables x in [0, 1]; Constraints 10*x = 3; x in [0.1, 0.3]; end", "x", [[0.3]]),
        ("Variables x in [0, 9]; Constraints x^2 = 2; x in 2*[0.1, 0.9]; end", "x", [[2**0.5]]),
    ],
)
def test_files_mean_what_they_say(text, names, points, load):
    system = load(text)
    roots = system.roots()
    assert list(system.variables) == names.split()
    assert all(root.proven for root in roots)
    np.testing.assert_allclose([root.point for root in roots], points, atol=1e-9)


def test_an_interval_constant_stands_for_all_its_values(load):
    system = load("Constants c in [1, 4]; Variables x in [0, 3]; Constraints x^2 = c; end", expose="x")
    assert system.solve().contains([0.9, 1, 1.5, 2, 2.1]).tolist() == [False, True, True, True, False]
    (root,) = system.roots()
    assert root.box[0, 0] <= 1 and root.box[0, 1] >= 2


def test_solve_needs_to_be_told_what_to_expose(load):
    system = load("Variables x[2] in [-2, 2]; Constraints x'*x = 1; end")
    with pytest.raises(pa.InputError, match="expose"):
        system.solve()
    assert system.solve(expose=["x_2", "x_1"], resolution=40).contains([[0.6, 0.8], [0, 0]]).tolist() == [True, False]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Variables x in [0, 1];\nMinimize (x; x);", "line 2.*objective must be one number"),
        ("Variables x[2] in [0, 1];\nConstraints\n x(3) = 0; end", r"line 3.*index \(3\) is outside"),
        ("Variables x in [0, 1];\nConstraints chi(x, 1) = 0; end", "line 2.*chi takes 3 arguments, not 2"),
        ("Variables x; function f(t) return t; end Constraints f(x, x) = 0; end", "takes 1 argument, of size 1x1"),
        ("Variables x[3]; Constraints x(2:4) = 0; end", r"index \(2:4\) is outside"),
        ("Variables x[3]; Constraints x(0) = 0; end", "start at 1"),
        ("Variables x[3]; Constraints x[3] = 0; end", "square brackets start at 0"),
        ("Variables x[3]; Constraints x(3:2) = 0; end", "is empty"),
        ("Variables x[3]; Constraints x(1.5) = 0; end", "whole number"),
        ("Variables x; Constraints for i = 1:2; t = i; end x = t; end", "'t' is not a declared"),
        ("Variables speed; Constraints sped = 1; speed > 0; end", "nor is it used later.*speed"),
        ("Variables x; Constraints x in [0, x]; end", "constant number"),
        ("Variables x; Constraints x = sum(i = 1:9999999, i); end", "1,000,000 turns"),
        ("Variables x in [0, 1]; Constraints y = 0; end", "'y' is not a declared"),
        ("Variables x in [0, 1]; Constraints x = 0;", "ends where 'end'"),
        ("Variables x in [0, 1]; x in [0, 1]; Constraints end", "declared twice"),
        ("Variables x[2] in [0, 1]; x_1 in [0, 1]; Constraints end", "both be named x_1"),
        ("Variables x in [2, 1]; Constraints end", "is empty"),
        ("Variables x in [0, 1]; /* Constraints end", "never closed"),
        ("Variables x[99999999] in [0, 1]; Constraints end", "1,000,000 entries"),
        ("Variables x in [0, 1]; Constraints for i = 1:99999999; x = i; end end", "1,000,000 turns"),
        ("Variables x[2] in [0, 1]; y[3] in [0, 1]; Constraints x = y; end", "do not match"),
        ("", "Constants, Variables"),
    ],
)
def test_faults_are_named_and_placed(text, message, load):
    with pytest.raises(pa.InputError, match=f"problem.bch, .*{message}"):
        load(text)


@pytest.mark.parametrize(
    ("constants", "product"),
    [
        ("a in [0, 1]; b in [0, 1];", "(x - a)*(x - b)"),
        ("c[2] in [0, 1];", "(x - c(1))*(x - c(2))"),
        ("", "(x - [0, 1])*(x - [0, 1])"),
    ],
)
def test_like_intervals_are_different_numbers(constants, product, load, tmp_path):
    system = load(f"Constants {constants} Variables x in [-2, 2]; Constraints {product} = -0.1; end", expose="x")
    system.solve().save(tmp_path / "saved.npz")
    for solution in (system.solve(), pa.Solution.load(tmp_path / "saved.npz").system.solve()):
        assert solution.contains([0.12, 0.5, 0.88]).all()


def test_vectors_differ_if_any_entries_do(load):
    (root,) = load("Variables x[2] in [-9, 9]; Constraints x != (0; 0); x(1) = 0; x(2) in [0.1, 0.1]; end").roots()
    assert root.point == pytest.approx([0, 0.1])


@pytest.mark.parametrize(
    "text",
    [
        "Variables x in [0, 1]; Constraints x = 0.3000000000000000444089209850062616169452667236328125; "
        "x in [0.1, 0.3]; end",
        "Variables x in [0, 1]; Constraints x = 0.3000000000000000444089209850062616169452667236328125; "
        "x in [1, 3]/10; end",
        "Constants c[2] in [0.1, 0.3]; Variables x in c(2); "
        "Constraints x = 0.3000000000000000444089209850062616169452667236328125; end",
    ],
)
def test_the_float_just_past_an_end_is_not_proven(text, load):
    assert not any(root.proven for root in load(text).roots())


@pytest.mark.parametrize("constant", ["c[2] in [0.1, 0.9]", "c[2] in [1, 9]/10", "c = ([0.1, 0.9]; [0.1, 0.9])"])
def test_a_constant_that_serves_as_a_range_has_an_inside(constant, load):
    (root,) = load(f"Constants {constant}; Variables x[2] in c; Constraints x(1)^2 = 0.5; x(2) = x(1); end").roots()
    assert root.proven


def test_a_file_may_be_cut_short_anywhere(load):
    text = "Variables x[2] in [0, <1, 0>]; Constraints t = sum(i = 1:2, x(i)^2); x(1:2)[0] = chi(t, 1, x(2)); end"
    assert len(load(text).variables) == 2
    for length in range(len(text)):
        with pytest.raises(pa.InputError):
            load(text[:length])


def test_a_variable_that_nothing_bounds_stays_unbounded(load):
    variables = load("Variables x; y in [0, oo]; z; Constraints x = y; z^2 = 4; end").variables
    assert variables["x"][1] == variables["y"][1] == np.inf and 2 < variables["z"][1] < 2.1
