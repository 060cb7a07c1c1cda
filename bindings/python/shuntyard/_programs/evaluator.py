"""What `evaluate` keeps of a formula. It holds none of the values."""

from __future__ import annotations

import sys
from collections import ChainMap
from collections.abc import Iterable
from contextlib import suppress
from functools import reduce
from typing import Any

from .._abi.errors import is_ours, warn_of_values
from .._columns import frames
from .._formulas.parsed import Parsed
from . import arguments
from .arguments import NO_OPTIONS, OPTIONS
from .binding import Variants
from .compiled import Compiled
from .run import run

_NUMPY_KEYWORDS = ("where", "casting", "order", "subok", "signature", "axis", "axes", "keepdims")
# Keywords that were probably meant as options, each with the advice to give.
_IGNORED = {
    **dict.fromkeys(_NUMPY_KEYWORDS, "the only options are `out`, `dtype` and `threads`"),
    **dict.fromkeys(("single", "fast", "exact", "native"), "it is an option of `compile`"),
    **dict.fromkeys(("integer", "checked"), "it is an option of `calculate`"),
}


class Evaluator:
    def __init__(self, parsed: Parsed) -> None:
        self._parsed, self._variants = parsed, Variants(parsed, 0, ())
        self._variables = parsed.variables
        # A call that has one of these needs its arguments sorted out.
        self._others = {*parsed.known, *_IGNORED, *OPTIONS}.difference(parsed.variables)
        # Set once a call has shown that the formula compiles for just its variables.
        self._main: Compiled | None = None

    def evaluate(self, values: Any, named: dict[str, Any]) -> Any:
        only = named if values is None else None if named or type(values) is not dict else values
        if self._main and only is not None and only.keys().isdisjoint(self._others):
            try:
                given = [*map(only.__getitem__, self._variables)]
            except KeyError:
                pass
            else:
                return run(self._main, given, NO_OPTIONS)
        return self._sorting_out({} if values is None else values, named)

    def _sorting_out(self, values: Any, named: dict[str, Any]) -> Any:
        parsed, known = self._parsed, self._parsed.known
        given = arguments.pick(parsed, values, known)
        options, unused = arguments.add_keywords(parsed, given, named, known)
        for name in filter(_IGNORED.__contains__, unused):
            warn_of_values(f"`{name}=` is ignored; {_IGNORED[name]}")
        if parsed.callers:
            _add_callers(given, parsed.callers, named)
        arguments.check_lists(parsed, given)
        if not given.keys() >= set(parsed.variables):
            # Compiling will fail. With the unused names, the error can suggest one.
            others = (
                it for it in dict.fromkeys([*frames.labels(values), *named]) if it not in known
            )
            names = (name for name in others if isinstance(name, str) and name.isidentifier())
            Compiled(parsed, (*arguments.declare(parsed, given), *names), 0)
        compiled = self._variants.suiting(given)
        if len(given) == len(self._variables) and not (
            parsed.arrays or parsed.callers or parsed.lists
        ):
            self._main = compiled
        return run(compiled, [given[name] for name in compiled.inputs], options)


def _add_callers(given: dict[str, Any], names: Iterable[str], named: dict[str, Any]) -> None:
    """An `@name` that no keyword gives is the caller's variable, and `@a.b` an attribute."""
    frame = sys._getframe()
    while frame.f_back and is_ours(frame):
        frame = frame.f_back
    for name in (name for name in names if name not in given):
        variable, *attributes = name[1:].split(".")
        with suppress(KeyError):
            value = ChainMap(named, frame.f_locals, frame.f_globals)[variable]
            given[name] = reduce(getattr, attributes, value)
