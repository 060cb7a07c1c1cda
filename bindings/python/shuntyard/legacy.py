"""The one-character language of the old C example on Wikipedia.

These functions return the text that the example printed.
"""

from __future__ import annotations

from typing import Literal

from ._abi import LEGACY_OPERANDS, lib
from ._abi.calls import c_string, choice, text

__all__ = ["execution_order", "shunting_yard"]


def shunting_yard(infix: str, /) -> str:
    """Convert infix to RPN without spaces. For example, "a+b*c" becomes "abc*+"."""
    source = c_string(infix)
    return text(lib.sy_legacy_shunting_yard, source, source=source)


def execution_order(rpn: str, /, operands: Literal["reversed", "natural"] = "reversed") -> str:
    """List the operations of RPN from `shunting_yard`, in the order in which they run.

    The original example prints the operands of each operation in reverse. Pass `operands="natural"`
    to list them from left to right.
    """
    source, order = c_string(rpn), choice(operands, LEGACY_OPERANDS, "operand order")
    return text(lib.sy_legacy_execution_order, source, order, source=source)
