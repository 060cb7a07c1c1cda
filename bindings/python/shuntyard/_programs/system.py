"""Runs a system on the values of one call, and splits its outputs into results and a Jacobian."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._columns.like import gives_columns
from .arguments import NO_OPTIONS, Options
from .compiled import Compiled
from .float_call import FloatCall, accepts_floats
from .outputs import Outputs, read_pattern
from .run import run

_FLOATS = frozenset((float, np.float64))


class System:
    """A program that was compiled for several results and their Jacobian."""

    def __init__(self, program: Compiled, outputs: Outputs) -> None:
        self.compiled = compiled = program.with_outputs(outputs)
        self._result_count = len(outputs.results or ())
        self._is_sparse = outputs.is_sparse
        self._matrix_shape: tuple[int, ...] = (compiled.extra_count - self._result_count,)
        if not outputs.is_sparse:
            self._matrix_shape = self._result_count, outputs.column_count(compiled.inputs)
        self._accepts_floats = not compiled.tables and accepts_floats(compiled)
        self._call = FloatCall(compiled, (compiled.extra_count,))

    def evaluate(self, values: Sequence[Any], options: Options) -> tuple[Any, Any]:
        """Return the results and the Jacobian. In both, the axes of the batch come first."""
        count = self._result_count
        if self._accepts_floats and options is NO_OPTIONS and _FLOATS.issuperset(map(type, values)):
            outputs = self._call.compute(self.compiled.pack(*values))
            return outputs[:count], outputs[count:].reshape(self._matrix_shape)

        out, threads, dtype, like = options
        if like is not None and gives_columns(like):
            raise TypeError("like gives one column, but a system has several results; leave it out")
        options = (None, threads, None, None) if threads else NO_OPTIONS
        _, outputs = run(self.compiled, values, options, self.compiled.extra_count)
        if type(outputs) is tuple:
            outputs = np.array(outputs, np.float32 if self.compiled.is_float32 else float)
        if type(outputs) is not np.ndarray:
            self._mask_derivatives(outputs.mask)
        outputs = outputs.transpose(*range(1, outputs.ndim), 0)
        matrix = outputs[..., count:].reshape(outputs.shape[:-1] + self._matrix_shape)
        return _deliver(outputs[..., :count], out, dtype), matrix

    def _mask_derivatives(self, mask: Any) -> None:
        """Mask the derivatives of each missing result. `mask[i]` is the null mask of output i."""
        count = self._result_count
        if self._is_sparse:
            rows = np.array(read_pattern(self.compiled.handle)[0], np.intp)
        else:
            rows = np.arange(count).repeat(self._matrix_shape[1])
        mask[count:] |= mask[rows]


def _deliver(results: Any, out: Any, dtype: Any) -> Any:
    """Apply a call's `out` and `dtype` to the results, which must stay floating-point numbers."""
    if dtype is not None and np.dtype(dtype) not in (np.float32, np.float64):
        raise TypeError(f"dtype must be float64 or float32 for a system, not {np.dtype(dtype)}")
    if out is None:
        return results if dtype is None else results.astype(dtype)
    if not isinstance(out, np.ndarray) or out.dtype not in (np.float32, np.float64):
        raise TypeError("out must be an array of float64 or float32 for a system")
    if dtype is not None and np.dtype(dtype) != out.dtype:
        raise TypeError(f"dtype is {np.dtype(dtype)}, but out holds {out.dtype}")
    if out.shape != results.shape:
        raise ValueError(f"out has shape {out.shape}, but the results have shape {results.shape}")
    if np.ma.isMaskedArray(results) and not np.ma.isMaskedArray(out):
        raise TypeError("an input has a mask, so out must be a masked array")
    out[...] = results
    return out
