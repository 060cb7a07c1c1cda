"""Random queries on random tables, compared with DataFrame.query, polars and DuckDB.

Every column is stored in a type chosen at random, and any column or list may have missing values.
Where another library gets a different query from ours, docs/pandas.md lists that difference.
"""

import math
import random
import re
from collections import namedtuple
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute
import pytest
import shuntyard as sy

pytestmark = pytest.mark.filterwarnings("error::shuntyard.FormulaWarning")

PANDAS = sy.Grammar("pandas")
BIG = 2**60
WORDS = ["Oslo", "Bern", "", "São Paulo", *(f"town {it}" for it in range(10))]

# The values of each column. They are small enough that none of the compared libraries overflows or
# rounds in any of the types below.
VALUES = {
    "n": range(-5, 6),
    "k": range(6),
    "b": [BIG, BIG + 1, BIG + 2, 3],
    "x": [it / 4 for it in range(-8, 9)],
    "c": [1, 2, 3],
    "p": [False, True],
    "q": [False, True],
    "s": WORDS[:5],
    "t": WORDS[1:],
}
# The NumPy dtypes that each column may have. polars and DuckDB always get the first dtype.
TYPES = {
    "n": ["int64", "int32", "int16", "int8"],
    "k": ["int64", "uint8", "uint16", "uint32"],
    "b": ["int64", "uint64"],
    "x": ["float64", "float32"],
    "c": ["int64", "uint8"],
    "p": ["bool"],
    "q": ["bool"],
    "s": ["str"],
    "t": ["str"],
}
# For each `in` list, the column that is searched for in it, and extra items that the list may hold
# besides that column's values.
LISTS = {
    "ns": ("n", [0.5, 1000]),
    "bs": ("b", [-1, 0.5, 2**63 + 2]),
    "xs": ("x", [7]),
    "ts": ("t", [1]),
}

# A query written in each library's language. A capital letter in braces is a placeholder for a
# subquery.
Query = namedtuple("Query", "ours pandas sql polars")


def query(ours, sql=None, polars=None, pandas=None):
    return Query(ours, pandas or ours, sql or ours, polars or ours)


def search(sought, items, sql, polars=None):
    """Build an `in` test. For a missing row pandas returns False and we return a missing value.

    So the pandas query gets the extra term `unknown`, which is missing in those rows.
    """
    pandas = f"(({sought} in {items}) | unknown_{sought})"
    return query(
        f"{sought} in {items}", sql, polars or f"{sought}.is_in({items.lstrip('@')})", pandas
    )


def in_sql(sought, items):
    """Build an `in` test in SQL that ignores nulls in the list, which SQL's `IN` does not."""
    return (
        f"CASE WHEN {sought} IS NOT NULL THEN coalesce(list_contains({items}, {sought}), false) END"
    )


def negated(test):
    ours = test.ours.replace(" in ", " not in ")
    return Query(ours, f"~({test.pandas})", f"NOT ({test.sql})", f"~({test.polars})")


SEARCHES = [
    search("n", "[1, -2]", "n IN (1, -2)"),
    search("c", "[1, 3]", "c IN (1, 3)"),
    search("s", "['Oslo', '']", "s IN ('Oslo', '')"),
    *(search(sought, f"@{name}", in_sql(sought, name)) for name, (sought, _) in LISTS.items()),
    *(
        Query(
            f"{sought} in {column}",
            f"(({sought} in @all_{column}) | unknown_{sought})",
            in_sql(sought, f"all_{column}"),
            f"{sought}.is_in(all_{column})",
        )
        for sought, column in ["nk", "st", "ts", "nc"]
    ),
    search("n", "(@ns)", in_sql("n", "ns"), "n.is_in(ns)"),
    query("'Bern' in s", "s = 'Bern'", "s == 'Bern'"),
    query("@word in t", "t = word", "t == word"),
]
NUMBERS = [*map(query, "nkx"), query("({N} + {N})"), query("(n * {N})"), query("(x - {N})")]
TESTS = [
    *map(query, ["p", "q", "{N} < {N}", "{N} >= 1", "{N} != {N}", "n == 2", "c == 2", "c != 2"]),
    *map(query, [f"b == {BIG + 1}", "s == 'Oslo'", "t != 'Bern'"]),
    query("b % 10 == 7"),
    query("s != @word", "s != word", "s != word"),
    query("-2 < n <= k", "-2 < n AND n <= k", "(n > -2) & (n <= k)"),
    *(query(f"isnan({it})", f"{it} IS NULL", f"{it}.is_null()", f"{it}.isna()") for it in VALUES),
    *SEARCHES,
    *map(negated, SEARCHES),
]
LOGIC = [
    query("~({T})", "NOT ({T})"),
    query("not ({T})", "NOT ({T})", "~({T})"),
    query("({T}) & ({T})", "({T}) AND ({T})"),
    query("({T}) | ({T})", "({T}) OR ({T})"),
    query("({T}) and ({T})", polars="({T}) & ({T})"),
    query("({T}) or ({T})", polars="({T}) | ({T})"),
    query("(p | q) & ({T})", "(p OR q) AND ({T})"),
    query("(p & q) | ({T})", "(p AND q) OR ({T})"),
]


