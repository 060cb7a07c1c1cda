"""One immutable state of a grammar, and the recipe that makes it again."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import partial
from typing import Any

from .. import _abi
from .._abi import lib
from .._abi.callbacks import callback, calling_back
from .._abi.calls import Handle, c_string, call, choice, u32
from .._abi.errors import Error
from .._columns.scalars import number
from .scanner import Scanner, scanner_callback

# A dialect's name, then the changes. Pickles hold this, so the tuples' shapes must not change.
Recipe = tuple[Any, ...]


class Rules:
    """A change makes a new `Rules`, so no thread or callback ever sees a grammar mid-change."""

    def __init__(self, handle: Handle, recipe: Recipe, callbacks: tuple[Any, ...]) -> None:
        self.handle, self.recipe = handle, recipe
        # Whatever was made from these rules holds them, and so keeps the callbacks alive.
        self.callbacks = callbacks

    @classmethod
    def of(cls, recipe: Recipe) -> Rules:
        handle = Handle(lib.sy_grammar_free, lib.sy_grammar_new, c_string(recipe[0]))
        return cls(handle, recipe[:1], ()).changed(*recipe[1:])

    def changed(self, *changes: tuple[Any, ...]) -> Rules:
        handle = Handle(lib.sy_grammar_free, lib.sy_grammar_clone, self.handle)
        rules = Rules(handle, self.recipe + changes, self.callbacks)
        for kind, *arguments in changes:
            getattr(rules, f"_{kind}")(*arguments)
        return rules

    def arity(self, meaning: Any) -> tuple[int, int | None]:
        """The library refuses every arity but the right one, and an unknown name whatever it is."""
        for arity in (1, None), *((count, count) for count in (3, 2, 1, 0, *range(4, 65))):
            with suppress(Error):
                self.changed(("function", "f", *arity, meaning, False))
                return arity
        return 1, 1

    def entry(self, function: Any) -> Any:
        """A C function, ready for the callbacks of these rules."""
        return partial(self._calling_back, function) if self.callbacks else function

    def _calling_back(self, function: Any, *arguments: Any) -> Any:
        # Bound to `self`, this keeps the callbacks alive even if one of them changes the grammar.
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

    def _function(self, name: str, fewest: int, most: int | None, meaning: Any, pure: bool) -> None:
        shape = u32(fewest, "arity"), _abi.SY_VARIADIC if most is None else u32(most, "arity")
        self._define("function", name, shape, meaning, pure)

    def _formula(self, definition: str) -> None:
        source = c_string(definition)
        call(self.entry(lib.sy_grammar_define_formula), self.handle, source, source=source)

    def _partial(self, function: str, argument: int, slope: str) -> None:
        arguments = c_string(function), u32(argument, "argument"), c_string(slope)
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
        self.callbacks += (scan,)
        call(lib.sy_grammar_set_scanner, self.handle, scan, None, None)

    def _define(
        self, kind: str, name: str, shape: tuple[int, int], meaning: Any, pure: bool
    ) -> None:
        head = (self.handle, c_string(name), *shape)
        if callable(meaning):

            def compute(_data: None, arguments: Any, count: int) -> float:
                return number(meaning(*arguments[:count]))

            self.callbacks += (callback(_abi.sy_callback, compute, math.nan),)
            host = (self.callbacks[-1], None, None, _abi.SY_CALLBACK_PURE if pure else 0)
            call(getattr(lib, f"sy_grammar_define_host_{kind}"), *head, *host)
        else:
            builtin = None if meaning is None else c_string(meaning)
            call(getattr(lib, f"sy_grammar_define_{kind}"), *head, builtin)
