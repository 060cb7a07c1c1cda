"""Compiled formulas."""

from __future__ import annotations

import keyword
from collections.abc import Collection, Iterable, Mapping
from inspect import Parameter, Signature
from typing import TYPE_CHECKING, Any, overload

from .._abi import BACKENDS, lib
from .._abi.calls import string_tuple
from .._abi.errors import FormulaWarning, warn_of_values
from .._cached import cached
from .._columns import frames
from .._formulas.parsed import Parsed
from .._pickles import VERSION, check_version
from . import arguments
from .arguments import NO_OPTIONS, OPTIONS, Options, Single
from .compiled import Compiled
from .gradient import Gradient
from .run import run
from .scipy_callable import low_level

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._api.formula import Expr

_MOST_VARIANTS = 32


class Variants:
    """A formula, compiled for each list of inputs that calls have brought."""

    def __init__(self, parsed: Parsed, flags: int, warned: tuple[FormulaWarning, ...]) -> None:
        self.parsed, self._flags, self.warned = parsed, flags, warned
        self._all: dict[tuple[str, ...], Compiled] = {}

    def declared(self, names: tuple[str, ...]) -> Compiled:
        compiled = self._all.get(names)
        if compiled is None:
            if len(self._all) >= _MOST_VARIANTS:
                self._all = {}
            compiled = self._all[names] = Compiled(self.parsed, names, self._flags, self.warned)
        return compiled

    def suiting(self, given: dict[str, Any]) -> Compiled:
        return self.declared(arguments.declare(self.parsed, given))


class _Signature:
    """A program's parameters, for `inspect.signature`. The class itself keeps its usual one."""

    def __get__(self, program: Program | None, owner: type) -> Signature | None:
        if program is None:
            return None
        names, taken = list(program.names), set(program.names)
        odd = [at for at, it in enumerate(names) if not it.isidentifier() or keyword.iskeyword(it)]
        for at in odd:
            name = "".join(it if f"_{it}".isidentifier() else "_" for it in names[at])
            name = name if name.isidentifier() else f"_{name}"
            while name in taken or keyword.iskeyword(name):
                name += f"_{at}" if name in taken and not keyword.iskeyword(name) else "_"
            names[at] = name
            taken.add(name)
        by_position = odd[-1] + 1 if odd else 0
        kinds = [Parameter.POSITIONAL_ONLY] * by_position + [Parameter.POSITIONAL_OR_KEYWORD] * len(
            names
        )
        options = {name: it for name, it in (("out", None), ("threads", 0)) if name not in names}
        return Signature(
            [*map(Parameter, names, kinds)]
            + [Parameter(name, Parameter.KEYWORD_ONLY, default=it) for name, it in options.items()]
        )


