"""Reads numbers and truth values through the Arrow C data interface, with no copy where it can."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from ctypes import CFUNCTYPE, POINTER, Structure, byref, c_char_p, c_int, c_int64, c_void_p
from types import SimpleNamespace
from typing import Any

import numpy as np

from .column import ANY, NUMBER, TRUTH, Column, not_real

_Release = CFUNCTYPE(None, c_void_p)
_Next = CFUNCTYPE(c_int, c_void_p, c_void_p)
_DTYPES = dict(zip("cCsSiIlLefg", "bBhHiIqQefd"))  # Arrow's letters, and NumPy's.
# How the letters of the other types start.
_NOT_REAL = {
    "dates": ("td", "ts"),
    "times": ("t",),
    "text": ("u", "U", "vu"),
    "bytes": ("z", "Z", "vz", "w"),
    "lists": ("+l", "+L", "+v", "+w"),
    "records": ("+s", "+m"),
}


class _Released(Structure):
    """Whoever holds one of the three structures must release it."""

    def __del__(self) -> None:
        if self._b_needsfree_ and self.release:
            self.release(ctypes.addressof(self))


class _Schema(_Released):
    pass


class _Array(_Released):
    pass


def _fields(ctype: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, ctype) for name in names.split()]


_TAIL: list[Any] = [("release", _Release), ("private_data", c_void_p)]
_Schema._fields_ = [
    *_fields(c_char_p, "format name metadata"),
    *_fields(c_int64, "flags n_children"),
    ("children", c_void_p),
    ("dictionary", POINTER(_Schema)),
    *_TAIL,
]
_Array._fields_ = [
    *_fields(c_int64, "length null_count offset n_buffers n_children"),
    ("buffers", POINTER(c_void_p)),
    ("children", c_void_p),
    ("dictionary", POINTER(_Array)),
    *_TAIL,
]


class _Stream(Structure):
    _fields_ = (*_fields(_Next, "get_schema get_next"), ("get_last_error", c_void_p), *_TAIL)


_address = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def column(name: str, value: Any) -> Column:
    parts = [_read(name, *chunk) for chunk in _chunks(value)]
    if len(parts) == 1:
        return parts[0]
    masks = [np.zeros(len(it.values), bool) if it.missing is None else it.missing for it in parts]
    missing = np.concatenate(masks) if any(it.missing is not None for it in parts) else None
    return Column(np.concatenate([it.values for it in parts]), parts[0].kind, missing)


def _chunks(value: Any) -> Iterator[tuple[_Schema, _Array, Any]]:
    """Each with what keeps its memory alive. There is at least one."""
    if hasattr(type(value), "__arrow_c_array__"):
        capsules = value.__arrow_c_array__()
        schema = _Schema.from_address(_address(capsules[0], b"arrow_schema"))
        yield schema, _Array.from_address(_address(capsules[1], b"arrow_array")), capsules
        return
    capsule, schema, is_first = value.__arrow_c_stream__(), _Schema(), True
    stream = _Stream.from_address(_address(capsule, b"arrow_array_stream"))
    status = stream.get_schema(byref(stream), byref(schema))
    while not status and not (status := stream.get_next(byref(stream), byref(array := _Array()))):
        if array.release or is_first:
            yield schema, (array if array.release else _Array()), array
        if not array.release:
            return
        is_first = False
    raise OSError(status, f"the Arrow stream of a {type(value).__name__} failed")


def _read(name: str, schema: _Schema, array: _Array, owner: Any) -> Column:
    def buffer(number: int, dtype: str, first: int, end: int) -> Any:
        if not array.length:
            return np.empty(0, dtype)
        interface = {"data": (array.buffers[number], True), "shape": (end,), "version": 3}
        interface["typestr"] = np.dtype(dtype).str
        return np.asarray(SimpleNamespace(__array_interface__=interface, owner=owner))[first:]

    def bits(number: int) -> Any:
        packed = buffer(number, "u1", first // 8, (end + 7) // 8)
        return np.unpackbits(packed, bitorder="little")[first % 8 :][: array.length].view(bool)

    code, first, end = schema.format.decode(), array.offset, array.offset + array.length
    if code == "n":
        nulls = np.ones(array.length, bool) if array.length else None
        return Column(np.zeros(array.length), ANY, nulls)
    missing = ~bits(0) if array.null_count and array.buffers[0] else None
    if code == "b":
        return Column(bits(1), TRUTH, missing)
    if code.startswith("d:"):
        _, scale, *size = map(int, code[2:].split(","))
        width = (size[0] if size else 128) // 8
        values = _decimals(buffer(1, "u1", first * width, end * width), width, scale)
    elif code in _DTYPES:
        values = buffer(1, _DTYPES[code], first, end)
    else:
        what = next((it for it, starts in _NOT_REAL.items() if code.startswith(starts)), "values")
        raise not_real(name, f"{what} (Arrow's type {code!r})")
    if not schema.dictionary or not array.length:
        return Column(values.astype(float) if code == "e" else values, NUMBER, missing)
    labels = _read(name, schema.dictionary[0], array.dictionary[0], owner)
    # The index of a missing row may be anything.
    taken = np.append(labels.values, labels.values.dtype.type(0)).take(values, mode="clip")
    if labels.missing is not None:
        missing = labels.missing.take(values, mode="clip") | (False if missing is None else missing)
    return Column(taken, labels.kind, missing)


def _decimals(data: Any, width: int, scale: int) -> Any:
    """Each is the double nearest to it."""
    words = data.view("i8" if width > 4 else "i4").reshape(-1, max(width // 8, 1))
    low = words[:, 0]
    is_small = (words[:, 1:] == low[:, None] >> 63).all() and (abs(low * 1.0) < 2**53).all()
    if is_small and 0 <= scale <= 22:
        return low / 10.0**scale
    wholes = (int.from_bytes(row.tobytes(), "little", signed=True) for row in words)
    return np.array([it / 10**scale if scale >= 0 else it * 10**-scale for it in wholes], float)
