"""`Gradient`, which computes a program's value together with its partial derivatives."""

from __future__ import annotations

from collections.abc import Mapping, Sized
from typing import TYPE_CHECKING, Any, Protocol, overload
from weakref import WeakKeyDictionary

from .._abi.errors import Error, hide_internal_frames
from .._pickles import VERSION, check_version
from .._programs.arguments import Scalar
from .._programs.binding import Binder
from .._programs.compiled import Compiled
from .._programs.run import run

if TYPE_CHECKING:
    from numpy.typing import NDArray


class _HasBinder(Protocol):
    """The part of a program that a gradient uses."""

    @property
    def _binder(self) -> Binder: ...


class Gradient:
    """A formula's value and partial derivatives as one function, from `Program.gradient`.

    It takes the same arguments as the program, and returns `(value, partials)`. On numbers,
    `partials` is a tuple. On arrays it is an array with one more axis at the end, like a Jacobian.
    The keyword `like` converts only the value.
    """

    __name__ = "gradient"
    _program: _HasBinder
    _by: tuple[str, ...]
    # Maps each compiled variant of the program to the gradient compiled for the same inputs.
    _variants: WeakKeyDictionary[Compiled, Compiled]

    def __init__(self) -> None:
        raise TypeError("a Gradient is made by Program.gradient")

    @classmethod
    def _make(cls, program: _HasBinder, by: tuple[str, ...]) -> Gradient:
        gradient = cls.__new__(cls)
        gradient.__setstate__((VERSION, program, by))
        # Compile now, so that a formula without a derivative is reported now. That is impossible
        # if the length of an array is not known until a call.
        binder = program._binder
        if not binder.has_undeclared_arrays:
            gradient._variants[binder.main] = binder.main.gradient(by)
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
            original, values, options = self._program._binder.bind(args, named)
            compiled = self._variants.get(original)
            if compiled is None:
                compiled = self._variants[original] = original.gradient(self._by)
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
        return VERSION, self._program, self._by

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._program, self._by = check_version(state)
        self._variants = WeakKeyDictionary()
        # `inspect.signature` follows this attribute to the program's parameters.
        self.__wrapped__ = self._program

    def __repr__(self) -> str:
        return f"<Gradient by ({', '.join(self._by)}) of {self._program!r}>"
