"""Builds the bytes of an `sy_array` directly, which is much faster than a ctypes Structure.

A descriptor is built in two parts. The layout has the fields `data`, `dimensions`, `shape` and
`strides`. The tag has the field `type`.
"""

from __future__ import annotations

from ctypes import (
    addressof,
    c_bool,
    c_double,
    c_int8,
    c_int16,
    c_int32,
    c_int64,
    c_uint8,
    c_uint16,
    c_uint32,
    c_uint64,
)
from struct import Struct, calcsize
from typing import Any

from .._abi import SY_TYPE_CONSTANT, SY_TYPE_GAPS, SY_TYPE_TABLE, TYPES

LAYOUT = Struct("PIPP")
# Packs the layout of a scalar, given its address. The other fields are zero.
scalar_layout = Struct(f"P{3 * calcsize('P')}x").pack
_tag = Struct("I0P").pack
# The tag for each element type, keyed by the type's name.
TAGS = {name: _tag(number) for number, name in enumerate(TYPES)}
CONSTANT_TAGS = {name: _tag(number | SY_TYPE_CONSTANT) for number, name in enumerate(TYPES)}
NULL_MASK_TAG = _tag(TYPES.index("bool") | SY_TYPE_GAPS)
SIZE = LAYOUT.size + len(NULL_MASK_TAG)

# `_INTEGERS[is_negative][byte_count]` is the narrowest C type that holds an int of that sign and
# size. Each entry is a pair of the type's name and its ctypes class.
_INTEGERS = [
    [(f"{prefix}int{8 << at}", kinds[at]) for at in (0, 0, 1, 2, 2, 3, 3, 3, 3)]
    for prefix, kinds in [
        ("u", (c_uint8, c_uint16, c_uint32, c_uint64)),
        ("", (c_int8, c_int16, c_int32, c_int64)),
    ]
]


def table_tag(type_number: int, is_constant: bool) -> bytes:
    """Return the tag of a table whose elements have this `sy_type`."""
    return _tag(type_number | SY_TYPE_TABLE | (SY_TYPE_CONSTANT if is_constant else 0))


def number(value: Any, is_constant: bool, kept: list[Any]) -> tuple[bytes, bytes]:
    """Return the layout and the tag of a float, an int or a bool.

    The C value is appended to `kept`, which must outlive the call. An int gets the narrowest type
    that holds it, so that the library can compute on narrow vector elements.
    """
    kind: Any
    if type(value) is int:
        bits = (~value).bit_length() + 1 if value < 0 else value.bit_length()
        name, kind = _INTEGERS[value < 0][(bits + 7) >> 3]
    else:
        name, kind = ("bool", c_bool) if type(value) is bool else ("double", c_double)
    kept.append(kind(value))
    return scalar_layout(addressof(kept[-1])), (CONSTANT_TAGS if is_constant else TAGS)[name]
