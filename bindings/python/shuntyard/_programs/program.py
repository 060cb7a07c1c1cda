"""Compiled formulas, and how a call's arguments find their variables."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

from .._abi import BACKENDS, lib
from .._abi.calls import u32
from .compiled import Compiled
from .._abi.errors import warn
from .._columns.scalars import array_items, is_frame
from .._grammars.parsed import Parsed, input_name
from .._pickles import VERSION, check_version

_MOST_VARIANTS = 32


class Program:
    """A compiled formula, from `compile`. Threads may share it, and it pickles.

    Call it with values by position, by keyword, or in one mapping. With numbers it gives a float.
    With arrays, lists or pandas columns it broadcasts and gives an array; the keywords `out` and
    `threads` then say where to (float64, float32 or bool), and on at most how many threads. A
    keyword that names a variable is that variable, unless the variable is given in another way.
    """

    _expr: Any
    _declared: tuple[str, ...] | None
    _flags: int
    # The formula, compiled for each list of inputs that calls have brought.
    _variants: dict[tuple[str, ...], Compiled]
    # How many floats a call by position takes, all that it needs, and the owner of the address.
    _thin: tuple[int, Any, Any, Any, Compiled | None]

    def __init__(self) -> None:
        raise TypeError("a Program is made by shuntyard.compile")

    @classmethod
    def _make(cls, expr: Any, names: tuple[str, ...] | None, flags: int) -> Program:
        program = cls._lazy(expr, names, flags)
        program._main = program._compile()
        return program

    @classmethod
    def _lazy(cls, expr: Any, names: tuple[str, ...] | None, flags: int) -> Program:
        program = cls.__new__(cls)
        program.__setstate__((VERSION, expr, names, flags))
        return program

    def _compile(self) -> Compiled:
        parsed, names = self._expr._parsed, self._declared
        if names is None:
            names = tuple(
                input_name(it, 1 if it in parsed.arrays else None) for it in parsed.variables
            )
        else:
            names = tuple(input_name(it) if it in parsed.known else it for it in names)
        main = self._variants[names] = Compiled(parsed, names, self._flags)
        if main.takes_numbers:
            self._thin = len(names), main.eval, main.address, main.pack, main
        return main

    @cached_property
    def _main(self) -> Compiled:
        """After unpickling this waits for the first use: a callback's owner is whole by then."""
        return self._compile()

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return tuple(self._main.inputs)

    @cached_property
    def _known(self) -> Collection[str]:
        """With no names declared, a call may shadow a constant or bring an array of any length."""
        return self._main.parsed.known if self._declared is None else self._main.inputs

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters, in the order that a positional call takes them."""
        return self._names

    @property
    def expr(self) -> Any:
        """The formula, as an `Expr`."""
        return self._expr

    @property
    def backend(self) -> str:
        """What evaluates scalars now: "interpreter" or "native"."""
        return BACKENDS[int(lib.sy_program_backend(self._main.handle))]

    def __call__(self, /, *args: Any, **named: Any) -> Any:
        count, compute, address, pack, _ = self._thin
        if len(args) == count and not named:
            for value in args:
                if type(value) is not float:
                    break
            else:
                return compute(address, pack(*args))
        result = self._quickly(args, named)
        return self._run(args, named, assigned=False)[0] if result is None else result

    def _quickly(self, args: Sequence[Any], named: dict[str, Any]) -> Any:
        """The result of a call that gives just the parameters, in one way. Otherwise None."""
        names, main = self._names, self._main
        if not named:
            return main.quickly(args) if len(args) == len(names) else None
        has_out, has_threads = "out" in named, "threads" in named
        if len(args) + len(named) - has_out - has_threads != len(names):
            return None
        if (has_out or has_threads) and ("out" in self._known or "threads" in self._known):
            return None
        threads = u32(named["threads"], "threads") if has_threads else 0
        values = [*args, *map(named.get, names[len(args) :])]
        return main.quickly(values, named.get("out"), threads)

    def eval_assigned(self, /, *args: Any, **named: Any) -> tuple[Any, dict[str, Any]]:
        """As a call, but give the last value of each assigned variable too."""
        result, *assigned = self._run(args, named, assigned=True)
        return result, dict(zip(self._expr.assigned, assigned))

    def _run(self, args: tuple[Any, ...], named: dict[str, Any], assigned: bool) -> list[Any]:
        if len(args) == 1 and (isinstance(args[0], Mapping) or is_frame(args[0])):
            given = _pick(args[0], self._known)
        elif len(args) > len(self._names):
            raise TypeError(f"expected {len(self._names)} values {self._names}, found {len(args)}")
        else:
            given = dict(zip(self._names, args))
        options = _add_keywords(given, named, self._known)
        for name in named.keys() - given.keys() - options.keys():
            raise TypeError(f"unexpected keyword {name!r}; the variables are {self._names}")
        for name in (name for name in self._names if name not in given):
            raise TypeError(f"missing a value for {name!r}")
        return self._variant(given).run(given, assigned, **options)

    def _variant(self, given: dict[str, Any]) -> Compiled:
        if self._declared is not None:
            return self._main
        parsed = self._expr._parsed
        names = _declare(parsed, given)
        compiled = self._variants.get(names)
        if compiled is None:
            if len(self._variants) >= _MOST_VARIANTS:
                self._variants = {}
            compiled = self._variants[names] = Compiled(parsed, names, self._flags)
        return compiled

    def __getstate__(self) -> tuple[Any, ...]:
        return VERSION, self._expr, self._declared, self._flags

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._expr, self._declared, self._flags = check_version(state)
        self._variants, self._thin = {}, (-1, None, None, None, None)

    def __repr__(self) -> str:
        return f"<Program ({', '.join(self._names)}) -> {repr(self._expr)[len('<Expr ') :]}"


class Evaluator:
    """What `evaluate` keeps of a formula. It holds none of the values."""

    def __init__(self, expr: Any) -> None:
        parsed: Parsed = expr._parsed
        self._parsed, self._program = parsed, Program._lazy(expr, None, 0)
        self._warnings, self._variables = parsed.warnings_on_doubles, parsed.variables
        # A call that has one of these takes the long way.
        self._others = {*parsed.known, "out", "threads"}.difference(parsed.variables)
        # Set once a call has shown that the formula compiles for just its variables.
        self._quickly: Callable[[list[Any]], Any] | None = None

    def evaluate(self, values: Mapping[str, Any] | None, named: dict[str, Any]) -> Any:
        if self._warnings:
            warn(self._warnings)
        only = named if values is None else None if named or type(values) is not dict else values
        if self._quickly and only is not None and only.keys().isdisjoint(self._others):
            result = self._quickly([*map(only.get, self._variables)])
            if result is not None:
                return result
        return self._in_full({} if values is None else values, named)

    def _in_full(self, values: Mapping[str, Any], named: dict[str, Any]) -> Any:
        parsed, known = self._parsed, self._parsed.known
        given = _pick(values, known)
        options = _add_keywords(given, named, known)
        if not given.keys() >= set(parsed.variables):
            # Compiling will fail. With the unused names, the error can suggest one.
            unused = (name for name in dict.fromkeys([*_keys(values), *named]) if name not in known)
            names = (name for name in unused if isinstance(name, str) and name.isidentifier())
            Compiled(parsed, (*_declare(parsed, given), *names), 0)
        compiled = self._program._variant(given)
        if len(given) == len(self._variables):
            self._quickly = compiled.quickly
        return compiled.run(given, False, **options)[0]


def _pick(values: Any, known: Collection[str]) -> dict[str, Any]:
    present = _keys(values)
    return {name: values[name] for name in known if name in present}


def _keys(values: Any) -> Any:
    if not is_frame(values):
        return (
            values.keys() if hasattr(values, "keys") and not isinstance(values, Mapping) else values
        )
    return values.column_names if hasattr(type(values), "column_names") else values.columns


def _add_keywords(
    given: dict[str, Any], named: dict[str, Any], known: Collection[str]
) -> dict[str, Any]:
    """Add the keywords that are variables to `given`, and return those that are options."""
    options = {}
    for name, value in named.items():
        if name in known and name not in given:
            given[name] = value
        elif name == "out":
            options[name] = value
        elif name == "threads":
            options[name] = u32(value, name)
        elif name in known:
            raise TypeError(f"{name!r} is given twice")
    return options


def _declare(parsed: Parsed, given: dict[str, Any]) -> tuple[str, ...]:
    return tuple(
        input_name(name, len(array_items(name, given[name])) if name in parsed.arrays else None)
        for name in parsed.known
        if name in given
    )
