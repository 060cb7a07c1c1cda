"""Checks the kinds of a call's inputs against the formula, and encodes text as numbers."""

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
    BOOLEAN,
    CATEGORY,
    INTEGER,
    NUMBER,
    STRING,
    TEXT,
    ZERO_OR_ONE,
    Column,
    not_real_error,
)
from .._formulas.parsed import Parsed

_MAX_TYPINGS = 32


class Typing:
    """What the library concludes about a formula for one combination of input kinds."""

    def __init__(
        self, parsed: Parsed, kinds: dict[str, int], warned: tuple[FormulaWarning, ...]
    ) -> None:
        """`warned` holds the warnings that `compile` has already issued, which are not repeated."""
        relied_on: dict[str, int] = {}
        has_special_kinds = any(
            it not in (NUMBER, INTEGER) or name in parsed.constants for name, it in kinds.items()
        )
        if parsed.has_booleans or has_special_kinds or parsed.float_warnings:
            # A numeric input may be used as a boolean if it holds only 0 and 1, but scanning its
            # data is slow. So first tell the library that every numeric input holds only 0 and 1.
            # It reports the inputs for which that matters, and only those are scanned.
            assumed = {
                name: ZERO_OR_ONE if kind == NUMBER else kind for name, kind in kinds.items()
            }
            parsed, relied_on = parsed.with_kinds(assumed)
        self.zero_or_one = {name for name, kind in relied_on.items() if kind == ZERO_OR_ONE}
        self.texts = {name for name, kind in relied_on.items() if kind == TEXT}
        # True if the formula means something else on doubles than on integers. A Python int must
        # then be passed as an integer column rather than as a constant.
        self.needs_integers = INTEGER in relied_on.values()
        self.is_boolean = parsed.has_booleans and parsed.kind(-1) == BOOLEAN
        known = {(it.span, it.status) for it in warned}
        self.warnings = [it for it in parsed.float_warnings if (it.span, it.status) not in known]
        # True if later calls with the same types can skip type checking and go straight to the
        # library.
        are_numeric = {NUMBER, INTEGER, BOOLEAN} >= {*kinds.values()}
        self.is_cacheable = are_numeric and not (self.zero_or_one or self.warnings)


