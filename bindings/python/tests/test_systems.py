"""`Program.jacobian` and `Program.ode`."""

import cmath
import inspect
import pickle
import pydoc
import random
import runpy
import subprocess
import sys
import traceback
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shuntyard as sy
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import odeint, solve_bvp, solve_ivp
from scipy.sparse import issparse

POLAR = "c = cos(a); x = r*c; y = r*sin(a)"
LORENZ = "dx = s*(y - x); dy = x*(r - z) - y; dz = x*y - b*z"
STATES = {"x": "dx", "y": "dy", "z": "dz"}
# The Lorenz system's parameters, a state vector, and the right-hand side and Jacobian there.
PARAMETERS = 10.0, 28.0, 2.0
Y = np.array([1.0, 2.0, 3.0])
RHS = [10, 23, -4]
JAC = [[-10, 10, 0], [25, -1, -1], [2, 1, -2]]


def polar(**options):
    return sy.compile(POLAR, ["r", "a"]).jacobian(["x", "y"], **options)


def lorenz(sparse=False, **options):
    return sy.compile(LORENZ, **options).ode(STATES, sparse=sparse)


def dense(matrix):
    return matrix.toarray() if issparse(matrix) else matrix


def random_system(seed, size):
    """Return statements that assign d0, d1... from y0, y1..., and are also valid Python."""
    rng = random.Random(seed)
    names = [f"y{at}" for at in range(size)] + ["k"]
    shapes = "{}*{}", "{} - {}", "{}/(2 + {}**2)", "sin({})*{}", "exp(-{}**2) + {}", "tanh({}*{})"
    lines = []
    for name in [f"r{at}" for at in range(2 * size)] + [f"d{at}" for at in range(size)]:
        lines.append(f"{name} = {rng.choice(shapes).format(*rng.sample(names, 2))}")
        names.append(name)
    return "; ".join(lines)


def complex_step(text, y, k):
    """Return the results and their Jacobian, from Python's complex arithmetic."""
    columns = []
    for step in np.eye(len(y)) * 1e-30j:
        scope = vars(cmath) | {"k": k} | {f"y{at}": it for at, it in enumerate(y + step)}
        exec(text, scope)
        columns.append([scope[f"d{at}"] for at in range(len(y))])
    return np.real(columns[0]), np.imag(columns).T * 1e30


@pytest.mark.parametrize("seed", range(24))
def test_random_systems_agree_with_complex_step_differentiation(seed):
    size = 1 + seed
    text = random_system(seed, size)
    states = {f"y{at}": f"d{at}" for at in range(size)}
    y = np.random.default_rng(seed).uniform(-1, 1, size)
    rhs, jac = complex_step(text, y, 0.7)
    program = sy.compile(text.replace("**", "^"), [*states, "k"], native=bool(seed % 2))

    def check(found, expected):
        assert_allclose(found, expected, rtol=1e-11, atol=1e-14)

    system = program.jacobian(states.values(), by=states)
    rows, columns = np.array(system.pattern, int).reshape(-1, 2).T
    assert sorted(system.pattern) == [*system.pattern]
    assert {*zip(*jac.nonzero())} <= {*system.pattern}
    for k in 0.7, np.full(5, 0.7):
        values, matrix = system(*y, k)
        check(values, np.broadcast_to(rhs, (*np.shape(k), size)))
        check(matrix, np.broadcast_to(jac, (*np.shape(k), size, size)))
    check(program.jacobian(states.values(), states, sparse=True)(*y, 0.7)[1], jac[rows, columns])
    for sparse in False, True:
        ode = program.ode(states, sparse=sparse)
        check(ode.rhs(0, y, 0.7), rhs)
        check(dense(ode.jac(0, y, 0.7)), jac)


@pytest.mark.parametrize(
    "call",
    [
        lambda system: system(2.0, 0.0),
        lambda system: system(2, 0),
        lambda system: system(np.float32(2), np.int8(0)),
        lambda system: system(a=0.0, r=2.0),
        lambda system: system({"r": 2, "a": 0, "unused": 1}),
        lambda system: system(pd.Series({"a": 0.0, "r": 2.0})),
        lambda system: system(2.0, 0.0, threads=1),
    ],
)
def test_a_jacobian_takes_what_the_program_takes(call):
    system = polar()
    for _ in range(2):
        values, matrix = call(system)
        assert (values.tolist(), matrix.tolist()) == ([2, 0], [[1, 0], [0, 2]])
    assert inspect.signature(system) == inspect.signature(sy.compile(POLAR, ["r", "a"]))


