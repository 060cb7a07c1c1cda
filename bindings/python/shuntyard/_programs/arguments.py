"""Matches keywords and column labels to a formula's variables."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, Union

from .._abi.calls import u32
from .._columns import frames
from .._formulas.parsed import Parsed

Scalar = Union[float, str]
# The values of a call's `out`, `threads`, `dtype` and `like` keywords.
Options = tuple[Any, int, Any, Any]
NO_OPTIONS: Options = None, 0, None, None
OPTIONS = dict(zip(("out", "threads", "dtype", "like"), NO_OPTIONS))


def pick(parsed: Parsed, frame: Any, known: Collection[str]) -> dict[str, Any]:
    """Return the values that a mapping, a frame or a row has for the `known` names.

    An `@name` can come from a mapping, but never from a frame's column.
    """
    if parsed.at_names and not isinstance(frame, Mapping):
        known = [name for name in known if name not in parsed.at_names]
    return frames.pick(frame, known)


def add_keywords(
    parsed: Parsed, given: dict[str, Any], named: dict[str, Any], known: Collection[str]
) -> tuple[Options, list[str]]:
    """Add the keywords that name variables to `given`.

    Return the call's options, and the keywords that are neither variables nor options.
    """
    options, unused = dict(OPTIONS), []
    for name, value in named.items():
        is_at_name = f"@{name}" in parsed.at_names and f"@{name}" not in given
        if is_at_name:
            given[f"@{name}"] = value
        if name in known and name not in given:
            given[name] = value
        elif is_at_name:
            pass
        elif name in OPTIONS:
            options[name] = u32(value, name) if name == "threads" else value
        elif name in known:
            raise TypeError(f"{name!r} is given twice")
        else:
            unused.append(name)
    out, threads, dtype, like = options.values()
    are_defaults = out is None and dtype is None and like is None and not threads
    return NO_OPTIONS if are_defaults else (out, threads, dtype, like), unused


def check_lists(parsed: Parsed, given: dict[str, Any]) -> None:
    """Refuse an `@name` that holds a list, unless it is used as in `x in @name` or `@name[i]`.

    pandas reads `x == @values` as a membership test, but this package would compare row by row and
    silently give a different answer.
    """
    for name in parsed.at_names:
        is_list = isinstance(given.get(name), (list, tuple))
        if is_list and name not in parsed.arrays and name not in parsed.lists:
            raise TypeError(
                f"{name} is a list; for a value in each row pass an array, "
                f"and for one of several values type `x in {name}`"
            )


def declare(parsed: Parsed, given: dict[str, Any]) -> tuple[str, ...]:
    """Return the input declarations that `sy_compile` needs for these values."""
    return tuple(
        input_name(name, frames.length(name, given[name]) if name in parsed.arrays else None)
        for name in parsed.known
        if name in given
    )


def input_name(name: str, length: int | None = None) -> str:
    """Return how `sy_compile` declares an input: "x" for a scalar, or "v[3]" for an array.

    A scalar whose own name ends in "]" gets the suffix "[]", so that it is not read as an array.
    """
    if length is not None:
        return f"{name}[{length}]"
    return f"{name}[]" if name.endswith("]") else name
