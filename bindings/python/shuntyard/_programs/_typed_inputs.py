"""Checks a call's inputs by their kinds, and puts numbers in the place of text."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from .._abi.errors import warn
from .._columns._kinds import Kind, holds_flags, kind_of
from .._grammars.parsed import Parsed
from ._typing import Typing

_MOST_TYPINGS = 32


class TypedInputs:
    def __init__(self, parsed: Parsed, names: Iterable[str]) -> None:
        self._parsed, self._names = parsed, [name for name in names if name in parsed.known]
        self._typings: dict[tuple[Kind, ...], Typing] = {}

    def prepare(self, given: dict[str, Any], columns: Any) -> tuple[dict[str, Any], bool]:
        """The values to compute with, and whether the result is a truth value."""
        kinds = tuple([kind_of(given[name]) for name in self._names])
        typing = self._typings.get(kinds)
        if typing is None:
            if len(self._typings) >= _MOST_TYPINGS:
                self._typings = {}
            typing = self._typings[kinds] = Typing(self._parsed, dict(zip(self._names, kinds)))
        warn(typing.warnings)
        for name, node in typing.flags.items():
            if not holds_flags(given.get(name, 0)):
                typing.refuse_number(node)
        if not self._parsed.is_pandas or not self._parsed.strings and Kind.STRING not in kinds:
            return given, typing.is_truth

        # Each distinct string gets a number. Any other text becomes NaN, which equals nothing.
        strings = {name: given[name] for name, it in zip(self._names, kinds) if it is Kind.STRING}
        strings |= self._parsed.strings
        codes = {text: float(code) for code, text in enumerate(strings.values())}
        coded = {name: columns().coded(given[name], codes) for name in typing.texts}
        return given | coded | {name: codes[it] for name, it in strings.items()}, typing.is_truth
