"""Arrays where NumPy is not installed: flat sequences in, `array.array` out."""

from __future__ import annotations

from array import array
from collections.abc import Iterable
from contextlib import suppress
from ctypes import addressof, c_size_t
from math import isnan, nan
from typing import Any

from .._columns import dispatch
from .._columns.column import ANY, NUMBER, TEXT, TRUTH, Column
from .._columns.libraries import NOT_SEQUENCES
from .._columns.scalars import is_missing, number
from . import descriptors
from .arguments import Options
from .compiled import Compiled
from .type_check import Reading

# The library's name for each type code, and the code for each `dtype`.
_NAMES = {"d": "double", "f": "float"} | {
    code: f"{'u' * code.isupper()}int{8 * array(code).itemsize}" for code in "bBhHiIlLqQ"
}
_CODES: dict[Any, str] = {name: code for code, name in _NAMES.items()}
_CODES |= {
    "float64": "d",
    "float32": "f",
    "float": "d",
    "bool": "?",
    float: "d",
    int: "q",
    bool: "?",
}


def column(name: str, value: Any) -> Column:
    if isinstance(value, NOT_SEQUENCES) or not isinstance(value, Iterable):
        return dispatch.column(name, value)
    if _holds_numbers(value):
        return Column(value)
    items = list(value)
    if any(isinstance(item, str) for item in items):
        return Column(None, TEXT, source="str", objects=lambda: items)
    kind = NUMBER if any(type(item) is not bool for item in items) else TRUTH if items else ANY
    for code in "qQ" if kind == NUMBER and all(isinstance(item, int) for item in items) else "":
        with suppress(OverflowError):
            return Column(array(code, items))
    return Column(array("d", (number(item, name) for item in items)), kind)


def holds_flags(column: Column) -> bool:
    return {0, 1}.issuperset(column.values if _holds_numbers(column.values) else [column.values])


def is_blank(column: Column) -> bool:
    """Whether it is an array of nothing but NaN."""
    return _holds_numbers(column.values) and set(map(isnan, column.values)) == {True}


def coded(column: Column, strings: dict[str, int], other: int, needs_nan: bool) -> array[float]:
    if column.objects is None:
        return array("d", [0.0]) * len(column.values)
    rows = column.objects()
    return array(
        "d", (nan if needs_nan and is_missing(it) else strings.get(it, other) for it in rows)
    )


def item(result: Any) -> Any:
    return result[0]


def evaluate(
    compiled: Compiled,
    columns: list[Column],
    reading: Reading,
    is_plain: bool,
    options: Options,
    extras: int | None,
) -> list[Any]:
    (out, threads, dtype), real = options, "f" if compiled.is_single else "d"
    if out is not None and not _holds_numbers(out):
        raise TypeError("out must be an array.array of numbers")
    code = ("?" if reading.is_truth else real) if dtype is None else _CODES.get(dtype)
    if (
        code is None
        or out is not None
        and dtype is not None
        and _NAMES.get(code) != _NAMES[out.typecode]
    ):
        raise TypeError(f"dtype must be a name such as 'int64', and suit any out, not {dtype!r}")

    def attempt(outer: Iterable[int]) -> list[Any]:
        sizes = [len(it) for it in (columns[at].values for at in outer) if _holds_numbers(it)]
        lengths = {*sizes} - {1} | (set() if out is None else {len(out)})
        if len(lengths) > 1:
            raise ValueError(f"the columns have different lengths: {sorted(lengths)}")
        rows, is_one = lengths.pop() if lengths else 1, compiled.outer is not None and not sizes
        results = [array(code.replace("?", "d"), [0]) * rows if out is None else out]
        results += [array(real, [0]) * rows for _ in range(extras or 0)]
        _run(compiled, columns, results, is_one and out is None, threads)
        value = [*map(bool, results[0])] if code == "?" and out is None else results[0]
        if is_one and out is None:
            return [value[0], tuple(it[0] for it in results[1:])]
        return [value] if extras is None else [value, results[1:]]

    return attempt(range(len(columns))) if compiled.outer is None else compiled.fitting(attempt)


def _run(
    compiled: Compiled, columns: list[Column], results: list[Any], is_one: bool, threads: int
) -> None:
    every, parts, kept = [*columns, *map(Column, results)], list[bytes](), list[Any]()
    # While a view is open, neither a callback nor another thread can resize its array.
    views = [memoryview(it.values) for it in every if _holds_numbers(it.values)]
    for at, each in enumerate(every):
        if _holds_numbers(values := each.values):
            kept.append(c_size_t(len(values)))
            dimensions = not (is_one and at >= len(columns))
            place = descriptors.PLACE.pack(
                values.buffer_info()[0], dimensions, addressof(kept[-1]), 0
            )
            parts += place, descriptors.TAGS[_NAMES[values.typecode]]
        else:
            parts += descriptors.number(values, each.is_constant, kept)
    try:
        compiled.batch(parts, threads)
    finally:
        for view in views:
            view.release()


def _holds_numbers(value: Any) -> bool:
    return isinstance(value, array) and value.typecode in _NAMES
