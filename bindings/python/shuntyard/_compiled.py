"""A formula compiled for one exact list of inputs."""

from __future__ import annotations

from collections.abc import Sequence
from ctypes import byref, c_double, c_void_p, sizeof
from functools import cache
from itertools import starmap
from struct import Struct
from typing import Any

from . import _plain_columns
from ._abi import lib, sy_column
from ._calls import Handle, c_strings, call
from ._numbers import array_items, is_number, number
from ._parsed import Parsed
from ._typed_inputs import TypedInputs
from ._typing import matters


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
        self.typed = TypedInputs(parsed, self.inputs) if matters(parsed) else None
        self._eval = self._entry(lib.sy_eval)
        self._pack = Struct(f"{sum(length or 1 for length in self._inputs.values())}d").pack

    def scalar(self, values: Sequence[float]) -> float:
        return self._eval(self.handle._as_parameter_, self._pack(*values))  # type: ignore[no-any-return]

    def run(
        self, given: dict[str, Any], assigned: bool, out: Any = None, threads: int = 0
    ) -> list[Any]:
        """The formula's value, followed by those of the assigned variables if they are wanted."""
        given, is_truth = self.typed.prepare(given, _columns) if self.typed else (given, False)
        results = self._run(given, assigned, out, threads)
        if is_truth and out is None:
            is_scalar = isinstance(results[0], float)
            results[0] = bool(results[0]) if is_scalar else _columns().truths(results[0])
        return results

    def _run(self, given: dict[str, Any], assigned: bool, out: Any, threads: int) -> list[Any]:
        values = self._flatten(given)
        outputs = 1 + (len(self.parsed.assigned) if assigned else 0)
        if out is None and all(is_number(value) for _, value in values):
            numbers = [number(value, name) for name, value in values]
            if not assigned:
                return [self.scalar(numbers)]
            results = (c_double * outputs)()
            places = (results, byref(results, sizeof(c_double)), outputs - 1)
            call(self._entry(lib.sy_eval_assigned), self.handle, self._pack(*numbers), *places)
            return list(results)

        def batch(columns: Sequence[tuple[int, int]], rows: int, targets: Sequence[int]) -> None:
            head = (
                self.handle,
                (sy_column * len(columns))(*starmap(sy_column, columns)),
                rows,
                targets[0],
            )
            if assigned:
                rest = (c_void_p * (outputs - 1))(*targets[1:])
                call(self._entry(lib.sy_eval_batch_assigned), *head, rest, len(rest), threads)
            else:
                call(self._entry(lib.sy_eval_batch), *head, threads)

        return _columns().evaluate(batch, values, outputs, out, bool(self.parsed.rules.callbacks))  # type: ignore[no-any-return]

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
        from . import _numpy_columns
    except ImportError:
        return _plain_columns
    return _numpy_columns
