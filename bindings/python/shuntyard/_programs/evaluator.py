"""The cached state behind `Grammar.evaluate` for one formula. It keeps no input data alive."""

from __future__ import annotations

import sys
from collections import ChainMap
from collections.abc import Iterable
from contextlib import suppress
from functools import reduce
from typing import Any

from .._abi.errors import is_internal, warn_about_values
from .._columns import frames, like
from .._formulas.parsed import Parsed
from . import arguments
from .arguments import NO_OPTIONS, OPTIONS
from .compiled import Compiled, Variants
from .run import run

_NUMPY_KEYWORDS = ("where", "casting", "order", "subok", "signature", "axis", "axes", "keepdims")
# Keywords that the caller probably meant as options. Each maps to the advice in its warning.
_IGNORED = {
    **dict.fromkeys(_NUMPY_KEYWORDS, "the only options are `out`, `dtype`, `like` and `threads`"),
    **dict.fromkeys(("single", "fast", "exact", "native"), "it is an option of `compile`"),
    **dict.fromkeys(("integer", "checked"), "it is an option of `calculate`"),
}


class Evaluator:
    def __init__(self, parsed: Parsed) -> None:
        self._parsed, self._variants = parsed, Variants(parsed, 0, ())
        self._variables = parsed.variables
        # A call that passes any of these names cannot take the fast path.
        self._special_names = {*parsed.known, *_IGNORED, *OPTIONS}.difference(parsed.variables)
        # The code for the fast path. It is set once a call has compiled the formula with exactly
        # its variables as inputs.
        self._main: Compiled | None = None

    def evaluate(self, values: Any, named: dict[str, Any]) -> Any:
        # The fast path needs all the values in one dict: either the keywords or `values`.
        only = None
        if values is None:
            only = named
        elif type(values) is dict and not named:
            only = values
        if self._main and only is not None and only.keys().isdisjoint(self._special_names):
            try:
                given = [*map(only.__getitem__, self._variables)]
            except KeyError:
                pass
            else:
                return run(self._main, given, NO_OPTIONS)
        return self._evaluate_general({} if values is None else values, named)

    def _evaluate_general(self, values: Any, named: dict[str, Any]) -> Any:
        parsed, known = self._parsed, self._parsed.known
        given = arguments.pick(parsed, values, known)
        options, unused = arguments.add_keywords(parsed, given, named, known)
        for name in filter(_IGNORED.__contains__, unused):
            warn_about_values(f"`{name}=` is ignored; {_IGNORED[name]}")
        if options[3] is not None and not like.is_accepted(options[3]):
            # `evaluate` ignores unused values, and `evaluate(formula, **row)` may pass this one.
            warn_about_values(f"`like=` is ignored; it must be {like.ACCEPTED}")
            options = *options[:3], None
        if parsed.at_names:
            _add_caller_variables(given, parsed.at_names, named)
        arguments.check_lists(parsed, given)
        if not given.keys() >= set(parsed.variables):
            # A variable has no value, so compiling raises an error. Declare the caller's unused
            # names too, so that the error can suggest one of them as the intended spelling.
            others = (
                it for it in dict.fromkeys([*frames.labels(values), *named]) if it not in known
            )
            names = (name for name in others if isinstance(name, str) and name.isidentifier())
            Compiled(parsed, (*arguments.declare(parsed, given), *names), 0)
        compiled = self._variants.for_values(given)
        needs_general_path = parsed.arrays or parsed.at_names or parsed.lists
        if len(given) == len(self._variables) and not needs_general_path:
            self._main = compiled
        return run(compiled, [given[name] for name in compiled.inputs], options)


def _add_caller_variables(
    given: dict[str, Any], names: Iterable[str], named: dict[str, Any]
) -> None:
    """Look up each `@name` that is not yet in `given` among the caller's Python variables.

    `@a.b` is the attribute `b` of the variable `a`.
    """
    frame = sys._getframe()
    while frame.f_back and is_internal(frame):
        frame = frame.f_back
    for name in (name for name in names if name not in given):
        variable, *attributes = name[1:].split(".")
        with suppress(KeyError):
            value = ChainMap(named, frame.f_locals, frame.f_globals)[variable]
            given[name] = reduce(getattr, attributes, value)
