"""Measured data in CSV files, as spreadsheets and instruments save them."""

import re
from pathlib import Path

import pytest

import pa_gpu as pa

PROBLEM = 'relations = "abs(k*t - y) <= 1"\ndata = "run.csv"\nvariables.k = [0, 9]\n'
PLAIN = "t,y\n1,-0.75\n2.5,1234.5\n"


@pytest.fixture
def load(tmp_path):
    def load(content, problem=PROBLEM):
        (tmp_path / "run.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        (tmp_path / "p.toml").write_text(problem, encoding="utf-8")
        return pa.load(tmp_path / "p.toml")

    return load


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.replace(",", separator) for separator in (";", "\t", "|", ", ", "   ")),
        PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        "t (µs);y [°C]\n1;-0,75\n2,5;1234,5\n".encode("cp1252"),
        "\ufeffRun 4\r\n\r\nt;y\r\n1;−0,75\r\n\r\n2,5;1.234,5\r\n;\r\n",
        "sep=:\nt:y\n1:-.75\n2.5:1.2345E+03",
        't,y\n1,"-0,75"\n"2,5","1\u00a0234,5"\n',
        't,y\n1,-0.75\n2.500,"1,234.5"\n',
        "t, s;y, m\n1;-0,75\n2,500;1234,5\n",
        "Run 4, Monday; warm,\nRate,100\nOperator,Ann\nt,y\n1,-0.75\n2.5,1234.5\n",
        ",,,,\n,y (run 4),,,\n,t,,y,\n,(s),,[m],\n,1,,-0.75,\n,2.5,,1234.5,\n",
        ",t,y\n0,1,-0.75\n1,2.5,1234.5\n",
        "t,y\n1,-0.75,\n2.5,1234.5,\n",
        "# t y\n1.0e+00 -7.5e-01\n2.5e+00 1.2345e+03\n",
        "t (s) y (m)\n1 -0,75\n2,5 1234,5\n",
        'date,t,note,note,gaps,y\n1.2.2024,1,"a, b\nc",x;5,,-0.75\n2.2.2024,2.5,,,7,1234.5\n',
        "run,t,y\n#1,1,-0.75\n#2,2.5,1234.5\n",
        "Input,Output\nt,y\n1,-0.75\n2.5,1234.5\n",
        "y (fit),t,y\n0,1,-0.75\n0,2.5,1234.5\n",
    ],
)
def test_every_form_gives_the_same_numbers(content, load):
    constants = load(content).constants
    assert (constants["t"].tolist(), constants["y"].tolist()) == ([1, 2.5], [-0.75, 1234.5])


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("y\n1,5\n2\n", [1.5, 2]),
        ("Run 4, Monday\ny (m)\n1 200\n1 300\n", [1200, 1300]),
        ("t,y\n1,1.234\n2,2.345\n", [1.234, 2.345]),
        ("t;y\n0,5;1,234\n", [1.234]),
        ("t;y\n1;1.234\n2;1.234.567\n", [1234, 1234567]),
        ('t,y\n1,"1,234"\n2,"2,000.5"\n', [1234, 2000.5]),
        ("name,value\nRate,100\nname,y\nA,1\nB,2\n", [1, 2]),
    ],
)
def test_a_mark_is_settled_by_the_other_numbers(content, values, load):
    assert load(content, PROBLEM.replace("k*t", "k")).constants["y"].tolist() == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Run\n\nt,y\n1,2\n2,\n", "line 5: the value in column 'y' is missing"),
        ("t,y\n1,\n2,3\n", "line 2: the value in column 'y' is missing"),
        ("t,y\n1,2\n2\n", "line 3: the value in column 'y' is missing"),
        ("t,y\nn/a,#N/A\n2,3\n", "line 2: the value in column 't' is missing"),
        ('note,t,y\n"a\nb",1,2\n,2,3 kg\n', "line 4: '3 kg' in column 'y' is not a number"),
        ("t,y\n1,2\n2,1e999\n", "line 3: '1e999' in column 'y' is not a number"),
        ("t,y\n(1),(2)\n2,3\n", "line 2: '(1)' in column 't' is not a number"),
        ("t,y\ns,k\n1,2\n", "line 2: 's' in column 't' is not a number. If this is a row of units"),
        ("t,y\n1,2\n\nt,y\n3,4\n", "line 4: 't' in column 't' is not a number"),
        ("t;y\n1;1,234\n2;2,345\n", "line 2: 1,234 in column 'y' is ambiguous"),
        ("t;y\n1;1.234\n", "line 2: 1.234 in column 'y' is ambiguous"),
        ("t\ty\n0,5\t1.234\n", "line 2: 1.234 in column 'y' is ambiguous"),
        ('t,y\n0.5,987\n1,"1,234"\n', "line 3: 1,234 in column 'y' is ambiguous"),
        ("t;y\n1;1,5\n2;2.5\n", "line 3: column 'y' has both decimal points and decimal commas"),
        ("t,y\n1,2\n2,3,5\n", "line 3: this row has 3 cells, and the header in line 1 has 2"),
        ("t,y,note\n1,2,\n2,3,5,\n", "line 3: this row has 4 cells"),
        ("#\tt\ty\tz\n0\t1\t5\n", "line 2: this row has 3 cells"),
        ("t\t\ty\tz\n0\t\t1\t5\n100000000\t3\t6\n", "line 3: this row has 3 cells"),
        ("t y z\n1 2 3\n2 3\n", "line 3: this row has 2 cells"),
        ('t,y,note\n1,2,"a\n2,3,b\n', "line 2: this row is not valid CSV"),
        ("name,t,y\nA,1,2\nB,2,3\nTotal,3,5\n", "line 4: the row 'Total' seems to sum up"),
        ("# t y\n0 1\n# 1 99\n2 3\n", "line 3: this row seems to be commented out"),
        ("run,t,y\nA,0,1\n#B,1,99\n", "line 3: this row seems to be commented out"),
        ("t,y,y\n1,2,3\n", "line 1: 'y' may mean the column 'y' or a later one"),
        ("t,y (m),y (ft)\n1,2,3\n", "'y (m)' or a later one, 'y (ft)'"),
        ("t,y,k\n1,2,3\n", "line 1: 'k' is both a column and a variable"),
        ("time (s),y\n1,2\n", "are: time or time_s for 'time (s)', y."),
        ("1,2\n3,4\n", "line 1: there is no header"),
        ("t,y\n", "there is no row of numbers"),
        ("", "there is no row of numbers"),
    ],
)
def test_what_is_ambiguous_or_missing_is_an_error_with_its_line(content, message, load):
    with pytest.raises(pa.InputError, match=re.escape(message)):
        load(content)


