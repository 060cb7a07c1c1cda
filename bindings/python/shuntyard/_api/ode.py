"""`Ode`, which presents a program's results as the right-hand side of differential equations."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .._abi.errors import Error, Status, hides_internal_frames
from .._cached import cached
from .._pickles import VERSION, check_version
from .._programs.ode_inputs import OdeInputs, divide
from .._programs.outputs import Outputs
from .derived import HasBinder

if TYPE_CHECKING:
    from numpy import float64
    from numpy.typing import ArrayLike, NDArray

    from .._programs.ode_function import OdeFunction


class Ode:
    """A system of ordinary differential equations, from `Program.ode`.

    Its methods `rhs` and `jac` have the signature that SciPy's solvers expect:

        solve_ivp(ode.rhs, (0, 10), y0, "Radau", jac=ode.jac, args=parameters)
        odeint(ode.rhs, y0, times, args=parameters, Dfun=ode.jac, tfirst=True)

    An `Ode` needs NumPy. It can be shared between threads and pickled, and so can its methods.
    """

    _program: HasBinder
    # Maps each state to the variable that is its derivative.
    _derivatives: dict[str, str]
    _time: str | None
    _is_sparse: bool

    def __init__(self) -> None:
        raise TypeError("an Ode is made by Program.ode")

    @classmethod
    def _make(
        cls, program: HasBinder, states: Mapping[str, str], time: str | None, is_sparse: bool
    ) -> Ode:
        if not isinstance(states, Mapping):
            raise TypeError(
                "states must map each state to the variable that is its derivative, "
                f'as in {{"x": "dx"}}, but it is a {type(states).__name__}'
            )
        ode = cls.__new__(cls)
        ode.__setstate__((VERSION, program, dict(states), time, is_sparse))
        ode._compile_now()
        return ode

    def _compile_now(self) -> None:
        """Report an invalid system before any call."""
        try:
            self._jac  # noqa: B018
        except Error as error:
            if error.status != Status.NOT_DIFFERENTIABLE:
                raise
            # An explicit solver needs no Jacobian, so only a call of `jac` raises this error.
            self._rhs  # noqa: B018

    @cached
    def _inputs(self) -> OdeInputs:
        return divide(self._program._binder, self._derivatives, self._time)

    @cached
    @hides_internal_frames
    def _rhs(self) -> OdeFunction:
        return self._compile(by=(), is_sparse=False)

    @cached
    @hides_internal_frames
    def _jac(self) -> OdeFunction:
        return self._compile(by=self.states, is_sparse=self._is_sparse)

    def _compile(self, by: tuple[str, ...], is_sparse: bool) -> OdeFunction:
        # Import this late, because it needs NumPy and the package must load without NumPy.
        from .._programs.ode_function import OdeFunction

        outputs = Outputs(tuple(self._derivatives.values()), by, is_sparse)
        return OdeFunction(self._program._binder.main, self._inputs, outputs)

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the states, in the order in which `y` holds them."""
        return tuple(self._derivatives)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The program's inputs other than the states and the time, in the program's order."""
        return tuple(self._inputs.parameters)

    def rhs(self, t: ArrayLike, y: ArrayLike, *parameters: object) -> NDArray[float64]:
        """Return the derivative of each state at the time `t`, in a new array of the shape of `y`.

        `y` has a value for each of `states`. After `y`, pass one argument for each of `parameters`.
        `y` may also have the shape (n, k), with a state vector in each of its k columns.
        `solve_ivp` passes that shape when it is called with `vectorized=True`. The time and each
        parameter may then have a value for each column.
        """
        return self._rhs.compute(t, y, parameters)  # type: ignore[no-any-return]

    def jac(self, t: ArrayLike, y: ArrayLike, *parameters: object) -> Any:
        """Return the Jacobian of `rhs` with respect to `y`, as a new matrix.

        The entry [i, j] is the derivative of `rhs(...)[i]` with respect to `y[j]`. The arguments
        are those of `rhs`. The matrix is a NumPy array, or with `sparse=True` a
        `scipy.sparse.csr_matrix`. For a `y` of the shape (n, k), the array's shape is (n, n, k).
        """
        if self._is_sparse:
            return self._jac.sparse_matrix(t, y, parameters)
        return self._jac.compute(t, y, parameters)

    def __getstate__(self) -> tuple[Any, ...]:
        return VERSION, self._program, self._derivatives, self._time, self._is_sparse

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._program, self._derivatives, self._time, self._is_sparse = check_version(state)

    def __repr__(self) -> str:
        return f"<Ode in ({', '.join(self.states)}) with parameters ({', '.join(self.parameters)})>"
