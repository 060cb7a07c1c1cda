"""Compares the `python` dialect with Python's own `eval`."""

import ast
import math
import pickle
import random
import warnings

import numpy as np
import pytest
import shuntyard
from shuntyard import Error, FormulaWarning

PYTHON = shuntyard.Grammar("python")
BUILT_INS = {it.__name__: it for it in (abs, bool, float, int, max, min, pow, round)}
SCOPE = vars(np) | vars(math) | BUILT_INS | {"np": np, "numpy": np, "math": math}
OPERATORS = ["+", "-", "*", "/", "//", "%", "<", "<=", "==", "!=", ">", ">=", "and", "or"]
VALUES = [0.0, 1.0, -2.5, 7.0, 0.25]


def python_value(program, values):
    """Run statements as Python does, and return the value of the last one."""
    *statements, last = ast.parse(program).body
    scope = dict(values)
    exec(compile(ast.Module(statements, []), "formula", "exec"), SCOPE, scope)
    return eval(ast.unparse(last), SCOPE, scope)


def random_formula(dice, depth):
    if not depth:
        return dice.choice(["a", "b", "c", "2", "0", "0.5", "3", "True", "False", "pi", "math.e"])
    x, y, z = (random_formula(dice, dice.randrange(depth)) for _ in range(3))
    forms = [f"{x} {dice.choice(OPERATORS)} {y}"] * 8 + [f"({x})"] * 3
    forms += [f"-{x}", f"+{x}", f"(not {x})", f"{x} if ({y}) else {z}", f"({x}) ** 2"]
    forms += [f"max({x}, {y})", f"min({x}, {y}, {z})", f"abs({x})", f"math.sin({x})", f"int({x})"]
    forms += [f"round({x})", f"round({x}, 1)", f"bool({x})", f"(({x}) in (1, {y}))"]
    return dice.choice([*forms, f"(({x}) not in [0, 7])", f"((({x}) < 1) & (({z}) > 1))"])


def random_program(dice):
    first, second = random_formula(dice, 3), random_formula(dice, 4)
    end = dice.choice(["; ", "\n", "  # note\r\n\n"])
    update = dice.choice(["=", "+=", "*="])
    return dice.choice([second, second, f"b {update} {first}{end}{second}"])


def value_or_none(program, values):
    try:
        return python_value(program, values)
    except (ArithmeticError, ValueError):
        return None


@pytest.mark.filterwarnings("ignore::shuntyard.FormulaWarning")
@pytest.mark.parametrize("seed", range(3))
def test_random_programs_agree_with_python(seed):
    dice = random.Random(seed)
    for _ in range(300):
        text = random_program(dice)
        rows = [{name: dice.choice(VALUES) for name in "abc"} for _ in range(5)]
        expr = PYTHON.parse(text)
        program = expr.compile(["a", "b", "c"])
        columns = {name: np.array([row[name] for row in rows]) for name in "abc"}
        batch = np.broadcast_to(program(**columns), len(rows))
        for row, from_batch in zip(rows, batch):
            if (expected := value_or_none(text, row)) is None:
                continue
            folded = expr.fold(row).compile([])()
            for found in (program(**row), from_batch, folded, PYTHON.calculate(text, row)):
                assert float(found) == pytest.approx(float(expected), rel=1e-9, abs=1e-9), (
                    text,
                    row,
                )


@pytest.mark.parametrize("seed", range(2))
def test_written_programs_read_back_here_and_in_python(seed):
    dice = random.Random(seed)
    for _ in range(300):
        text = random_program(dice)
        expr = PYTHON.parse(text)
        infix = expr.write("infix")
        row = {name: dice.choice(VALUES) for name in "abc"}
        assert value_or_none(infix, row) == value_or_none(text, row), text
        for notation in ("counted", "infix"):
            again = PYTHON.parse(expr.write(notation), notation)
            assert again.write("sexpr") == expr.write("sexpr"), text
        assert pickle.loads(pickle.dumps(expr)).write("infix") == infix


def random_integer_formula(dice, depth):
    if not depth:
        return dice.choice(["m", "n", "3", "0b101", "0o17", "0x_f", "1_0"])
    x, y = (random_integer_formula(dice, dice.randrange(depth)) for _ in range(2))
    binary = f"{x} {dice.choice(['+', '-', '*', '&', '|', '^', 'and', 'or'])} {y}"
    return dice.choice([binary] * 5 + [f"({x})", f"-{x}", f"~{x}", f"({x} >> 2)", f"({x}) // 7"])


@pytest.mark.filterwarnings("ignore::shuntyard.FormulaWarning")
def test_integers_agree_with_python():
    dice = random.Random(1)
    m, n = np.array([0, 5, -77, 1000]), np.array([9, -1, 0, 31], np.int16)
    for _ in range(400):
        text = random_integer_formula(dice, 3)
        expected = [eval(text, {"m": int(i), "n": int(j)}) for i, j in zip(m, n)]
        found = PYTHON.evaluate(text, m=m, n=n, dtype="int64")
        assert np.broadcast_to(found, 4).tolist() == expected, text
        assert PYTHON.evaluate(text, m=5, n=-1) == expected[1], text


