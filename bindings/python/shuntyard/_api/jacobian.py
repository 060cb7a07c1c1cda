"""`Jacobian`, which computes several results of a program together with their derivatives."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .._abi.errors import Error, hide_internal_frames
from .._cached import cached
from .._pickles import VERSION, check_version
from .._programs.outputs import Outputs, read_pattern
from .derived import Derived, HasBinder

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._programs.system import System


class Jacobian:
    """Several results and their partial derivatives as one function, from `Program.jacobian`.

    It takes the same arguments as the program, and returns `(values, matrix)`. For m results and n
    variables, the shapes of these arrays are (m,) and (m, n), and `matrix[i, j]` is the derivative
    of result i with respect to variable j. On arrays, the broadcast shape of the arguments comes
    before those axes. The keywords `out` and `dtype` apply to `values`, and `like` is refused.

    With `sparse=True` in `Program.jacobian`, `matrix` has one axis in place of the last two. That
    axis holds the entries that `pattern` lists.

    A `Jacobian` needs NumPy. It can be shared between threads, and pickled.
    """

    __name__ = "jacobian"
    _derived: Derived[System]

    def __init__(self) -> None:
        raise TypeError("a Jacobian is made by Program.jacobian")

    @classmethod
    def _make(cls, program: HasBinder, outputs: Outputs) -> Jacobian:
        jacobian = cls.__new__(cls)
        jacobian.__setstate__((VERSION, program, *outputs))
        jacobian._derived.compile_now()
        return jacobian

    @cached
    def pattern(self) -> tuple[tuple[int, int], ...]:
        """The (row, column) of each entry that can be nonzero, in row-major order.

        An entry is left out if its result does not depend on its variable, whatever the values are.
        """
        system = self._derived.compile_now()
        if system is None:
            raise ValueError(
                "the pattern depends on the lengths of the arrays; declare them in `compile`, "
                'with names such as "v[3]"'
            )
        rows, columns = read_pattern(system.compiled.handle)
        return tuple(zip(rows, columns))

    def __call__(self, /, *args: object, **named: object) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the results and their Jacobian for these values."""
        try:
            system, values, options = self._derived.bind(args, named)
            return system.evaluate(values, options)
        except Error as error:
            hide_internal_frames(error)
            raise

    def __getstate__(self) -> tuple[Any, ...]:
        return VERSION, self._derived.program, *self._derived.outputs

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        # Import this late, because `system.py` needs NumPy and the package must load without it.
        from .._programs.system import System

        program, *outputs = check_version(state)
        self._derived = Derived(program, Outputs(*outputs), System)
        # `inspect.signature` follows this attribute to the program's parameters.
        self.__wrapped__ = program

    def __repr__(self) -> str:
        results, by, _ = self._derived.outputs
        return f"<Jacobian of ({', '.join(results or ())}) by ({', '.join(by)})>"
