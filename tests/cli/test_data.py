"""Measured data on the command line, and the files that a command must not overwrite."""

import json
from pathlib import Path

import pytest

DATA = "t;y\n1;2,5\n2;5\n"
FIT = ("k*t = y", "k=0:9")
PROBLEM = 'relations = "k*t = y"\nexpose = "k"\nvariables.k = [0, 9]\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sub").mkdir()
    for name in ("data.csv", "sub/own.csv", "data (1).CSV", "data.txt"):
        Path(name).write_text(DATA.replace("2,5", "3").replace(";5", ";6") if "own" in name else DATA)
    Path("link.csv").symlink_to("data.csv")
    Path("sub/own.toml").write_text(PROBLEM + 'data = "own.csv"')
    Path("lists.toml").write_text(PROBLEM + "constants = { t = [1], y = [7] }")
    Path("bare.toml").write_text(PROBLEM)


@pytest.mark.parametrize(
    ("words", "k"),
    [
        ((*FIT, "--data", "data.csv"), 2.5),
        (("y = k*t", "k=0:9", "--data=data.txt"), 2.5),
        (("k = a", "k=0:9", "-c", "a=sum(y)", "--data", "data.csv"), 7.5),
        (("sub/own.toml",), 3),
        (("sub/own.toml", "-c", "y=[4, 8]"), 4),
        *(((file, "--data", "data.csv"), 2.5) for file in ("sub/own.toml", "lists.toml", "bare.toml")),
    ],
)
def test_roots_of_data(words, k, command):
    assert json.loads(command("roots", *words, "--json")[1])["roots"][0]["point"] == pytest.approx([k])


def test_data_that_replace_too_little_get_a_note(command):
    Path("upper.csv").write_text(DATA.upper())
    assert "uses no column" in command("roots", "lists.toml", "--data", "upper.csv")[2]
    Path("half.csv").write_text("t,Y\n2,4")
    with pytest.warns(UserWarning, match="'y' keeps the file's values"):
        assert "k = 3.5" in command("roots", "lists.toml", "--data", "half.csv")[1]


def test_every_command_takes_data(command):
    def facts(*words):
        return json.loads(command(*words, "--data", "data.csv", "--json")[1])

    assert facts("solve", *FIT, "-r9")["boxes"] == [[[2, 3]]]
    assert facts("minimize", "sum((k*t - y)^2)", "k=0:9")["point"]["k"] == pytest.approx(2.5)
    assert facts("maximize", "k*y[1]", "bare.toml")["value"] == pytest.approx(12.5)
    assert facts("curves", "b = k*y[0]", "k=0:1", "b=0:9", "-r8")["curves"][0][-1] == pytest.approx([1, 2.5])
    assert facts("plan", *FIT)["stages"] and "--data" in command("explore", "--help")[1]


@pytest.mark.parametrize("name", ["data.csv", "data (1).CSV", "data.txt", "nowhere.csv"])
@pytest.mark.parametrize("words", [("solve", *FIT), ("minimize", "k", "k=0:1"), ("roots", "bare.toml")])
def test_a_stray_data_file_is_not_taken_for_an_output(name, words, command):
    status, _, errors = command(*words, name)
    assert status == 2 and "--data" in errors and "-o" not in errors


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("solve", *FIT, "--data", "data.csv", "-o", "sub/../data.csv"), "would overwrite the input data.csv"),
        (("roots", *FIT, "--data", "data.csv", "-o", "link.csv"), "would overwrite"),
        (("curves", "sub/own.toml", "-o", "sub/own.csv"), "would overwrite"),
        (("solve", *FIT, "--data", "data.csv", "--data", "link.csv"), "given twice"),
        (("solve", *FIT, "--data", "data.csv", "-c", "t=1"), "both a column and a constant"),
        (("solve", "bare.toml", "--data", "data.csv", "-c", "t=1"), "both a column and a constant"),
        (("solve", "model.xml", "--data", "data.csv"), "no place for data"),
    ],
)
def test_mistakes(words, message, command):
    status, _, errors = command(*words)
    assert status == 2 and message in errors and Path("data.csv").read_text() == DATA
