"""Functions defined by a formula, derivatives and gradients."""

import gc
import inspect
import math
import pickle
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import shuntyard
from scipy.integrate import quad
from shuntyard import Error, Grammar, Status


def again(thing):
    return pickle.loads(pickle.dumps(thing))


def test_a_definition_computes_converts_and_pickles():
    grammar = Grammar()
    grammar.define_formula("mix(a, b, c, d) = a*b + c*d")
    grammar.define_function("blend", "mix")
    for it in grammar, again(grammar):
        assert it.to_rpn("mix(1, 2, 3, x)") == "1 2 3 x mix"
        assert it.evaluate("blend(1, 2, 3, x)", x=[1, 2]).tolist() == [5, 8]


def test_an_error_points_into_the_definition():
    with pytest.raises(Error) as caught:
        Grammar().define_formula("f(π1) = π1 + y")
    assert (caught.value.status, caught.value.span) == (Status.UNKNOWN_VARIABLE, (13, 14))


def test_a_derivative_is_an_expr():
    derivative = shuntyard.parse("a * x^3").fold({"a": 2}).derivative("x")
    assert str(derivative) == str(again(derivative)) == "6 * x^2"
    assert again(derivative.derivative("x")).calculate({"x": 2}) == 24


def test_a_callable_needs_its_partial():
    grammar = Grammar()
    grammar.define_function("wave", math.sin, 1)
    with pytest.raises(Error) as caught:
        grammar.compile("1 + wave(x)").gradient()
    assert (caught.value.status, caught.value.span) == (Status.NOT_DIFFERENTIABLE, (4, 8))
    grammar.define_partial("wave", 0, "cos")
    assert again(grammar).compile("wave(2*x)").gradient()(0.0) == (0, (2,))


@pytest.mark.parametrize(
    ("formula", "by", "values", "expected"),
    [
        ("x * y^2", None, {"x": 2, "y": 3}, (18, (9, 12))),
        ("x * y^2", ["y", "x", "y"], {"x": 2.0, "y": 3.0}, (18, (12, 9, 12))),
        ("x * y^2", [], {"x": 2, "y": 3}, (18, ())),
        ("t = x * x; t + t", None, {"x": 3}, (18, (12,))),
        ("p[0] + p[1] * x", None, {"p": [1, 2], "x": 3}, (7, (1, 3, 2))),
        ("p[0] + p[1] * x", ["p[1]"], {"p": [1, 2], "x": 3}, (7, (3,))),
        ("x > 0 ? sqrt(x) : x", None, {"x": -1}, (-1, (1,))),
        ("x * pi", None, {"x": 2, "pi": 3}, (6, (3,))),
    ],
)
def test_a_gradient_on_numbers(formula, by, values, expected):
    gradient = shuntyard.compile(formula).gradient(by)
    assert gradient(**values) == gradient(values) == again(gradient)(values) == expected


@pytest.mark.parametrize("order", "CF")
def test_a_jacobian_has_one_more_axis(order):
    x, y = np.arange(6.0).reshape(2, 3).copy(order), np.array([1, 2, 3])
    gradient = shuntyard.compile("x * y^2").gradient()
    for out in None, None, np.empty((2, 3), np.float32, order):
        value, partials = gradient(x, y, out=out)
        assert np.array_equal(value, x * y**2)
        assert np.array_equal(partials, np.stack([y**2 + 0 * x, 2 * x * y], -1))
    assert list(inspect.signature(gradient).parameters) == ["x", "y", "out", "threads"]


def test_a_missing_row_has_no_partials():
    frame = pd.DataFrame({"x": pd.array([1, None], "Int64"), "y": [2, 3]})
    grammar = Grammar()
    grammar.define_function("unused", abs, 1)
    for it in shuntyard, grammar:
        value, partials = it.compile("x * y").gradient()(frame)
        assert (value.tolist(), partials.tolist()) == ([2, None], [[2, 1], [None, None]])


def test_without_numpy():
    script = "import sys, shuntyard; sys.modules['numpy'] = None\n"
    script += "print(shuntyard.compile('x * y').gradient()([1, 2], 3)[1])"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == str(
        [(3.0, 1.0), (3.0, 2.0)]
    )


@pytest.mark.parametrize(
    ("by", "words"), [(["z"], "`z`"), (["p[2]"], "past the end"), ("x", "list of names")]
)
def test_only_inputs_can_be_differentiated(by, words):
    with pytest.raises((ValueError, TypeError), match=words):
        shuntyard.compile("p[0] * x", ["p[2]", "x"]).gradient(by)


def test_scipy_calls_it_directly():
    function = shuntyard.compile("x^2").low_level()
    gc.collect()
    assert quad(function, 0, 3)[0] == pytest.approx(9)
    with pytest.raises(ValueError, match="one number"):
        shuntyard.compile("x * y").low_level()


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
def test_a_callable_that_raises_under_scipy_gives_nan():
    grammar = Grammar()
    grammar.define_function("root", math.sqrt, 1)
    function = grammar.compile("root(x)").low_level()
    with pytest.warns(RuntimeWarning, match="ValueError"):
        assert math.isnan(quad(function, -1, 1)[0])
    assert quad(function, 0, 1)[0] == pytest.approx(2 / 3)


def test_ctrl_c_passes_through_scipy(request):
    # A background process starts with SIGINT ignored, so install the handler explicitly.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    grammar = Grammar()
    grammar.define_function("f", lambda x: signal.raise_signal(signal.SIGINT) or x)
    with pytest.raises(KeyboardInterrupt):
        quad(grammar.compile("f(x)").low_level(), 0, 1)