def random_query(dice, depth, choices=None):
    made = dice.choice(choices or (LOGIC if depth else TESTS))
    for hole in re.findall("{[NT]}", made.ours):
        if hole == "{T}":
            part = random_query(dice, dice.randrange(depth))
        else:
            part = random_query(dice, 0, NUMBERS[:3] if choices else NUMBERS)
        made = Query(*(text.replace(hole, own, 1) for text, own in zip(made, part)))
    return made


def random_values(dice, name, count):
    share = dice.choice([0, 0.3, 0.3, 0.3, 0.3, 1])
    return [None if dice.random() < share else dice.choice(VALUES[name]) for _ in range(count)]


def arrow_type(kind):
    return pa.string() if kind == "str" else pa.from_numpy_dtype(np.dtype(kind))


def in_pyarrow(dice, values, kind):
    cut = dice.randrange(min(len(values), 9) + 1)
    column = pa.array(values[:cut] + values, arrow_type(kind))
    if kind == "str" and dice.random() < 0.3:
        column = column.cast(pa.large_string())
    if kind == "float64" and dice.random() < 0.3:
        decimals = [None if it is None else Decimal(it) for it in column.to_pylist()]
        column = pa.array(decimals, pa.decimal128(9, 2))
    encodings = [lambda it: it, pa.compute.dictionary_encode, pa.compute.run_end_encode]
    column = dice.choice(encodings)(column)[cut:]
    return dice.choice([column, pa.chunked_array([column[:cut], column[cut:]])])


def in_polars(dice, values, kind):
    column = pl.from_arrow(pa.array(values, arrow_type(kind)))
    if kind == "str":
        column = column.cast(dice.choice([pl.String, pl.Categorical, pl.Enum(WORDS)]))
    cut = dice.randint(0, len(values))
    return pl.concat([column[:cut], column[cut:]], rechunk=False)


def in_numpy(dice, values, kind):
    """Build a NumPy column, with plausible values under the mask so that reading them shows."""
    hidden = next((it for it in values if it is not None), "Oslo" if kind == "str" else 1)
    data = np.array([hidden if it is None else it for it in values], kind)
    column = np.ma.array(data, mask=[it is None for it in values])
    return dice.choice([column, column.repeat(2)[::2], column[::-1].copy()[::-1]])


def nullable(kind):
    return {"bool": "boolean", "str": "string"}.get(kind, kind.title().replace("Ui", "UI"))


def in_pandas(dice, values, kind, storage=None):
    """Return our pandas column, and one for `DataFrame.query`, which refuses some storages."""
    storage = storage or dice.choice(["nullable", "arrow", "numpy", "objects", "category"])
    masked = pd.Series(pd.array(values, nullable(kind)))
    # pd.NA acts as a null mask in a numeric column. It also does so in a text column that has no
    # string to show that it is text.
    takes_na = kind == "bool" or kind == "str" and any(values)
    marks = [None, math.nan, pd.NA] if takes_na else [None, math.nan]
    objects = pd.Series([dice.choice(marks) if it is None else it for it in values], dtype=object)
    if storage == "arrow" and hasattr(pd, "ArrowDtype"):
        return pd.Series(pd.arrays.ArrowExtensionArray(pa.array(values, arrow_type(kind)))), masked
    if storage == "category":
        return (pd.Series(pd.Categorical(values)),) * 2
    if storage not in ("numpy", "objects"):
        return masked, masked
    if kind in ("str", "bool"):
        return objects if storage == "objects" else objects.infer_objects(), masked
    if storage == "numpy" and None not in values:
        return (pd.Series(values, dtype=kind),) * 2
    return objects if storage == "objects" else objects.astype(float), objects.astype(float)


