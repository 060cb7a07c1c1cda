"""Owns the C program of a formula, and makes the calls that evaluate it."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from copy import copy
from ctypes import byref, c_double, c_size_t, c_void_p, sizeof
from struct import Struct
from typing import Any

from .._abi import (
    SY_COMPILE_EXACT,
    SY_COMPILE_FAST,
    SY_COMPILE_SINGLE,
    SY_COMPILE_WARN,
    lib,
    sy_error,
)
from .._abi.calls import Handle, c_strings, call
from .._abi.errors import (
    FormulaWarning,
    Status,
    exception,
    warn_about_values,
    warn_inexact,
    warn_inexact_reduction,
)
from .._cached import cached
from .._formulas.parsed import Parsed
from . import arguments
from .descriptors import SIZE
from .outputs import Outputs
from .type_check import TypeChecker

# These two functions are loaded without `argtypes`, because ctypes takes longer to convert the
# arguments than a small call takes to run. For the same reason, `sy_eval` does not release the GIL.
_raw_eval = getattr(ctypes, "PyDLL", ctypes.CDLL)(lib._name).sy_eval
_raw_eval.restype = c_double
_raw_eval_arrays = lib["sy_eval_arrays"]
# Without `argtypes`, ctypes passes an int as a C int. `_pointer_sized` makes ctypes pass it at the
# width of a pointer instead.
_pointer_sized = c_void_p.from_param
# A pool of `sy_error` structs, each with a pointer to it. Creating one takes as long as a small
# batch, so they are reused.
_error_pool: list[tuple[sy_error, Any]] = []
_MAX_VARIANTS = 32
_MAX_CACHED_SHAPES = 256
# NumPy's limit on the number of dimensions of an array.
_MAX_DIMENSIONS = 64

Shape = tuple[int, ...]


class Compiled:
    """A formula compiled for one exact list of inputs.

    Besides its result, the program has extra outputs. By default they are the variables that the
    formula assigns. For a gradient or a system, they are instead the results and derivatives that
    `outputs` describes.
    """

    def __init__(
        self,
        parsed: Parsed,
        names: tuple[str, ...],
        flags: int,
        warned: tuple[FormulaWarning, ...] = (),
        outputs: Outputs | None = None,
    ) -> None:
        self.parsed = parsed
        self._names = names
        self._flags = flags
        self.warned = warned
        self._outputs = outputs
        self.is_gradient = outputs is not None and outputs.results is None
        self.is_float32 = bool(flags & SY_COMPILE_SINGLE)
        self.has_reductions = bool(parsed.names("totals"))
        self._with_callbacks = parsed.rules.with_callbacks

        declared = [name for name in names if name not in parsed.strings]
        flags |= SY_COMPILE_WARN
        make, rest = (lib.sy_compile, (flags,)) if outputs is None else outputs.compile_call(flags)
        parameters = parsed.coded.handle, c_strings(declared), len(declared), *rest
        make = self._with_callbacks(make)
        self.handle = Handle(lib.sy_program_free, make, *parameters, source=parsed.source)
        self.address = _pointer_sized(self.handle._as_parameter_.value)
        self.eval = self._with_callbacks(lib.sy_eval) if parsed.rules.calls_back else _raw_eval
        self._eval_arrays = self._with_callbacks(_raw_eval_arrays)
        # Maps the name of each input to its length if it is an array, and otherwise to None.
        self.inputs = dict(map(_split_declaration, declared))
        # `nan_warning.py` stores a program for each reduction here, when it first needs them.
        self.reduction_parts: list[tuple[str, Compiled | None]] | None = None
        self._lay_out(frozenset())

    def _lay_out(self, expanded: frozenset[str]) -> None:
        """Set the state that depends on which arrays are passed element by element."""
        self._expanded = expanded
        # The name of the input that each value of a call belongs to.
        self.owners: list[str] = []
        # Maps the position in `owners` of each table to the table's length.
        self.tables: dict[int, int] = {}
        for name, length in self.inputs.items():
            if length and name not in expanded:
                self.tables[len(self.owners)] = length
            self.owners += [name] * (length if length and name in expanded else 1)
        self.pack = Struct(f"{len(self.owners)}d").pack
        self.type_checker = TypeChecker(self.parsed, self.owners, self.warned)
        # The shape of the result, for each number of extra outputs and tuple of input shapes.
        self._result_shapes: dict[tuple[Any, ...], Shape] = {}
        # True once a call has shown that floats can go straight to `eval`.
        self.takes_floats = False
        # Maps the inputs' type tags (see `descriptors.py`) to the default dtype of the result. A
        # call whose tags are found here can skip type checking.
        self.result_dtypes: dict[tuple[bytes, ...], Any] = {}
        self._equality_variants: dict[frozenset[tuple[str, str]], Compiled] = {}
        self._search_variants: dict[tuple[tuple[str, str], ...], Compiled] = {}
        self._expanded_variants: dict[frozenset[str], Compiled] = {}

    def with_expanded(self, arrays: frozenset[str]) -> Compiled:
        """Return a variant that shares this C program, but takes `arrays` element by element."""
        if arrays == self._expanded:
            return self
        variant = self._expanded_variants.get(arrays)
        if variant is None:
            variant = copy(self)
            variant._lay_out(arrays)
            if len(self._expanded_variants) < _MAX_VARIANTS:
                self._expanded_variants[arrays] = variant
        return variant

    def with_equalities(self, pairs: frozenset[tuple[str, str]]) -> Compiled:
        """Return the program for the same inputs, after `Parsed.with_equalities`."""
        if pairs not in self._equality_variants:
            parsed = self.parsed.with_equalities(pairs)
            variant = Compiled(parsed, self._names, self._flags, self.warned, self._outputs)
            self._equality_variants[pairs] = variant
        return self._equality_variants[pairs]

    def with_searches_done(self, pairs: tuple[tuple[str, str], ...]) -> Compiled:
        """Return the program that takes the result of each `a in b` in `pairs` as an input."""
        variant = self._search_variants.get(pairs)
        if variant is None:
            parsed, added = self.parsed.with_searches_as_inputs(pairs, self.inputs)
            variant = Compiled(
                parsed, (*self._names, *added), self._flags, self.warned, self._outputs
            )
            variant = variant.with_expanded(self._expanded)
            # Each added input holds the result of an `a in b`. The user never sees that input's
            # name, so messages about it use the name `a`.
            variant.owners = self.owners + [sought for sought, _ in pairs]
            if len(self._search_variants) < _MAX_VARIANTS:
                self._search_variants[pairs] = variant
        return variant

    def for_part(self, part: Parsed) -> Compiled:
        """Compile a part of this formula, for those inputs that the part reads."""
        names = tuple(it for it in self._names if _split_declaration(it)[0] in part.known)
        compiled = Compiled(part, names, self._flags, part.float_warnings)
        compiled.reduction_parts = []
        return compiled

    def matching_scalars(self) -> Compiled:
        """Return a variant whose batches give the same bits as `sy_eval`.

        A program compiled with `exact` already does. One compiled with `fast` or `single` has given
        up that accuracy, so it is returned unchanged too.
        """
        if self._flags & (SY_COMPILE_EXACT | SY_COMPILE_FAST | SY_COMPILE_SINGLE):
            return self
        return self._exact.with_expanded(self._expanded)

    @cached
    def _exact(self) -> Compiled:
        flags = self._flags | SY_COMPILE_EXACT
        return Compiled(self.parsed, self._names, flags, self.warned, self._outputs)

    def with_outputs(self, outputs: Outputs, names: tuple[str, ...] | None = None) -> Compiled:
        """Compile a gradient or a system, for the inputs `names` or else for the same inputs."""
        names = self._names if names is None else names
        # In `by`, "p[2]" means the element at index 2, but in `names` it declares an array of two
        # elements. If both have it, the element is out of range, yet the library would take it to
        # mean the whole array.
        for name in {*outputs.by} & {*names}:
            if _split_declaration(name)[1] is not None:
                raise ValueError(f"{name} is past the end of its array")
        return Compiled(self.parsed, names, self._flags, self.warned, outputs)

    @cached
    def extra_count(self) -> int:
        """The number of extra outputs."""
        if self._outputs is None:
            return len(self.parsed.assigned)
        return self._outputs.total_count(self.handle, self.inputs)

    def batch(self, parts: list[bytes], threads: int) -> bool:
        """Call `sy_eval_arrays` on the descriptors in `parts`.

        Return False, with nothing computed, if an output overlaps an input.
        """
        try:
            pooled = _error_pool.pop()
        except IndexError:
            failure = sy_error()
            pooled = failure, byref(failure)
        failure, pointer = pooled
        arrays = b"".join(parts)
        count = _pointer_sized(len(arrays) // SIZE)
        status = self._eval_arrays(self.address, arrays, count, threads, pointer)
        if not status:
            _error_pool.append(pooled)
        elif status == Status.OVERLAP:
            return False
        else:
            self._report(failure)
        return True

    def _report(self, failure: sy_error) -> None:
        """Issue a batch's warning or raise its error, naming the input that it is about."""
        # The library numbers the outputs after the inputs.
        is_input = failure.start < len(self.owners)
        name = self.owners[failure.start][:40] if is_input else "the result"
        message = failure.message.decode().replace(f"column {failure.start} ", f"{name} ", 1)
        if failure.status == Status.INEXACT and is_input:
            warn_inexact(name)
        elif failure.status == Status.INEXACT:
            warn_inexact_reduction()
        elif failure.status == Status.DOUBTFUL:
            warn_about_values(message)
        else:
            failure.message = message.encode()[:255].decode(errors="ignore").encode()
            raise exception(failure, b"")

    def result_shape(
        self, parts: list[bytes], shapes: Sequence[Shape], extra_count: int | None
    ) -> Shape:
        """Return the shape of the outputs, for the inputs that `parts` describes.

        `shapes` has the shape of each input. Only a formula with reductions needs this method,
        because any other result has the shape to which the inputs broadcast.
        """
        key = extra_count, *shapes
        shape = self._result_shapes.get(key)
        if shape is None:
            if len(self._result_shapes) >= _MAX_CACHED_SHAPES:
                self._result_shapes = {}
            shape = self._result_shapes[key] = self._infer_shape(b"".join(parts), extra_count)
        return shape

    def _infer_shape(self, arrays: bytes, extra_count: int | None) -> Shape:
        inputs = arrays, len(arrays) // SIZE, 1 + (extra_count or 0)
        lengths = (c_size_t * _MAX_DIMENSIONS)()
        count = c_size_t()
        failure = sy_error()
        if lib.sy_program_result_shape(self.handle, *inputs, lengths, len(lengths), count, failure):
            is_about_input = failure.start < failure.end <= len(self.owners)
            if failure.status == Status.INVALID_ARGUMENT and is_about_input:
                raise ValueError(f"{self.owners[failure.start][:40]}: {failure.message.decode()}")
            self._report(failure)
        return tuple(lengths[: count.value])

    def scalars(
        self, values: Sequence[float], extra_count: int | None, is_boolean: bool
    ) -> list[Any]:
        """Evaluate on scalars, and return the result and a tuple of the extra outputs."""
        numbers = self.pack(*values)
        results = (c_double * (1 + (extra_count or 0)))()
        if extra_count:
            outputs = results, byref(results, sizeof(c_double)), extra_count
            call(self._with_callbacks(lib.sy_eval_assigned), self.handle, numbers, *outputs)
        else:
            results[0] = self.eval(self.address, numbers)
        return [bool(results[0]) if is_boolean else results[0], tuple(results[1:])]


class Variants:
    """A cache of one formula's compiled programs, with an entry for each list of inputs."""

    def __init__(self, parsed: Parsed, flags: int, warned: tuple[FormulaWarning, ...]) -> None:
        self._parsed = parsed
        self._flags = flags
        self.warned = warned
        self._cache: dict[tuple[str, ...], Compiled] = {}

    def for_names(self, names: tuple[str, ...]) -> Compiled:
        compiled = self._cache.get(names)
        if compiled is None:
            if len(self._cache) >= _MAX_VARIANTS:
                self._cache = {}
            compiled = self._cache[names] = Compiled(self._parsed, names, self._flags, self.warned)
        return compiled

    def for_values(self, given: dict[str, Any]) -> Compiled:
        return self.for_names(arguments.declare(self._parsed, given))


def _split_declaration(name: str) -> tuple[str, int | None]:
    """Split "v[3]" into ("v", 3). This is the inverse of `arguments.input_name`."""
    if not name.endswith("]"):
        return name, None
    base, _, length = name[:-1].rpartition("[")
    return base, int(length) if length else None
