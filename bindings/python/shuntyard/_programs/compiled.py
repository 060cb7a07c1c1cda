"""A formula compiled for one exact list of inputs."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Sequence
from ctypes import byref, c_double, c_void_p, sizeof
from struct import Struct
from typing import Any, TypeVar

from .._abi import SY_COMPILE_SINGLE, SY_COMPILE_WARN, lib, sy_error
from .._abi.calls import Handle, c_strings, call
from .._abi.errors import FormulaWarning, Status, exception, warn_inexact, warn_of_values
from .._cached import cached
from .._columns import frames
from .._formulas.parsed import Parsed
from .descriptors import SIZE
from .type_check import Reader

# These two have no declared parameters, which would cost more than the calls do. For the same
# reason the first keeps the GIL.
_bare_eval = getattr(ctypes, "PyDLL", ctypes.CDLL)(lib._name).sy_eval
_bare_eval.restype = c_double
_bare_arrays = lib["sy_eval_arrays"]
_wide = c_void_p.from_param
# Errors for batches to fill, each with a reference to it. Making one costs a small batch.
_failures: list[tuple[sy_error, Any]] = []
_T = TypeVar("_T")


class _Misfit(Exception):
    """The number of a value whose shape does not fit, and a message."""


class Compiled:
    """Beside the value it has extras: the assigned variables, or the partials by `by`."""

    def __init__(
        self,
        parsed: Parsed,
        names: tuple[str, ...],
        flags: int,
        warned: tuple[FormulaWarning, ...] = (),
        by: tuple[str, ...] | None = None,
    ) -> None:
        self._making = parsed, names, flags, warned
        self._entry = parsed.rules.entry
        declared = [name for name in names if name not in parsed.strings]
        make = self._entry(lib.sy_compile if by is None else lib.sy_compile_gradient)
        wanted = () if by is None else (c_strings(by), len(by))
        making = parsed.coded.handle, c_strings(declared), len(declared), *wanted
        self.handle = Handle(
            lib.sy_program_free, make, *making, flags | SY_COMPILE_WARN, source=parsed.source
        )
        self._by, self.is_gradient = by, by is not None
        self.parsed = parsed
        # The name of each input that the caller gives, and its length if it is an array.
        self.inputs = dict(map(_split, declared))
        # For each value that the C program takes, the name that it belongs to.
        self.owners = [name for name, it in self.inputs.items() for _ in range(it or 1)]
        self.is_flat = not any(self.inputs.values())
        # With totals: the values that calls have shown to be read outside them.
        self.outer: frozenset[int] | None = frozenset() if parsed.names("totals") else None
        self.is_single = bool(flags & SY_COMPILE_SINGLE)
        self.reader = Reader(parsed, self.owners, warned)
        self.eval = self._entry(lib.sy_eval) if parsed.rules.calls_back else _bare_eval
        self._eval_arrays = self._entry(_bare_arrays)
        self.address = c_void_p.from_param(self.handle._as_parameter_.value)
        self.pack = Struct(f"{len(self.owners)}d").pack
        # Set once a call has shown that floats need nothing but `eval`.
        self.takes_floats = False
        # By the tags of values that have been seen to need no preparing, the result's usual type.
        self.results: dict[tuple[bytes, ...], Any] = {}
        self._with_equalities: dict[frozenset[tuple[str, str]], Compiled] = {}

    def with_equalities(self, pairs: frozenset[tuple[str, str]]) -> Compiled:
        """The program for the same inputs, after `Parsed.with_equalities`."""
        if pairs not in self._with_equalities:
            parsed = self.parsed.with_equalities(pairs)
            self._with_equalities[pairs] = Compiled(parsed, *self._making[1:], self._by)
        return self._with_equalities[pairs]

    def gradient(self, by: tuple[str, ...]) -> Compiled:
        for name in {*by} & {*self._making[1]} - {*self.inputs}:
            raise ValueError(f"{name} is past the end of its array")
        return Compiled(*self._making, by)

    @cached
    def extras(self) -> int:
        if self._by is None:
            return len(self.parsed.assigned)
        return sum(self.inputs.get(name) or 1 for name in self._by)

    def batch(self, parts: list[bytes], threads: int) -> bool:
        """Calls `sy_eval_arrays`. False if the output overlaps an input."""
        try:
            failure, place = held = _failures.pop()
        except IndexError:
            failure, place = held = (made := sy_error()), byref(made)
        arrays = b"".join(parts)
        status = self._eval_arrays(self.address, arrays, _wide(len(arrays) // SIZE), threads, place)
        if not status:
            _failures.append(held)
        elif status == Status.OVERLAP:
            return False
        elif status == Status.INEXACT:
            warn_inexact(self._owner(failure.start))
        elif status == Status.DOUBTFUL:
            warn_of_values(self._named(failure))
        elif status == Status.INVALID_ARGUMENT and b"broadcast" in failure.message:
            raise _Misfit(failure.start, f"{self._owner(failure.start)}: {self._named(failure)}")
        else:
            failure.message = self._named(failure).encode()[:255].decode(errors="ignore").encode()
            raise exception(failure, b"")
        return True

    def _owner(self, number: int) -> str:
        return self.owners[number][:40] if number < len(self.owners) else "a total"

    def _named(self, failure: sy_error) -> str:
        message: str = failure.message.decode()
        return message.replace(f"column {failure.start} ", f"{self._owner(failure.start)} ", 1)

    def fitting(self, attempt: Callable[[frozenset[int]], _T]) -> _T:
        """`attempt` runs a batch with the shape of the values at these places. Only the library
        knows which are read outside totals, and it names one that the result does not fit.
        """
        outer = self.outer or frozenset()
        while True:
            try:
                result = attempt(outer)
            except _Misfit as misfit:
                number, message = misfit.args
                if number in outer or number >= len(self.owners):
                    raise ValueError(message) from None
                outer |= {number}
            else:
                self.outer = outer
                return result

    def scalars(self, values: Sequence[float], extras: int | None, is_truth: bool) -> list[Any]:
        numbers, results = self.pack(*values), (c_double * (1 + (extras or 0)))()
        if extras:
            places = (results, byref(results, sizeof(c_double)), extras)
            call(self._entry(lib.sy_eval_assigned), self.handle, numbers, *places)
        else:
            results[0] = self.eval(self.address, numbers)
        return [bool(results[0]) if is_truth else results[0], tuple(results[1:])]

    def flatten(self, values: Sequence[Any]) -> Sequence[Any]:
        """One for each value that the C program takes."""
        if self.is_flat:
            return values
        flat = []
        for (name, length), value in zip(self.inputs.items(), values):
            items = [value] if length is None else frames.items(name, value)
            if length is not None and len(items) != length:
                raise ValueError(f"{name} must have {length} items, not {len(items)}")
            flat += items
        return flat


def _split(name: str) -> tuple[str, int | None]:
    base, _, length = name.rpartition("[")
    return (base, int(length[:-1]) if length[:-1] else None) if name.endswith("]") else (name, None)
