"""Every differentiation rule, compared with mpmath over the whole range of doubles."""

import math

import mpmath as mp
import numpy as np
import pytest
import shuntyard
from scipy.optimize import curve_fit

rng = np.random.default_rng(26)


def signed(sizes):
    return [sign * float(size) for size in sizes for sign in (1, -1)]


EVERY_SIZE = signed(np.r_[10.0 ** rng.uniform(-307, 308, 100), 1.7e308, 2.3e-308, 1e154, 1e-160])
NEAR_ONE = signed(1 + np.array(signed(2.0 ** -rng.uniform(1, 52, 30))))
ORDINARY = signed(np.r_[rng.uniform(0, 4, 40), rng.uniform(0, 750, 40)])
ROOT = 1.4616321449683622
POINTS = EVERY_SIZE + NEAR_ONE + ORDINARY + [ROOT, ROOT + 1e-9, ROOT - 1e-5]
PAIRS = [(x, y) for x in POINTS[::3] for y in rng.choice(POINTS, 8).tolist()]
PAIRS += [(x, x * y) for x in EVERY_SIZE for y in (0.3, -1.0)]


def psi(x):
    return mp.digamma(x) if x > 0 else mp.digamma(1 - x) - mp.pi * mp.cospi(x) / mp.sinpi(x)


def derivative_of_erf(x):
    return 2 / mp.sqrt(mp.pi) * mp.exp(-min(x * x, 1e4))


def tame(function):
    return lambda x: function(max(-5000, min(x, 5000)))


RULES = {
    "abs(x)": mp.sign,
    "sqrt(x)": lambda x: 1 / (2 * mp.sqrt(x)),
    "cbrt(x)": lambda x: 1 / (3 * mp.cbrt(x * x)),
    "exp(x)": tame(mp.exp),
    "expm1(x)": tame(mp.exp),
    "exp2(x)": tame(lambda x: mp.log(2) * mp.power(2, x)),
    "log(x)": lambda x: 1 / x,
    "log2(x)": lambda x: 1 / (x * mp.log(2)),
    "log10(x)": lambda x: 1 / (x * mp.log(10)),
    "log1p(x)": lambda x: 1 / (1 + x),
    "sin(x)": mp.cos,
    "cos(x)": lambda x: -mp.sin(x),
    "tan(x)": lambda x: mp.sec(x) ** 2,
    "asin(x)": lambda x: 1 / mp.sqrt(1 - x * x),
    "acos(x)": lambda x: -1 / mp.sqrt(1 - x * x),
    "atan(x)": lambda x: 1 / (1 + x * x),
    "sinh(x)": tame(mp.cosh),
    "cosh(x)": tame(mp.sinh),
    "tanh(x)": tame(lambda x: mp.sech(x) ** 2),
    "asinh(x)": lambda x: 1 / mp.sqrt(1 + x * x),
    "acosh(x)": lambda x: 1 / mp.sqrt(x * x - 1),
    "atanh(x)": lambda x: 1 / (1 - x * x),
    "erf(x)": derivative_of_erf,
    "erfc(x)": lambda x: -derivative_of_erf(x),
    "lgamma(x)": psi,
    "tgamma(x)": lambda x: mp.gamma(x) * psi(x),
    "x!": lambda x: mp.gamma(x + 1) * psi(x + 1),
    "x^7": lambda x: 7 * x**6,
    "x^-3": lambda x: -3 / x**4,
    "x^0.3": lambda x: 0.3 * x ** (mp.mpf(0.3) - 1),
}
RULES_OF_TWO = {
    "x * y": lambda x, y, _: (y, x),
    "x / y": lambda x, y, _: (1 / y, -x / y**2),
    "abs(x)^y": lambda x, y, _: (y * abs(x) ** y / x, abs(x) ** y * mp.log(abs(x))),
    "atan2(x, y)": lambda x, y, _: (y / (x * x + y * y), -x / (x * x + y * y)),
    "hypot(x, y)": lambda x, y, _: (x / mp.hypot(x, y), y / mp.hypot(x, y)),
    "fmod(x, y)": lambda x, y, r: (1, (r - x) / y),
    "mod(x, y)": lambda x, y, r: (1, (r - x) / y),
    "remainder(x, y)": lambda x, y, r: (1, (r - x) / y),
}


def is_near(found, exact, tolerance, floor=0.0):
    """Compare two derivatives. They also match if both are beyond the range of normal doubles."""
    if abs(exact) > 1e308:
        return abs(found) > 1e307
    return abs(found - exact) <= tolerance * max(abs(exact), floor) + 1e-307


@pytest.mark.parametrize("formula", RULES)
def test_rules_of_one_operand(formula):
    gradient, checked = shuntyard.compile(formula).gradient(), 0
    # These functions are ill-conditioned, so allow the error that a change in the argument's last
    # digit would cause.
    tolerance = 2e-13 if formula in ("erf(x)", "erfc(x)", "x^0.3", "x!") else 3e-15
    with mp.workprec(200):
        for x in POINTS:
            value, (derivative,) = gradient(x)
            if not math.isfinite(value) or "gamma" in formula and value == 0:
                continue
            # Digamma has a root between any two consecutive negative integers, where relative error
            # is meaningless.
            floor = 0.0
            if "gamma" in formula and x < 0 or formula == "x!":
                floor = 4 * (1 if formula == "lgamma(x)" else abs(value))
            assert is_near(derivative, RULES[formula](mp.mpf(x)), tolerance, floor), (x, derivative)
            checked += 1
    assert checked > 100


@pytest.mark.parametrize("formula", RULES_OF_TWO)
def test_rules_of_two_operands(formula):
    gradient, checked = shuntyard.compile(formula, ["x", "y"]).gradient(), 0
    with mp.workprec(200):
        for x, y in PAIRS:
            value, derivatives = gradient(x, y)
            if 1e-307 < abs(value) < math.inf and abs(y) > 2.3e-308:
                exact = RULES_OF_TWO[formula](*map(mp.mpf, (x, y, value)))
                tolerance = 2e-13 if "^" in formula else 1e-15
                pairs = zip(derivatives, exact)
                assert all(is_near(*pair, tolerance) for pair in pairs), (x, y, derivatives)
                checked += 1
    assert checked > 500


@pytest.mark.parametrize(
    ("formula", "x", "true", "start"),
    [
        ("sqrt(D * x)", np.arange(6.0), [5], [1]),
        ("1 / (1 + exp(-k * (x - mid)))", np.linspace(0, 1000, 401), [1.2, 700], [1.1, 699]),
        ("top / (1 + (half / x)^n)", np.arange(9.0), [2, 3, 1.5], [1.5, 2, 1.2]),
        ("top / (1 + exp(n * (log(x) - mid)))", np.arange(9.0), [2, 1.5, 1], [1.5, 1, 1.2]),
    ],
)
def test_a_fit_has_finite_derivatives_at_an_extreme_row(formula, x, true, start):
    parameters = [it for it in shuntyard.parse(formula).variables if it != "x"]
    model = shuntyard.compile(formula, ["x", *parameters])
    gradient = model.gradient(parameters)
    found, _ = curve_fit(model, x, model(x, *true), start, jac=lambda *at: gradient(*at)[1])
    np.testing.assert_allclose(found, true, 1e-5)
