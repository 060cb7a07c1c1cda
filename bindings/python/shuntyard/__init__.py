"""Converts infix formulas to RPN, and evaluates them on numbers and on arrays.

>>> to_rpn("3+4*2")
'3 4 2 * +'
>>> evaluate("x^2", x=3)
9.0
>>> compile("a+b")(a=1, b=2)
3.0

Start with the function that matches your task:

    evaluate          computes a formula on numbers, arrays or a data frame
    compile           returns a `Program` to call many times, or to differentiate
    parse             returns an `Expr` to inspect, fold or write in another notation
    calculate         looks values up on demand, and can compute on 64-bit integers
    to_rpn            converts infix to reverse Polish notation
    execution_order   lists the operations in the order in which they run
    trace             returns the steps of the shunting-yard algorithm

These functions use the math dialect, in which `^` is a power. A `Grammar` has the same functions as
methods. Create one to define operators and functions, or to choose another dialect, such as
"python" for Python's expressions or "pandas" for those of `DataFrame.eval`:

>>> Grammar("pandas").evaluate("2**x > 4 and x < 9", x=3)
True

A formula that cannot be parsed or compiled raises `Error`, whose text points at the mistake. A
formula that is valid but probably not what was meant issues a `FormulaWarning`.
"""

import sys as _sys

from . import _pickles, legacy
from ._abi import lib as _lib
from ._abi.errors import Error, FormulaWarning, Status
from ._api.formula import Expr, Program
from ._api.gradient import Gradient
from ._api.grammar import Grammar
from ._api.jacobian import Jacobian
from ._api.ode import Ode
from ._api.resolver import Unsigned
from ._api.trace import Step
from ._formulas.parsed import Node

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
    "Jacobian",
    "Node",
    "Ode",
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
