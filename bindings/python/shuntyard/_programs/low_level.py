"""A program that SciPy can call with no Python between."""

from __future__ import annotations

import math
import warnings
from ctypes import CFUNCTYPE, c_double, c_void_p
from typing import Any

from .._abi import lib
from .compiled import Compiled


def low_level(compiled: Compiled) -> Any:
    from scipy import LowLevelCallable

    if list(compiled.inputs.values()) != [None] or compiled.parsed.strings:
        found = (*compiled.inputs, *compiled.parsed.strings)
        raise ValueError(f"expected a formula of one number, but it takes {found}; fold the others")

    def calling_back(x: float, _: None) -> float:
        """No exception can pass through SciPy's C."""
        try:
            return float(compiled.run([x]))
        except Exception as raised:
            warnings.showwarning(f"NaN at {x}, for {raised!r}", RuntimeWarning, __file__, 0)
            return math.nan

    # SciPy holds the function, and so the program. This one is not shared with other programs.
    unary = CFUNCTYPE(c_double, c_double, c_void_p)
    function: Any = unary(calling_back) if compiled.calls_back else unary(("sy_eval_unary", lib))
    function.program = compiled
    return LowLevelCallable(function, compiled.handle._as_parameter_)
