"""`s in values` on text gives the same answers whichever library does the search."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import shuntyard

PANDAS = shuntyard.Grammar("pandas")
WORDS = ["a", "b", None, "é", "", "z", "a"]
OTHERS = ["z", "z", "a", "q", "q", "b", "q"]
IDS = ["a", "é", "", "absent", *map(str, range(20))]
# In pandas and NumPy a missing string equals nothing. In the others it gives a missing result.
UNEQUAL = {
    "object": lambda rows: pd.Series(rows, dtype=object),
    "object with NA": lambda rows: pd.Series(
        [pd.NA if it is None else it for it in rows], dtype="O"
    ),
    "string": lambda rows: pd.Series(rows, dtype="string[python]"),
    "Arrow string": lambda rows: pd.Series(rows, dtype="string[pyarrow]"),
    "ArrowDtype": lambda rows: pd.Series(rows, dtype=pd.ArrowDtype(pa.string())),
    "category": lambda rows: pd.Series(rows, dtype="category"),
    "Index": lambda rows: pd.Index(rows, dtype=object),
    "NumPy": lambda rows: np.array(rows, object),
}
MASKED = {
    "polars": pl.Series,
    "polars categories": lambda rows: pl.Series(rows, dtype=pl.Categorical),
    "polars enum": lambda rows: pl.Series(rows, dtype=pl.Enum([*"abéqz", ""])),
    "pyarrow": lambda rows: pa.chunked_array([rows[:3], rows[3:]]),
    "string view": lambda rows: pa.array(rows, pa.string_view()),
    "dictionary": lambda rows: pa.array(rows).dictionary_encode(),
}
FORMULAS = [
    "s in ids",
    "(s) not in (ids)",
    "not s in ids",
    "(s in ids) | (t in ids)",
    "(s in ids) & (s not in more)",
    "(s in ids) & (s != 'a') & (t != 'z')",
    "(s in ids) & (word in ids) & (found0 > 1)",
    "(s in ids) & (s not in t)",
    "2 * (s in ids) + (s in ids) * v[1]",
    "s in nothing",
    "s in unusual",
]
VALUES = {"ids": IDS, "more": {"a", "z"}, "word": "é", "found0": 2, "v": [1, 5], "nothing": []}
VALUES["unusual"] = ["\ud800", "b", 7, None, *IDS]


@pytest.mark.parametrize("kind", UNEQUAL | MASKED)
def test_answers_match_python(kind):
    make = (UNEQUAL | MASKED)[kind]
    for formula in FORMULAS:
        expected = []
        for s, t in zip(WORDS, OTHERS):
            row = VALUES | {"s": "missing" if s is None else s, "t": t, "all_t": OTHERS}
            value = eval(formula.replace("in t)", "in all_t)"), row)
            expected.append(None if s is None and kind in MASKED else value)
        found = PANDAS.evaluate(formula, VALUES, s=make(WORDS), t=make(OTHERS))
        rows = [at for at, it in enumerate(expected) if it is not None or formula == "s in ids"]
        assert [found.tolist()[at] for at in rows] == [expected[at] for at in rows], formula


def test_the_column_is_searched_once_by_its_own_library(monkeypatch):
    calls = []
    is_in = pl.Series.is_in
    monkeypatch.setattr(pl.Series, "is_in", lambda *given: calls.append(given[1]) or is_in(*given))
    monkeypatch.setattr(pl.Series, "to_list", None)
    assert PANDAS.evaluate("sum(s in @ids)", s=pl.Series(OTHERS), ids=IDS) == 1
    assert calls == [IDS]


def test_messages_name_the_column_and_point_into_the_formula():
    s = pd.Series(OTHERS)
    with pytest.raises(ValueError, match=r"do not broadcast: x \(2,\), s \(7,\)"):
        PANDAS.evaluate("(s in @ids) & (x > 0)", s=s, ids=IDS, x=[1, 2])
    with pytest.raises(shuntyard.Error) as raised:
        PANDAS.evaluate("(s in @ids) & (s > 0)", s=s, ids=IDS)
    assert raised.value.span == (17, 18)


def test_a_gradient_may_select_by_text():
    gradient = PANDAS.compile("where(s in ids, x * x, x)").gradient(["x"])
    assert gradient(s=pd.Series(["a", "b"]), ids=IDS, x=3.0)[1].tolist() == [[6], [1]]
