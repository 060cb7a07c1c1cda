"""Whatever holds numbers, as a NumPy array and a mask of what is missing."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _abi
from .._abi.errors import warn_inexact
from ._kinds import items
from .scalars import EXACT, is_frame, is_inexact, is_number, number, real

Array = NDArray[Any]

# The library's numbers for the types that it reads in place, and for those that it writes.
TYPES = {np.dtype({"float": "float32"}.get(it, it)): at for at, it in enumerate(_abi.TYPES)}
OUT_TYPES = {dtype: kind for dtype, kind in TYPES.items() if dtype.kind in "fb"}


def column(name: str, value: Any) -> tuple[Array, Any]:
    """`value` in one of `TYPES`, with no copy if it is so already; and its mask, or None."""
    data, mask = _converted(name, value)
    # On the way here, integers turn into floats beside a float or a missing value.
    is_mixed = mask is not None or isinstance(value, (list, tuple)) or is_frame(value)
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    if data.dtype.kind == "f" and kind != "f" and (is_mixed or kind == "O"):
        originals = items(_columns_of(value) if is_frame(value) else value)
        if (np.abs(data) >= EXACT).any() and any(map(is_inexact, originals)):
            warn_inexact(name)
    return data, mask


def _converted(name: str, value: Any) -> tuple[Array, Any]:
    if is_number(value) or isinstance(value, (str, bytes, bytearray)):
        return np.array(number(value, name)), None
    if isinstance(value, (list, tuple)) and _holds_a_mask(value):
        return _stacked(name, value, 0)
    if is_frame(value) and _holds_a_mask(columns := _columns_of(value)):
        return _stacked(name, columns, 1)
    data, mask = np.asarray(value), _mask_of(value)
    if data.dtype.kind == "O":
        missing = np.broadcast_to(False if mask is None else mask, data.shape).flat
        reals = (np.nan if gone else real(item, name) for item, gone in zip(data.flat, missing))
        return np.fromiter(reals, np.float64, data.size).reshape(data.shape), mask
    if data.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {data.dtype}")
    native = data.dtype.newbyteorder("=")
    return data if data.dtype in TYPES else data.astype(native if native in TYPES else float), mask


def coded(text: Any, codes: dict[str, float]) -> Array:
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


def _stacked(name: str, items: Any, axis: int) -> tuple[Array, Any]:
    parts = [_converted(name, item) for item in items]
    masks = [np.zeros(data.shape, bool) if mask is None else mask for data, mask in parts]
    return np.stack([data for data, _ in parts], axis), np.stack(masks, axis)
