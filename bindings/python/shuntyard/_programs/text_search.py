"""Lets pandas, polars or pyarrow compute `s in values` when `s` is a column of their text.

The C library compares only numbers, so text is normally encoded first, with a code for each string
(see `type_check.py`). For a long list of strings, encoding is many times slower than a search such
as pandas' `isin`. So the library that the column comes from does the search, and the formula is
rewritten to read the boolean result as one more input.
"""

from __future__ import annotations

from collections import Counter

from .._columns.column import BOOLEAN, TEXT, Column
from .compiled import Compiled


def search(compiled: Compiled, columns: list[Column]) -> tuple[Compiled, list[Column]]:
    """Compute each `s in values` that pandas, polars or pyarrow can do on its own text.

    Return a pair: a program that takes the searches' results as extra inputs, and those results.
    Each text input that the new program does not read is replaced in `columns` by a placeholder of
    the same kind.
    """
    parsed = compiled.parsed
    by_name = dict(zip(compiled.owners, columns))
    found: dict[tuple[str, str], Column] = {}
    uses = Counter(parsed.name_uses)
    for (sought, listed), count in parsed.input_searches.items():
        result = _search(by_name[sought], by_name[listed])
        if result is not None:
            found[sought, listed] = result
            uses[sought] -= count
            uses[listed] -= count
    if not found:
        return compiled, []
    unread = {name for pair in found for name in pair if not uses[name]}
    for position, name in enumerate(compiled.owners):
        if name in unread:
            columns[position] = Column(None, TEXT, None, _is_never_equal, by_name[name].source)
    return compiled.with_searches_done(tuple(found)), [*found.values()]


def _search(text: Column, items: Column) -> Column | None:
    """Return which rows of `text` are among `items`, or None if `text.is_in` cannot be used."""
    if text.is_in is None or items.objects is None or items.missing is not None:
        return None
    strings = [it for it in items.objects().ravel().tolist() if isinstance(it, str)]
    try:
        rows = text.is_in(strings)
    except UnicodeEncodeError:
        # Arrow cannot store a string that has a lone surrogate.
        return None
    return Column(rows, BOOLEAN, text.missing, indexes=text.indexes, dimensions=text.dimensions)


def _is_never_equal(_string: str) -> bool:
    return False
