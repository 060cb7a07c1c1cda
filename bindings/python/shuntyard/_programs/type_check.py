"""How the library reads a formula, given the kind of each input."""

from __future__ import annotations

from array import array
from contextlib import suppress
from functools import partial
from itertools import chain
from operator import ne
from typing import Any

from .._abi.errors import Error, FormulaWarning, warn
from .._columns.column import (
    ANY,
    CATEGORY,
    FLAG,
    NUMBER,
    STRING,
    TEXT,
    TRUTH,
    WHOLE,
    Column,
    not_real,
)
from .._formulas.parsed import Parsed

_MOST_READINGS = 32


class Reading:
    def __init__(
        self, parsed: Parsed, kinds: dict[str, int], warned: tuple[FormulaWarning, ...]
    ) -> None:
        """`warned` are those that the caller has had already."""
        relied_on: dict[str, int] = {}
        is_told = any(
            it not in (NUMBER, WHOLE) or name in parsed.constants for name, it in kinds.items()
        )
        if parsed.is_pandas or is_told or parsed.real_warnings:
            # Numbers are taken to be all 0 or 1, and are looked at only if that matters.
            hoped = {name: FLAG if kind == NUMBER else kind for name, kind in kinds.items()}
            parsed, relied_on = parsed.with_kinds(hoped)
        self.flags = {name for name, kind in relied_on.items() if kind == FLAG}
        self.texts = {name for name, kind in relied_on.items() if kind == TEXT}
        # Whether an int must count as a column, for on doubles the formula means something else.
        self.needs_whole = WHOLE in relied_on.values()
        self.is_truth = parsed.is_pandas and parsed.kind(-1) == TRUTH
        known = {(it.span, it.status) for it in warned}
        self.warnings = [it for it in parsed.real_warnings if (it.span, it.status) not in known]
        # Whether plain values can go to the library as they are.
        are_plain = {NUMBER, WHOLE, TRUTH} >= {*kinds.values()}
        self.is_plain = are_plain and not (self.flags or self.warnings)


class Reader:
    """Keeps a formula's readings, and applies them to the columns of a call."""

    def __init__(
        self, parsed: Parsed, names: list[str], warned: tuple[FormulaWarning, ...]
    ) -> None:
        self._parsed, self._names, self._warned = parsed, names, warned
        self._readings: dict[tuple[int, ...], Reading] = {}

    def read(self, columns: list[Column], arrays: Any) -> Reading:
        """Refuse what the library refuses of their kinds, and put numbers in the place of text."""
        reading = self._accepted(columns, arrays)
        parsed = self._parsed
        strings = self._strings(columns) if parsed.is_pandas else {}
        # Each distinct string gets a number from 1 on. Any other text gets 0.
        codes = dict(parsed.codes) if strings else parsed.codes
        for string in chain.from_iterable(strings.values()):
            codes.setdefault(string, len(codes) + 1)
        for position, (name, column) in enumerate(zip(self._names, columns)):
            if name in parsed.lists:  # Its rows meet no others.
                column.indexes = column.dimensions = ()
            if not parsed.is_pandas or column.kind == ANY and name not in reading.texts:
                _refuse_text(name, column)
            elif column.kind == STRING:
                column.values = float(codes[column.values])
            elif name in reading.texts:
                met = (name, *parsed.partners.get(name, ()))
                typed = (parsed.strings[it] for it in met if it in parsed.strings)
                own = {it: codes[it] for it in chain(typed, *(strings.get(it, ()) for it in met))}
                # In a list, an item that is no string must match no row, and no item of another.
                other = -1 - position if name in parsed.lists else 0
                needs_nan = name in parsed.lists or name in parsed.nan_tested
                column.values = arrays.coded(column, own, other, needs_nan)
                if column.kind == ANY and column.find_missing:
                    column.missing = None  # It has turned out to be text, which equals nothing.
            elif column.kind == CATEGORY:
                column.missing = None  # As in pandas, a missing category equals nothing.
            if reading.needs_whole and type(column.values) is int:
                column.is_constant = False
        warn(reading.warnings)
        return reading

    def _accepted(self, columns: list[Column], arrays: Any) -> Reading:
        """The first reading that the library accepts, for the kinds that the columns may have."""
        try:
            return self._checked(columns, arrays)
        except Error:
            # pandas reads a column of blanks as doubles, whatever it was meant to hold.
            blanks = [it for it in columns if it.kind == NUMBER and arrays.is_blank(it)]
            if not blanks and not any(it.may_count for it in columns):
                raise
        for column in blanks:
            column.kind = ANY
            column.find_missing = partial(ne, column.values, column.values)
        with suppress(Error):
            return self._checked(columns, arrays)
        for column in columns:
            column.kind = ANY if column.may_count else column.kind
        return self._checked(columns, arrays)

    def _checked(self, columns: list[Column], arrays: Any) -> Reading:
        """The reading for the columns' present kinds. It raises what the library refuses."""
        for name, column in zip(self._names, columns):
            if column.kind == ANY and name in self._parsed.conditions:
                _as_missing_booleans(column)
        key = tuple([WHOLE if it.is_whole() else it.kind for it in columns])
        if (reading := self._readings.get(key)) is None:
            if len(self._readings) >= _MOST_READINGS:
                self._readings = {}
            reading = self._readings[key] = Reading(self._parsed, self._kinds(key), self._warned)
        for name, column in zip(self._names, columns) if reading.flags else ():
            if name in reading.flags and not arrays.holds_flags(column):
                # The library says why that will not do.
                others = self._kinds(key) | dict.fromkeys(reading.flags, FLAG)
                self._parsed.with_kinds(others | {name: NUMBER})
        return reading

    def _strings(self, columns: list[Column]) -> dict[str, list[str]]:
        """By name, those that are given alone or as the items of a list."""
        found: dict[str, list[str]] = {}
        for name, column in zip(self._names, columns):
            if column.kind == STRING:
                found[name] = [column.values]
            elif column.objects and name in self._parsed.lists:
                items = getattr(objects := column.objects(), "flat", objects)
                found[name] = [it for it in items if isinstance(it, str)]
        return found

    def _kinds(self, kinds: tuple[int, ...]) -> dict[str, int]:
        """An array has the kind of its elements. If they differ, the one that allows least."""
        found: dict[str, int] = {}
        for name, kind in zip(self._names, kinds):
            both = {found.get(name, ANY), kind} - {ANY}
            found[name] = (
                NUMBER
                if len(both) > 1 and both <= {NUMBER, TRUTH, WHOLE}
                else max(both - {WHOLE} or both, default=ANY)
            )
        return found


def _as_missing_booleans(column: Column) -> None:
    """A column with no value in any row has no type. In logic it counts as missing booleans."""
    if not (column.source or column.may_count or isinstance(column.values, array)):
        # Its values are NaN, or zeros under a null mask.
        column.missing = column.values != 1
        column.values = column.values == 1
        column.kind = TRUTH
        column.may_count = True


def _refuse_text(name: str, column: Column) -> None:
    if column.kind == STRING:
        raise TypeError(f"{name} must be a real number, not str")
    if column.source:
        raise not_real(name, column.source)