@pytest.mark.parametrize(
    "r", [np.arange(6.0), np.arange(6).reshape(2, 3), np.arange(6.0).reshape(2, 3).T, np.ones(0)]
)
def test_the_axes_of_a_batch_come_first(r):
    system = polar()
    for _ in range(2):
        values, matrix = system(r, 0.0)
        assert (values.shape, matrix.shape) == ((*r.shape, 2), (*r.shape, 2, 2))
        assert_array_equal(values[..., 0], r)
        assert_array_equal(matrix[..., 1, 1], r)
        assert_array_equal(matrix[..., 0, 0], np.ones(r.shape))


def test_a_frame_supplies_the_inputs():
    values, matrix = polar(by=["a"])(pd.DataFrame({"a": [0, 0], "r": [3, 4]}))
    assert (values.tolist(), matrix.tolist()) == ([[3, 0], [4, 0]], [[[0], [3]], [[0], [4]]])


def test_results_alone_need_no_derivatives():
    system = polar(by=[])
    assert system.pattern == ()
    for r, shape in (2.0, (2,)), ([2.0, 2.0, 2.0], (3, 2)):
        values, matrix = system(r, 0.0)
        assert (values.shape, matrix.shape) == (shape, (*shape, 0))
        assert_array_equal(values, np.broadcast_to([2, 0], shape))


@pytest.mark.parametrize("sparse", [False, True])
def test_a_missing_result_has_missing_derivatives(sparse):
    system = sy.compile("u = a + b; v = 3*b").jacobian(["u", "v"], sparse=sparse)
    values, matrix = system(np.ma.array([1.0, 1.0], mask=[False, True]), 2.0)
    assert values.tolist() == [[3, 6], [None, 6]]
    expected = [[1, 1, 3], [None, None, 3]] if sparse else [[[1, 1], [0, 3]], [[None] * 2, [0, 3]]]
    assert matrix.tolist() == expected


@pytest.mark.parametrize("names", [["p[2]", "x"], None])
def test_an_array_has_a_column_for_each_element(names):
    program = sy.compile("u = p[0]*x; v = p[1]^2", names)
    values, matrix = program.jacobian(["u", "v"], by=["p", "x"])(p=[2, 3], x=5.0)
    assert (values.tolist(), matrix.tolist()) == ([10, 9], [[5, 0, 2], [0, 6, 0]])
    _, matrix = program.jacobian(["v"], by=["p[1]"])(p=np.array([2.0, 3.0]), x=[1, 2])
    assert matrix.tolist() == [[[6]], [[6]]]


def test_a_reduction_gives_the_sums_of_its_derivatives():
    program = sy.Grammar("python").compile("u = sum(a*x); v = sum(x)*a*a", ["a", "x"])
    system = program.jacobian(["u", "v"], by=["a"])
    for _ in range(2):
        values, matrix = system(2.0, np.array([1.0, 2.0]))
        assert (values.tolist(), matrix.tolist()) == ([6, 12], [[3], [12]])


def test_out_and_dtype_apply_to_the_results():
    out = np.empty((2, 2), np.float32)
    assert polar()([1, 2], 0, out=out)[0] is out
    assert out.tolist() == [[1, 0], [2, 0]]
    assert polar()(1.0, 0.0, dtype="float32")[0].dtype == np.float32


def test_the_programs_flags_are_kept():
    program = sy.compile("dx = x/3", single=True)
    third = np.float32(1) / np.float32(3)
    for x in 1.0, [1.0]:
        values, matrix = program.jacobian(["dx"])(x)
        assert (values.dtype, matrix.dtype, values.item()) == (np.float32, np.float32, third)
    rhs = program.ode({"x": "dx"}).rhs(0.0, np.ones(1))
    assert (rhs.dtype, rhs.item()) == (np.float64, float(third))


