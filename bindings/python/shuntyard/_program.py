"""Compiled formulas, and how a call's arguments find their variables."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

from ._abi import BACKENDS, SY_COMPILE_INTERPRET, lib
from ._calls import u32
from ._compiled import Compiled
from ._errors import warn
from ._numbers import array_items, is_frame
from ._parsed import Parsed, input_name
from ._pickles import VERSION, check_version

_PLAIN = {float}
_MOST_VARIANTS = 32


class Program:
    """A compiled formula, from `compile`. Threads may share it, and it pickles.

    Call it with values by position, by keyword, or in one mapping. With numbers it gives a float.
    With arrays, lists or pandas columns it broadcasts and gives an array; the keywords `out` and
    `threads` then say where to, and on at most how many threads. A keyword that names one of the
    formula's variables is that variable, unless the variable is given in another way.
    """

    _expr: Any
    _declared: tuple[str, ...] | None
    _flags: int

    def __init__(self) -> None:
        raise TypeError("a Program is made by shuntyard.compile")

    @classmethod
    def _make(cls, expr: Any, names: tuple[str, ...] | None, flags: int) -> Program:
        program = cls.__new__(cls)
        program._expr, program._declared, program._flags = expr, names, flags
        program._main = program._compile()
        return program

    def _compile(self) -> Compiled:
        parsed, names = self._expr._parsed, self._declared
        if names is None:
            names = tuple(
                input_name(it, 1 if it in parsed.arrays else None) for it in parsed.variables
            )
        else:
            names = tuple(input_name(it) if it in parsed.known else it for it in names)
        return Compiled(parsed, names, self._flags)

    @cached_property
    def _main(self) -> Compiled:
        """After unpickling this waits for the first use: a callback's owner is whole by then."""
        return self._compile()

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return tuple(self._main.inputs)

    @cached_property
    def _has_arrays(self) -> bool:
        return any(self._main.inputs.values())

    @cached_property
    def _known(self) -> Collection[str]:
        """With no names declared, a call may shadow a constant or bring an array of any length."""
        return self._main.parsed.known if self._declared is None else self._main.inputs

    @cached_property
    def _variants(self) -> dict[tuple[str, ...], Compiled]:
        return {self._main.names: self._main}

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
        values: Any = args
        if named:
            values = (
                None if args or len(named) != len(self._names) else [*map(named.get, self._names)]
            )
        if (
            values
            and len(values) == len(self._names)
            and _PLAIN.issuperset(map(type, values))
            and not self._has_arrays
            and not self._main.parsed.is_pandas
        ):
            return self._main.scalar(values)
        return self._run(args, named, assigned=False)[0]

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
        names = _declare(self._main.parsed, given)
        compiled = self._variants.get(names)
        if compiled is None:
            if len(self._variants) >= _MOST_VARIANTS:
                self._variants = {self._main.names: self._main}
            compiled = self._variants[names] = Compiled(self._main.parsed, names, self._flags)
        return compiled

    def __getstate__(self) -> tuple[Any, ...]:
        return VERSION, self._expr, self._declared, self._flags

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._expr, self._declared, self._flags = check_version(state)

    def __repr__(self) -> str:
        return f"<Program ({', '.join(self._names)}) -> {repr(self._expr)[len('<Expr ') :]}"


def evaluate(parsed: Parsed, values: Mapping[str, Any], named: dict[str, Any]) -> Any:
    known = parsed.known
    given = _pick(values, known)
    options = _add_keywords(given, named, known)
    names = _declare(parsed, given)
    if not given.keys() >= set(parsed.variables):
        # Compiling will fail. With the unused names, the error can suggest one.
        unused = (name for name in dict.fromkeys([*_keys(values), *named]) if name not in known)
        names += tuple(name for name in unused if isinstance(name, str) and name.isidentifier())
    compiled = Compiled(parsed, names, SY_COMPILE_INTERPRET)
    warn(parsed.first_warnings)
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
