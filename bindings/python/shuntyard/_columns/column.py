"""`Column`, the common form that every input value is converted to."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._abi import KINDS

# The values of `sy_kind`, which tell the library what an input holds.
NUMBER, BOOLEAN, ZERO_OR_ONE, STRING, TEXT, CATEGORY, ANY, MEMBER, INTEGER = range(len(KINDS))


@dataclass
class Column:
    """One input of a call: a scalar, an array of numbers, or a column of text."""

    values: Any
    """A number, a bool, a str, or an array of a type that the library reads. It is None for a
    column of text, which is read through `equals` and `objects` instead."""
    kind: int = NUMBER
    missing: Any = None
    """The null mask, which is true for each row that has no value. None if there is no mask."""
    equals: Callable[[str], Any] | None = None
    """For text, a function that returns a boolean array of the rows that equal a string."""
    source: str = ""
    """For text, the name of its type, for the error that is raised if numbers were expected."""
    fill_value: Any = None
    """The `fill_value` of a NumPy masked array, which the result inherits."""
    indexes: tuple[Any, ...] = ()
    """For pandas and xarray, the index of each axis, or None for an axis that has no index."""
    dimensions: tuple[Any, ...] = ()
    """For xarray, the name of each axis."""
    objects: Callable[[], Any] | None = None
    """For text, a function that returns the rows as an array of Python strings. One call costs
    more than a few calls of `equals`."""
    is_in: Callable[[list[str]], Any] | None = None
    """For text, a function that returns a boolean array of the rows that equal any of the strings.
    It is set only if the text comes from a library with its own search, such as pandas' `isin`."""
    is_constant: bool = True
    """For a scalar or a table, whether it follows the typing rules of a number written in the
    formula, and not those of a column. See SY_TYPE_CONSTANT."""
    find_missing: Callable[[], Any] | None = None
    """For text without a null mask, a function that returns a boolean array of the missing rows.
    As in pandas, those rows compare unequal to every string."""
    allows_arithmetic: bool = False
    """True for booleans stored as Python objects, which pandas also uses as the numbers 0 and 1."""

    def type_code(self) -> str:
        """Return the letter that the `struct` module uses for the array's element type."""
        dtype = getattr(self.values, "dtype", None)
        return str(getattr(self.values, "typecode", "d") if dtype is None else dtype.char)

    def is_integer(self) -> bool:
        is_integer = type(self.values) is int or self.type_code().lower() in "bhilq"
        return self.kind == NUMBER and is_integer


# A function that converts a value to a `Column`. Its first argument is the input's name, for error
# messages.
ColumnReader = Callable[[str, Any], Column]


ADVICE_ON_DATES = (
    "; compare dates and times outside the formula and pass the boolean column, "
    'as in `evaluate("recent & (x > 0)", df, recent=df["day"] >= start)`'
)


def not_real_error(name: str, what: str) -> TypeError:
    advice = ADVICE_ON_DATES if what.startswith(("dates", "times", "spans of time")) else ""
    return TypeError(f"{name} must hold real numbers, not {what}{advice}")