@pytest.mark.parametrize(
    "y",
    [
        Y,
        [1, 2, 3],
        (1.0, 2.0, 3.0),
        range(1, 4),
        np.array([1, 2, 3]),
        Y.astype(np.float32),
        Y.astype(">f8"),
        Y.astype(object),
        np.array([3.0, 0, 2, 0, 1])[::-2],
        np.ma.array(Y),
        pd.Series(Y),
    ],
)
@pytest.mark.parametrize("parameters", [PARAMETERS, (10, 28, 2), np.array(PARAMETERS)])
def test_a_state_vector_is_any_sequence_of_numbers(y, parameters):
    ode = lorenz()
    assert (ode.states, ode.parameters) == (("x", "y", "z"), ("s", "r", "b"))
    assert ode.rhs(0, y, *parameters).tolist() == RHS
    assert ode.jac(0, y, *parameters).tolist() == JAC


def test_a_missing_state_is_nan():
    y = np.ma.array(Y, mask=[False, False, True])
    assert_array_equal(lorenz().rhs(0, y, *PARAMETERS), [10, np.nan, np.nan])


@pytest.mark.parametrize("count", [0, 1, 3, 4])
def test_the_columns_of_y_are_state_vectors(count):
    ode = sy.compile("dx = k*sin(y)*t; dy = exp(x)").ode({"x": "dx", "y": "dy"})
    y, (t, k) = np.random.default_rng(1).uniform(0, 1, (2, 2, count))
    for function, shape in (ode.rhs, (2, count)), (ode.jac, (2, 2, count)):
        batch = function(t, y, k)
        assert batch.shape == shape
        for at in range(count):
            assert_array_equal(batch[..., at], function(t[at], y[:, at], k[at]))


@pytest.mark.parametrize("sparse", [False, True])
def test_a_later_call_leaves_earlier_results_alone(sparse):
    ode = lorenz(sparse)
    rhs, jac = ode.rhs(0, Y, *PARAMETERS), ode.jac(0, Y, *PARAMETERS)
    ode.rhs(0, -Y, *PARAMETERS)
    other = ode.jac(0, 0 * Y, *PARAMETERS)
    if sparse:
        other.eliminate_zeros()
    assert (rhs.tolist(), dense(jac).tolist(), issparse(jac)) == (RHS, JAC, sparse)
    assert dense(ode.jac(0, Y, *PARAMETERS)).tolist() == JAC


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("names", [["y[2]", "k[2]", "c"], None])
def test_states_and_parameters_may_be_arrays(names, sparse):
    program = sy.compile("u = y[1]*k[0]; v = y[0]*k[1] + c", names)
    ode = program.ode({"y[0]": "u", "y[1]": "v"}, sparse=sparse)
    assert ode.parameters == ("k", "c")
    for k in [2, 3], np.array([2.0, 3.0]), np.array([2, 3]):
        assert ode.rhs(0, np.array([5.0, 7.0]), k, 1).tolist() == [14, 16]
        assert dense(ode.jac(0, [5, 7], k, 1)).tolist() == [[0, 2], [3, 0]]
        assert ode.rhs(0, [[5, 1], [7, 1]], k, 1).tolist() == [[14, 2], [16, 4]]


@pytest.mark.parametrize(
    ("text", "states", "time", "parameters", "rhs", "jac"),
    [
        ("dv = 2*t", {"v": "dv"}, "t", {}, [6], [[0]]),
        ("dv = 1", {"v": "dv"}, "t", {}, [1], [[0]]),
        ("dv = x*t", {"v": "dv"}, "x", {"t": 2}, [6], [[0]]),
        ("dv = tau", {"v": "dv"}, "tau", {}, [3], [[0]]),
        ("dt = -t", {"t": "dt"}, None, {}, [-5], [[-1]]),
        ("t = 2*v; dv = t", {"v": "dv"}, "t", {}, [10], [[2]]),
        ("de = -k*e", {"e": "de"}, "t", {"k": 2}, [-10], [[-2]]),
        ("dv = v; dv = dv*v; other = 1", {"v": "dv"}, "t", {}, [25], [[10]]),
    ],
)
@pytest.mark.parametrize("sparse", [False, True])
def test_the_roles_of_names(text, states, time, parameters, rhs, jac, sparse):
    ode = sy.compile(text).ode(states, time, sparse)
    assert ode.parameters == (*parameters,)
    assert ode.rhs(3.0, np.array([5.0]), *parameters.values()).tolist() == rhs
    assert dense(ode.jac(3.0, np.array([5.0]), *parameters.values())).tolist() == jac


