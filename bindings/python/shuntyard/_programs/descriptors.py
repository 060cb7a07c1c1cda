"""The bytes of an `sy_array`: a place (data, dimensions, shape and strides), and a tag."""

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

from .._abi import SY_TYPE_CONSTANT, SY_TYPE_GAPS, TYPES

PLACE = Struct("PIPP")
single = Struct(f"P{3 * calcsize('P')}x").pack
_tag = Struct("I0P").pack
# By the name of a type.
TAGS = {name: _tag(number) for number, name in enumerate(TYPES)}
CONSTANT_TAGS = {name: _tag(number | SY_TYPE_CONSTANT) for number, name in enumerate(TYPES)}
GAPS_TAG = _tag(TYPES.index("bool") | SY_TYPE_GAPS)
SIZE = PLACE.size + len(GAPS_TAG)

# By whether an int is negative, and by the bytes that it needs.
_INTEGERS = [
    [(f"{prefix}int{8 << at}", kinds[at]) for at in (0, 0, 1, 2, 2, 3, 3, 3, 3)]
    for prefix, kinds in [
        ("u", (c_uint8, c_uint16, c_uint32, c_uint64)),
        ("", (c_int8, c_int16, c_int32, c_int64)),
    ]
]


def number(value: Any, is_constant: bool, kept: list[Any]) -> tuple[bytes, bytes]:
    """Of a float, an int or a bool. An int gets the narrowest type, for the lanes' sake."""
    kind: Any
    if type(value) is int:
        bits = (~value).bit_length() + 1 if value < 0 else value.bit_length()
        name, kind = _INTEGERS[value < 0][(bits + 7) >> 3]
    else:
        name, kind = ("bool", c_bool) if type(value) is bool else ("double", c_double)
    kept.append(kind(value))
    return single(addressof(kept[-1])), (CONSTANT_TAGS if is_constant else TAGS)[name]
