"""The one plain type that every foreign value becomes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._abi import KINDS

NUMBER, TRUTH, FLAG, STRING, TEXT, CATEGORY, ANY, MEMBER = range(len(KINDS))


@dataclass
class Column:
    values: Any
    """A float, a bool, a str, or an array of a type that the library reads. None for text."""
    kind: int = NUMBER
    missing: Any = None
    """True for the rows that have no value, if there may be any."""
    equals: Callable[[str], Any] | None = None
    """For text: gives an array that is true for the rows that equal a string."""
    source: str = ""
    """For text: what it is, to refuse it by where numbers are needed."""
    fill_value: Any = None
    """A masked array's own."""
    indexes: tuple[Any, ...] = ()
    """For pandas and xarray: each axis's index, or None."""
    dimensions: tuple[Any, ...] = ()
    """For xarray: each axis's name."""


def not_real(name: str, what: object) -> TypeError:
    return TypeError(f"{name} must hold real numbers, not {what}")
