"""Columns where NumPy is not installed: flat sequences in, `array.array` out."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable
from typing import Any

from .._columns.scalars import is_sequence, number

# Takes the address, stride and type of each input in one list; the number of rows; the result's
# address and type; and the address of each assigned variable. Type 0 is double.
Batch = Callable[..., None]


def flat(*_: Any) -> None:
    """There is no short way here."""


def evaluate(
    batch: Batch,
    values: list[tuple[str, Any]],
    outputs: int,
    out: Any,
    is_truth: bool,
    calls_back: bool,
) -> list[Any]:
    if out is not None and not _holds_doubles(out):
        raise TypeError("out must be an array.array of type 'd'")
    columns = [_column(name, value) for name, value in values]
    lengths = {len(column) for column in columns if len(column) != 1}
    lengths |= set() if out is None else {len(out)}
    if len(lengths) > 1:
        raise ValueError(f"the columns have different lengths: {sorted(lengths)}")
    rows = lengths.pop() if lengths else 1
    results = [array("d", [0.0]) * rows for _ in range(outputs - (out is not None))]
    results = results if out is None else [out, *results]
    # While a view is open, neither a callback nor another thread can resize its array.
    views = [memoryview(column) for column in columns + results]
    fields = [it for one in columns for it in (one.buffer_info()[0], 8 * (len(one) != 1), 0)]
    first, *assigned = (result.buffer_info()[0] for result in results)
    try:
        batch(fields, rows, first, 0, *assigned)
    finally:
        for view in views:
            view.release()
    return [[*map(bool, results[0])], *results[1:]] if is_truth and out is None else results


def coded(text: Iterable[Any], codes: dict[str, float]) -> list[float]:
    return [codes.get(item, float("nan")) for item in text]


def _holds_doubles(value: Any) -> bool:
    return isinstance(value, array) and value.typecode == "d"


def _column(name: str, value: Any) -> array[float]:
    if _holds_doubles(value):
        return value  # type: ignore[no-any-return]
    items = value if isinstance(value, Iterable) and is_sequence(value) else [value]
    return array("d", (number(item, name) for item in items))
