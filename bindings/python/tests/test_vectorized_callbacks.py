"""Tests Python callbacks that take arrays, and exceptions that end a batch."""

import pickle

import numpy as np
import pytest
import scipy.special
import shuntyard


def grammar_with(function, arity=1, **options):
    grammar = shuntyard.Grammar()
    grammar.define_function("f", function, arity, **options)
    return grammar


def test_a_ufunc_is_called_on_blocks_without_being_told():
    grammar = shuntyard.Grammar()
    grammar.define_function("jv", scipy.special.jv, pure=True)
    x = np.linspace(0, 20, 50_001)
    assert np.array_equal(grammar.evaluate("2 * jv(1, x)", x=x), 2 * scipy.special.jv(1, x))
    assert grammar.evaluate("jv(0, 1)") == grammar.calculate("jv(0, 1)") == scipy.special.jv(0, 1)


def test_a_block_has_only_the_present_rows_that_reach_the_call():
    blocks = []
    grammar = grammar_with(lambda x: blocks.append(x) or -x, vectorized=True)
    x = np.ma.array(np.arange(100_000.0), mask=np.arange(100_000) % 5 == 0)
    found = grammar.evaluate("x % 2 ? f(x) : 0", x=x)
    assert found.tolist() == np.ma.where(x % 2, -x, 0).tolist()
    # The arrays that the callback kept are still valid after the call.
    assert np.concatenate(blocks).tolist() == x[1::2].compressed().tolist()
    assert len(blocks) < 100


def test_a_callback_may_change_its_argument():
    grammar = grammar_with(lambda x: np.negative(x, out=x), vectorized=True)
    x = np.arange(3.0)
    assert grammar.evaluate("f(x) * x", x=x).tolist() == [0, -1, -4]
    assert x.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda x: x > 0, [0, 1]),
        (lambda x: x.astype("i1"), [0, 2]),
        (lambda x: x.tolist(), [0, 2]),
        (lambda x: np.ma.masked_equal(x, 0), [np.nan, 2]),
        (np.frompyfunc(abs, 1, 1), [0, 2]),
    ],
)
def test_any_real_result_is_accepted(function, expected):
    found = grammar_with(function, vectorized=True).evaluate("f(x)", x=[0, 2])
    np.testing.assert_equal(found, expected)


@pytest.mark.parametrize(
    ("function", "error", "message"),
    [
        (np.sum, ValueError, "'f' must return one value for each row"),
        (lambda x: x[1:], ValueError, "'f' must return one value for each row"),
        (lambda x: x * 1j, TypeError, "'f' must return real numbers"),
    ],
)
def test_any_other_result_is_refused(function, error, message):
    with pytest.raises(error, match=message):
        grammar_with(function, vectorized=True).evaluate("f(x)", x=[1, 2])


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("raised", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_ends_the_batch_within_a_block(raised, vectorized):
    def fail(_):
        raise raised

    out = np.ones(1_000_000)
    with pytest.raises(raised):
        grammar_with(fail, vectorized=vectorized).evaluate("f(x)", x=np.zeros(len(out)), out=out)
    assert (out[100_000:] == 1).all()


def test_the_option_survives_a_pickle():
    grammar = pickle.loads(pickle.dumps(grammar_with(np.ones_like, vectorized=True)))
    assert grammar.evaluate("f(x)", x=[5, 6]).tolist() == [1, 1]


def test_a_built_in_cannot_be_vectorized():
    with pytest.raises(TypeError, match="only a callable"):
        grammar_with("sin", vectorized=True)
