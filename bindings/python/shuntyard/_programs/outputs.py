"""Says which results and derivatives a program computes, for a gradient or a system."""

from __future__ import annotations

from ctypes import c_size_t
from typing import Any, NamedTuple

from .._abi import SY_COMPILE_SPARSE, lib, sy_error
from .._abi.calls import Handle, c_strings, call
from .._abi.errors import Status, exception


class Outputs(NamedTuple):
    """What a program writes in place of its assigned variables: results, and then derivatives."""

    results: tuple[str, ...] | None
    """The assigned variables that the program outputs and differentiates. None means a gradient,
    whose one result is the formula's value."""
    by: tuple[str, ...]
    """The inputs, or elements of inputs, to differentiate with respect to."""
    is_sparse: bool = False
    """Whether the derivatives that are structurally zero are left out."""

    def compile_call(self, flags: int) -> tuple[Any, tuple[Any, ...]]:
        """Return the C function that compiles the program, and its arguments after the inputs."""
        flags |= SY_COMPILE_SPARSE if self.is_sparse else 0
        rest = c_strings(self.by), len(self.by), flags
        if self.results is None:
            return lib.sy_compile_gradient, rest
        return lib.sy_compile_system, (c_strings(self.results), len(self.results), *rest)

    def column_count(self, inputs: dict[str, int | None]) -> int:
        """Count the Jacobian's columns. `inputs` maps the name of each array to its length."""
        return sum(inputs.get(name) or 1 for name in self.by)

    def total_count(self, program: Handle, inputs: dict[str, int | None]) -> int:
        """Count the numbers that the compiled program writes besides the formula's value."""
        if self.results is None:
            return self.column_count(inputs)
        if self.is_sparse:
            return len(self.results) + _entry_count(program)
        return len(self.results) * (1 + self.column_count(inputs))


def read_pattern(program: Handle) -> tuple[Any, Any]:
    """Return the rows and the columns of the Jacobian's structural nonzeros, as ctypes arrays."""
    count = _entry_count(program)
    rows = (c_size_t * count)()
    columns = (c_size_t * count)()
    call(lib.sy_program_pattern, program, rows, columns, count, c_size_t())
    return rows, columns


def _entry_count(program: Handle) -> int:
    count = c_size_t()
    failure = sy_error()
    status = lib.sy_program_pattern(program, None, None, 0, count, failure)
    if status and status != Status.BUFFER_TOO_SMALL:
        raise exception(failure, b"")
    return count.value
