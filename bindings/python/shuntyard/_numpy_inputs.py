"""Whatever holds numbers, as a NumPy array and a mask of what is missing."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._numbers import is_frame, is_number, number

Doubles = NDArray[np.float64]


def doubles(name: str, value: Any) -> tuple[Doubles, Any]:
    """`value` as float64, with no copy if it is that already; and its mask, or None."""
    if is_number(value) or isinstance(value, (str, bytes, bytearray)):
        return np.array(number(value, name)), None
    if isinstance(value, (list, tuple)) and _holds_a_mask(value):
        return _stacked(name, value, 0)
    if is_frame(value) and _holds_a_mask(columns := _columns_of(value)):
        return _stacked(name, columns, 1)
    data, mask = np.asarray(value), _mask_of(value)
    if data.dtype.kind == "O":
        missing = np.broadcast_to(False if mask is None else mask, data.shape).flat
        items = (np.nan if gone else number(item, name) for item, gone in zip(data.flat, missing))
        return np.fromiter(items, np.float64, data.size).reshape(data.shape), mask
    if data.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {data.dtype}")
    return data.astype(np.float64, copy=False), mask


def coded(text: Any, codes: dict[str, float]) -> Doubles:
    """A column of text as the numbers that `codes` has for it, and NaN for the rest.

    As in pandas, text that is missing equals nothing.
    """
    if not hasattr(text, "isna") and not isinstance(text, np.ndarray):
        text = np.asarray(text, object)
    numbers = np.full(text.shape, np.nan)
    for string, code in codes.items():
        equal = text.isin([string]) if hasattr(text, "isin") else text == string
        numbers[np.asarray(np.ma.filled(equal, False), bool)] = code
    return numbers


def _mask_of(value: Any) -> Any:
    if isinstance(value, np.ma.MaskedArray):
        return np.ma.getmaskarray(value)
    if hasattr(getattr(value, "dtype", None), "na_value"):  # One of pandas' nullable types.
        mask = np.asarray(value.isna())
    elif hasattr(type(value), "is_null"):  # A column of polars or pyarrow.
        mask = np.asarray(value.is_null())
    else:
        return None
    return mask if mask.any() else None


def _holds_a_mask(items: Any) -> bool:
    if {float, int, bool}.issuperset(map(type, items)):
        return False
    return any(
        _holds_a_mask(item if isinstance(item, (list, tuple)) else _columns_of(item))
        if isinstance(item, (list, tuple)) or is_frame(item)
        else _mask_of(item) is not None
        for item in items
    )


def _columns_of(frame: Any) -> list[Any]:
    if hasattr(type(frame), "items"):  # pandas
        return [column for _, column in frame.items()]
    return [frame[it] if isinstance(it, str) else it for it in frame.columns]


def _stacked(name: str, items: Any, axis: int) -> tuple[Doubles, Any]:
    parts = [doubles(name, item) for item in items]
    masks = [np.zeros(data.shape, bool) if mask is None else mask for data, mask in parts]
    return np.stack([data for data, _ in parts], axis), np.stack(masks, axis)
