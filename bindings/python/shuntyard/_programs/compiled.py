"""A formula compiled for one exact list of inputs."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from ctypes import byref, c_double, c_void_p, sizeof
from functools import cache
from struct import Struct
from typing import TYPE_CHECKING, Any

from .._abi import lib, sy_error
from .._abi.calls import Handle, c_strings, call
from .._abi.errors import FormulaWarning, Status, exception, warn_inexact
from .._cached import cached
from .._columns import door, tables
from .._columns.column import NUMBER, STRING, Column
from .._columns.scalars import EXACT, PLAIN_TYPES
from . import without_numpy
from .reading import Reader

if TYPE_CHECKING:
    from .._formulas.parsed import Parsed

# These two have no declared parameters, which would cost more than the calls do. For the same
# reason the first keeps the GIL.
_bare_eval = getattr(ctypes, "PyDLL", ctypes.CDLL)(lib._name).sy_eval
_bare_eval.restype = c_double
_bare_arrays = lib["sy_eval_arrays"]
_wide = c_void_p.from_param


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
        strings, self._entry = parsed.strings, parsed.rules.entry
        declared = (*(name for name in names if name not in strings), *strings)
        make = self._entry(lib.sy_compile if by is None else lib.sy_compile_gradient)
        wanted = () if by is None else (c_strings(by), len(by))
        making = (parsed.handle, c_strings(declared), len(declared), *wanted, flags)
        self.handle = Handle(lib.sy_program_free, make, *making, source=parsed.source)
        self._by = by
        self.parsed = parsed
        # The name of each input that the caller gives, and its length if it is an array.
        self.inputs = {name: it for name, it in map(_split, declared) if name not in strings}
        # For each value that the C program takes, the name that it belongs to.
        self.owners = [name for name, it in self.inputs.items() for _ in range(it or 1)]
        self._is_flat = not strings and not any(self.inputs.values())
        self.owners += strings
        self._reader = Reader(parsed, self.owners, warned)
        self.calls_back = parsed.rules.calls_back
        self.eval = self._entry(lib.sy_eval) if self.calls_back else _bare_eval
        self._eval_arrays = self._entry(_bare_arrays)
        self.address = c_void_p.from_param(self.handle._as_parameter_.value)
        self.pack = Struct(f"{len(self.owners)}d").pack
        # Set once a call has shown that floats need nothing but `eval`.
        self.takes_floats = False
        # It has the types of values that have been seen to need no preparing.
        self.gives_truth: dict[tuple[bytes, ...], bool] = {}

    def gradient(self, by: tuple[str, ...]) -> Compiled:
        for name in {*by} & {*self._making[1]} - {*self.inputs}:
            raise ValueError(f"{name} is past the end of its array")
        return Compiled(*self._making, by)

    @cached
    def _extras(self) -> int:
        if self._by is None:
            return len(self.parsed.assigned)
        return sum(self.inputs.get(name) or 1 for name in self._by)

    def run(self, values: Sequence[Any], out: Any = None, threads: int = 0) -> Any:
        """The formula's value. There is one of `values` for each of the `inputs`."""
        if self.takes_floats and out is None:
            for value in values:
                kind = type(value)
                if kind is not float and not (kind in PLAIN_TYPES and -EXACT <= value <= EXACT):
                    break
            else:
                return self.eval(self.address, self.pack(*values))
        if self.gives_truth and (results := _arrays().compute(self, values, None, out, threads)):
            return results[0]
        return self._run_columns(values, None, out, threads)[0]

    def run_with_extras(self, values: Sequence[Any], out: Any, threads: int) -> list[Any]:
        """The value, and a sequence of the extras."""
        extras = self._extras
        if self.takes_floats and out is None and all(isinstance(it, float) for it in values):
            return self._scalars(values, extras, False)
        plain = self.gives_truth and _arrays().compute(self, values, extras, out, threads)
        return plain or self._run_columns(values, extras, out, threads)

    def _run_columns(
        self, values: Sequence[Any], extras: int | None, out: Any, threads: int
    ) -> list[Any]:
        given = self._flatten(values)
        arrays = None if out is None and all(map(door.is_single, given)) else _arrays()
        read = arrays.column if arrays else door.column
        columns = [read(name, value) for name, value in zip(self.owners, given)]
        columns += [Column(string, STRING) for string in self.parsed.strings.values()]
        reading = self._reader.read(columns, arrays or without_numpy)
        is_plain = reading.is_plain and self._is_flat
        if out is None and all(
            type(it.values) in (float, bool) and it.missing is None for it in columns
        ):
            if is_plain and not reading.is_truth and all(it.kind == NUMBER for it in columns):
                self.takes_floats = True
            return self._scalars([it.values for it in columns], extras, reading.is_truth)
        results: list[Any] = _arrays().evaluate(
            self, columns, reading, is_plain, extras, out, threads
        )
        return results

    def batch(self, arrays: bytes, count: int, threads: int, is_trial: bool = False) -> bool:
        """Calls `sy_eval_arrays`. False if the output overlaps an input, or a trial would warn."""
        failure = sy_error()
        status = self._eval_arrays(self.address, arrays, _wide(count), threads, byref(failure))
        if not status or status == Status.OVERLAP or is_trial and status == Status.INEXACT:
            return not status
        if status != Status.INEXACT:
            raise exception(failure, b"")
        warn_inexact(self.owners[failure.start])
        return True

    def _scalars(self, values: Sequence[float], extras: int | None, is_truth: bool) -> list[Any]:
        numbers, results = self.pack(*values), (c_double * (1 + (extras or 0)))()
        if extras:
            places = (results, byref(results, sizeof(c_double)), extras)
            call(self._entry(lib.sy_eval_assigned), self.handle, numbers, *places)
        else:
            results[0] = self.eval(self.address, numbers)
        return [bool(results[0]) if is_truth else results[0], tuple(results[1:])]

    def _flatten(self, values: Sequence[Any]) -> Sequence[Any]:
        """One for each value that the C program takes."""
        if self._is_flat:
            return values
        flat = []
        for (name, length), value in zip(self.inputs.items(), values):
            items = [value] if length is None else tables.items(name, value)
            if length is not None and len(items) != length:
                raise ValueError(f"{name} must have {length} items, not {len(items)}")
            flat += items
        return flat


def _split(name: str) -> tuple[str, int | None]:
    base, _, length = name.rpartition("[")
    return (base, int(length[:-1]) if length[:-1] else None) if name.endswith("]") else (name, None)


@cache
def _arrays() -> Any:
    """The module that handles arrays. NumPy is imported only when one is met."""
    try:
        from . import with_numpy
    except ImportError:
        return without_numpy
    return with_numpy
