"""Warnings about formulas and values that are probably mistakes."""

import pickle
import warnings

import numpy as np
import pytest
import shuntyard as sy

BIG = 71111112902814738
MASK = np.array([True, False])


def test_an_expression_lists_its_warnings():
    first, second = sy.parse("é + max(é) +\n(1 < é < 2)").warnings
    assert (first.span, second.span, second.line, second.column) == ((4, 7), (20, 21), 2, 8)
    assert first.status == sy.Status.DOUBTFUL and str(first).endswith("^^^")
    assert pickle.loads(pickle.dumps(first)).span == first.span


@pytest.mark.parametrize(
    ("words", "call"),
    [
        ("another comparison", lambda: sy.compile("4 < a < 8")),
        ("another comparison", lambda: sy.parse("4 < a < 8").compile()),
        ("assigns here", lambda: sy.evaluate("if(x = 1, 10, 20)", x=0)),
        ("is bitwise", lambda: sy.evaluate("~m", m=MASK)),
        ("is bitwise", lambda: sy.evaluate("~(m > 0)", m=MASK)),
        ("is bitwise", lambda: sy.compile("1 + ~(m & (x > 0))")(m=[True], x=1)),
        ("x holds an integer", lambda: sy.evaluate("x / 10", x=BIG)),
        ("x holds an integer", lambda: sy.compile("x / 10")(BIG)),
        ("x holds an integer", lambda: sy.evaluate("x / 10", x=np.int64(BIG))),
        ("holds an integer", lambda: sy.evaluate("x / 10", x=[1, BIG])),
        ("holds an integer", lambda: sy.evaluate("x % 10", x=[0.5, BIG])),
        ("holds an integer", lambda: sy.evaluate("x / 10", x=np.array([1, -BIG]))),
        ("holds an integer", lambda: sy.evaluate("x", x=np.array([2**64 - 1], np.uint64))),
    ],
)
def test_one_warning_at_the_callers_line(words, call):
    with pytest.warns(sy.FormulaWarning, match=words) as caught:
        call()
    assert [(it.filename, it.lineno) for it in caught] == [(__file__, call.__code__.co_firstlineno)]


def test_valid_formulas_and_data_issue_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert list(sy.evaluate("~x", x=np.array([0, 1]))) == [-1, -2]
        assert list(sy.evaluate("!m", m=MASK)) == [0, 1]
        assert list(sy.evaluate("x", x=np.array([2**60, -(2**63)]))) == [2.0**60, -(2.0**63)]
        assert sy.compile("x")(2**60) == 2.0**60
        logical = sy.Grammar()
        logical.define_operator("~", "prefix", 130, "not")
        assert list(logical.evaluate("~m", m=MASK)) == [0, 1]


@pytest.mark.parametrize(
    ("builtin", "arguments", "value"),
    [("sqrt", "4", 2), ("pow", "2, 3", 8), ("clamp", "5, 0, 1", 1), ("max", "1, 2, 4, 3", 4)],
)
def test_a_builtin_brings_its_arity(builtin, arguments, value):
    grammar = sy.Grammar()
    grammar.define_function("f", builtin)
    assert grammar.evaluate(f"f({arguments})") == value
    with pytest.raises(sy.Error, match="no built-in"):
        grammar.define_function("g", "nonesuch")


def test_a_constant_that_may_be_a_parameter():
    for call in lambda: sy.compile("t / tau"), lambda: sy.evaluate("t / tau", t=1):
        with pytest.warns(sy.FormulaWarning, match="`tau` is the constant"):
            call()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for tau in 2, np.array([2.0]):
            assert sy.evaluate("t / tau", t=6, tau=tau) == 3
            assert sy.compile("t / tau", ["t", "tau"]).gradient()(6, tau)[0] == 3


def test_compile_does_not_claim_a_constant_that_a_call_may_replace():
    with pytest.warns(sy.FormulaWarning, match="unless an input has that name") as caught:
        program = sy.compile("a * (1 - e)")
        assert program({"a": 1, "e": 0.25}) == 0.75
    assert [it.message.span for it in caught] == [(9, 10)]


def test_a_constant_in_the_body_of_a_definition():
    grammar = sy.Grammar()
    grammar.define_formula("decay(t) = exp(-t / tau)")
    for call in (
        lambda: grammar.compile("decay(t)"),
        lambda: grammar.evaluate("decay(t)", t=1, tau=2),
        lambda: grammar.evaluate("decay(t)", t=1.0),
        lambda: grammar.evaluate("tau * decay(t)", t=np.ones(2), tau=2),
        lambda: grammar.compile("decay(t)", ["t", "tau"]),
    ):
        with pytest.warns(sy.FormulaWarning, match="definition of `decay`, `tau` is the constant"):
            call()


@pytest.mark.parametrize(
    ("option", "function"),
    [*((it, "compile") for it in ("single", "fast", "exact", "native")), ("integer", "calculate")],
)
def test_evaluate_names_the_function_that_takes_an_option(option, function):
    assert sy.evaluate("x / 4", x=1) == 0.25
    with pytest.warns(sy.FormulaWarning, match=f"`{option}=` is ignored.*`{function}`"):
        sy.evaluate("x / 4", x=1, **{option: True})
