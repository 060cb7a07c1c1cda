"""`Grammar`, which defines a formula language and parses, converts and evaluates its text."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping, Sized
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Union, overload

from .._abi import lib
from .._abi.calls import c_string, text
from .._abi.errors import Error, count_characters, hide_internal_frames, hides_internal_frames
from .._formulas.parsed import LEADING, Parsed
from .._formulas.rules import Rules
from .._formulas.scanner import Scanner
from .._pickles import VERSION, check_version
from .._programs.arguments import Scalar
from .._programs.evaluator import Evaluator
from . import trace as _trace
from .formula import Expr, Program, ReadableNotation

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from typing_extensions import Unpack

Meaning = Union[str, Callable[..., Any], None]


class Options(TypedDict, total=False):
    implicit_multiplication: int | Literal["off", "on", "tight"]
    decimal_comma: int
    ignore_case: int
    c_literals: int
    max_length: int
    max_depth: int


# Limits on the cache of `evaluate`: the number of formulas, and their total length.
_MAX_CACHED_FORMULAS = 256
_MAX_CACHED_CHARACTERS = 1 << 20


class Grammar:
    """A formula language: its operators, functions, constants and options.

    A grammar starts as a copy of a dialect, and can then be changed. A change never affects an
    `Expr` or a `Program` that was created earlier. The keyword arguments are those of
    `set_options`.

    >>> grammar = Grammar("math", implicit_multiplication=True)
    >>> grammar.define_formula("area(r) = pi r^2")
    >>> round(grammar.evaluate("2 area(1)"), 2)
    6.28
    """

    @hides_internal_frames
    def __init__(
        self,
        dialect: Literal["math", "c", "python", "pandas", "tinyexpr", "muparser", "empty"] = "math",
        **options: Unpack[Options],
    ) -> None:
        self._rules = Rules.of((dialect,))
        self.set_options(**options)

    @hides_internal_frames
    def set_options(self, **options: Unpack[Options]) -> None:
        """Change the options that are given.

        implicit_multiplication: Read `2 x` as `2 * x`. With "tight", it binds tighter than `/`.
        decimal_comma: Write numbers as `1,5`, and separate arguments with `;`.
        ignore_case: Match function names and word operators regardless of case.
        c_literals: Read `010`, `10UL` and `'A'` as C does.
        max_length: The limit on the length of a formula, in bytes.
        max_depth: The limit on how deeply a formula is nested.
        """
        self._change(*(("option", name, value) for name, value in options.items()))

    @hides_internal_frames
    def define_operator(
        self,
        spelling: str,
        fixity: Literal["prefix", "postfix", "infix_left", "infix_right", "infix_none"],
        precedence: int,
        meaning: Meaning = None,
        *,
        pure: bool = False,
    ) -> None:
        """Add or replace an operator. In the math dialect, + has precedence 110 and * has 120.

        `meaning` says what the operator computes. It is either a callable or a name. The name is
        that of a built-in operation, such as "mod", or of a function from `define_formula`. With
        None, the operator can be parsed and converted but has no value of its own. Pass `pure=True`
        if a callable's result depends only on its arguments; the library may then call it while
        folding constants, and may merge calls with equal arguments.
        """
        self._change(("operator", spelling, fixity, precedence, meaning, pure))

    @hides_internal_frames
    def define_function(
        self,
        name: str,
        meaning: Meaning = None,
        arity: int | tuple[int, int | None] | None = None,
        *,
        pure: bool = False,
        vectorized: bool | None = None,
    ) -> None:
        """Add or replace a function. `meaning` and `pure` are as in `define_operator`.

        `arity` is the number of arguments. It may also be a pair `(minimum, maximum)`, in which a
        maximum of None means no limit. By default, the arity is taken from the built-in or from the
        callable's signature.

        With `vectorized=True`, the callable computes many rows in one call. It gets a
        one-dimensional float64 array for each argument, and must return an array of real numbers of
        the same length. By default, only a NumPy ufunc is called in this way.

        >>> grammar = Grammar()
        >>> grammar.define_function("ramp", lambda x: x.clip(0), vectorized=True)
        >>> grammar.evaluate("ramp(x) + 1", x=[-5, 5]).tolist()
        [1.0, 6.0]
        """
        if arity is None:
            is_named = isinstance(meaning, str)
            arity = self._rules.arity(meaning) if is_named else _arity_of(name, meaning)
        fewest, most = arity if isinstance(arity, tuple) else (arity, arity)
        # Pickles store this change. `vectorized` is recorded only if it was given, so that releases
        # from before that option can still load the other pickles.
        optional = () if vectorized is None else (vectorized,)
        self._change(("function", name, fewest, most, meaning, pure, *optional))

    @hides_internal_frames
    def define_formula(self, definition: str) -> None:
        """Add or replace a function that is written as a formula, such as "sq(x) = x * x".

        The names in the body are resolved now, so later changes to the grammar do not affect it.
        """
        self._change(("formula", definition))

    @hides_internal_frames
    def define_partial(self, function: str, argument: int, partial: str) -> None:
        """Declare a partial derivative of a function that is defined by a callable.

        `partial` names the function that computes the derivative of `function` with respect to the
        argument at index `argument`, counted from 0.
        """
        self._change(("partial", function, argument, partial))

    @hides_internal_frames
    def define_constant(self, name: str, value: float) -> None:
        """Add or replace a constant. An input with the same name takes priority over it."""
        self._change(("constant", name, value))

    @hides_internal_frames
    def define_quotes(
        self, opener: str, closer: str, kind: Literal["comment", "name", "string", "raw_string"]
    ) -> None:
        """Read the text between `opener` and `closer` as a comment, a variable name or a string.

        In a raw string, a backslash is an ordinary character.
        """
        self._change(("quotes", opener, closer, kind))

    def set_scanner(self, scanner: Scanner | None) -> None:
        """Set a scanner that recognises custom literals, or remove the scanner with None.

        The scanner is tried first wherever an operand is expected. It is a regular expression or a
        callable. A callable takes the text and a position in it. It returns the length of the
        literal that starts there, or 0 if there is none. The caller supplies a literal's value by
        name, as for a variable.
        """
        self._change(("scanner", scanner))

    @hides_internal_frames
    def remove(
        self, spelling: str, category: Literal["prefix", "postfix", "infix", "function", "constant"]
    ) -> None:
        """Remove an operator, a function or a constant. Raise `Error` if it is not defined."""
        self._change(("remove", spelling, category))

    @hides_internal_frames
    def to_rpn(self, formula: str, /) -> str:
        """Convert an infix formula to reverse Polish notation: "3+4*2" becomes "3 4 2 * +"."""
        return self._convert(lib.sy_to_rpn, formula)

    @hides_internal_frames
    def execution_order(self, formula: str, /) -> str:
        """List a formula's operations in the order in which they run, one on each line."""
        return self._convert(lib.sy_execution_order, formula)

    @hides_internal_frames
    def parse(self, formula: str, /, notation: ReadableNotation = "infix") -> Expr:
        """Parse a formula into an `Expr`. Its variables do not have to be declared."""
        return Expr._make(Parsed.of(self._rules, formula, notation), formula, notation)

    @hides_internal_frames
    def parse_leading(self, text: str, /) -> tuple[Expr, int]:
        """Parse the formula at the start of `text`, which may continue with something else.

        Return the `Expr`, and the index in `text` just after the formula's last token.
        """
        parsed = Parsed.of(self._rules, text, LEADING)
        used = count_characters(parsed.source)
        # A scanner may have looked past the end of the formula, and it must see the same text when
        # the expression is unpickled. So keep all of the text if the grammar has any callbacks.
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
    @hides_internal_frames
    def calculate(
        self,
        formula: str,
        values: Mapping[str, Any] | None = None,
        /,
        *,
        integer: bool = False,
        checked: bool = False,
    ) -> float:
        """Parse a formula and compute it, looking values up on demand. See `Expr.calculate`."""
        return self.parse(formula).calculate(values, integer=integer, checked=checked)

    @hides_internal_frames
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
        """Parse a formula and compile it into a `Program`. See `Expr.compile` for the options."""
        return self.parse(formula).compile(
            names, native=native, exact=exact, fast=fast, single=single
        )

    @overload
    def evaluate(
        self, formula: str, values: object = None, /, *, like: Sized, **named: object
    ) -> Any: ...
    @overload
    def evaluate(  # type: ignore[overload-overlap]
        self, formula: str, values: Mapping[str, Scalar] | None = None, /, **named: Scalar
    ) -> float: ...
    @overload
    def evaluate(self, formula: str, values: object = None, /, **named: object) -> NDArray[Any]: ...
    def evaluate(self, formula: str, values: Any = None, /, **named: Any) -> Any:
        """Compute a formula on numbers or arrays, and return what a `Program` would return.

        Variables come from the keywords and from `values`, which is a mapping, a data frame or a
        row. Values that the formula does not use are ignored. The keywords `out`, `dtype`, `like`
        and `threads` work as for a `Program`. In the pandas dialect, `@name` is the keyword `name`,
        or else the caller's variable of that name.

        Recent formulas are cached in compiled form, so repeating a call is fast.
        """
        try:
            evaluator = self._recent.get(formula) if type(formula) is str else None
            return (evaluator or self._new_evaluator(formula)).evaluate(values, named)
        except Error as error:
            hide_internal_frames(error)
            raise

    def _new_evaluator(self, formula: str) -> Evaluator:
        """Parse a formula for `evaluate` and cache it. A full cache drops its oldest formulas."""
        recent = self._recent
        evaluator = Evaluator(Parsed.of(self._rules, formula, "infix"))
        # A scanner may read the same text differently next time, so its formulas are not cached.
        if len(formula) > _MAX_CACHED_CHARACTERS // 4 or self._rules.has_scanner:
            return evaluator
        cached = list(recent)
        character_limit = _MAX_CACHED_CHARACTERS - len(formula)
        while len(cached) >= _MAX_CACHED_FORMULAS or sum(map(len, cached)) > character_limit:
            for _ in range(len(cached) // 4 + 1):
                recent.pop(cached.pop(0), None)
        recent[formula] = evaluator
        return evaluator

    @hides_internal_frames
    def trace(self, formula: str, /) -> list[_trace.Step]:
        """Return the steps that the shunting-yard algorithm takes on a formula.

        Raise `Error` if `trace_table` would exceed its size limit.
        """
        return _trace.steps(self._rules, formula)

    @hides_internal_frames
    def trace_table(self, formula: str, /) -> str:
        """Return the steps of the shunting-yard algorithm as a text table of at most 16 MiB."""
        return _trace.table(self._rules, formula)

    def _convert(self, function: Any, formula: str) -> str:
        rules, source = self._rules, c_string(formula)
        return text(rules.with_callbacks(function), rules.handle, source, source=source)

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
    # A NumPy ufunc has `nin` inputs. The other parameters in its signature are outputs and options.
    if isinstance(getattr(meaning, "nin", None), int):
        return meaning.nin, meaning.nin
    try:
        parameters = inspect.signature(meaning).parameters.values()
    except (TypeError, ValueError):
        raise TypeError(f"cannot tell how many arguments {name!r} takes; pass arity") from None
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    variadic = any(p.kind is p.VAR_POSITIONAL for p in parameters)
    return sum(p.default is p.empty for p in positional), None if variadic else len(positional)