def test_a_parameter_may_be_a_string_or_a_column_of_data():
    grammar = sy.Grammar("pandas")
    grammar.define_operator(":=", "infix_right", 20, "assign")
    text = "dx := where(mode == 'grow', x, -x) * mean(data)"
    ode = grammar.compile(text, ["x", "mode", "data"]).ode({"x": "dx"})
    assert ode.rhs(0, np.array([5.0]), "grow", [1, 3]).tolist() == [10]
    assert ode.jac(0, np.array([5.0]), "decay", [1, 3]).tolist() == [[-2]]


def test_callbacks_run_and_their_exceptions_reach_the_caller():
    grammar = sy.Grammar()
    grammar.define_function("inverse", lambda x: 1 / x)
    without_partial = grammar.compile("dx = inverse(x)").ode({"x": "dx"})
    assert without_partial.rhs(0, np.array([2.0])).tolist() == [0.5]
    with pytest.raises(sy.Error) as caught:
        without_partial.jac(0, np.array([2.0]))
    assert caught.value.status == sy.Status.NOT_DIFFERENTIABLE

    grammar.define_function("derivative", lambda x: -1 / x**2)
    grammar.define_partial("inverse", 0, "derivative")
    program = grammar.compile("dx = inverse(x)")
    ode, system = program.ode({"x": "dx"}), program.jacobian(["dx"])
    for call in (
        lambda x: ode.jac(0, np.array([x])),
        lambda x: ode.jac(0, [[x, x]]),
        lambda x: system(x)[1],
        lambda x: system([x])[1],
    ):
        with pytest.raises(ZeroDivisionError):
            call(0.0)
        assert (call(2.0) == -0.25).all()


def test_threads_share_an_ode():
    # The callback lets other threads run in the middle of a call.
    grammar = sy.Grammar()
    grammar.define_function("same", lambda x: x)
    ode = grammar.compile("dx = 2*x; dy = same(y)").ode({"x": "dx", "y": "dy"})

    def is_right(value):
        y = np.full(2, value, float)
        return all(ode.rhs(0, y).tolist() == [2 * value, value] for _ in range(300))

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(is_right, range(8)))


@pytest.mark.parametrize("sparse", [False, True])
def test_pickles_hold_the_options(sparse):
    ode = lorenz(sparse)
    system = polar(by=["a"], sparse=sparse)
    copy, rhs, jac, loaded = pickle.loads(pickle.dumps((ode, ode.rhs, ode.jac, system)))
    assert repr(copy) == "<Ode in (x, y, z) with parameters (s, r, b)>"
    assert repr(loaded) == "<Jacobian of (x, y) by (a)>"
    assert rhs(0, Y, *PARAMETERS).tolist() == RHS
    matrix = jac(0, Y, *PARAMETERS)
    assert (dense(matrix).tolist(), issparse(matrix)) == (JAC, sparse)
    assert loaded(2.0, 0.0)[1].tolist() == ([0, 2] if sparse else [[0], [2]])
    assert b"shuntyard._" not in pickle.dumps((ode.rhs, system))


@pytest.mark.parametrize(
    ("method", "sparse", "vectorized"),
    [("Radau", False, True), ("Radau", True, False), ("BDF", True, True), ("LSODA", False, False)],
)
def test_solve_ivp(method, sparse, vectorized):
    ode = sy.compile("dx = v; dv = -w^2*x").ode({"x": "dx", "v": "dv"}, sparse=sparse)
    options = {"args": (2,), "vectorized": vectorized, "rtol": 1e-9, "atol": 1e-9}
    for jac in ode.jac, None:
        solution = solve_ivp(ode.rhs, (0, 1), [1, 0], method, jac=jac, **options)
        assert_allclose(solution.y[0, -1], np.cos(2), rtol=1e-6)


def test_odeint_and_solve_bvp():
    ode = sy.compile("dx = v; dv = 6*t").ode({"x": "dx", "v": "dv"})
    assert_allclose(odeint(ode.rhs, [0, 0], [0, 2], Dfun=ode.jac, tfirst=True)[1], [8, 12], 1e-6)
    with pytest.raises(TypeError, match="tfirst=True"):
        odeint(ode.rhs, [0, 0], [0, 2])

    def ends(start, end):
        return np.array([start[0], end[0] - 8])

    solution = solve_bvp(ode.rhs, ends, np.linspace(0, 2, 5), np.zeros((2, 5)), fun_jac=ode.jac)
    assert_allclose(solution.sol(1.0), [1, 3], 1e-6)