class TypeChecker:
    """Type-checks the columns of each call, and caches a `Typing` for each combination of kinds."""

    def __init__(
        self, parsed: Parsed, names: list[str], warned: tuple[FormulaWarning, ...]
    ) -> None:
        self._parsed, self._names, self._warned = parsed, names, warned
        self._typings: dict[tuple[int, ...], Typing] = {}
        self.input_count = len(names)

    def check(self, columns: list[Column], arrays: Any) -> Typing:
        """Raise an error if the columns' kinds do not fit the formula, and encode text in place.

        `arrays` is the module `with_numpy` or `without_numpy`.
        """
        typing = self._accepted(columns, arrays)
        parsed = self._parsed
        strings = self._strings(columns) if parsed.is_pandas else {}
        # Each distinct string in the formula or the arguments gets a code, starting at 1. A row of
        # text that equals none of them gets 0.
        codes = dict(parsed.codes) if strings else parsed.codes
        for string in chain.from_iterable(strings.values()):
            codes.setdefault(string, len(codes) + 1)
        for position, (name, column) in enumerate(zip(self._names, columns)):
            if name in parsed.lists:
                # The items on the right of `in` are not matched with rows, so their index and their
                # dimension names need not agree with those of the other inputs.
                column.indexes = column.dimensions = ()
            if not parsed.is_pandas or column.kind == ANY and name not in typing.texts:
                _refuse_text(name, column)
            elif column.kind == STRING:
                column.values = float(codes[column.values])
            elif name in typing.texts:
                compared_with = (name, *parsed.partners.get(name, ()))
                literals = (parsed.strings[it] for it in compared_with if it in parsed.strings)
                own = {
                    it: codes[it]
                    for it in chain(literals, *(strings.get(it, ()) for it in compared_with))
                }
                # `other` is the code for a value that equals none of the strings. In a column of
                # text, that code is zero. An item of an `in` list that is not a string must match
                # neither a row of that column nor an item of another list, so each list gets a
                # negative code of its own.
                other = -1 - position if name in parsed.lists else 0
                needs_nan = name in parsed.lists or name in parsed.nan_tested
                column.values = arrays.coded(column, own, other, needs_nan)
                if column.kind == ANY and column.find_missing:
                    # This column has no type of its own, and the formula uses it as text. As in
                    # pandas, missing text is unequal to every string, so drop the null mask.
                    column.missing = None
            elif column.kind == CATEGORY:
                # As in pandas, a missing category is unequal to everything, and does not make the
                # result missing. So drop the null mask.
                column.missing = None
            if typing.needs_integers and column.is_integer():
                column.is_constant = False
        warn(typing.warnings)
        return typing

    def _accepted(self, columns: list[Column], arrays: Any) -> Typing:
        """Return the first typing that the library accepts.

        Some columns have an ambiguous kind. The first attempt gives each column its obvious kind.
        If the library refuses that, the second attempt gives the kind ANY to columns that hold only
        NaN. The third also gives ANY to booleans that are stored as Python objects.
        """
        try:
            return self._checked(columns, arrays)
        except Error:
            # pandas loads a column of empty cells as NaN doubles, whatever it was meant to hold.
            all_nan = [it for it in columns if it.kind == NUMBER and arrays.is_all_nan(it)]
            if not all_nan and not any(it.allows_arithmetic for it in columns):
                raise
        for column in all_nan:
            column.kind = ANY
            column.find_missing = partial(ne, column.values, column.values)
        with suppress(Error):
            return self._checked(columns, arrays)
        for column in columns:
            column.kind = ANY if column.allows_arithmetic else column.kind
        return self._checked(columns, arrays)

    def _checked(self, columns: list[Column], arrays: Any) -> Typing:
        """Return the typing for the columns' current kinds, or raise the library's error."""
        for name, column in zip(self._names, columns):
            if column.kind == ANY and name in self._parsed.conditions:
                _as_missing_booleans(column)
        key = tuple([INTEGER if it.is_integer() else it.kind for it in columns])
        if (typing := self._typings.get(key)) is None:
            if len(self._typings) >= _MAX_TYPINGS:
                self._typings = {}
            typing = self._typings[key] = Typing(self._parsed, self._kinds(key), self._warned)
        for name, column in zip(self._names, columns) if typing.zero_or_one else ():
            if name in typing.zero_or_one and not arrays.is_zero_or_one(column):
                # The column holds values other than 0 and 1. Check it again as a general number, so
                # that the library raises the error that explains the problem.
                others = self._kinds(key) | dict.fromkeys(typing.zero_or_one, ZERO_OR_ONE)
                self._parsed.with_kinds(others | {name: NUMBER})
        return typing

    def _strings(self, columns: list[Column]) -> dict[str, list[str]]:
        """Return, for each input, the strings that it passes as a scalar or as list items."""
        found: dict[str, list[str]] = {}
        for name, column in zip(self._names, columns):
            if column.kind == STRING:
                found[name] = [column.values]
            elif column.objects and name in self._parsed.lists:
                objects = column.objects()
                items = objects if isinstance(objects, list) else objects.ravel()
                found[name] = [it for it in items if isinstance(it, str)]
        return found

    def _kinds(self, kinds: tuple[int, ...]) -> dict[str, int]:
        """Return the kind of each input, given the kind of each column.

        An array that is passed element by element has several columns. If their kinds differ, the
        array gets the kind that permits the fewest operations.
        """
        found: dict[str, int] = {}
        for name, kind in zip(self._names, kinds):
            both = {found.get(name, ANY), kind} - {ANY}
            found[name] = (
                NUMBER
                if len(both) > 1 and both <= {NUMBER, BOOLEAN, INTEGER}
                else max(both - {INTEGER} or both, default=ANY)
            )
        return found


def _as_missing_booleans(column: Column) -> None:
    """Convert a column that has no value in any row to a boolean column that is all missing.

    Such a column has no type of its own. This conversion lets it be an operand of `&`, `|` or `~`.
    """
    if not (column.source or column.allows_arithmetic or isinstance(column.values, array)):
        # Each value is NaN, or a placeholder 0 under the null mask, so none equals 1. The two
        # comparisons therefore give an all-true mask and all-false values, in the column's shape.
        column.missing = column.values != 1
        column.values = column.values == 1
        column.kind = BOOLEAN
        column.allows_arithmetic = True


def _refuse_text(name: str, column: Column) -> None:
    if column.kind == STRING:
        raise TypeError(f"{name} must be a real number, not str")
    if column.source:
        raise not_real_error(name, column.source)
