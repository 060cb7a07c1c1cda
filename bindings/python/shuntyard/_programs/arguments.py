"""How a call's arguments find their variables."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, Union

from .._abi.calls import u32
from .._columns import frames
from .._formulas.parsed import Parsed

Single = Union[float, str]
# A call's `out`, `threads` and `dtype`.
Options = tuple[Any, int, Any]
NO_OPTIONS: Options = None, 0, None
OPTIONS = dict(zip(("out", "threads", "dtype"), NO_OPTIONS))


def pick(parsed: Parsed, table: Any, known: Collection[str]) -> dict[str, Any]:
    """The values that a mapping, a frame or a row has. An `@name` is never a column."""
    if parsed.callers and not isinstance(table, Mapping):
        known = [name for name in known if name not in parsed.callers]
    return frames.pick(table, known)


def add_keywords(
    parsed: Parsed, given: dict[str, Any], named: dict[str, Any], known: Collection[str]
) -> tuple[Options, list[str]]:
    """Add the keywords that are variables to `given`. Give the options, and the names left over."""
    options, unused = dict(OPTIONS), []
    for name, value in named.items():
        is_callers = f"@{name}" in parsed.callers and f"@{name}" not in given
        if is_callers:
            given[f"@{name}"] = value
        if name in known and name not in given:
            given[name] = value
        elif is_callers:
            pass
        elif name in OPTIONS:
            options[name] = u32(value, name) if name == "threads" else value
        elif name in known:
            raise TypeError(f"{name!r} is given twice")
        else:
            unused.append(name)
    out, threads, dtype = options.values()
    is_usual = out is None and dtype is None and not threads
    return NO_OPTIONS if is_usual else (out, threads, dtype), unused


def check_lists(parsed: Parsed, given: dict[str, Any]) -> None:
    """Refuse `x == @values` with a list, where pandas asks whether `x` is among the items."""
    for name in parsed.callers:
        is_list = isinstance(given.get(name), (list, tuple))
        if is_list and name not in parsed.arrays and name not in parsed.lists:
            raise TypeError(
                f"{name} is a list; for a value in each row pass an array, "
                f"and for one of several values type `x in {name}`"
            )


def declare(parsed: Parsed, given: dict[str, Any]) -> tuple[str, ...]:
    """The inputs to compile for."""
    return tuple(
        input_name(name, len(frames.items(name, given[name])) if name in parsed.arrays else None)
        for name in parsed.known
        if name in given
    )


def input_name(name: str, length: int | None = None) -> str:
    """How the library is told of an input, or of an array of that length."""
    if length is not None:
        return f"{name}[{length}]"
    return f"{name}[]" if name.endswith("]") else name