def library_functions():
    """Yield every name of `math` and NumPy that the dialect has, with a number of arguments."""
    for module, prefix in ((math, "math."), (np, "np."), (np, "numpy."), (math, ""), (np, "")):
        for name in dir(module):
            for arguments in ("x", "x, y", "x, y, z"):
                call = f"{prefix}{name}({arguments})"
                try:
                    PYTHON.compile(call)
                except Error:
                    continue
                yield call


@pytest.mark.filterwarnings("ignore")
def test_each_function_means_what_its_module_means():
    compared = set()
    for call in library_functions():
        for x, y, z in ((0.3, 2.0, 5.0), (7, 4, 9), (-2.5, 1.5, 3.0), (3.5, -2, 0), (0.0, 0.5, 1)):
            values = {"x": x, "y": y, "z": z}
            try:
                expected = float(eval(call, SCOPE, values))
            except (ArithmeticError, TypeError, ValueError):
                continue
            if call.endswith("reciprocal(x)") and isinstance(x, int):
                # NumPy truncates the reciprocal of an integer. The manual lists this difference.
                continue
            found = PYTHON.evaluate(call, values)
            assert found == pytest.approx(expected, rel=1e-13, nan_ok=True), (call, values)
            compared.add(call)
    assert len(compared) > 300


def test_round_agrees_with_python_near_ties():
    dice = random.Random(1)
    program = PYTHON.compile("round(x, n)")
    for _ in range(3000):
        digits = dice.randrange(-3, 6)
        x = float(f"{dice.randrange(-(10**5), 10**5)}5e{-digits - 1}")
        assert program(x, digits) == round(x, digits), (x, digits)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("~(x > 1)", [True, False]),
        ("~b", [False, True]),
        ("t = x > 1; ~t", [True, False]),
        ("b ^ (x > 1)", [True, True]),
        ("b & (x > 0) | ~b", [True, True]),
        ("0 < x < 2", [True, False]),
        ("b and x > 1", [False, False]),
        ("not x", [False, False]),
        ("x in (2, 3)", [False, True]),
        ("~n", [-5.0, -1.0]),
        ("b + b", [2.0, 0.0]),
        ("n or x", [4.0, 2.0]),
        ("b and x", [1.0, 0.0]),
    ],
)
def test_booleans_are_a_type_of_their_own(formula, expected):
    values = {"x": np.array([1.0, 2.0]), "b": np.array([True, False]), "n": np.array([4, 0])}
    found = PYTHON.evaluate(formula, values).tolist()
    assert (found, type(found[0])) == (expected, type(expected[0]))
    first_row = PYTHON.evaluate(formula, {name: it[0].item() for name, it in values.items()})
    assert (first_row, type(first_row)) == (expected[0], type(expected[0]))


def test_e_and_tau_are_variables():
    assert PYTHON.compile("e * tau + math.e * math.tau").names == ("e", "tau")


def test_where_python_raises_the_value_is_numpys():
    found = [PYTHON.evaluate(it) for it in ("1 / 0", "log(0)", "sqrt(-1)", "exp(1000)", "1.0 % 0")]
    np.testing.assert_equal(found, [np.inf, -np.inf, np.nan, np.inf, np.nan])


@pytest.mark.parametrize(
    ("formula", "named"),
    [
        ("lambda x: x", "lambda"),
        ("sum(i for i in x)", "comprehensions"),
        ("[i for i in x]", "comprehensions"),
        ("x[1:2]", "slices"),
        ("x.sum()", "method calls"),
        ("(x + 1).sum()", "method calls"),
        ("__import__('os')", "strings"),
        ("import os", "`import`"),
        ("x is None", "`==`"),
        ("{1: 2}", "dicts"),
        ("1, 2", "tuples"),
        ("a @ b", "matrix"),
        ("2j", "complex"),
        ("(y := 1)", ":="),
        ("max(*x)", "unpacking"),
        ("a if b", "else"),
        ("a ? b : c", "if condition else"),
        ("a && b", "`and`"),
        ("np.max(x, 0)", "axis"),
        ("sum(x, axis=n)", "constant"),
        ("sum(x, axis=0, axis=1)", "twice"),
        ("sum(x, ddof=1)", "ddof"),
        ("017", "0o"),
    ],
)
def test_the_rest_of_python_is_refused_by_name(formula, named):
    with pytest.raises(Error) as caught:
        PYTHON.compile(formula)
    assert named in caught.value.message


def test_a_caret_that_looks_like_a_power_is_warned_of():
    with pytest.warns(FormulaWarning, match=r"\*\*"):
        PYTHON.compile("x ^ 2")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        PYTHON.compile("(x > 1) ^ (y > 1)")
