"""Arrays where NumPy is not installed: flat sequences in, `array.array` out."""

from __future__ import annotations

from array import array
from collections.abc import Iterable
from ctypes import addressof, c_size_t
from itertools import compress
from struct import pack
from typing import TYPE_CHECKING, Any

from .._columns import door
from .._columns.column import ANY, NUMBER, TEXT, TRUTH, Column
from .._columns.scalars import number

if TYPE_CHECKING:
    from .compiled import Compiled
    from .reading import Reading


def column(name: str, value: Any) -> Column:
    if isinstance(value, door.NOT_SEQUENCES) or not isinstance(value, Iterable):
        return door.column(name, value)
    if _holds_doubles(value):
        return Column(value)
    items = list(value)
    if any(isinstance(item, str) for item in items):
        return Column(None, TEXT, equals=lambda it: [item == it for item in items], source="str")
    kind = NUMBER if any(type(item) is not bool for item in items) else TRUTH if items else ANY
    return Column(array("d", (number(item, name) for item in items)), kind)


def holds_flags(column: Column) -> bool:
    return {0, 1}.issuperset(column.values if _holds_doubles(column.values) else [column.values])


def coded(column: Column, strings: dict[str, int]) -> array[float]:
    if column.equals is None:
        return array("d", [0.0]) * len(column.values)
    rows = zip(*map(column.equals, strings))
    return array("d", (sum(compress(strings.values(), row)) for row in rows))


def evaluate(
    compiled: Compiled,
    columns: list[Column],
    reading: Reading,
    is_plain: bool,
    extras: int | None,
    out: Any,
    threads: int,
) -> list[Any]:
    if out is not None and not _holds_doubles(out):
        raise TypeError("out must be an array.array of type 'd'")
    inputs = [it.values if _holds_doubles(it.values) else array("d", [it.values]) for it in columns]
    lengths = {len(it) for it in inputs if len(it) != 1} | (set() if out is None else {len(out)})
    if len(lengths) > 1:
        raise ValueError(f"the columns have different lengths: {sorted(lengths)}")
    rows = lengths.pop() if lengths else 1
    results = [array("d", [0.0]) * rows for _ in range((extras or 0) + (out is None))]
    results = results if out is None else [out, *results]
    # While a view is open, neither a callback nor another thread can resize its array.
    views = [memoryview(it) for it in inputs + results]
    shapes = [c_size_t(len(view)) for view in views]
    places = zip(inputs + results, map(addressof, shapes))
    arrays = b"".join(pack("PIPPI0P", it.buffer_info()[0], 1, shape, 0, 0) for it, shape in places)
    try:
        compiled.batch(arrays, len(views), threads)
    finally:
        for view in views:
            view.release()
    return [
        [*map(bool, results[0])] if reading.is_truth and out is None else results[0],
        results[1:],
    ]


def _holds_doubles(value: Any) -> bool:
    return isinstance(value, array) and value.typecode == "d"
