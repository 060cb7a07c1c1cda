"""Custom quotes and scanners, values that are looked up on demand, and exact integers."""

import pickle
import re

import numpy as np
import pytest
from shuntyard import Error, FormulaWarning, Grammar, Status, Unsigned, calculate, parse_leading


def hexadecimal(text, start):
    match = re.compile(r"\$[0-9a-fπ]+").match(text, start)
    return match.end() - start if match else 0


def assembler(scanner):
    grammar = Grammar("c", c_literals=True)
    grammar.define_quotes("`", "`", "name")
    grammar.define_quotes('"', '"', "string")
    grammar.define_quotes(";", "\n", "comment")
    grammar.set_scanner(scanner)
    return grammar


class Labels(dict):
    def __missing__(self, token):
        if not token.startswith("$"):
            raise KeyError(token)
        return int(token[1:], 16)


@pytest.mark.parametrize("scanner", [r"\$[0-9a-fπ]+", re.compile(r"\$[\da-fπ]+"), hexadecimal])
def test_tokens_work_and_pickle(scanner):
    grammar = assembler(scanner)
    expr, used = grammar.parse_leading("`größe x` * $ff + 010 ; note\n) rest")
    grammar, expr = pickle.loads(pickle.dumps((grammar, expr)))
    assert (used, str(expr)) == (21, "`größe x` * $ff + 010")
    assert expr.variables == ("größe x", "$ff") and expr.nodes[1].kind == "literal"
    assert expr.calculate(Labels({"größe x": 2}), integer=True) == 518
    assert grammar.to_rpn('π + $π1 + $2 == "a ; b"') == 'π $π1 + $2 + "a ; b" =='
    assert grammar.evaluate("$1 + `a[0]`", {"$1": 1, "a[0]": np.ones(2)}).tolist() == [2, 2]
    assert grammar.compile("`a[1]` - a[0]", ["a[1]", "a[2]"])(5, [1, 2]) == 4
    assert str(grammar.parse("`a[0]` + b").fold({"a[0]": 2})) == "2 + b"
    grammar.set_scanner(None)
    with pytest.raises(Error, match="unexpected character"):
        grammar.parse("$1")


def test_a_scanner_sees_each_character_about_once():
    lengths = {}

    def scanner(text, start):
        lengths[id(text)] = text
        return hexadecimal(text, start)

    assembler(scanner).parse("$1 + π + " * 2000 + "1")
    assert len(lengths) == 1


@pytest.mark.parametrize(
    ("scanner", "raised"),
    [(lambda *_: 9, Error), (lambda *_: -1, Error), (lambda *_: 1 / 0, ZeroDivisionError)],
)
def test_a_scanner_that_misbehaves(scanner, raised):
    grammar = assembler(scanner)
    for function in (grammar.parse, grammar.to_rpn, grammar.trace, grammar.parse_leading):
        with pytest.raises(raised):
            function("1 + 2")


def test_values_on_demand():
    values = {"id": 71111112902814738, "v": [5, 6], "peek": lambda at: 2 * at, "on": np.True_}
    result = calculate("id % 10 + v[on] + peek(7 / 2) + (0 && nobody)", values, integer=True)
    assert (type(result), result) == (int, 20)
    assert calculate("peek(7 / 2) + v[1] * true", values) == 13
    assert parse_leading("1 + 2, 3")[1] == 5


@pytest.mark.parametrize(
    ("formula", "options", "raised"),
    [
        ("1 / 0", {"checked": True}, Status.DIVISION_BY_ZERO),
        ("2 ^ 63", {"checked": True, "integer": True}, Status.OVERFLOW),
        ("nobody", {}, Status.UNKNOWN_VARIABLE),
        ("half(1)", {}, Status.UNKNOWN_FUNCTION),
        ("half", {"integer": True}, TypeError),
        ("huge", {"integer": True}, OverflowError),
        ("v[-1]", {}, IndexError),
        ("v[0.5]", {}, IndexError),
        ("fail(1)", {}, KeyError),
    ],
)
def test_failures(formula, options, raised):
    values = {"half": 0.5, "huge": 2**63, "v": [1], "fail": {}.__getitem__}
    with pytest.raises(Error if isinstance(raised, Status) else raised) as caught:
        calculate(formula, values, **options)
    assert getattr(caught.value, "status", raised) == raised


def test_unsigned_integers():
    values = {"top": Unsigned(2**64 - 1), "half": lambda n: Unsigned(n // 2)}
    result = calculate("half(top) + 1", values, integer=True)
    assert (type(result), result) == (Unsigned, 2**63)
    with pytest.warns(FormulaWarning, match="unsigned"):
        assert calculate("9223372036854775808 > -1", integer=True) == 0
    with pytest.raises(OverflowError, match="an unsigned"):
        calculate("x", {"x": Unsigned(-1)}, integer=True)


def test_raw_strings():
    grammar = Grammar()
    grammar.define_quotes("'", "'", "raw_string")
    assert pickle.loads(pickle.dumps(grammar)).to_rpn(r"'C:\' + x") == r"'C:\' x +"
