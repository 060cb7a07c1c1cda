"""A formula in its two public forms: parsed (`Expr`) and compiled (`Program`).

Each class returns the other, through `Expr.compile` and `Program.expr`, so they share a module.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sized
from typing import TYPE_CHECKING, Any, Literal, overload

from .. import _abi
from .._abi.calls import string_tuple
from .._abi.errors import Error, FormulaWarning, hide_internal_frames, hides_internal_frames, warn
from .._cached import cached
from .._columns import frames
from .._columns.scalars import number, unwrap_numpy
from .._formulas.parsed import Node, Parsed
from .._formulas.rules import Recipe, Rules
from .._pickles import VERSION, check_version
from .._programs.arguments import Scalar, input_name
from .._programs.binding import Binder, signature
from .._programs.outputs import Outputs
from .._programs.run import run
from .._programs.scipy_callable import low_level
from .gradient import Gradient
from .jacobian import Jacobian
from .ode import Ode
from .resolver import calculate

if TYPE_CHECKING:
    from inspect import Signature

    from numpy.typing import NDArray

ReadableNotation = Literal["infix", "rpn", "counted", "prefix"]
Notation = Literal["infix", "rpn", "counted", "prefix", "order", "sexpr", "tree", "json", "dot"]


class Expr:
    """A parsed formula, from `parse`. It is immutable and can be pickled.

    `str(expr)` returns the formula in infix notation.
    """

    # What a pickle needs to rebuild the expression: the source text, its notation, and then one
    # item for each later step. For a `fold`, the item is a tuple of its arguments. For a
    # `derivative`, it is the variable's name.
    _history: tuple[Any, ...]

    def __init__(self) -> None:
        raise TypeError("an Expr is made by shuntyard.parse")

    @classmethod
    def _make(cls, parsed: Parsed, *history: Any) -> Expr:
        expr = cls.__new__(cls)
        expr._parsed, expr._history = parsed, history
        return expr

    @cached
    def _recipe(self) -> Recipe:
        return self._parsed.rules.recipe

    @cached
    def _parsed(self) -> Parsed:
        """Rebuild the C expression of an unpickled `Expr`, on first use.

        This cannot be done while unpickling. Folding may run a callback, and the object that owns
        the callback may not have been fully restored yet.
        """
        formula, notation, *steps = self._history
        parsed = Parsed.of(Rules.of(self._recipe), formula, notation)
        for step in steps:
            parsed = parsed.derivative(step) if isinstance(step, str) else parsed.fold(*step)
        return parsed

    @hides_internal_frames
    def write(self, notation: Notation) -> str:
        """Return the formula as text in the given notation."""
        return self._parsed.write(notation)

    @hides_internal_frames
    def fold(self, values: Mapping[str, Any] | None = None, keep: Iterable[str] = ()) -> Expr:
        """Return a new `Expr` with `values` substituted and all constant parts computed.

        The grammar's constants, such as `pi`, are substituted too, except for those named in
        `keep`.
        """
        names, numbers = [], []
        for name, value in ({} if values is None else values).items():
            is_array = name in self.arrays
            items = frames.items(name, value) if is_array else [value]
            numbers += [
                it if type(it) is bool else number(it, name) for it in map(unwrap_numpy, items)
            ]
            if name.endswith("]") and name not in self._parsed.known:
                raise ValueError(f"give the array {name!r} by its name alone")
            names.append(input_name(name, len(items) if is_array else None))
        fold = (tuple(names), tuple(numbers), string_tuple(keep, "keep"))
        return self._make(self._parsed.fold(*fold), *self._history, fold)

    @hides_internal_frames
    def derivative(self, by: str) -> Expr:
        """Return the derivative with respect to a variable, a constant or an element like "p[1]".

        Use this to read or store a derivative as a formula. To compute the values of many partial
        derivatives, `Program.gradient` is faster.
        """
        return self._make(self._parsed.derivative(by), *self._history, by)

    @overload
    def calculate(  # type: ignore[overload-overlap]
        self,
        values: Mapping[str, Any] | None = None,
        /,
        *,
        integer: Literal[True],
        checked: bool = False,
    ) -> int: ...
    @overload
    def calculate(
        self,
        values: Mapping[str, Any] | None = None,
        /,
        *,
        integer: bool = ...,
        checked: bool = False,
    ) -> float: ...
    @hides_internal_frames
    def calculate(
        self,
        values: Mapping[str, Any] | None = None,
        /,
        *,
        integer: bool = False,
        checked: bool = False,
    ) -> float:
        """Compute one value, looking each name up in `values` only when evaluation reaches it.

        A KeyError from `values` means that the name is unknown. If the grammar has no meaning for a
        function or an operator, `values` must have a callable under its name. So `f(x)` computes
        `values["f"](x)`, and `p->m` computes `values["->"](p, "m")`. A subscript `v[i]` reads
        `values["v"][i]`.

        With `integer`, all arithmetic is on exact 64-bit integers, and the result is an int. With
        `checked`, a division by zero, a domain error or an overflow raises `Error`.
        """
        return calculate(self._parsed, {} if values is None else values, integer, checked)

    @hides_internal_frames
    def compile(
        self,
        names: Iterable[str] | None = None,
        *,
        native: bool | None = None,
        exact: bool = False,
        fast: bool = False,
        single: bool = False,
    ) -> Program:
        """Compile the formula into a `Program`.

        names: The program's parameters in order, by default `variables`. A name such as "v[3]"
            declares an array of three elements.
        native: True generates machine code at once, and False never does. By default, machine
            code is generated after the program has been used enough to repay the cost.
        exact: Make results on arrays match results on scalars bit for bit.
        fast: Use faster functions that may lose the last digits.
        single: Compute in float32 instead of float64.
        """
        flags = (_abi.SY_COMPILE_EXACT if exact else 0) | (_abi.SY_COMPILE_FAST if fast else 0)
        flags |= _abi.SY_COMPILE_SINGLE if single else 0
        if native is not None:
            flags |= _abi.SY_COMPILE_NATIVE_NOW if native else _abi.SY_COMPILE_INTERPRET
        declared = None if names is None else string_tuple(names, "names")
        program = Program._make(self, declared, flags)
        warn(program._binder.variants.warned)
        return program

    @cached
    def variables(self) -> tuple[str, ...]:
        """The names that need a value from the caller, in order.

        These are the variables that the formula reads before it assigns them, and any literals,
        such as strings or the tokens that a scanner found.
        """
        return self._parsed.names("variables")

    @cached
    def assigned(self) -> tuple[str, ...]:
        """The variables that the formula assigns."""
        return self._parsed.names("assigned")

    @cached
    def functions(self) -> tuple[str, ...]:
        """The functions that the formula calls."""
        return self._parsed.names("functions")

    @cached
    def constants(self) -> tuple[str, ...]:
        """The grammar's constants that the formula uses."""
        return self._parsed.names("constants")

    @cached
    def arrays(self) -> tuple[str, ...]:
        """The variables that are used with a subscript, such as `v` in `v[i]`."""
        return self._parsed.names("arrays")

    @property
    def nodes(self) -> tuple[Node, ...]:
        """The nodes in postfix order: children come before their parent, and the root is last."""
        return self._parsed.nodes

    @property
    def warnings(self) -> tuple[FormulaWarning, ...]:
        """Warnings about parts of the formula that are probably mistakes, in source order."""
        return self._parsed.warnings

    def __getstate__(self) -> tuple[Any, ...]:
        return VERSION, self._recipe, *self._history

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        state = check_version(state)
        self._recipe, self._history = state[0], state[1:]

    def __str__(self) -> str:
        return self.write("infix")

    def __repr__(self) -> str:
        try:
            infix = str(self)
        except Error:
            # The formula has no infix form that the grammar's scanner would read back correctly.
            infix = self.write("sexpr")
        return f"<Expr {infix if len(infix) <= 70 else infix[:67] + '...'!r}>"


