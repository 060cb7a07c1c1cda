"""A formula compiled for one exact list of inputs."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from ctypes import byref, c_double, c_void_p, sizeof
from functools import cache, partial
from struct import Struct
from typing import Any

from . import without_numpy as _plain_columns
from .._abi import lib, sy_error
from .._abi.calls import Handle, c_strings, call
from .._abi.errors import Status, exception, warn_inexact
from .._columns.scalars import EXACT, array_items, is_number, number
from .._grammars.parsed import Parsed
from ._typed_inputs import TypedInputs
from ._typing import matters

# sy_eval with no declared parameters and with the GIL kept: both would cost more than it does.
_bare_eval = getattr(ctypes, "PyDLL", ctypes.CDLL)(lib._name).sy_eval
_bare_eval.restype = c_double
# Declared parameters would double the cost of this call, too. A plain int passes as 32 bits.
_bare_batch = lib["sy_eval_batch_typed"]
_wide = c_void_p.from_param


class Compiled:
    def __init__(self, parsed: Parsed, names: tuple[str, ...], flags: int) -> None:
        self._entry = parsed.rules.entry
        inputs = (*(name for name in names if name not in parsed.strings), *parsed.strings)
        making = (self._entry(lib.sy_compile), parsed.handle, c_strings(inputs), len(inputs), flags)
        self.handle = Handle(lib.sy_program_free, *making, source=parsed.source)
        self.parsed, self.names = parsed, names
        # Each input's name, and its length if it is an array.
        self._inputs = dict(map(_split, inputs))
        # Those that the caller gives.
        self.inputs = {name: it for name, it in self._inputs.items() if name not in parsed.strings}
        self._typed = TypedInputs(parsed, self.inputs) if matters(parsed) else None

        width = sum(length or 1 for length in self._inputs.values())
        # Whether one plain number for each input is all that it needs.
        self.takes_numbers = not parsed.is_pandas and not any(self._inputs.values())
        self.eval = self._entry(lib.sy_eval) if parsed.rules.callbacks else _bare_eval
        self.address = c_void_p.from_param(self.handle._as_parameter_.value)
        self.pack = Struct(f"{width}d").pack
        self._eval_batch = self._entry(_bare_batch)
        # An array of sy_typed_column.
        self._pack_columns = Struct("PnI" * width + "0P").pack

    def quickly(self, values: Sequence[Any], out: Any = None, threads: int = 0) -> Any:
        """The value for plain numbers, or for flat arrays, in order. None for anything else."""
        if not self.takes_numbers:
            return None
        for value in values:
            if type(value) is not float and (type(value) is not int or abs(value) > EXACT):
                return None if self._typed else _columns().flat(self._batch, values, out, threads)
        return self.eval(self.address, self.pack(*values)) if out is None else None

    def run(
        self, given: dict[str, Any], assigned: bool, out: Any = None, threads: int = 0
    ) -> list[Any]:
        """The formula's value, followed by those of the assigned variables if they are wanted."""
        given, is_truth = self._typed.prepare(given, _columns) if self._typed else (given, False)
        values = self._flatten(given)
        outputs = 1 + (len(self.parsed.assigned) if assigned else 0)
        if out is not None or not all(is_number(value) for _, value in values):
            batch, calls_back = partial(self._batch, threads), bool(self.parsed.rules.callbacks)
            return list(_columns().evaluate(batch, values, outputs, out, is_truth, calls_back))
        numbers = self.pack(*[number(value, name) for name, value in values])
        results = (c_double * outputs)()
        if assigned:
            places = (results, byref(results, sizeof(c_double)), outputs - 1)
            call(self._entry(lib.sy_eval_assigned), self.handle, numbers, *places)
        else:
            results[0] = self.eval(self.address, numbers)
        return [bool(results[0]) if is_truth else results[0], *results[1:]]

    def _batch(
        self, threads: int, fields: list[int], rows: int, out: int, kind: int, *assigned: int
    ) -> None:
        columns, failure, count = self._pack_columns(*fields), sy_error(), len(assigned)
        places = (c_void_p * count)(*assigned) if count else None
        arguments = columns, _wide(rows), _wide(out), kind, places, _wide(count), threads
        if self._eval_batch(self.address, *arguments, byref(failure)):
            if failure.status != Status.INEXACT:
                raise exception(failure, b"")
            names = [name for name, length in self._inputs.items() for _ in range(length or 1)]
            warn_inexact(names[int(failure.message.split()[1])])  # "column 2 holds ..."

    def _flatten(self, given: dict[str, Any]) -> list[tuple[str, Any]]:
        """One named value for each that the C program takes."""
        values = []
        for name, length in self._inputs.items():
            if length is None:
                values.append((name, given[name]))
            elif len(items := array_items(name, given[name])) == length:
                values += [(f"{name}[{index}]", item) for index, item in enumerate(items)]
            else:
                raise ValueError(f"{name} must have {length} items, not {len(items)}")
        return values


def _split(name: str) -> tuple[str, int | None]:
    base, _, length = name.rpartition("[")
    return (base, int(length[:-1]) if length[:-1] else None) if name.endswith("]") else (name, None)


@cache
def _columns() -> Any:
    """The module that handles columns. NumPy is imported only when one is met."""
    try:
        from . import with_numpy as _numpy_columns
    except ImportError:
        return _plain_columns
    return _numpy_columns
