"""The two ways from a call's values to the library.

The general one makes a `Column` of each, and has the library read their kinds. Where that has shown
floats, or plain arrays of some types, to need no preparing, later calls with the like go straight.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

from .._columns import dispatch, scalars
from .._columns.column import NUMBER, Column
from .._columns.scalars import EXACT, PLAIN_TYPES
from . import membership, without_numpy
from .arguments import NO_OPTIONS, Options
from .compiled import Compiled


def run(
    compiled: Compiled, values: Sequence[Any], options: Options, extras: int | None = None
) -> Any:
    """The formula's value. With a number of `extras`, a list of it and a sequence of them."""
    if compiled.takes_floats and options is NO_OPTIONS:
        for value in values:
            kind = type(value)
            if kind is not float and not (kind in PLAIN_TYPES and -EXACT < value < EXACT):
                break
        else:
            if extras is None:
                return compiled.eval(compiled.address, compiled.pack(*values))
            return compiled.scalars(values, extras, False)
    results = compiled.results and _arrays().quick(compiled, values, options, extras)
    if not results:
        compiled = membership.suiting(compiled, values) if compiled.parsed.lists else compiled
        results = _general(compiled, values, options, extras)
    if compiled.outer is not None and options[0] is None and _is_one_total(results[0]):
        return results[0].item() if extras is None else _items(_arrays(), results)
    return results[0] if extras is None else results


def _general(
    compiled: Compiled, values: Sequence[Any], options: Options, extras: int | None
) -> Any:
    given, (out, _, dtype) = compiled.flatten(values), options
    has_arrays = out is not None or dtype is not None or not all(map(scalars.is_single, given))
    arrays = _arrays() if has_arrays else without_numpy
    read = arrays.column if has_arrays else dispatch.column
    if compiled.parsed.lists:
        columns = membership.read_columns(compiled, given, read)
    else:
        columns = [read(name, value) for name, value in zip(compiled.owners, given)]
    reading = compiled.reader.read(columns, arrays)
    is_plain = reading.is_plain and compiled.is_flat
    is_plain &= not (reading.needs_whole and any(map(_is_a_whole_column, columns)))
    if out is not None or any(
        type(it.values) not in (float, int, bool) or it.missing is not None for it in columns
    ):
        return arrays.evaluate(compiled, columns, reading, is_plain, options, extras)
    if dtype is None and not compiled.is_single and not any(map(_is_a_whole_column, columns)):
        if is_plain and not reading.is_truth and all(it.kind == NUMBER for it in columns):
            compiled.takes_floats = True
        return compiled.scalars([it.values for it in columns], extras, reading.is_truth)
    # Only a batch has types. This one has one row.
    results = arrays.evaluate(compiled, columns, reading, False, options, extras)
    return results if type(results[0]) in (float, int, bool) else _items(arrays, results)


def _items(arrays: Any, results: list[Any]) -> list[Any]:
    value, *rest = results
    return [arrays.item(value), *(tuple(map(arrays.item, it)) for it in rest)]


def _is_one_total(result: Any) -> bool:
    """One that is missing stays a masked array."""
    return getattr(result, "shape", None) == () and not getattr(result, "mask", False)


def _is_a_whole_column(column: Column) -> bool:
    return type(column.values) is int and not column.is_constant


@cache
def _arrays() -> Any:
    """The module that handles arrays. NumPy is imported only when one is met."""
    try:
        from . import with_numpy
    except ImportError:
        return without_numpy
    return with_numpy