def test_a_point_that_may_stand_between_thousands_gets_a_note(load):
    with pytest.warns(UserWarning, match="line 2: the point in 1.200 is read as a decimal point"):
        assert load("t\ty\n1\t1.200\n").constants["y"].tolist() == [1.2]


def test_a_header_that_may_be_one_name_and_its_unit_gets_a_note(load):
    with pytest.warns(UserWarning, match="line 1: this is read as two columns"):
        assert load("t, y\n1,5\n2,5\n").constants["t"].tolist() == [1, 2]


def test_a_cell_is_its_exact_decimal(load):
    problem = PROBLEM.replace("abs(k*t - y) <= 1", "k*t == y")
    (root,) = load("t,y\n0.1,0.3\n0.2,0.6\n0.7,2.1\n", problem).roots()
    assert root.proven and root["k"] == pytest.approx(3)


def test_a_problem_file_uses_columns_everywhere(load):
    problem = 'minimize = "sum((k*exp(t) - y)^2) + w[0]"\ndata = "run.csv"\nconstants.top = "max(z)"\n'
    problem += 'variables.k = { low = "min(y)", high = "top" }'
    system = load("exp,t,y,z,w\nA,0,1,8,5\nB,0,3,9,6\n", problem)
    assert system.variables["k"][:2] == (1, 9) and system.minimize().value == pytest.approx(7)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (PROBLEM + "constants.t = [1, 2]", "'t' is both a column and a constant"),
        (PROBLEM.replace("run.csv", "no.csv"), r"line 2: .*no.csv: cannot be read"),
        (PROBLEM.replace("run.csv", "run.xlsx"), "Save its sheet as CSV"),
        (PROBLEM.replace('"run.csv"', "4"), "line 2: data must be the path"),
        ('relations = "k"\n[variables]\nk = [0, 1]\ndata = "run.csv"', "line 4: data must come before"),
    ],
)
def test_mistakes_in_a_problem_file(problem, message, load):
    with pytest.raises(pa.InputError, match=message):
        load(PLAIN, problem)


def test_a_saved_solution_needs_no_data_file(load, tmp_path):
    solution = load("t,y,secret\n1,2,7\n2,4,7\n").solve(expose="k", resolution=18)
    solution.save(tmp_path / "fit.npz")
    Path(tmp_path, "run.csv").unlink()
    system = pa.Solution.load(tmp_path / "fit.npz").system
    assert [*system.constants] == ["t", "y"] and system.solve().cells().tolist() == solution.cells().tolist()
    assert system.replace(constants={"y": [8, 16]}).solve().contains([8, 2]).tolist() == [True, False]
