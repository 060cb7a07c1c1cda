"""Infix formulas to RPN, an execution order or a value, on scalars and on NumPy arrays.

>>> to_rpn("3+4*2")
'3 4 2 * +'
>>> evaluate("x^2", x=3)
9.0
>>> compile("a+b")(a=1, b=2)
3.0

These functions use the math dialect. A `Grammar` has the same ones as methods.
"""

import sys as _sys

from . import _pickles, legacy
from ._abi import lib as _lib
from ._abi.errors import Error, FormulaWarning, Status
from ._api.formula import Expr
from ._api.grammar import Grammar
from ._api.resolver import Unsigned
from ._api.trace import Step
from ._formulas.parsed import Node
from ._programs.binding import Program
from ._programs.gradient import Gradient

__version__: str = _lib.sy_version().decode()

_math = Grammar()
calculate = _math.calculate
compile = _math.compile
evaluate = _math.evaluate
execution_order = _math.execution_order
parse = _math.parse
parse_leading = _math.parse_leading
to_rpn = _math.to_rpn
trace = _math.trace
trace_table = _math.trace_table

__all__ = [
    "Error",
    "Expr",
    "FormulaWarning",
    "Gradient",
    "Grammar",
    "Node",
    "Program",
    "Status",
    "Step",
    "Unsigned",
    "calculate",
    "compile",
    "evaluate",
    "execution_order",
    "legacy",
    "parse",
    "parse_leading",
    "to_rpn",
    "trace",
    "trace_table",
]

_pickles.publish(_sys.modules[__name__])
