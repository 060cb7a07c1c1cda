"""Runs a compiled formula on the values of one call.

The general path converts each value to a `Column` and type-checks the columns. If the values were
Python floats or NumPy arrays that needed no conversion, it records their types. Later calls with
the same types take a fast path straight to the library.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from functools import cache, partial
from typing import Any

from .._columns import dispatch, like, scalars
from .._columns.column import BOOLEAN, NUMBER, Column, ColumnReader
from .._columns.scalars import MAX_EXACT_INT, PLAIN_TYPES
from . import membership, nan_warning, tables, text_search, without_numpy
from .arguments import NO_OPTIONS, Options
from .compiled import Compiled

_PYTHON_NUMBERS = (float, int, bool)


def run(
    compiled: Compiled, values: Sequence[Any], options: Options, extra_count: int | None = None
) -> Any:
    """Return the formula's value, or `[value, extra_outputs]` if `extra_count` is given."""
    if compiled.takes_floats and options is NO_OPTIONS:
        for value in values:
            kind = type(value)
            if kind is not float and not (
                kind in PLAIN_TYPES and -MAX_EXACT_INT < value < MAX_EXACT_INT
            ):
                break
        else:
            if extra_count is None:
                return compiled.eval(compiled.address, compiled.pack(*values))
            return compiled.scalars(values, extra_count, False)
    if options[3] is not None:
        return _run_for_columns(compiled, values, options, extra_count)
    results = compiled.result_dtypes and _arrays().fast_path(compiled, values, options, extra_count)
    if not results:
        if compiled.parsed.lists:
            compiled = membership.choose_variant(compiled, values)
        results = _general_path(compiled, values, options, extra_count)
        if compiled.has_reductions:
            nan_warning.check(compiled, values, results[0], partial(run, options=NO_OPTIONS))
    if compiled.has_reductions and options[0] is None and _is_unmasked_scalar(results[0]):
        return results[0].item() if extra_count is None else _python_numbers(_arrays(), results)
    return results[0] if extra_count is None else results


def _run_for_columns(
    compiled: Compiled, values: Sequence[Any], options: Options, extra_count: int | None
) -> Any:
    """Run a call that has the `like` option, and convert each result that has one value per row."""
    out, threads, dtype, model = options
    gives_columns = like.gives_columns(model)
    results = run(compiled, values, (out, threads, dtype, None), extra_count)
    if not gives_columns:
        return results
    not_rows = {*compiled.parsed.only_lists, *compiled.parsed.arrays}
    like.check_index(model, (it for it in zip(compiled.inputs, values) if it[0] not in not_rows))
    value, extras = (results, ()) if extra_count is None else results
    if out is not None:
        # polars and pyarrow would share the memory of `out`, which the caller may overwrite.
        value = copy(value)
    elif type(value) in _PYTHON_NUMBERS:
        value = _arrays().typed_scalar(compiled, value, dtype)
    value = like.column(model, value)
    if extra_count is None:
        return value
    return [value, extras if compiled.is_gradient else [like.column(model, it) for it in extras]]


def _general_path(
    compiled: Compiled, values: Sequence[Any], options: Options, extra_count: int | None
) -> Any:
    out, _, dtype, _ = options
    if compiled.tables:
        compiled, values = tables.arrange(compiled, values, _read_array)
    has_arrays = out is not None or dtype is not None or not all(map(scalars.is_scalar, values))
    arrays = _arrays() if has_arrays else without_numpy
    columns = _read_columns(compiled, values, arrays.column if has_arrays else dispatch.column)
    type_checker = compiled.type_checker
    if compiled.parsed.lists:
        compiled, found = text_search.search(compiled, columns)
        columns += found
    # The types are checked against the formula as it was typed, so that errors point into it.
    typing = type_checker.check(columns[: type_checker.input_count], arrays)
    has_integer_scalars = any(map(_is_nonconstant_int, columns))
    # The fast path passes a Python int as a constant input. So it cannot be used if this formula
    # needs its integers to be typed as columns.
    is_cacheable = typing.is_cacheable and not (typing.needs_integers and has_integer_scalars)
    if out is not None or _needs_array_result(compiled, columns):
        return arrays.evaluate(compiled, columns, typing, is_cacheable, options, extra_count)

    needs_types = dtype is not None or compiled.is_float32 or has_integer_scalars
    # In the python dialect, `~True` is false but `~1.0` is -2, so a boolean must not be passed as a
    # double.
    has_boolean_scalars = compiled.parsed.is_python and any(it.kind == BOOLEAN for it in columns)
    if not (needs_types or compiled.tables or has_boolean_scalars):
        if is_cacheable and not typing.is_boolean and all(it.kind == NUMBER for it in columns):
            compiled.takes_floats = True
        return compiled.scalars([it.values for it in columns], extra_count, typing.is_boolean)
    # `sy_eval` takes only doubles and no tables, so these scalars run as a batch of one row.
    if not needs_types:
        compiled = compiled.matching_scalars()
    results = arrays.evaluate(compiled, columns, typing, False, options, extra_count)
    return results if type(results[0]) in _PYTHON_NUMBERS else _python_numbers(arrays, results)


def _read_array(name: str, value: Any) -> Column:
    column: Column = _arrays().column(name, value)
    return column


def _read_columns(compiled: Compiled, values: Sequence[Any], read: ColumnReader) -> list[Column]:
    """Convert each value to a `Column`, except for the tables, which are columns already."""

    def read_once(name: str, value: Any) -> Column:
        return value if type(value) is Column else read(name, value)

    if compiled.parsed.lists:
        return membership.read_columns(compiled, values, read_once)
    return list(map(read_once, compiled.owners, values))


def _needs_array_result(compiled: Compiled, columns: list[Column]) -> bool:
    """Return whether any input has rows or a null mask. A table's elements are not rows."""
    for position, column in enumerate(columns):
        has_rows = type(column.values) not in _PYTHON_NUMBERS and position not in compiled.tables
        if has_rows or column.missing is not None:
            return True
    return False


def _python_numbers(arrays: Any, results: list[Any]) -> list[Any]:
    """Convert the one-element arrays of a result and of its extra outputs to Python numbers."""
    value, *rest = results
    return [arrays.item(value), *(tuple(map(arrays.item, it)) for it in rest)]


def _is_unmasked_scalar(result: Any) -> bool:
    """Return whether a result is a 0-dimensional array whose value is not missing."""
    return getattr(result, "shape", None) == () and not getattr(result, "mask", False)


def _is_nonconstant_int(column: Column) -> bool:
    return type(column.values) is int and not column.is_constant


@cache
def _arrays() -> Any:
    """Return the module that handles arrays. NumPy is not imported until a call needs it."""
    try:
        from . import with_numpy
    except ImportError:
        return without_numpy
    return with_numpy