def random_storages(dice):
    """Choose a storage for each column.

    The numeric columns use either NaN or masks for missing values, never both, because pandas
    treats a mixture differently.
    """
    numbers = dice.choice([["numpy", "objects"], ["nullable", "arrow"]])
    storages = {name: dice.choice(numbers) for name in "nkx"}
    storages["b"] = dice.choice(["nullable", "arrow"])  # A NaN would round the large integers.
    return storages | {
        name: dice.choice(["numpy", "objects", "nullable", "arrow"]) for name in "pq"
    }


def random_list(dice, name):
    """Return a list in a random container, and those of its items that can equal a row."""
    sought, strangers = LISTS[name]
    values, kind = random_values(dice, sought, dice.choice([0, 1, 3, 20])), TYPES[sought][0]
    present = [it for it in values if it is not None]
    if dice.random() < 0.5:
        storage = dice.choice(["nullable", "arrow", "objects", "category"])
        store = dice.choice(
            [in_pyarrow, in_polars, in_numpy, lambda *it: in_pandas(*it, storage)[0]]
        )
        return store(dice, values, kind), present
    items = [dice.choice([None, math.nan, pd.NA]) if it is None else it for it in values]
    items += [it for it in strangers if present and dice.random() < 0.5]
    containers = [
        list,
        tuple,
        set,
        lambda it: np.array(it, object),
        lambda it: pd.Series(it, dtype=object),
    ]
    return dice.choice(containers)(items), present


def random_data(dice):
    """Return each column's values, our keyword arguments, and the other libraries' variables."""
    rows = dice.choice([1, 9, 70])
    columns = {name: random_values(dice, name, rows) for name in VALUES}
    ours = {"word": dice.choice(WORDS)}
    theirs = dict(ours)
    for name in LISTS:
        ours[name], theirs[name] = random_list(dice, name)
    for name in "kcst":
        theirs[f"all_{name}"] = [it for it in columns[name] if it is not None]
    return columns, ours, theirs


def sought_type(name):
    return arrow_type(TYPES[LISTS[name][0] if name in LISTS else name[-1]][0])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("store", "container"), [(in_pyarrow, pa.table), (in_polars, pl.DataFrame), (in_numpy, dict)]
)
def test_against_polars_and_duckdb(store, container, seed):
    dice, database = (
        random.Random(f"{store.__name__} {seed}"),
        duckdb.connect(config={"threads": 1}),
    )
    for _ in range(8):
        columns, ours, theirs = random_data(dice)
        table = container({it: store(dice, columns[it], dice.choice(TYPES[it])) for it in columns})
        plain = pa.table({it: pa.array(columns[it], arrow_type(TYPES[it][0])) for it in columns})
        queries = [random_query(dice, dice.randrange(3)) for _ in range(25)]

        scope = theirs | {it: pl.col(it) for it in columns}
        expressions = [eval(it.polars, scope).alias(str(at)) for at, it in enumerate(queries)]
        by_polars = pl.from_arrow(plain).select(expressions).to_dict(as_series=False).values()

        for name, value in theirs.items():
            kind = pa.string() if name == "word" else pa.list_(sought_type(name))
            plain = plain.append_column(name, pa.array([value] * len(plain), kind))
        database.register("plain", plain)
        by_duckdb = zip(
            *database.sql(f"SELECT {', '.join(it.sql for it in queries)} FROM plain").fetchall()
        )

        for it, first, second in zip(queries, by_polars, by_duckdb):
            found = PANDAS.evaluate(it.ours, table, **ours)
            assert found.dtype == bool and found.tolist() == first == list(second), it.ours


@pytest.mark.skipif(pd.__version__.startswith("1."), reason="its query fails on nullable columns")
@pytest.mark.parametrize("seed", range(6))
def test_against_pandas(seed):
    dice = random.Random(seed)
    for _ in range(8):
        columns, ours, theirs = random_data(dice)
        frame, reference = pd.DataFrame(), pd.DataFrame()
        storages = random_storages(dice)
        for name, values in columns.items():
            frame[name], reference[name] = in_pandas(
                dice, values, dice.choice(TYPES[name]), storages.get(name)
            )
            has_mask = name not in "st" and reference[name].dtype.name[0] in "IUF"
            unknown = [None if has_mask and it is None else False for it in values]
            reference[f"unknown_{name}"] = pd.array(unknown, "boolean")
        for it in (random_query(dice, dice.randint(1, 2)) for _ in range(15)):
            found = PANDAS.evaluate(it.ours, frame, **ours)
            expected = reference.query(it.pandas, engine="python", local_dict=theirs).index.tolist()
            assert found.dtype == bool, it.ours
            assert np.flatnonzero(np.ma.filled(found, False)).tolist() == expected, it.ours
