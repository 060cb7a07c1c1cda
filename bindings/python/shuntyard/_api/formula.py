"""Parsed formulas."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Literal, overload

from .. import _abi
from .._abi.calls import string_tuple
from .._abi.errors import Error, FormulaWarning, warn
from .._cached import cached
from .._columns import frames
from .._columns.scalars import number, plain
from .._formulas.parsed import Node, Parsed
from .._formulas.rules import Recipe, Rules
from .._pickles import VERSION, check_version
from .._programs.arguments import input_name
from .._programs.binding import Program
from .resolver import calculate

ReadableNotation = Literal["infix", "rpn", "counted", "prefix"]
Notation = Literal["infix", "rpn", "counted", "prefix", "order", "sexpr", "tree", "json", "dot"]


class Expr:
    """A parsed formula, from `parse`. It is immutable; `str` gives it as infix."""

    # The text, its notation, and each step since: a fold's arguments, or a derivative's variable.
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
        """After unpickling this waits for the first use: a callback's owner is whole by then."""
        formula, notation, *steps = self._history
        parsed = Parsed.of(Rules.of(self._recipe), formula, notation)
        for step in steps:
            parsed = parsed.derivative(step) if isinstance(step, str) else parsed.fold(*step)
        return parsed

    def write(self, notation: Notation) -> str:
        """The formula in another notation."""
        return self._parsed.write(notation)

    def fold(self, values: Mapping[str, Any] | None = None, keep: Iterable[str] = ()) -> Expr:
        """Fold the constants and `values`, but leave the names in `keep` alone."""
        names, numbers = [], []
        for name, value in ({} if values is None else values).items():
            is_array = name in self.arrays
            items = frames.items(name, value) if is_array else [value]
            numbers += [it if type(it) is bool else number(it, name) for it in map(plain, items)]
            if name.endswith("]") and name not in self._parsed.known:
                raise ValueError(f"give the array {name!r} by its name alone")
            names.append(input_name(name, len(items) if is_array else None))
        fold = (tuple(names), tuple(numbers), string_tuple(keep, "keep"))
        return self._make(self._parsed.fold(*fold), *self._history, fold)

    def derivative(self, by: str) -> Expr:
        """The derivative by a variable, a constant, or an element such as "p[1]".

        It is for reading and storing. To compute many partials, `Program.gradient` is quicker.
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
    def calculate(
        self,
        values: Mapping[str, Any] | None = None,
        /,
        *,
        integer: bool = False,
        checked: bool = False,
    ) -> float:
        """Compute one value, and look each name up in `values` only as it is reached.

        A KeyError there means that it has no such name. For `f(x)`, or an operator that has no
        meaning, the entry is called, and for `p->m` with the name "m"; for `v[i]` it is indexed.
        With `integer` all is computed on exact 64-bit integers, and the result is an int. With
        `checked`, division by zero, a domain error or an overflow raises `Error`.
        """
        return calculate(self._parsed, {} if values is None else values, integer, checked)

    def compile(
        self,
        names: Iterable[str] | None = None,
        *,
        native: bool | None = None,
        exact: bool = False,
        fast: bool = False,
        single: bool = False,
    ) -> Program:
        """Compile the formula.

        `names` are its parameters, in order; "v[3]" is an array. By default they are `variables`.
        `native` is True for machine code at once, False for never, and None for once the program
        proves hot. With `exact`, results on arrays match those on scalars bit for bit. `fast`
        trades the last digits for speed, and `single` computes on float32 in place of float64.
        """
        flags = (_abi.SY_COMPILE_EXACT if exact else 0) | (_abi.SY_COMPILE_FAST if fast else 0)
        flags |= _abi.SY_COMPILE_SINGLE if single else 0
        if native is not None:
            flags |= _abi.SY_COMPILE_NATIVE_NOW if native else _abi.SY_COMPILE_INTERPRET
        declared = None if names is None else string_tuple(names, "names")
        program = Program._make(self, declared, flags)
        warn(program._variants.warned)
        return program

    @cached
    def variables(self) -> tuple[str, ...]:
        """The variables that are read before they are assigned, and the literals, in order."""
        return self._parsed.names("variables")

    @cached
    def assigned(self) -> tuple[str, ...]:
        """The variables that the formula assigns."""
        return self._parsed.names("assigned")

    @cached
    def functions(self) -> tuple[str, ...]:
        """The functions that it calls."""
        return self._parsed.names("functions")

    @cached
    def constants(self) -> tuple[str, ...]:
        """The grammar's constants that it reads."""
        return self._parsed.names("constants")

    @cached
    def arrays(self) -> tuple[str, ...]:
        """The variables that take a subscript."""
        return self._parsed.names("arrays")

    @property
    def nodes(self) -> tuple[Node, ...]:
        """The nodes in postfix order: children come before their parent, and the root is last."""
        return self._parsed.nodes

    @property
    def warnings(self) -> tuple[FormulaWarning, ...]:
        """The parts that are unlikely to mean what they say, in the order of the text."""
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
        except Error:  # The grammar's scanner would misread it.
            infix = self.write("sexpr")
        return f"<Expr {infix if len(infix) <= 70 else infix[:67] + '...'!r}>"
