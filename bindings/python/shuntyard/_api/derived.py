"""The part that `Gradient` and `Jacobian` share: compiling a program again, with other outputs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, Protocol, TypeVar
from weakref import WeakKeyDictionary

from .._programs.arguments import Options
from .._programs.binding import Binder
from .._programs.compiled import Compiled
from .._programs.outputs import Outputs

Code = TypeVar("Code")


class HasBinder(Protocol):
    """The part of a `Program` that the functions derived from it use."""

    @property
    def _binder(self) -> Binder: ...


class Derived(Generic[Code]):
    """A `Program` compiled again to output derivatives. It takes the same arguments."""

    def __init__(
        self, program: HasBinder, outputs: Outputs, compile: Callable[[Compiled, Outputs], Code]
    ) -> None:
        self.program = program
        self.outputs = outputs
        self._compile = compile
        # The original program is compiled once for each list of inputs that its calls use. This
        # maps each of those variants to the code that computes `outputs` from the same inputs.
        self._variants: WeakKeyDictionary[Compiled, Code] = WeakKeyDictionary()

    def compile_now(self) -> Code | None:
        """Compile for the program's own inputs, so that an error is reported before any call.

        Return None if that is impossible, because the length of an array is not known until a call.
        """
        binder = self.program._binder
        return None if binder.has_undeclared_arrays else self._variant(binder.main)

    def bind(self, args: tuple[Any, ...], named: dict[str, Any]) -> tuple[Code, Any, Options]:
        """Return the code to run, a value for each of its inputs, and the call's options."""
        original, values, options = self.program._binder.bind(args, named)
        return self._variant(original), values, options

    def _variant(self, original: Compiled) -> Code:
        code = self._variants.get(original)
        if code is None:
            code = self._variants[original] = self._compile(original, self.outputs)
        return code
