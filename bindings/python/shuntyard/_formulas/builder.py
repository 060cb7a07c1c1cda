"""A mutable C grammar, with a method for each kind of change."""

from __future__ import annotations

from functools import partial
from typing import Any

from .. import _abi
from .._abi import lib
from .._abi.callbacks import calling_back
from .._abi.calls import Handle, c_string, call, choice, u32
from .._columns.scalars import number
from .functions import block_callback, is_ufunc
from .scanner import Scanner, scanner_callback

# One change to a grammar, such as `("constant", "g", 9.81)`. The first item selects a method of
# `GrammarBuilder`, and the rest are its arguments. Pickles store these tuples, so a method may gain
# an argument only at the end, and only with a default.
Change = tuple[Any, ...]


class GrammarBuilder:
    def __init__(self, make: Any, source: Any, callbacks: list[Any]) -> None:
        self.handle = Handle(lib.sy_grammar_free, make, source)
        # The C grammar points to these ctypes callbacks. Every expression and program made from the
        # grammar holds this builder, which keeps the callbacks alive.
        self.callbacks = callbacks

    @classmethod
    def of(cls, dialect: str, *changes: Change) -> GrammarBuilder:
        return cls(lib.sy_grammar_new, c_string(dialect), []).apply(*changes)

    def copy(self) -> GrammarBuilder:
        return GrammarBuilder(lib.sy_grammar_clone, self.handle, [*self.callbacks])

    def apply(self, *changes: Change) -> GrammarBuilder:
        for kind, *arguments in changes:
            getattr(self, f"_{kind}")(*arguments)
        return self

    def with_callbacks(self, function: Any) -> Any:
        """Wrap a C function so that it can run this grammar's callbacks, if there are any."""
        return partial(self._calling_back, function) if self.callbacks else function

    def _calling_back(self, function: Any, *arguments: Any) -> Any:
        # This is a method so that a running call holds `self`. The callbacks then stay alive even
        # if one of them changes the grammar.
        return calling_back(function, *arguments)

    def _option(self, name: str, value: int | str) -> None:
        if isinstance(value, str) and name == "implicit_multiplication":
            value = choice(value, _abi.IMPLICIT, name)
        option = choice(name, _abi.OPTIONS, "option")
        call(lib.sy_grammar_set_option, self.handle, option, u32(value, name))  # type: ignore[arg-type]

    def _operator(
        self, spelling: str, fixity: str, precedence: int, meaning: Any, pure: bool
    ) -> None:
        shape = choice(fixity, _abi.FIXITIES, "fixity"), u32(precedence, "precedence")
        self._define("operator", spelling, shape, meaning, pure)

    def _function(
        self,
        name: str,
        fewest: int,
        most: int | None,
        meaning: Any,
        pure: bool,
        vectorized: bool | None = None,
    ) -> None:
        shape = u32(fewest, "arity"), _abi.SY_VARIADIC if most is None else u32(most, "arity")
        self._define("function", name, shape, meaning, pure, vectorized)

    def _formula(self, definition: str) -> None:
        source = c_string(definition)
        call(self.with_callbacks(lib.sy_grammar_define_formula), self.handle, source, source=source)

    def _partial(self, function: str, argument: int, derivative: str) -> None:
        arguments = c_string(function), u32(argument, "argument"), c_string(derivative)
        call(lib.sy_grammar_define_partial, self.handle, *arguments)

    def _constant(self, name: str, value: float) -> None:
        call(lib.sy_grammar_define_constant, self.handle, c_string(name), number(value, name))

    def _remove(self, spelling: str, category: str) -> None:
        which = choice(category, _abi.CATEGORIES, "category")
        call(lib.sy_grammar_remove, self.handle, c_string(spelling), which)

    def _quotes(self, opener: str, closer: str, kind: str) -> None:
        which = choice(kind, _abi.QUOTES, "kind of quotes")
        call(lib.sy_grammar_define_quotes, self.handle, c_string(opener), c_string(closer), which)

    def _scanner(self, scanner: Scanner | None) -> None:
        scan = _abi.sy_scanner() if scanner is None else scanner_callback(scanner)
        self.callbacks.append(scan)
        call(lib.sy_grammar_set_scanner, self.handle, scan, None, None)

    def _define(
        self,
        kind: str,
        name: str,
        shape: tuple[int, int],
        meaning: Any,
        pure: bool,
        vectorized: bool | None = None,
    ) -> None:
        head = (self.handle, c_string(name), *shape)
        if callable(meaning):
            takes_arrays = is_ufunc(meaning) if vectorized is None else vectorized
            self.callbacks.append(block_callback(name, meaning, takes_arrays))
            flags = _abi.SY_CALLBACK_PURE if pure else 0
            flags |= 0 if takes_arrays else _abi.SY_CALLBACK_ROW_ORDER
            host = self.callbacks[-1], None, None, flags
            call(getattr(lib, f"sy_grammar_define_block_{kind}"), *head, *host)
        elif vectorized:
            raise TypeError(f"only a callable can be vectorized, and {name!r} is given {meaning!r}")
        else:
            builtin = None if meaning is None else c_string(meaning)
            call(getattr(lib, f"sy_grammar_define_{kind}"), *head, builtin)
