"""Solves Robertson's stiff chemical kinetics with SciPy, from equations that are typed as text."""

import shuntyard
from scipy.integrate import solve_ivp

equations = """
    slow = k1 * a;
    fast = k2 * b^2;
    back = k3 * b * c;
    da = back - slow;
    db = slow - back - fast;
    dc = fast
"""
program = shuntyard.compile(equations, ["a", "b", "c", "k1", "k2", "k3"])
ode = program.ode({"a": "da", "b": "db", "c": "dc"})

# The rate constants span nine orders of magnitude, so the problem needs an implicit method. Such a
# method solves a linear system with the Jacobian in every step.
solution = solve_ivp(
    ode.rhs,
    t_span=(0, 1e11),
    y0=[1, 0, 0],
    method="Radau",
    t_eval=[40, 1e11],
    jac=ode.jac,
    args=(0.04, 3e7, 1e4),
    rtol=1e-8,
    atol=1e-20,
)
for time, (a, b, c) in zip(solution.t, solution.y.T):
    print(f"t = {time:g}: a = {a:.6g}, b = {b:.6g}, c = {c:.6g}")