class _ProgramSignature:
    """Makes `inspect.signature` report a program's inputs, without affecting the class itself."""

    def __get__(self, program: Program | None, owner: type) -> Signature | None:
        return None if program is None else signature(program.names)


class Program:
    """A compiled formula, from `compile`. It can be shared between threads, and pickled.

    Call it with values by position, by keyword, or in one mapping or data frame. On numbers it
    returns a float. On arrays, lists or columns it broadcasts as NumPy does and returns an array.
    In the python and pandas dialects, a result that is true or false is a bool or a boolean array.

    A call also takes these keywords:
        out: The array to write the result into.
        dtype: The element type of the result.
        like: A frame or a column of pandas, polars or pyarrow. The result is then a column of that
            library, with the same length and index. Its type is nullable if a row is missing.
        threads: The maximum number of threads. The default, 0, lets the library choose.

    If the formula has a variable with one of these names, such as `out`, the keyword sets that
    variable. To use the option too, pass the variable by position or in the mapping.
    """

    # Every call reads `_float_call`, and a slot is faster to read than the instance dictionary.
    __slots__ = ("__dict__", "__weakref__", "_float_call")
    __name__ = "formula"
    __signature__ = _ProgramSignature()
    _expr: Expr
    _declared: tuple[str, ...] | None
    _flags: int
    # The fast path for a call that passes only floats, by position. It holds the number of inputs,
    # `sy_eval`, the C program's address, and a function that packs the floats. The number of inputs
    # is -1, which matches no call, until an ordinary call has shown that this path is valid for the
    # formula.
    _float_call: tuple[int, Any, Any, Any]

    def __init__(self) -> None:
        raise TypeError("a Program is made by shuntyard.compile")

    @classmethod
    def _make(cls, expr: Expr, names: tuple[str, ...] | None, flags: int) -> Program:
        program = cls.__new__(cls)
        program.__setstate__((VERSION, expr, names, flags))
        program._binder  # noqa: B018 - Compile now, so that an invalid formula is reported now.
        return program

    @cached
    def _binder(self) -> Binder:
        """Compile the formula. An unpickled program does so on first use; see `Expr._parsed`."""
        return Binder(self._expr._parsed, self._declared, self._flags)

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters, in the order in which a positional call takes them."""
        return self._binder.names

    @property
    def expr(self) -> Expr:
        """The `Expr` that this program was compiled from."""
        return self._expr

    @property
    def backend(self) -> str:
        """What currently evaluates calls on scalars: "interpreter" or "native"."""
        return _abi.BACKENDS[int(_abi.lib.sy_program_backend(self._binder.main.handle))]

    @overload
    def __call__(self, /, *args: object, like: Sized, **named: object) -> Any: ...
    @overload
    def __call__(self, /, *args: Scalar | Mapping[str, Scalar], **named: Scalar) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, /, *args: object, **named: object) -> NDArray[Any]: ...
    def __call__(self, /, *args: Any, **named: Any) -> Any:
        """Compute the formula for these values."""
        count, compute, address, pack = self._float_call
        if len(args) == count and not named:
            for value in args:
                if type(value) is not float:
                    break
            else:
                return compute(address, pack(*args))
        try:
            compiled, values, options = self._binder.bind(args, named)
            result = run(compiled, values, options)
        except Error as error:
            hide_internal_frames(error)
            raise
        if count < 0 and compiled.takes_floats and compiled is self._binder.main:
            self._float_call = len(values), compiled.eval, compiled.address, compiled.pack
        return result

    def eval_assigned(self, /, *args: object, **named: object) -> tuple[Any, dict[str, Any]]:
        """Call the program, and return its result and a dict of the variables that it assigns."""
        try:
            compiled, values, options = self._binder.bind(args, named)
            result, assigned = run(compiled, values, options, compiled.extra_count)
        except Error as error:
            hide_internal_frames(error)
            raise
        return result, dict(zip(self._expr.assigned, assigned))

    @hides_internal_frames
    def gradient(self, by: Iterable[str] | None = None) -> Gradient:
        """Return a function that computes the formula's value and its partial derivatives.

        `by` lists the inputs, or elements such as "p[1]", to differentiate with respect to. The
        default is all of `names`.
        """
        return Gradient._make(self, self.names if by is None else string_tuple(by, "by"))

    @hides_internal_frames
    def jacobian(
        self, results: Iterable[str], by: Iterable[str] | None = None, *, sparse: bool = False
    ) -> Jacobian:
        """Return a function that computes several assigned variables and their derivatives.

        results: The variables to compute. Each has the last value that the formula assigns to it.
        by: The inputs, or elements such as "p[1]", to differentiate with respect to. The default
            is all of `names`. With an empty list, only the results are computed.
        sparse: Compute only the derivatives that `Jacobian.pattern` lists.
        """
        by = self.names if by is None else string_tuple(by, "by")
        return Jacobian._make(self, Outputs(string_tuple(results, "results"), by, bool(sparse)))

    @hides_internal_frames
    def ode(self, states: Mapping[str, str], time: str | None = "t", sparse: bool = False) -> Ode:
        """Return the formula as differential equations, for solvers such as SciPy's `solve_ivp`.

        states: Maps each state to the assigned variable that is its derivative, as in {"x": "dx"}.
            The mapping's order is the order of the state vector.
        time: The variable that receives the time. The formula need not use it.
        sparse: Make `Ode.jac` return a SciPy sparse matrix.
        """
        return Ode._make(self, states, time, bool(sparse))

    def low_level(self) -> Any:
        """Wrap a formula of one input as a `scipy.LowLevelCallable`, for use in `integrate.quad`.

        Other SciPy routines that take such a callable work too. The returned object keeps the
        program alive.
        """
        return low_level(self._binder.main)

    def __getstate__(self) -> tuple[Any, ...]:
        return VERSION, self._expr, self._declared, self._flags

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._expr, self._declared, self._flags = check_version(state)
        self._float_call = (-1, None, None, None)

    def __repr__(self) -> str:
        return f"<Program ({', '.join(self.names)}) -> {repr(self._expr)[len('<Expr ') :]}"
