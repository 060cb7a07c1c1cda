"""A program's value together with its partial derivatives."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, overload
from weakref import WeakKeyDictionary

from .._pickles import VERSION, check_version
from .arguments import Single
from .compiled import Compiled
from .run import run

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .binding import Program


class Gradient:
    """From `Program.gradient`. It takes what the program takes, and gives `(value, partials)`.

    On numbers `partials` is a tuple. On arrays it has one more axis at the end, as a Jacobian has.
    """

    __name__ = "gradient"
    _program: Program
    _by: tuple[str, ...]
    # One for each of the program's own.
    _variants: WeakKeyDictionary[Compiled, Compiled]

    def __init__(self) -> None:
        raise TypeError("a Gradient is made by Program.gradient")

    @classmethod
    def _make(cls, program: Program, by: tuple[str, ...]) -> Gradient:
        gradient = cls.__new__(cls)
        gradient.__setstate__((VERSION, program, by))
        # What has no slope is refused now, unless only a call can tell how long an array is.
        if program._declared is not None or not program.expr.arrays:
            gradient._variants[program._main] = program._main.gradient(by)
        return gradient

    @overload
    def __call__(  # type: ignore[overload-overlap]
        self, /, *args: Single | Mapping[str, Single], **named: Single
    ) -> tuple[float, tuple[float, ...]]: ...
    @overload
    def __call__(self, /, *args: object, **named: object) -> tuple[NDArray[Any], NDArray[Any]]: ...
    def __call__(self, /, *args: Any, **named: Any) -> Any:
        plain, values, options = self._program._bind(args, named)
        compiled = self._variants.get(plain)
        if compiled is None:
            compiled = self._variants[plain] = plain.gradient(self._by)
        value, partials = run(compiled, values, options, compiled.extras)
        if isinstance(partials, (tuple, list)):
            # Without NumPy, it is a list of columns.
            return value, partials if type(partials) is tuple else list(zip(*partials))
        return value, partials.transpose(*range(1, partials.ndim), 0)

    def __getstate__(self) -> tuple[Any, ...]:
        return VERSION, self._program, self._by

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._program, self._by = check_version(state)
        self._variants = WeakKeyDictionary()
        self.__wrapped__ = self._program  # For `inspect.signature`.

    def __repr__(self) -> str:
        return f"<Gradient by ({', '.join(self._by)}) of {self._program!r}>"