def test_the_example_finds_the_published_solution_of_robertsons_problem():
    example = runpy.run_path(str(Path(__file__).parents[3] / "examples/stiff.py"))
    # The reference solution at t = 1e11, from problem ROBER of the Test Set for IVP Solvers.
    published = [0.2083340149701255e-7, 0.8333360770334713e-13, 0.9999999791665050]
    assert_allclose(example["solution"].y[:, -1], published, rtol=1e-7)


@pytest.mark.parametrize(
    ("term", "n", "derivative"),
    [
        ("x^n / (k^n + x^n)", 1, 0.5),
        ("x^n / (k^n + x^n)", 2, 0),
        ("x^n / (k^n + x^n)", 2.5, 0),
        ("x^n / (k^n + x^n)", 0.5, np.inf),
        ("(x/k)^n / (1 + (x/k)^n)", 1, 0.5),
        ("k^n / (k^n + x^n)", 1, -0.5),
        ("1 / (1 + (k/x)^n)", 1, np.nan),
        ("max(x, 0)^n / (k^n + max(x, 0)^n)", 1, 0.5),
        ("max(x, 0)^n / (k^n + max(x, 0)^n)", 2.5, 0),
        ("(max(x, 0) + 1e-12)^n / (k^n + (max(x, 0) + 1e-12)^n)", 0.5, 1e6 / 8**0.5),
    ],
)
def test_hill_terms_at_zero_concentration(term, n, derivative):
    ode = sy.compile(f"dx = {term}", ["x", "k", "n"]).ode({"x": "dx"})
    assert_allclose(ode.jac(0, [0], 2, n), [[derivative]], rtol=1e-5)
    if "max" in term:
        assert ode.jac(0, [-1e-9], 2, n).tolist() == [[0]]
        assert np.isfinite(ode.rhs(0, [-1e-9], 2, n))


def chain(size):
    """Return a program in which each of `size` states decays, and its mapping for `ode`."""
    text = "; ".join(f"d{at} = -y{at}" for at in range(size))
    return sy.compile(text), {f"y{at}": f"d{at}" for at in range(size)}


def test_a_large_system_must_be_sparse():
    program, states = chain(5000)
    for make in program.ode, lambda it: program.jacobian(it.values()):
        with pytest.raises(sy.Error, match="sparse=True"):
            make(states)
    matrix = program.ode(states, sparse=True).jac(0, np.ones(5000))
    assert (matrix.nnz, matrix.trace()) == (5000, -5000)


def arrays():
    return sy.compile("u = y[0]*k[0]; v = y[1]*x", ["y[2]", "k[2]", "x"])


