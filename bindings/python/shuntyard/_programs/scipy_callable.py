"""Wraps a program as a `scipy.LowLevelCallable`, which SciPy calls without going through Python."""

from __future__ import annotations

import math
import warnings
from ctypes import CFUNCTYPE, c_double, c_void_p
from typing import Any, cast

from .._abi import lib
from .arguments import NO_OPTIONS
from .compiled import Compiled
from .run import run


def low_level(compiled: Compiled) -> Any:
    from scipy import LowLevelCallable

    if list(compiled.inputs.values()) != [None] or compiled.parsed.strings:
        found = (*compiled.inputs, *compiled.parsed.strings)
        raise ValueError(f"expected a formula of one number, but it takes {found}; fold the others")

    def compute(x: float, caught: type[BaseException]) -> float:
        try:
            return float(run(compiled, [x], NO_OPTIONS))
        except caught as raised:
            warnings.showwarning(f"NaN at {x}, for {raised!r}", RuntimeWarning, __file__, 0)
            return math.nan

    class CallingBack(LowLevelCallable):  # type: ignore[misc]
        """The wrapper for a formula that has Python callbacks.

        SciPy uses `__call__` in preference to the C function, and only `__call__` can let a
        KeyboardInterrupt through.
        """

        def __call__(self, x: float, *_: object) -> float:
            return compute(x, Exception)

    # Each wrapper gets its own function object, which refers to the program. SciPy holds that
    # object, and so keeps the program alive.
    unary = CFUNCTYPE(c_double, c_double, c_void_p)
    kind, code = LowLevelCallable, cast(Any, ("sy_eval_unary", lib))
    if compiled.parsed.rules.calls_back:
        kind, code = CallingBack, lambda x, _: compute(x, BaseException)
    function: Any = unary(code)
    function.program = compiled
    return kind(function, compiled.handle._as_parameter_)
