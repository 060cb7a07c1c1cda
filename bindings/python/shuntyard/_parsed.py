"""The C expression behind an `Expr`."""

from __future__ import annotations

from ctypes import POINTER, byref, c_char_p, c_double, c_size_t
from functools import cached_property
from typing import Any

from . import _abi
from ._abi import lib
from ._calls import Handle, c_strings, call, choice, utf8
from ._rules import Rules

# In place of a notation: infix that may end before the text does.
LEADING = "leading infix"


class Parsed:
    def __init__(self, rules: Rules, source: bytes, make: Any, *arguments: Any) -> None:
        self.handle = Handle(lib.sy_expr_free, rules.entry(make), *arguments, source=source)
        self.rules, self.source = rules, source

    @classmethod
    def of(cls, rules: Rules, formula: str, notation: str) -> Parsed:
        source = utf8(formula)
        if notation != LEADING:
            which = choice(notation, _abi.FORMATS, "notation")
            return cls(rules, source, lib.sy_parse_as, rules.handle, which, source, len(source))

        def parse(out: Any, failure: Any) -> Any:
            return lib.sy_parse_leading(rules.handle, source, len(source), out, used, failure)

        used = c_size_t()
        parsed = cls(rules, source, parse)
        parsed.source = source[: used.value]
        return parsed

    def fold(
        self, names: tuple[str, ...], numbers: tuple[float, ...], keep: tuple[str, ...]
    ) -> Parsed:
        given = (c_strings(names), (c_double * len(numbers))(*numbers), len(names))
        arguments = (self.handle, *given, c_strings(keep), len(keep))
        return Parsed(self.rules, self.source, lib.sy_expr_fold_except, *arguments)

    def names(self, which: str) -> tuple[str, ...]:
        names, count = POINTER(c_char_p)(), c_size_t()
        call(lib.sy_expr_names, self.handle, _abi.NAME_LISTS.index(which), byref(names), count)
        return tuple(name.decode() for name in names[: count.value])

    @cached_property
    def variables(self) -> tuple[str, ...]:
        return self.names("variables")

    @cached_property
    def assigned(self) -> tuple[str, ...]:
        return self.names("assigned")

    @cached_property
    def arrays(self) -> tuple[str, ...]:
        return self.names("arrays")

    @cached_property
    def known(self) -> dict[str, None]:
        """The names that a caller may give a value, in order."""
        return dict.fromkeys(self.variables + self.names("constants") + self.assigned)


def input_name(name: str, length: int | None = None) -> str:
    """How the library is told of an input, or of an array of that length."""
    if length is not None:
        return f"{name}[{length}]"
    return f"{name}[]" if name.endswith("]") else name
