"""Reads numbers and booleans through the Arrow C data interface, without copying if possible."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from ctypes import CFUNCTYPE, POINTER, Structure, byref, c_char_p, c_int, c_int32, c_int64, c_void_p
from fractions import Fraction
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._abi.errors import warn_about_values
from .column import ANY, BOOLEAN, NUMBER, Column, not_real_error
from .from_numpy import doubles
from .scalars import MAX_EXACT_INT

_Release = CFUNCTYPE(None, c_void_p)
_Next = CFUNCTYPE(c_int, c_void_p, c_void_p)
_LastError = CFUNCTYPE(c_char_p, c_void_p)
# Maps Arrow's format codes for numbers to NumPy's type codes.
_DTYPES = dict(zip("cCsSiIlLefg", "bBhHiIqQefd"))
# The prefixes of Arrow's format codes for the types that we refuse, keyed by the word that the
# error message uses.
_NOT_REAL = {
    "dates": ("td", "ts"),
    "times": ("t",),
    "text": ("u", "U", "vu"),
    "bytes": ("z", "Z", "vz", "w"),
    "lists": ("+l", "+L", "+v", "+w"),
    "records": ("+s", "+m"),
}
_NOT_REAL_EXTENSIONS = {"pandas.period": "dates", "arrow.opaque": "opaque values"}
# The format codes that polars uses for its 128-bit integers.
_WIDE_INTEGERS = ("_pli128", "_plu128")
# The chunks of a column often share one dictionary. Each dictionary is read once, and is cached
# under its offset, length and buffer addresses.
_Dictionaries = dict[tuple[Any, ...], Column]


class _Released(Structure):
    """An Arrow structure that calls its `release` callback when it is garbage-collected.

    It does so only if Python allocated the structure. One that lies in a capsule is released by the
    capsule.
    """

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
    *_fields(c_char_p, "format name"),
    ("metadata", c_void_p),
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
    _fields_ = (*_fields(_Next, "get_schema get_next"), ("get_last_error", _LastError), *_TAIL)


def _address(capsule: Any, name: bytes) -> int:
    return int(_pointer_getter()(capsule, name))


@cache
def _pointer_getter() -> Any:
    """Return `PyCapsule_GetPointer`. It is loaded on first use, because only CPython has it."""
    prototype = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, c_char_p)
    return prototype(("PyCapsule_GetPointer", ctypes.pythonapi))


def column(name: str, value: Any) -> Column:
    """Read an object that exports an Arrow array or an Arrow stream."""
    dictionaries: _Dictionaries = {}
    chunks = [*_chunks(value)]
    parts = [_read(name, *chunk, dictionaries) for chunk in chunks]
    return _apply_extension(name, chunks[0][0], parts[0] if len(parts) == 1 else _joined(parts))


def _joined(parts: list[Column]) -> Column:
    masks = [np.zeros(len(it.values), bool) if it.missing is None else it.missing for it in parts]
    missing = np.concatenate(masks) if any(it.missing is not None for it in parts) else None
    return Column(np.concatenate([it.values for it in parts]), parts[0].kind, missing)


def extended(name: str, extension: str, storage: Column) -> Column:
    """Interpret a column of an Arrow extension type, given the column that stores its values."""
    if extension == "arrow.bool8":
        return Column(storage.values != 0, BOOLEAN, storage.missing)
    if extension in _NOT_REAL_EXTENSIONS:
        raise not_real_error(
            name, f"{_NOT_REAL_EXTENSIONS[extension]} (Arrow's extension {extension})"
        )
    warn_about_values(
        f"{name[:40]} has Arrow's extension type {extension[:60]}, and is read as it is stored; "
        "if that is right, pass its storage"
    )
    return storage


def _apply_extension(name: str, schema: _Schema, stored: Column) -> Column:
    """Apply the extension type that the schema's metadata names, if there is one.

    The metadata starts with a 32-bit count of key-value pairs. Each key and each value follows as a
    32-bit length and that many bytes.
    """
    at = (schema.metadata or 0) + 4
    words = []
    for _ in range(2 * c_int32.from_address(schema.metadata).value if schema.metadata else 0):
        words.append(ctypes.string_at(at + 4, c_int32.from_address(at).value))
        at += 4 + len(words[-1])
    extension = dict(zip(words[::2], words[1::2])).get(b"ARROW:extension:name")
    return extended(name, extension.decode(errors="replace"), stored) if extension else stored


def _chunks(value: Any) -> Iterator[tuple[_Schema, _Array, Any]]:
    """Yield the schema, the array and the owner of the memory for each chunk of `value`.

    An empty stream yields one empty chunk, so that the caller always sees the schema.
    """
    if not hasattr(type(value), "__arrow_c_stream__"):
        capsules = value.__arrow_c_array__()
        schema = _Schema.from_address(_address(capsules[0], b"arrow_schema"))
        yield schema, _Array.from_address(_address(capsules[1], b"arrow_array")), capsules
        return
    capsule = value.__arrow_c_stream__()
    schema = _Schema()
    is_first = True
    stream = _Stream.from_address(_address(capsule, b"arrow_array_stream"))
    status = stream.get_schema(byref(stream), byref(schema))
    while not status and not (status := stream.get_next(byref(stream), byref(array := _Array()))):
        if array.release or is_first:
            yield schema, (array if array.release else _Array()), array
        if not array.release:
            return
        is_first = False
    reason = (stream.get_last_error(byref(stream)) or b"no reason given").decode(errors="replace")
    raise OSError(status, f"the Arrow stream of a {type(value).__name__} failed: {reason}")


def _read(
    name: str, schema: _Schema, array: _Array, owner: Any, dictionaries: _Dictionaries
) -> Column:
    """Read one chunk. The NumPy views of its buffers keep `owner` alive."""

    def buffer(number: int, dtype: str, first: int, end: int) -> Any:
        if not array.length:
            return np.empty(0, dtype)
        interface = {"data": (array.buffers[number], True), "shape": (end,), "version": 3}
        interface["typestr"] = np.dtype(dtype).str
        return np.asarray(SimpleNamespace(__array_interface__=interface, owner=owner))[first:]

    def bits(number: int) -> Any:
        packed = buffer(number, "u1", first // 8, (end + 7) // 8)
        return np.unpackbits(packed, bitorder="little")[first % 8 :][: array.length].view(bool)

    code = schema.format.decode()
    first = array.offset
    end = first + array.length
    if code == "n":
        return Column(np.zeros(array.length), ANY, _mask_or_none(np.ones(array.length, bool)))
    # `null_count` is -1 if the producer has not counted the nulls, so the validity bitmap is read
    # for any count other than 0.
    missing = _mask_or_none(~bits(0)) if array.null_count and array.buffers[0] else None
    if code == "b":
        return Column(bits(1), BOOLEAN, missing)
    if code.startswith("d:") or code in _WIDE_INTEGERS:
        _, scale, *size = map(int, code[2:].split(",")) if code[0] == "d" else (0, 0)
        width = (size[0] if size else 128) // 8
        words = buffer(1, "u1", first * width, end * width).view("i8" if width > 4 else "i4")
        words = words.reshape(-1, max(width // 8, 1))
        words = words if missing is None else np.where(missing[:, None], 0, words)
        return Column(_wide_numbers(name, code, words, scale), NUMBER, missing)
    if code not in _DTYPES:
        what = next((it for it, starts in _NOT_REAL.items() if code.startswith(starts)), "values")
        raise not_real_error(name, f"{what} (Arrow's type {code!r})")
    values = buffer(1, _DTYPES[code], first, end)
    if not schema.dictionary:
        return Column(values.astype(float) if code == "e" else values, NUMBER, missing)
    own = array.dictionary[0] if array.dictionary else _Array()
    key = own.offset, own.length, *own.buffers[: own.n_buffers]
    if key not in dictionaries:
        stored = _read(name, schema.dictionary[0], own, owner, {})
        dictionaries[key] = _apply_extension(name, schema.dictionary[0], stored)
    return _decoded(values, missing, dictionaries[key])


def _mask_or_none(missing: Any) -> Any:
    return missing if missing.any() else None


def _decoded(indices: Any, missing: Any, labels: Column) -> Column:
    """Look up each row of a dictionary-encoded column in its dictionary, `labels`.

    A missing row may hold any index, so indices are clipped to the valid range.
    """
    if not len(labels.values):
        return Column(np.zeros(len(indices), labels.values.dtype), labels.kind, missing)
    indices = indices.astype(np.intp, copy=False)  # Before NumPy 2, `take` refuses uint64.
    if labels.missing is not None:
        own = labels.missing.take(indices, mode="clip")
        missing = _mask_or_none(own if missing is None else own | missing)
    return Column(labels.values.take(indices, mode="clip"), labels.kind, missing)


def _wide_numbers(name: str, code: str, words: Any, scale: int) -> Any:
    """Convert decimals or 128-bit integers, given as one row of machine words for each value.

    Integers stay integers if they all fit in 64 bits. Anything else becomes the nearest double.
    """
    low = words[:, 0]
    is_signed = code != "_plu128"
    if code in _WIDE_INTEGERS and not words[:, 1:].any():
        return low.view("u8") if (low < 0).any() else low
    if is_signed and (words[:, 1:] == low[:, None] >> 63).all():
        if code in _WIDE_INTEGERS:
            return low
        if (abs(low * 1.0) < MAX_EXACT_INT).all() and 0 <= scale <= 22:
            return low / 10.0**scale
    integers = (int.from_bytes(row.tobytes(), "little", signed=is_signed) for row in words)
    return doubles(name, [it / Fraction(10) ** scale for it in integers])
