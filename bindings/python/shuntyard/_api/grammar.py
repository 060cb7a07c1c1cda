"""Grammars, and all that can be done with a formula's text."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Union, overload

from .._abi import lib
from .._abi.calls import c_string, text
from .._abi.errors import characters
from .._formulas.parsed import LEADING, Parsed
from .._formulas.rules import Rules
from .._formulas.scanner import Scanner
from .._pickles import VERSION, check_version
from .._programs.arguments import Single
from .._programs.binding import Program
from .._programs.evaluator import Evaluator
from . import trace as _trace
from .formula import Expr, ReadableNotation

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from typing_extensions import Unpack

Meaning = Union[str, Callable[..., float], None]


class Options(TypedDict, total=False):
    implicit_multiplication: int | Literal["off", "on", "tight"]
    decimal_comma: int
    ignore_case: int
    c_literals: int
    max_length: int
    max_depth: int


# The most formulas that `evaluate` keeps compiled, and the most characters in all of them.
_MOST_KEPT = 256
_MOST_TEXT = 1 << 20


class Grammar:
    """Operators, functions, constants and options, starting from a dialect.

    A change never affects an `Expr` or a `Program` made before. The keyword arguments are those
    of `set_options`.
    """

    def __init__(
        self,
        dialect: Literal["math", "c", "pandas", "tinyexpr", "muparser", "empty"] = "math",
        **options: Unpack[Options],
    ) -> None:
        self._rules = Rules.of((dialect,))
        self.set_options(**options)

    def set_options(self, **options: Unpack[Options]) -> None:
        """Set `implicit_multiplication` (a bool, or "tight"), `decimal_comma`, `ignore_case`,
        `c_literals`, `max_length` or `max_depth`."""
        self._change(*(("option", name, value) for name, value in options.items()))

    def define_operator(
        self,
        spelling: str,
        fixity: Literal["prefix", "postfix", "infix_left", "infix_right", "infix_none"],
        precedence: int,
        meaning: Meaning = None,
        *,
        pure: bool = False,
    ) -> None:
        """Add or change an operator. In the math dialect, + has precedence 110 and * has 120.

        `meaning` is a callable, the name of a built-in or of a formula, or None for conversion
        alone. Calls of a `pure` callable may be folded or shared.
        """
        self._change(("operator", spelling, fixity, precedence, meaning, pure))

    def define_function(
        self,
        name: str,
        meaning: Meaning = None,
        arity: int | tuple[int, int | None] | None = None,
        *,
        pure: bool = False,
    ) -> None:
        """Add or change a function. `meaning` and `pure` are as for an operator.

        `arity` is a number of arguments, or the fewest and the most, with None for no limit. By
        default it is the built-in's, or is read from the callable's signature.
        """
        if arity is None:
            is_named = isinstance(meaning, str)
            arity = self._rules.arity(meaning) if is_named else _arity_of(name, meaning)
        fewest, most = arity if isinstance(arity, tuple) else (arity, arity)
        self._change(("function", name, fewest, most, meaning, pure))

    def define_formula(self, definition: str) -> None:
        """Add or change a function, given as in "gauss(x, s) = exp(-(x / s)^2 / 2)".

        The body is bound now, so later changes do not reach it.
        """
        self._change(("formula", definition))

    def define_partial(self, function: str, argument: int, partial: str) -> None:
        """Name the function that gives a callable's slope by one of its arguments, from 0."""
        self._change(("partial", function, argument, partial))

    def define_constant(self, name: str, value: float) -> None:
        """Add or change a constant. A variable of the same name shadows it."""
        self._change(("constant", name, value))

    def define_quotes(
        self, opener: str, closer: str, kind: Literal["comment", "name", "string", "raw_string"]
    ) -> None:
        """Make what stands between the two a comment, a variable's name, or a string literal.

        In a raw string a backslash is an ordinary character.
        """
        self._change(("quotes", opener, closer, kind))

    def set_scanner(self, scanner: Scanner | None) -> None:
        """Give a scanner the first look wherever an operand is due, or with None take it away.

        It is a regular expression, or a callable that takes a text and a position in it, and gives
        the length of the literal there or 0. A literal gets its value as a variable does.
        """
        self._change(("scanner", scanner))

    def remove(
        self, spelling: str, category: Literal["prefix", "postfix", "infix", "function", "constant"]
    ) -> None:
        """Remove a definition, which must exist."""
        self._change(("remove", spelling, category))

    def to_rpn(self, formula: str, /) -> str:
        """Convert infix to RPN."""
        return self._convert(lib.sy_to_rpn, formula)

    def execution_order(self, formula: str, /) -> str:
        """List the operations in the order they run, one on each line."""
        return self._convert(lib.sy_execution_order, formula)

    def parse(self, formula: str, /, notation: ReadableNotation = "infix") -> Expr:
        """Parse a formula. Names need no declaration."""
        return Expr._make(Parsed.of(self._rules, formula, notation), formula, notation)

    def parse_leading(self, text: str, /) -> tuple[Expr, int]:
        """Parse the formula that `text` starts with, and give the end of its last token too."""
        parsed = Parsed.of(self._rules, text, LEADING)
        used = characters(parsed.source)
        # A scanner may have looked beyond the formula, and must see the same when unpickled.
        return Expr._make(parsed, text if self._rules.calls_back else text[:used], LEADING), used

    @overload
    def calculate(  # type: ignore[overload-overlap]
        self,
        formula: str,
        values: Mapping[str, Any] | None = None,
        /,
        *,
        integer: Literal[True],
        checked: bool = False,
    ) -> int: ...
    @overload
    def calculate(
        self,
        formula: str,
        values: Mapping[str, Any] | None = None,
        /,
        *,
        integer: bool = ...,
        checked: bool = False,
    ) -> float: ...
    def calculate(
        self,
        formula: str,
        values: Mapping[str, Any] | None = None,
        /,
        *,
        integer: bool = False,
        checked: bool = False,
    ) -> float:
        """Parse a formula and compute it, with values on demand. See `Expr.calculate`."""
        return self.parse(formula).calculate(values, integer=integer, checked=checked)

    def compile(
        self,
        formula: str,
        /,
        names: Iterable[str] | None = None,
        *,
        native: bool | None = None,
        exact: bool = False,
        fast: bool = False,
        single: bool = False,
    ) -> Program:
        """Parse and compile a formula. See `Expr.compile`."""
        return self.parse(formula).compile(
            names, native=native, exact=exact, fast=fast, single=single
        )

    @overload
    def evaluate(  # type: ignore[overload-overlap]
        self, formula: str, values: Mapping[str, Single] | None = None, /, **named: Single
    ) -> float: ...
    @overload
    def evaluate(self, formula: str, values: object = None, /, **named: object) -> NDArray[Any]: ...
    def evaluate(self, formula: str, values: Any = None, /, **named: Any) -> Any:
        """Compute a formula once, as a `Program` would. Values that it does not use are ignored.

        `values` is a mapping, a frame or a row. An `@name` comes from the keyword `name`, or else
        from the caller's variables. The grammar keeps the programs of recent formulas, so it is
        quick to call again.
        """
        recent = self._recent
        evaluator = recent.get(formula) if type(formula) is str else None
        if evaluator is None:
            evaluator = Evaluator(Parsed.of(self._rules, formula, "infix"))
            # A scanner may read the same text differently the next time.
            if len(formula) <= _MOST_TEXT // 4 and not self._rules.has_scanner:
                kept = list(recent)
                while len(kept) >= _MOST_KEPT or sum(map(len, kept)) + len(formula) > _MOST_TEXT:
                    for _ in range(len(kept) // 4 + 1):
                        recent.pop(kept.pop(0), None)
                recent[formula] = evaluator
        return evaluator.evaluate(values, named)

    def trace(self, formula: str, /) -> list[_trace.Step]:
        """The steps that the yard takes. Refused if `trace_table` would be."""
        return _trace.steps(self._rules, formula)

    def trace_table(self, formula: str, /) -> str:
        """The steps that the yard takes, as a table of at most 16 MiB."""
        return _trace.table(self._rules, formula)

    def _convert(self, function: Any, formula: str) -> str:
        rules, source = self._rules, c_string(formula)
        return text(rules.entry(function), rules.handle, source, source=source)

    def _change(self, *changes: tuple[Any, ...]) -> None:
        self._rules = self._rules.changed(*changes)
        self._recent: dict[str, Evaluator] = {}

    def __getstate__(self) -> tuple[Any, ...]:
        return VERSION, self._rules.recipe

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        (recipe,) = check_version(state)
        self._rules, self._recent = Rules.of(recipe), {}

    def __repr__(self) -> str:
        dialect, *changes = self._rules.recipe
        return f"<Grammar {dialect!r}" + (f", {len(changes)} changed>" if changes else ">")


def _arity_of(name: str, meaning: Any) -> tuple[int, int | None]:
    # A NumPy ufunc's further parameters are outputs.
    if isinstance(getattr(meaning, "nin", None), int):
        return meaning.nin, meaning.nin
    try:
        parameters = inspect.signature(meaning).parameters.values()
    except (TypeError, ValueError):
        raise TypeError(f"cannot tell how many arguments {name!r} takes; pass arity") from None
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    variadic = any(p.kind is p.VAR_POSITIONAL for p in parameters)
    return sum(p.default is p.empty for p in positional), None if variadic else len(positional)
