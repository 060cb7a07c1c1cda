"""The one-character language of the old Wikipedia C example. Nothing is printed."""

from __future__ import annotations

from typing import Literal

from ._abi import LEGACY_OPERANDS, lib
from ._abi.calls import c_string, choice, text

__all__ = ["execution_order", "shunting_yard"]


def shunting_yard(infix: str, /) -> str:
    """Convert infix to RPN without spaces: "a+b*c" gives "abc*+"."""
    source = c_string(infix)
    return text(lib.sy_legacy_shunting_yard, source, source=source)


def execution_order(rpn: str, /, operands: Literal["reversed", "natural"] = "reversed") -> str:
    """List the operations of such RPN. The original example reverses the operands."""
    source, order = c_string(rpn), choice(operands, LEGACY_OPERANDS, "operand order")
    return text(lib.sy_legacy_execution_order, source, order, source=source)