class Program:
    """A compiled formula, from `compile`. Threads may share it, and it pickles.

    Call it with values by position, by keyword, or in one mapping. With numbers it gives a float.
    With arrays, lists or pandas columns it broadcasts and gives an array; the keywords `out`,
    `dtype` and `threads` then say where to, of what type, and on at most how many threads. A
    keyword that names a variable is that variable, unless the variable is given in another way.
    """

    # Every call reads `_thin`, and the cached properties make the dictionary slow to read.
    __slots__ = ("__dict__", "__weakref__", "_thin")
    __name__ = "formula"
    __signature__ = _Signature()
    _expr: Expr
    _declared: tuple[str, ...] | None
    _flags: int
    # How many floats a call by position takes, and all that it needs for them.
    _thin: tuple[int, Any, Any, Any]

    def __init__(self) -> None:
        raise TypeError("a Program is made by shuntyard.compile")

    @classmethod
    def _make(cls, expr: Expr, names: tuple[str, ...] | None, flags: int) -> Program:
        program = cls.__new__(cls)
        program.__setstate__((VERSION, expr, names, flags))
        program._main  # noqa: B018 - A bad formula is refused now.
        return program

    @cached
    def _variants(self) -> Variants:
        """After unpickling this waits for the first use: a callback's owner is whole by then."""
        parsed = self._expr._parsed
        return Variants(parsed, self._flags, parsed.early_warnings(self._declared or ()))

    @cached
    def _main(self) -> Compiled:
        parsed, declare = self._expr._parsed, arguments.input_name
        if self._declared is None:
            names = [declare(it, 1 if it in parsed.arrays else None) for it in parsed.variables]
        else:
            names = [declare(it) if it in parsed.known else it for it in self._declared]
        return self._variants.declared(tuple(names))

    @cached
    def _names(self) -> tuple[str, ...]:
        return tuple(self._main.inputs)

    @cached
    def _known(self) -> Collection[str]:
        """With no names declared, a call may shadow a constant or bring an array of any length."""
        return self._main.parsed.known if self._declared is None else self._main.inputs

    @cached
    def _is_direct(self) -> bool:
        """Whether a call that gives just the parameters can go straight to `_main`."""
        parsed = self._main.parsed
        is_open = parsed.arrays and self._declared is None
        is_special = is_open or parsed.callers
        return not (is_special or any(it in self._known for it in OPTIONS))

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters, in the order that a positional call takes them."""
        return self._names

    @property
    def expr(self) -> Expr:
        """The formula."""
        return self._expr

    @property
    def backend(self) -> str:
        """What evaluates scalars now: "interpreter" or "native"."""
        return BACKENDS[int(lib.sy_program_backend(self._main.handle))]

    @overload
    def __call__(self, /, *args: Single | Mapping[str, Single], **named: Single) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, /, *args: object, **named: object) -> NDArray[Any]: ...
    def __call__(self, /, *args: Any, **named: Any) -> Any:
        count, compute, address, pack = self._thin
        if len(args) == count and not named:
            for value in args:
                if type(value) is not float:
                    break
            else:
                return compute(address, pack(*args))
        compiled, values, options = self._bind(args, named)
        result = run(compiled, values, options)
        if count < 0 and compiled.takes_floats and compiled is self._main:
            self._thin = len(values), compiled.eval, compiled.address, compiled.pack
        return result

    def eval_assigned(self, /, *args: object, **named: object) -> tuple[Any, dict[str, Any]]:
        """As a call, but give the last value of each assigned variable too."""
        compiled, values, options = self._bind(args, named)
        result, assigned = run(compiled, values, options, compiled.extras)
        return result, dict(zip(self._expr.assigned, assigned))

    def gradient(self, by: Iterable[str] | None = None) -> Gradient:
        """A function that takes what this one takes, and gives the value and the partials.

        `by` are inputs or elements such as "p[1]", and by default all of `names`.
        """
        return Gradient._make(self, self._names if by is None else string_tuple(by, "by"))

    def low_level(self) -> Any:
        """A formula of one input as a `scipy.LowLevelCallable`, which keeps the program alive."""
        return low_level(self._main)

    def _bind(self, args: tuple[Any, ...], named: dict[str, Any]) -> tuple[Compiled, Any, Options]:
        """What to run, a value for each of its inputs, and the options."""
        has_table = len(args) == 1 and frames.has_labels(args[0]) and self._is_table(args[0], named)
        if self._is_direct and not has_table:
            names, options = self._names, NO_OPTIONS
            if further := len(args) + len(named) - len(names):
                options = named.get("out"), named.get("threads", 0), named.get("dtype")
                further -= ("out" in named) + ("threads" in named) + ("dtype" in named)
                further |= len(args) > len(names) or type(options[1]) is not int or options[1] >> 31
            if not further:
                try:
                    values = list(args)
                    for name in names[len(args) :]:
                        values.append(named[name])
                    return self._main, values, options
                except KeyError:
                    pass
        return self._sort_out(args, named, has_table)

    def _is_table(self, value: Any, named: dict[str, Any]) -> bool:
        """Whether the one positional argument, which has labels, gives its values by name.

        A Series or a named tuple may also be the first variable's column. It is a row if a label
        names a variable and the call would otherwise fail.
        """
        labels = frames.row_labels(value)
        if labels is None:
            return True
        shared = next((name for name in self._known if name in labels), None)
        if shared is None:
            return False
        left_open = [it for it in self._names if it.removeprefix("@") not in named]
        if not self._names or left_open != [self._names[0]]:
            return True
        warn_of_values(
            f"this {type(value).__name__[:40]} has the label {shared[:40]!r}, but all of it is "
            f"taken as {self._names[0][:40]}; to use its labels, pass it as a dict, "
            "and if it is a column, pass it by keyword"
        )
        return False

    def _sort_out(
        self, args: tuple[Any, ...], named: dict[str, Any], has_table: bool
    ) -> tuple[Compiled, Any, Options]:
        names, parsed = self._names, self._main.parsed
        if len(args) > len(names) and not has_table:
            raise TypeError(f"expected {len(names)} values {names}, found {len(args)}")
        given = (
            arguments.pick(parsed, args[0], self._known) if has_table else dict(zip(names, args))
        )
        options, unused = arguments.add_keywords(parsed, given, named, self._known)
        for name in unused:
            raise TypeError(f"unexpected keyword {name!r}; the variables are {names}")
        for name in (name for name in names if name not in given):
            raise TypeError(f"missing a value for {name!r}")
        arguments.check_lists(parsed, given)
        compiled = self._main if self._declared is not None else self._variants.suiting(given)
        values = [given[name] for name in compiled.inputs]
        return compiled, values, options

    def __getstate__(self) -> tuple[Any, ...]:
        return VERSION, self._expr, self._declared, self._flags

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._expr, self._declared, self._flags = check_version(state)
        self._thin = (-1, None, None, None)

    def __repr__(self) -> str:
        return f"<Program ({', '.join(self._names)}) -> {repr(self._expr)[len('<Expr ') :]}"
