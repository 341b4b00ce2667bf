"""A data frame as the constants."""

import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import sympy

import pa_gpu as pa

BOX = {"k": (0, 9)}
FRAME = pd.DataFrame(
    {
        "t (s)": [1.0, 2, 3],
        "y": pd.array([2, 4, 6], "Int64"),
        "label": ["a", "2*pi", "c"],
        "gaps": [1, None, 3],
        "day": pd.to_datetime(["2024-01-01"] * 3),
        "mean": [Decimal("0.5"), Decimal(1), Decimal(2)],
        "kept": [True, False, True],
    },
    index=[10, 20, 30],
)


@pytest.mark.parametrize(
    "relation",
    [
        "k*mean(t) == mean(y)",
        "k*sum(t_s[kept]) == 8",
        lambda k, t, y: k * t[1] - y[1],
        sympy.Symbol("k") * sympy.IndexedBase("t")[0] - 2,
    ],
)
def test_every_kind_of_relation_uses_columns(relation):
    assert [root["k"] for root in pa.roots(relation, BOX, constants=FRAME)] == pytest.approx([2])


def test_an_objective_and_a_later_range_use_columns():
    assert pa.minimize("sum((k*t - y)^2)", BOX, constants=FRAME)["k"] == pytest.approx(2)
    system = pickle.loads(pickle.dumps(pa.System("k >= 1", BOX, constants=FRAME)))
    assert system.replace({"k": (0, "sum(mean)")}).maximize("k").value == pytest.approx(3.5)
    assert [*system.constants] == ["t", "y", "mean", "kept"]


def test_a_named_index_and_a_record_array_have_columns():
    records = np.array([(1, 2.0), (2, 4.0)], [("t", int), ("y", float)])
    for table in (records, pd.DataFrame(records).set_index("t")):
        assert pa.roots("k*t == y", BOX, constants=table)[0]["k"] == pytest.approx(2)


def test_a_system_does_not_follow_later_changes_to_its_frame():
    frame = pd.DataFrame({"y": [1.0, 3.0]})
    system = pa.System([], BOX, constants=frame)
    frame.loc[0, "y"] = 5
    assert system.minimize("sum((k - y)^2)")["k"] == pytest.approx(2)


def test_replace_takes_a_frame():
    system = pa.System("k*t == g*y", BOX, constants={"t": [1, 2], "y": [1, 2], "g": 2})
    changed = system.replace(constants=FRAME)
    assert changed.roots()[0]["k"] == pytest.approx(4)
    with pytest.warns(UserWarning, match="'y' keeps its old values"):
        assert changed.replace(constants=pd.DataFrame({"t": [2, 4, 6], "Y": 0})).roots()[0]["k"] == pytest.approx(2)
    with pytest.raises(pa.InputError, match="No column has the name of a constant"):
        system.replace(constants=FRAME[["kept"]])
    with pytest.raises(pa.InputError, match="both a column and a variable"):
        system.replace(constants=FRAME.assign(k=1))


@pytest.mark.parametrize(
    ("relation", "frame", "message"),
    [
        ("k == gaps", FRAME, "'gaps' of the data frame has no value in row 20"),
        ("k == gaps", FRAME.convert_dtypes(), "no value in row 20"),
        ("k == label", FRAME, "the text 'a' in row 10"),
        ("k == day", FRAME, "dates or times"),
        ("k == y", FRAME[:0], "has no rows"),
        ("k == y", FRAME[["y", "y"]], "Give them different names"),
        ("k == y", FRAME.assign(k=1), "'k' is both a column and a variable"),
        ("k == e", FRAME.assign(e=np.inf), "inf in row 10"),
        ("k == z", FRAME, "The columns of the data frame are: t or t_s for"),
    ],
)
@pytest.mark.filterwarnings("ignore:'e' is the column")
def test_a_fault_in_a_column_that_is_used(relation, frame, message):
    with pytest.raises(pa.InputError, match=message):
        pa.System(relation, BOX, constants=frame)


def test_a_column_that_hides_a_number_gets_a_note():
    with pytest.warns(UserWarning, match="'e' is the column"):
        assert pa.roots("k == e[0]", BOX, constants=pd.DataFrame({"e": [4]}))[0]["k"] == pytest.approx(4)
