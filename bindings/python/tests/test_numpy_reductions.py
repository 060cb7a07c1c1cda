"""Compares the reductions, with and without an axis, with NumPy's."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
import shuntyard
from shuntyard import Error, FormulaWarning

PYTHON, PANDAS = shuntyard.Grammar("python"), shuntyard.Grammar("pandas")
PLAIN = ["sum", "prod", "mean", "min", "max", "any", "all", "std", "var"]
SKIPPING_NAN = ["nansum", "nanmean", "nanmin", "nanmax", "nanstd", "nanvar"]
NAMES = [*PLAIN, *SKIPPING_NAN, "count_nonzero"]
AXES = ["", ", keepdims=True", ", axis=0", ", axis=1", ", axis=-1", ", axis=-2, keepdims=True"]
LAYOUTS = {
    "C": np.ascontiguousarray,
    "Fortran": np.asfortranarray,
    "strided": lambda x: np.repeat(x, 2, axis=1)[:, ::2],
    "reversed": lambda x: np.ascontiguousarray(x[::-1, :, ::-1])[::-1, :, ::-1],
    "transposed": lambda x: np.ascontiguousarray(x.transpose(1, 0, 2)).transpose(1, 0, 2),
}


def sample(dtype, shape=(3, 37, 41), seed=1):
    """Return values whose products stay exact, with a few NaN if the type is floating-point."""
    dice = np.random.default_rng(seed)
    x = dice.choice([1, 0, 2, -1], shape, p=[0.979, 0.002, 0.009, 0.01])
    if np.dtype(dtype).kind == "f":
        return np.where(dice.random(shape) < 0.002, np.nan, x).astype(dtype)
    return (abs(x) if np.dtype(dtype).kind == "u" else x).astype(dtype)


def numpy_value(formula, **values):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return eval(formula, vars(np).copy(), values)


def assert_same(found, expected, formula):
    assert np.shape(found) == np.shape(expected), formula
    assert (np.asarray(found).dtype == bool) == (expected.dtype == bool), formula
    np.testing.assert_allclose(np.asarray(found, float), expected, 1e-11, 1e-13, err_msg=formula)


@pytest.mark.parametrize("dtype", ["f8", "f4", "i8", "i2", "u1", "?"])
@pytest.mark.parametrize("name", NAMES)
def test_every_axis_layout_and_type(name, dtype):
    x = sample(dtype)
    # The library accumulates float32 in doubles.
    wide = x.astype(float) if dtype == "f4" else x
    for keywords in AXES:
        formula = f"{name}(x{keywords})"
        program, expected = PYTHON.compile(formula), numpy_value(formula, x=wide)
        for arrange in LAYOUTS.values():
            found = program(arrange(x))
            if dtype == "f4":
                assert np.shape(found) == expected.shape, formula
                np.testing.assert_allclose(found, expected, 1e-6, err_msg=formula)
            else:
                assert_same(found, expected, formula)


@pytest.mark.parametrize("dtype", ["f8", "i4"])
@pytest.mark.parametrize("name", PLAIN)
def test_masked_rows_are_skipped(name, dtype):
    x = np.nan_to_num(sample(dtype), nan=1)
    mask = np.random.default_rng(2).random(x.shape) < 0.1
    mask[0], mask[1, 2], mask[1, :, 3] = False, False, False
    mask[:, :, 0] = mask[:, 0, :] = False
    for keywords, arrange in itertools.product(AXES, LAYOUTS.values()):
        masked = np.ma.array(arrange(x), mask=arrange(mask))
        expected = np.asarray(numpy_value(f"x.{name}({keywords[2:]})", x=masked))
        assert_same(PANDAS.evaluate(f"{name}(x{keywords})", x=masked), expected, name + keywords)


@pytest.mark.parametrize(
    "formula",
    [
        "(x - mean(x, axis=0)) / (1 + std(x, axis=0, ddof=1))",
        "x / sum(x, axis=-1, keepdims=True)",
        "sum(max(x, axis=0), axis=1)",
        "mean(x * w, axis=2) + sum(w)",
        "sum(x > mean(x, axis=1, keepdims=True), axis=0)",
        "where(any(x > 0.9, axis=0), min(x, axis=0), w)",
        "var(x, ddof=2) + nanvar(x, axis=1, ddof=1, keepdims=True)",
        "nanstd(where(x > 0.2, x, nan), axis=0, ddof=1)",
        "nanmin(where(x > 0.7, x, nan), axis=0)",
        "sum(w * 2, axis=0)",
    ],
)
def test_reductions_inside_a_formula(formula):
    dice = np.random.default_rng(3)
    values = {"x": dice.random((4, 5, 70)), "w": dice.random(70)}
    assert_same(PYTHON.evaluate(formula, values), numpy_value(formula, **values), formula)


def test_a_written_derivative_keeps_reductions_that_differ_in_their_last_keyword():
    first, second = (f"std(x, axis=0, keepdims=True, ddof={ddof})" for ddof in (0, 1))
    derivative = PYTHON.parse(f"a * {first} + a * a * {second}").derivative("a")
    assert derivative.write("infix") == f"{first} + 2 * a * {second}"


@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (1, 1), (1, 5)])
@pytest.mark.parametrize(
    "name", ["sum", "prod", "mean", "any", "all", "var", "nansum", "nanmean", "count_nonzero"]
)
def test_short_and_empty_axes(name, shape):
    x = np.ones(shape)
    for formula in (f"{name}(x, axis=0)", f"{name}(x, axis=1)", f"{name}(x, keepdims=True)"):
        assert_same(PYTHON.evaluate(formula, x=x), numpy_value(formula, x=x), formula)


def test_the_number_of_threads_changes_no_bit():
    x = np.random.default_rng(4).normal(size=(700, 900))
    x[5, 5] = np.nan
    for formula in ("nanstd(x)", "nanmean(x)", "nansum(x, axis=0)", "x - nanvar(x, axis=0)"):
        program = PYTHON.compile(formula)
        np.testing.assert_array_equal(program(x, threads=1), program(x, threads=4))


def test_a_variance_far_from_zero_is_accurate():
    x = 1e9 + np.random.default_rng(5).random((50, 40))
    for formula in ("var(x)", "std(x, axis=0)", "nanstd(x, axis=1)"):
        np.testing.assert_allclose(PYTHON.evaluate(formula, x=x), numpy_value(formula, x=x), 1e-6)


@pytest.mark.parametrize("dtype", ["f8", "i8", "u8", "i2"])
@pytest.mark.parametrize("formula", ["sum(x, axis=0)", "max(x, axis=0)", "min(x, axis=1)"])
def test_a_large_array_that_is_not_aligned(formula, dtype):
    values = np.random.default_rng(6).integers(0, 1000, (200, 301)).astype(dtype)
    x = np.frombuffer(b"\0" + values.tobytes(), dtype, offset=1).reshape(values.shape)
    assert_same(PYTHON.evaluate(formula, x=x), numpy_value(formula, x=values), formula)


@pytest.mark.parametrize("dtype", ["i8", "u8"])
@pytest.mark.parametrize("name", ["min", "max", "sum"])
def test_integers_at_the_ends_of_their_range(name, dtype):
    limits = np.iinfo(dtype)
    n = np.zeros((3, 40_000), dtype)
    n[0, ::3], n[1, 1::3], n[2, 2::3] = limits.max, limits.min, 7
    found = PYTHON.evaluate(f"{name}(n, axis=0)", n=n, dtype=dtype)
    assert np.array_equal(found, getattr(n, name)(0))


def test_a_term_that_overflows_in_a_late_row():
    n = np.ones((300, 300), np.int16)
    n[-1] = 30_000
    found = PYTHON.evaluate("sum(n * n * n, axis=0)", n=n, dtype="int64")
    assert (found == 299 + 30_000**3).all()


def test_integer_sums_along_an_axis_are_exact():
    n = np.array([[2**60, 1], [1, 2**61]])
    assert PYTHON.evaluate("sum(n, axis=0)", n=n, dtype="int64").tolist() == n.sum(0).tolist()


@pytest.mark.parametrize("axis", [2, -3])
def test_an_axis_out_of_range_is_refused(axis):
    with pytest.raises((Error, ValueError), match="axis"):
        PYTHON.evaluate(f"sum(x, axis={axis})", x=np.ones((2, 2)))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("sum((y - m)**2)", lambda y, m: -2 * (y - m).sum()),
        ("sum(y - m)", lambda y, m: -y.size),
        ("mean(y * m) * m", lambda y, m: 2 * m * y.mean()),
        ("sum(m * y**2, axis=0)", lambda y, m: (y**2).sum(0)),
        ("log(sum(exp(m * y)))", lambda y, m: (y * np.exp(m * y)).sum() / np.exp(m * y).sum()),
        ("m * std(y)", lambda y, m: y.std()),
    ],
)
def test_the_written_derivative_passes_through_sums_and_means(formula, expected):
    y = np.arange(6.0).reshape(2, 3)
    written = PYTHON.parse(formula).derivative("m").write("infix")
    np.testing.assert_allclose(PYTHON.evaluate(written, y=y, m=0.5), expected(y, 0.5))


FRAME = pd.DataFrame(
    {
        "x": [1, np.nan, 3],
        "y": [1.0, 2, 3],
        "s": ["a)", "b", "c"],
        "n": pd.array([1, None, 2], "Float64"),
    }
)


@pytest.mark.parametrize(
    ("grammar", "formula", "advice"),
    [
        (PANDAS, "x > mean(x)", "nanmean"),
        (PANDAS, "sum(x)", "nansum"),
        (PANDAS, "y > max(where(s == 'a)', y, x))", "nanmax"),
        (PANDAS, "y > prod(x)", "isnan"),
        (PYTHON, "t = 2 * x\ny > np.std(t, ddof=1)", "nanstd"),
    ],
)
def test_a_nan_from_pandas_that_reaches_a_reduction_is_warned_of(grammar, formula, advice):
    with pytest.warns(FormulaWarning, match=f"x holds NaN.*{advice}"):
        grammar.evaluate(formula, FRAME)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "formula", ["sum(x > 0)", "x - mean(y)", "x + sum(n)", "x > nanmean(x)", "max(x, y) - min(y)"]
)
def test_other_nans_are_not_warned_of(formula):
    assert np.size(PYTHON.evaluate(formula, FRAME)) in (1, 3)


@pytest.mark.parametrize("name", ["std", "var", "nanmean", "count_nonzero"])
def test_stored_rpn_may_use_a_newer_reduction_as_a_variable(name):
    for notation in ("rpn", "counted"):
        expr = PANDAS.parse(f"x {name} *", notation)
        assert expr.variables == ("x", name)
    assert PANDAS.parse(PANDAS.parse(f"{name}(x)").write("counted"), "counted").variables == ("x",)
