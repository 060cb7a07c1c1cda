"""Evaluates an ODE's right-hand side or its Jacobian on the arguments that a solver passes.

A solver makes many small calls, nearly always with a flat float64 array and floats. Those arguments
are packed and go straight to a `FloatCall`. All other arguments are checked, and then go through
`run`, as the arguments of a `Program` do.
"""

from __future__ import annotations

import struct
from math import prod
from typing import Any

import numpy as np
from numpy import ndarray

from .._abi.errors import Error, hide_internal_frames
from .._cached import cached
from .._columns import dispatch
from .._columns.column import not_real_error
from .arguments import NO_OPTIONS
from .compiled import Compiled
from .float_call import FloatCall, accepts_floats
from .ode_inputs import OdeInputs
from .outputs import Outputs, read_pattern
from .run import run

_FLOAT64 = np.dtype(float)
_pack_double = struct.Struct("d").pack
_MAX_VARIANTS = 32


class OdeFunction:
    """Computes an ODE's right-hand side if `outputs.by` is empty, and otherwise its Jacobian."""

    def __init__(self, program: Compiled, inputs: OdeInputs, outputs: Outputs) -> None:
        self._program = program
        self._inputs = inputs
        self._outputs = outputs
        self._compiled = program.with_outputs(outputs, inputs.declarations())
        self._size = size = len(outputs.results or ())
        # The shape of the result at one point. A sparse Jacobian is a flat list of entries.
        self._shape: tuple[int, ...] = (size, size) if outputs.by else (size,)
        if outputs.is_sparse:
            self._shape = (self._compiled.extra_count - size,)
        self._call = FloatCall(self._compiled, self._shape)
        self._accepts_floats = accepts_floats(self._compiled)
        takes_only_floats = self._accepts_floats and not any(inputs.parameters.values())
        # The shape that `y` must have for the fast path, or None if there is no fast path.
        self._fast_shape = (size,) if takes_only_floats else None
        self._pack = struct.Struct(f"{len(inputs.parameters)}d").pack
        self._uses_time = inputs.time is not None
        # If the program's arrays were not declared, each tuple of lengths needs its own C program.
        self._variants: dict[tuple[int | None, ...], OdeFunction] = {}

    def compute(self, t: Any, y: Any, parameters: tuple[Any, ...]) -> Any:
        """Return a new array. Any axes of `y` after the first are the last axes of the result."""
        if type(y) is ndarray and y.shape == self._fast_shape and y.dtype is _FLOAT64:
            try:
                values = y.tobytes() + self._pack(*parameters)
                if self._uses_time:
                    values += _pack_double(t)
            except struct.error:
                pass
            else:
                return self._call.compute(values)
        try:
            return self._compute_checked(t, y, parameters)
        except Error as error:
            hide_internal_frames(error)
            raise

    def sparse_matrix(self, t: Any, y: Any, parameters: tuple[Any, ...]) -> Any:
        """Return a sparse Jacobian as a new CSR matrix."""
        function = self._variant(parameters)
        entries = function.compute(t, y, parameters)
        if prod(entries.shape[1:]) != 1:
            raise ValueError(
                f"a sparse Jacobian takes one state vector, not the shape {np.shape(y)}"
            )
        # SciPy's constructor validates the indices, which takes far longer than computing the
        # entries. So the matrix starts as a shallow copy of one that SciPy has validated.
        template = function._template
        matrix = object.__new__(type(template))
        vars(matrix).update(vars(template))
        matrix.data = entries.ravel()
        matrix.indices = template.indices.copy()
        matrix.indptr = template.indptr.copy()
        return matrix

    @cached
    def _template(self) -> Any:
        """A CSR matrix that has the Jacobian's pattern."""
        from scipy.sparse import csr_matrix

        rows, columns = (np.frombuffer(it, np.intp) for it in read_pattern(self._compiled.handle))
        row_starts = rows.searchsorted(np.arange(self._size + 1))
        return csr_matrix((np.ones(len(rows)), columns, row_starts), (self._size, self._size))

    def _variant(self, parameters: tuple[Any, ...]) -> OdeFunction:
        """Check the number of parameters, and return the variant for the lengths of any arrays."""
        names = self._inputs.parameters
        if len(parameters) != len(names):
            raise _parameter_count_error([*names], len(parameters))
        if not self._inputs.undeclared_arrays:
            return self
        lengths = self._inputs.lengths_in(parameters)
        variant = self._variants.get(lengths)
        if variant is None:
            variant = OdeFunction(self._program, self._inputs.with_lengths(lengths), self._outputs)
            if len(self._variants) < _MAX_VARIANTS:
                self._variants[lengths] = variant
        return variant

    def _compute_checked(self, t: Any, y: Any, parameters: tuple[Any, ...]) -> Any:
        function = self._variant(parameters)
        states = self._read_states(t, y)
        if states.size == self._size:
            result = function._at_one_point(t, states.ravel(), parameters)
        elif self._compiled.has_reductions:
            raise ValueError(
                f"y has the shape {states.shape}, but a formula with a reduction takes one state "
                "vector at a time"
            )
        else:
            result = function._run(t, states, parameters)
        shape = function._shape + states.shape[1:]
        if result.size != prod(shape):
            raise self._shape_error(t, states, parameters)
        return result.reshape(shape)

    def _read_states(self, t: Any, y: Any) -> Any:
        """Return `y` as a float64 array whose first axis has the states. Missing values are NaN."""
        states = y
        if type(y) is not ndarray or y.dtype != _FLOAT64:
            column = dispatch.column("y", y)
            if column.source:
                raise not_real_error("y", column.source)
            states = np.asarray(column.values, float)
            if column.missing is not None:
                states = np.where(column.missing, np.nan, states)
        if not states.ndim:
            hint = "; `odeint` needs `tfirst=True`" if isinstance(t, ndarray) and t.ndim else ""
            raise TypeError(f"y must be a sequence of {self._size} states, not one number{hint}")
        if len(states) != self._size:
            found = len(states) if states.ndim == 1 else f"the shape {states.shape}"
            raise ValueError(f"y must have {self._size} values, one for each state, not {found}")
        return states

    def _at_one_point(self, t: Any, states: Any, parameters: tuple[Any, ...]) -> Any:
        if self._accepts_floats:
            try:
                lengths = self._inputs.parameters.values()
                values = states.tobytes()
                if self._fast_shape:
                    values += self._pack(*parameters)
                else:
                    values += b"".join(map(_pack_parameter, parameters, lengths))
                values += _pack_double(t) if self._uses_time else b""
            except struct.error:
                # A value is not a plain number. `run` either converts it or says what is wrong.
                pass
            else:
                return self._call.compute(values)
        return self._run(t, states, parameters)

    def _run(self, t: Any, states: Any, parameters: tuple[Any, ...]) -> Any:
        """Evaluate by the general path, and return an array whose first axis has the outputs."""
        rows = iter(states.tolist() if states.ndim == 1 else states)
        values = [
            next(rows) if length is None else [next(rows) for _ in range(length)]
            for length in self._inputs.states.values()
        ]
        values += (*parameters, t) if self._uses_time else parameters
        # A solver estimates derivatives by finite differences, subtracting a result at one point
        # from the results of a batch. So a batch must round exactly as a call at one point does.
        compiled = self._compiled if states.ndim == 1 else self._compiled.matching_scalars()
        _, outputs = run(compiled, values, NO_OPTIONS, compiled.extra_count)
        skipped = self._size if self._outputs.by else 0
        return np.asarray(np.ma.filled(outputs, np.nan), float)[skipped:]

    def _shape_error(self, t: Any, states: Any, parameters: tuple[Any, ...]) -> ValueError:
        """Name the argument whose shape made the result larger than `y`."""
        lengths = self._inputs.parameters | {self._inputs.time or "": None}
        shapes = (
            (name, np.shape(value)[1 if length else 0 :])
            for (name, length), value in zip(lengths.items(), (*parameters, t))
            if name
        )
        name, shape = max(shapes, key=lambda it: prod(it[1]) or np.inf)
        return ValueError(
            f"{name} has the shape {shape}, but y has the shape {states.shape}; "
            "pass one number, or one for each column of y"
        )


def _pack_parameter(value: Any, length: int | None) -> bytes:
    """Pack a number, or an array of `length` numbers. Raise `struct.error` for anything else."""
    if length is None:
        return _pack_double(value)
    if type(value) is ndarray and value.shape == (length,) and value.dtype == _FLOAT64:
        return value.tobytes()
    return struct.pack(f"{length}d", *value if isinstance(value, (list, tuple)) else ())


def _parameter_count_error(names: list[str], found: int) -> TypeError:
    shown = ", ".join(names if len(names) <= 10 else [*names[:10], "..."])
    expected = f"{len(names)} parameter{'s' * (len(names) != 1)} ({shown})"
    if not names:
        expected = "no parameters"
    return TypeError(f"expected {expected} after t and y, found {found}")
