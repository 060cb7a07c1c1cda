"""Work that must follow the size of its input. Calls are counted, and nothing is timed."""

import inspect
import sys

import numpy as np
import polars as pl
import pyarrow as pa
import pytest
import shuntyard as sy
from shuntyard._columns import arrow_interface
from shuntyard._formulas.builder import Draft

PANDAS = sy.Grammar("pandas")


def calls(job):
    count = 0

    def note(*_):
        nonlocal count
        count += 1

    sys.setprofile(note)
    try:
        job()
    finally:
        sys.setprofile(None)
    return count


def wide(make):
    def job(size):
        data = {f"v{n}": np.ones(2) for n in range(size)}
        return lambda: sy.Grammar().evaluate("+".join(data), make(data))

    return job


def text_columns(size):
    data = {f"v{n}": np.array(["a", "b"]) for n in range(size)}
    return lambda: sy.Grammar("pandas").evaluate("|".join(f"({it} == '{it}')" for it in data), data)


@pytest.mark.parametrize("job", [wide(pl.DataFrame), wide(pa.table), text_columns])
def test_many_columns(job):
    job(2)()
    assert calls(job(400)) < 11 * calls(job(40))


def test_a_shared_dictionary_is_read_once(monkeypatch):
    import pyarrow.compute

    seen, read, equal = [], arrow_interface._read, pyarrow.compute.equal
    monkeypatch.setattr(arrow_interface, "_read", lambda *it: seen.append(1) or read(*it))
    monkeypatch.setattr(pyarrow.compute, "equal", lambda *it: seen.append(1) or equal(*it))
    for formula, labels in ("a == 2", [1, 2]), ("a == 'b'", ["a", "b"]):
        whole = pa.DictionaryArray.from_arrays([0, 1] * 50, labels)
        chunks = pa.chunked_array([whole[at : at + 2] for at in range(0, 100, 2)])
        seen.clear()
        assert PANDAS.evaluate(formula, a=chunks).tolist() == [False, True] * 50
        assert len(seen) == 51


def test_a_run_of_definitions_copies_no_grammar(monkeypatch):
    grammar = sy.Grammar()
    grammar.define_formula("f(x) = x")
    before = grammar.compile("f(x)")
    grammar.define_formula("f(x) = f(x) + 1")
    unused = grammar._rules
    with monkeypatch.context() as patch:
        patch.delattr(Draft, "copy"), patch.delattr(Draft, "of")
        for _ in range(999):
            grammar.define_formula("f(x) = f(x) + 1")
            with pytest.raises(sy.Error):
                grammar.define_formula("f(x) = y")
    assert (before(0), grammar.evaluate("f(0)")) == (0, 1000)
    # As another thread might, that had picked them up meanwhile.
    grammar._rules = unused
    with pytest.raises(sy.Error):
        grammar.set_options(implicit_multiplication=True, max_depth=0)
    assert grammar.calculate("f(0)") == 1 and "implicit" not in str(grammar._rules.recipe)


def test_parameters_stay_short():
    names = ["lambda", "lambda_", "a.b", "a_b", "1 x", *(f"c.d{n}" for n in range(200))]
    parameters = [*inspect.signature(PANDAS.compile("1", names)).parameters]
    assert parameters[:6] == ["lambda__0", "lambda_", "a_b_2", "a_b", "_1_x", "c_d0"]
    assert max(map(len, parameters)) < 10
