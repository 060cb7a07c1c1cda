"""Fits a formula to noisy data with SciPy, first by least squares and then with a custom loss."""

import numpy as np
import shuntyard
from scipy.optimize import curve_fit, minimize

grammar = shuntyard.Grammar()
grammar.define_formula("gauss(x, mu, s) = exp(-((x - mu) / s)^2 / 2)")
parameters = ["height", "centre", "width", "floor"]
model = grammar.compile("height * gauss(x, centre, width) + floor", ["x", *parameters])
gradient = model.gradient(by=parameters)

x = np.linspace(0, 3, 500)
y = model(x, 3, 1.5, 0.4, 0.5) + np.random.default_rng(1).normal(0, 0.05, len(x))

found, _ = curve_fit(model, x, y, p0=[1, 1, 1, 0], jac=lambda *values: gradient(*values)[1])
for name, value in zip(parameters, found):
    print(f"{name} = {value:.1f}")

# This loss is less sensitive to outliers than least squares. The loss and its gradient are computed
# in one pass over the data, without temporary arrays.
grammar.define_function("total", "column_sum")
robust = "total(log1p((y - height * gauss(x, centre, width) - floor)^2))"
loss = grammar.compile(robust, [*parameters, "x", "y"]).gradient(by=parameters)
again = minimize(lambda values: loss(*values, x, y), [1, 1, 1, 0], jac=True).x
assert np.allclose(again, found, atol=0.01)
