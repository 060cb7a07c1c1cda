"""Pickles, and programs in other processes."""

import multiprocessing
import operator
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
import shuntyard

HERE = Path(__file__).parent


def program():
    grammar = shuntyard.Grammar("c", decimal_comma=True)
    grammar.define_operator("@", "infix_left", 130, operator.sub, pure=True)
    grammar.define_function("root", "sqrt", 1)
    grammar.define_constant("k", 0.5)
    grammar.remove("sin", "function")
    expr = grammar.parse("v 1 [] root k @ e * n +", "rpn").fold({"n": 1}, keep=["e"])
    return grammar, expr.compile(["e", "v[2]"], native=False, exact=True)


@pytest.mark.parametrize(
    "stored",
    [pickle.dumps(program()), (HERE / "version1.pickle").read_bytes()],
    ids=["now", "version 1"],
)
def test_pickles_restore_the_grammar_and_the_program(stored):
    grammar, loaded = pickle.loads(stored)
    assert (loaded(2, [0, 9]), str(loaded.expr)) == (6, "root(v[1]) @ 0,5 * e + 1")
    assert grammar.evaluate("6 ^ 3 @ 2 + 0,5 * 0") == 7


def test_a_newer_pickle_is_refused():
    with pytest.raises(pickle.UnpicklingError, match="newer shuntyard"):
        shuntyard.Grammar().__setstate__((2, "whatever"))


def test_multiprocessing():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(shuntyard.compile("x^2"), [2, 3]) == [4, 9]
        with pytest.raises(shuntyard.Error) as caught:
            pool.apply(shuntyard.to_rpn, ["1 +"])
    assert caught.value.span == (3, 3)


def test_the_dask_example():
    example = HERE.parents[2] / "examples/dask_cluster.py"
    output = subprocess.run([sys.executable, example], check=True, stdout=subprocess.PIPE)
    assert float(output.stdout) == 5 * sum(range(100_000))
