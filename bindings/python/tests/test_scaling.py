"""Work grows at most linearly with the input. The tests count calls, and time nothing."""

import inspect
import sys
import tracemalloc

import numpy as np
import polars as pl
import pyarrow as pa
import pytest
import shuntyard as sy
from shuntyard._columns import arrow_interface
from shuntyard._formulas.builder import GrammarBuilder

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


def membership_tests(size):
    formula = "|".join(f"(x + {n} in y)" for n in range(size))
    return lambda: sy.Grammar("pandas").evaluate(formula, x=np.arange(3), y=[*range(size)])


def gradient_of_a_loss(size):
    names = [f"a{n}" for n in range(size)]
    model = "+".join(f"{name} * sin({n} * x)" for n, name in enumerate(names))
    values = dict.fromkeys(names, 1.0)
    return lambda: PANDAS.compile(f"sum((x - ({model}))**2)").gradient(names)(
        x=np.ones(3), **values
    )


@pytest.mark.parametrize(
    "job", [wide(pl.DataFrame), wide(pa.table), text_columns, membership_tests, gradient_of_a_loss]
)
def test_many_columns(job):
    job(2)()
    assert calls(job(400)) < 11 * calls(job(40))


@pytest.mark.parametrize("wrap", [np.asarray, np.ma.asarray, pl.Series, pa.array])
@pytest.mark.parametrize("index", [3, np.arange(4)])
def test_the_length_of_a_table_costs_no_calls_and_no_memory(wrap, index):
    def cost(length):
        table = wrap(np.arange(length))
        tracemalloc.start()
        count = calls(lambda: sy.compile("v[i]")(table, index))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return count, peak

    cost(100)
    short_count, short_peak = cost(100)
    long_count, long_peak = cost(100_000)
    assert long_count < short_count + 50
    # A masked array without a mask is given one, at one byte for each element.
    assert long_peak < short_peak + 150_000


def test_a_shared_dictionary_is_read_once(monkeypatch):
    import pyarrow.compute

    seen, read, equal = [], arrow_interface._read, pyarrow.compute.equal
    monkeypatch.setattr(arrow_interface, "_read", lambda *it: seen.append(1) or read(*it))
    monkeypatch.setattr(pyarrow.compute, "equal", lambda *it: seen.append(1) or equal(*it))
    for formula, labels in ("a == 2", [1, 2]), ("a == 'b'", ["a", "b"]):
        array = pa.DictionaryArray.from_arrays([0, 1] * 50, labels)
        chunks = pa.chunked_array([array[at : at + 2] for at in range(0, 100, 2)])
        seen.clear()
        assert PANDAS.evaluate(formula, a=chunks).tolist() == [False, True] * 50
        assert len(seen) == 51


def test_consecutive_definitions_copy_no_grammar(monkeypatch):
    grammar = sy.Grammar()
    grammar.define_formula("f(x) = x")
    before = grammar.compile("f(x)")
    grammar.define_formula("f(x) = f(x) + 1")
    unused = grammar._rules
    with monkeypatch.context() as patch:
        patch.delattr(GrammarBuilder, "copy"), patch.delattr(GrammarBuilder, "of")
        for _ in range(999):
            grammar.define_formula("f(x) = f(x) + 1")
            with pytest.raises(sy.Error):
                grammar.define_formula("f(x) = y")
    assert (before(0), grammar.evaluate("f(0)")) == (0, 1000)
    # Use the old snapshot again, as another thread could if it had read it before the changes.
    grammar._rules = unused
    with pytest.raises(sy.Error):
        grammar.set_options(implicit_multiplication=True, max_depth=0)
    assert grammar.calculate("f(0)") == 1 and "implicit" not in str(grammar._rules.recipe)


def test_changing_a_used_grammar_does_not_repeat_its_earlier_changes(monkeypatch):
    grammar = sy.Grammar()
    grammar.define_formula("f(x) = x")
    monkeypatch.delattr(GrammarBuilder, "of")
    for count in range(5):
        assert grammar.calculate("f(0)") == count
        grammar.define_formula("f(x) = f(x) + 1")


def test_parameters_stay_short():
    names = ["lambda", "lambda_", "a.b", "a_b", "1 x", *(f"c.d{n}" for n in range(200))]
    parameters = [*inspect.signature(PANDAS.compile("1", names)).parameters]
    assert parameters[:6] == ["lambda__0", "lambda_", "a_b_2", "a_b", "_1_x", "c_d0"]
    assert max(map(len, parameters)) < 10
