"""Conversion, evaluation on scalars, and error reports."""

import doctest
import json
from decimal import Decimal
from fractions import Fraction

import pytest
import shuntyard
from shuntyard import Error, Node, Status, Step, compile, evaluate, legacy, parse


def test_the_examples_in_docstrings():
    assert doctest.testmod(shuntyard) == (0, 7)


def test_text():
    assert shuntyard.to_rpn("1+" * 500 + "1") == "1" + " 1 +" * 500
    assert shuntyard.execution_order("-a") == "_00 = -a;\n_00 is a result\n"
    assert shuntyard.trace("-a")[1:] == [
        Step("a", "output", "a", ("u-",)),
        Step("", "pop", "a u-", ()),
    ]
    assert "written `u-`" in shuntyard.trace("-a")[0].reason
    assert shuntyard.trace_table("1").startswith("Token")
    assert legacy.shunting_yard("a-b") == "ab-"
    assert "_00 = b - a;" in legacy.execution_order("ab-")
    assert "_00 = a - b;" in legacy.execution_order("ab-", "natural")


def test_expressions():
    expr = parse("t = größe * f(2, e)")
    assert (expr.variables, expr.assigned, expr.functions, expr.constants) == (
        ("größe",),
        ("t",),
        ("f",),
        ("e",),
    )
    assert expr.nodes[2] == Node("number", "2", (), (14, 15), 2.0)
    assert expr.nodes[4] == Node("call", "f", (2, 3), (12, 13), None)
    assert json.dumps(expr.nodes[0].span) == "[0, 1]"
    assert json.loads(expr.write("json"))["root"] == 6
    assert str(parse(expr.write("counted"), "counted")) == "t = größe * f(2, e)"
    assert repr(parse("k * v[1] + e").fold({"k": 2, "v": [3, 4]}, keep=["e"])) == "<Expr '8 + e'>"
    assert repr(compile("b+a")) == "<Program (b, a) -> 'b + a'>"


@pytest.mark.parametrize(
    ("formula", "names", "args", "named", "expected"),
    [
        ("b - a", None, (5, 2), {}, 3),
        ("b - a", ["a", "b"], (5,), {"b": 2}, -3),
        ("wage.basic * lambda", None, ({"wage.basic": 3, "lambda": 2, "unused": "text"},), {}, 6),
        (
            "out + threads + self + args",
            None,
            (),
            {"out": 1, "threads": 2, "self": 3, "args": 4},
            10,
        ),
        ("e * x", None, (), {"e": 4, "x": 2}, 8),
        ("c && (t = 1); t", None, (), {"c": 0, "t": 7}, 7),
        ("v[i]", None, ([1, 2, 3], 2), {}, 3),
        ("v[i]", ["i", "v[2]"], (), {"v": (5, 6), "i": True}, 6),
        ("a + b", None, (Fraction(1, 2), Decimal("0.25")), {}, 0.75),
        ("2 * 3", None, (), {}, 6),
    ],
)
def test_calls(formula, names, args, named, expected):
    result = compile(formula, names)(*args, **named)
    assert (type(result), result) == (float, expected)


def test_evaluate():
    assert evaluate("formula + values + e", formula=1, values=2, e=3, unused=None) == 6
    assert evaluate("π * r", {"π": 3}, r=2) == 6
    assert compile("t = 2 * x; t + 1").eval_assigned(x=3) == (7, {"t": 6})
    assert compile("x", native=False).backend == "interpreter"


@pytest.mark.parametrize(
    ("args", "named", "words"),
    [
        ((1,), {}, "missing a value for 'b'"),
        ((1, 2, 3), {}, "expected 2 values"),
        ((1, 2), {"a": 3}, "'a' is given twice"),
        ((), {"a": 1, "b": 2, "c": 3}, "unexpected keyword 'c'"),
        ((), {"a": 1, "c": 3}, "unexpected keyword 'c'"),
        ((1, "2"), {}, "b must be a real number, not str"),
        ((1, 2j), {}, "b must .* real"),
        ((1, None), {}, "b must be a real number"),
    ],
)
def test_bad_calls(args, named, words):
    with pytest.raises(TypeError, match=words):
        compile("a + b")(*args, **named)


@pytest.mark.parametrize(
    ("formula", "status", "span"),
    [
        ("π × größe", Status.UNKNOWN_VARIABLE, (4, 9)),
        ("1 +", Status.MISSING_OPERAND, (3, 3)),
        ("1\0+2", Status.UNKNOWN_TOKEN, (1, 2)),
        ("π+\ud800", Status.INVALID_UTF8, (2, 3)),
    ],
)
def test_errors_have_spans_in_characters(formula, status, span):
    for function in [evaluate] + [shuntyard.to_rpn] * (status != Status.UNKNOWN_VARIABLE):
        with pytest.raises(Error) as caught:
            function(formula)
        assert (caught.value.status, caught.value.span) == (status, span)


def test_an_error_shows_a_caret():
    with pytest.raises(Error) as caught:
        evaluate("2 * widht", width=1)
    assert str(caught.value) == (
        "line 1, column 5: unknown variable `widht`; did you mean `width`?\n"
        "  2 * widht\n      ^^^^^"
    )