ELEMENTS = {"y[0]": "u", "y[1]": "v"}
MISTAKES = [
    (lambda: sy.compile(LORENZ).jacobian(["dw"]), sy.Error, "dw"),
    (lambda: sy.compile(LORENZ).jacobian(["dx", "dx"]), sy.Error, "dx"),
    (lambda: sy.compile(LORENZ).jacobian(["dx"], ["x", "x"]), sy.Error, "twice"),
    (lambda: sy.compile(LORENZ).jacobian(["dx"], ["w"]), sy.Error, "w"),
    (lambda: sy.compile(LORENZ).jacobian("dx"), TypeError, "results must be a list"),
    (lambda: sy.compile("u = p[0]").jacobian(["u"]).pattern, ValueError, "declare them"),
    (lambda: polar()(1.0), TypeError, "missing a value for 'a'"),
    (lambda: polar()([1], 1.0, like=pd.Series([1])), TypeError, "like gives one column"),
    (lambda: polar()(1.0, 1.0, dtype=int), TypeError, "dtype must be float64 or float32"),
    (lambda: polar()([1, 2], 1.0, out=np.empty(2)), ValueError, r"results have shape \(2, 2\)"),
    (lambda: sy.compile(LORENZ).ode({"x": "dw"}), sy.Error, "dw"),
    (lambda: sy.compile(LORENZ).ode({"x": "dx", "y": "dx"}), sy.Error, "dx"),
    (lambda: sy.compile(LORENZ).ode({"x": "y", "y": "dy"}), ValueError, "'y' is both a state"),
    (lambda: sy.compile(LORENZ).ode(STATES, time="x"), ValueError, "'x' is both the time"),
    (lambda: sy.compile(LORENZ).ode(STATES, time=0), TypeError, "time must be the name"),
    (lambda: sy.compile(LORENZ).ode({"x": 1}), TypeError, "must be names"),
    (lambda: sy.compile(LORENZ).ode(["x"]), TypeError, "states must map"),
    (lambda: sy.compile(LORENZ).ode({}), ValueError, "at least one state"),
    (lambda: arrays().ode({"y": "u"}), ValueError, "'y' is an array"),
    (lambda: arrays().ode({"x[0]": "u"}), ValueError, "'x' is not an array"),
    (lambda: arrays().ode({"y[0]": "u"}), ValueError, "'y' has 2 elements"),
    (lambda: arrays().ode({"y[1]": "v", "y[0]": "u"}), ValueError, "in order from 0"),
    (lambda: arrays().ode(ELEMENTS, time="k"), ValueError, "'k' must be a number"),
    (lambda: arrays().ode(ELEMENTS).rhs(0, [1, 2], [1], 1), ValueError, "k must have 2 items"),
    (lambda: arrays().ode(ELEMENTS).rhs(0, [1, 2], 1, 1), TypeError, "k takes a subscript"),
    (lambda: lorenz().rhs(0, Y[:2], *PARAMETERS), ValueError, "3 values, .* not 2"),
    (lambda: lorenz(True).jac(0, [1] * 4, *PARAMETERS), ValueError, "3 values, .* not 4"),
    (lambda: lorenz().rhs(0, Y[None], *PARAMETERS), ValueError, r"not the shape \(1, 3\)"),
    (lambda: lorenz().rhs(0, 1.0, *PARAMETERS), TypeError, "sequence of 3 states"),
    (lambda: lorenz().rhs(0, None, *PARAMETERS), TypeError, "y must .* not NoneType"),
    (lambda: lorenz().rhs(0, Y * 1j, *PARAMETERS), TypeError, "y must .* not complex"),
    (lambda: lorenz().rhs(0, [*"123"], *PARAMETERS), TypeError, "y must .* not str"),
    (lambda: lorenz().rhs(0, Y, 1, 2), TypeError, r"3 parameters \(s, r, b\) .* found 2"),
    (lambda: lorenz(True).jac(0, Y, PARAMETERS), TypeError, "3 parameters .* found 1"),
    (lambda: lorenz().rhs(0, Y, 1, "2", 3), TypeError, "r must be a real number"),
    (lambda: lorenz().rhs(0, Y, 1, 2j, 3), TypeError, "r must be a real number"),
    (lambda: lorenz().rhs(0, Y, 1, Y, 3), ValueError, r"r has the shape \(3,\)"),
    (lambda: lorenz(True).jac(0, np.eye(3), *PARAMETERS), ValueError, "one state vector"),
    (lambda: sy.compile("d = t").ode({"x": "d"}).rhs("0", Y[:1]), TypeError, "t must be a real"),
    (sy.Ode, TypeError, "made by Program.ode"),
    (sy.Jacobian, TypeError, "made by Program.jacobian"),
]


@pytest.mark.parametrize(("mistake", "kind", "message"), MISTAKES, ids=[it[2] for it in MISTAKES])
def test_a_mistake_is_named(mistake, kind, message):
    with pytest.raises(kind, match=message) as caught:
        mistake()
    if kind is sy.Error and sys.version_info >= (3, 11):
        assert {frame.filename for frame in traceback.extract_tb(caught.tb)} == {__file__}


def test_help_describes_the_solvers_arguments():
    assert "rhs(t: 'ArrayLike', y: 'ArrayLike', *parameters" in pydoc.plain(
        pydoc.render_doc(lorenz().rhs)
    )
    assert "row-major" in pydoc.render_doc(sy.Jacobian)


def test_only_a_sparse_jacobian_needs_scipy():
    script = f"""if True:
        import sys, shuntyard
        assert "numpy" not in sys.modules
        sys.modules["scipy"] = None
        ode = shuntyard.compile({LORENZ!r}).ode({STATES})
        assert ode.jac(0, [1, 2, 3], *{PARAMETERS}).tolist() == {JAC}
    """
    subprocess.run([sys.executable, "-c", script], check=True)
