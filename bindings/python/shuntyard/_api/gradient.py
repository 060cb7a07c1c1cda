"""`Gradient`, which computes a program's value together with its partial derivatives."""

from __future__ import annotations

from collections.abc import Mapping, Sized
from typing import TYPE_CHECKING, Any, overload

from .._abi.errors import Error, hide_internal_frames
from .._pickles import VERSION, check_version
from .._programs.arguments import Scalar
from .._programs.compiled import Compiled
from .._programs.outputs import Outputs
from .._programs.run import run
from .derived import Derived, HasBinder

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Gradient:
    """A formula's value and partial derivatives as one function, from `Program.gradient`.

    It takes the same arguments as the program, and returns `(value, partials)`. On numbers,
    `partials` is a tuple. On arrays it is an array with one more axis at the end, like a Jacobian.
    The keyword `like` converts `value` to a column, but does not convert `partials`.
    """

    __name__ = "gradient"
    _derived: Derived[Compiled]

    def __init__(self) -> None:
        raise TypeError("a Gradient is made by Program.gradient")

    @classmethod
    def _make(cls, program: HasBinder, by: tuple[str, ...]) -> Gradient:
        gradient = cls.__new__(cls)
        gradient.__setstate__((VERSION, program, by))
        gradient._derived.compile_now()
        return gradient

    @overload
    def __call__(self, /, *args: object, like: Sized, **named: object) -> tuple[Any, Any]: ...
    @overload
    def __call__(  # type: ignore[overload-overlap]
        self, /, *args: Scalar | Mapping[str, Scalar], **named: Scalar
    ) -> tuple[float, tuple[float, ...]]: ...
    @overload
    def __call__(self, /, *args: object, **named: object) -> tuple[NDArray[Any], NDArray[Any]]: ...
    def __call__(self, /, *args: Any, **named: Any) -> Any:
        """Return the formula's value and its partial derivatives for these values."""
        try:
            compiled, values, options = self._derived.bind(args, named)
            value, partials = run(compiled, values, options, compiled.extra_count)
        except Error as error:
            hide_internal_frames(error)
            raise
        if isinstance(partials, (tuple, list)):
            # A call on scalars returns a tuple. Without NumPy, a call on arrays returns a list of
            # columns, which is transposed into a list of rows.
            return value, partials if type(partials) is tuple else list(zip(*partials))
        return value, partials.transpose(*range(1, partials.ndim), 0)

    def __getstate__(self) -> tuple[Any, ...]:
        return VERSION, self._derived.program, self._derived.outputs.by

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        program, by = check_version(state)
        self._derived = Derived(program, Outputs(None, by), Compiled.with_outputs)
        # `inspect.signature` follows this attribute to the program's parameters.
        self.__wrapped__ = program

    def __repr__(self) -> str:
        return f"<Gradient by ({', '.join(self._derived.outputs.by)}) of {self.__wrapped__!r}>"
