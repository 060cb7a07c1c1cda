"""The C expression behind an `Expr`."""

from __future__ import annotations

import sys
from ast import literal_eval
from ctypes import POINTER, byref, c_char_p, c_double, c_size_t, string_at
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

from .. import _abi
from .._abi import lib
from .._abi.calls import Handle, c_strings, call, choice, utf8
from .._abi.errors import Error, FormulaWarning, Status, characters, placed, report
from .rules import Rules

# In place of a notation: infix that may end before the text does.
LEADING = "leading infix"


@dataclass(frozen=True)
class Node:
    """One node of an `Expr`."""

    kind: str
    """One of "number", "name", "prefix", "postfix", "infix", "conditional", "call", "subscript",
    "indirect_call" or "literal"."""
    token: str
    """As typed, but a name has no quotes."""
    children: tuple[int, ...]
    """Indices into `Expr.nodes`, from left to right."""
    span: tuple[int, int]
    """The token's characters in the source."""
    value: float | None
    """A number's value."""


class Parsed:
    def __init__(self, rules: Rules, source: bytes, make: Any, *arguments: Any) -> None:
        self.handle = Handle(lib.sy_expr_free, rules.entry(make), *arguments, source=source)
        self.rules, self.source = rules, source
        self.is_pandas = rules.recipe[0] == "pandas"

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
        """Those that the caller must give a value."""
        return tuple(name for name in self.names("variables") if name not in self.strings)

    @cached_property
    def strings(self) -> dict[str, str]:
        """In the pandas dialect, what each string says, by its token."""
        literals = [it for it in self.nodes if it.kind == "literal"] if self.is_pandas else []
        return {it.token: self._unquoted(it) for it in literals if it.token[0] in "'\""}

    def _unquoted(self, string: Node) -> str:
        try:
            return str(literal_eval(string.token))
        except (SyntaxError, ValueError):
            message = "expected a string as Python writes one, on one line"
            raise placed(Error, Status.UNKNOWN_TOKEN, message, self.source, string.span) from None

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

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        offsets = [*accumulate((byte & 0xC0 != 0x80 for byte in self.source), initial=0)]
        nodes, node = [], _abi.sy_node()
        for index in range(lib.sy_expr_node_count(self.handle)):
            call(lib.sy_expr_node, self.handle, index, node)
            kind, token = _abi.NODE_KINDS[node.kind], string_at(node.token, node.token_len).decode()
            children, span = (
                tuple(node.children[: node.child_count]),
                (offsets[node.start], offsets[node.end]),
            )
            nodes.append(
                Node(kind, token, children, span, node.value if kind == "number" else None)
            )
        return tuple(nodes)

    @cached_property
    def warnings(self) -> tuple[FormulaWarning, ...]:
        return self._warnings(sys.maxsize)

    @cached_property
    def first_warnings(self) -> tuple[FormulaWarning, ...]:
        """As many as anyone would read."""
        return self._warnings(10)

    @cached_property
    def warnings_on_doubles(self) -> tuple[FormulaWarning, ...]:
        return tuple(it for it in self.first_warnings if it.status != Status.UNSIGNED)

    def _warnings(self, most: int) -> tuple[FormulaWarning, ...]:
        count = c_size_t()
        call(lib.sy_expr_warnings, self.handle, None, 0, count)
        if not count.value:
            return ()
        found = (_abi.sy_error * min(count.value, most))()
        call(lib.sy_expr_warnings, self.handle, found, len(found), count)
        starts = [0, *(it.start for it in found)]
        places = accumulate(characters(self.source[a:b]) for a, b in zip(starts, starts[1:]))
        return tuple(report(FormulaWarning, it, self.source, at) for it, at in zip(found, places))


def input_name(name: str, length: int | None = None) -> str:
    """How the library is told of an input, or of an array of that length."""
    if length is not None:
        return f"{name}[{length}]"
    return f"{name}[]" if name.endswith("]") else name
