"""The C expression behind an `Expr`."""

from __future__ import annotations

import re
import sys
from ast import literal_eval
from collections import Counter
from collections.abc import Collection, Iterable
from ctypes import POINTER, byref, c_char_p, c_double, c_size_t, c_uint32, string_at
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from .. import _abi
from .._abi import lib
from .._abi.calls import Handle, c_string, c_strings, call, choice, text, utf8
from .._abi.errors import Error, FormulaWarning, Status, characters, placed, report
from .._cached import cached
from .._columns.column import ANY, NUMBER, STRING, TRUTH, WHOLE
from .rules import Rules

# In place of a notation: infix that may end before the text does.
LEADING = "leading infix"
_IN_LIST, _IN_COLUMN = ("in_list", "not_in_list"), ("in_column", "not_in_column")
_LOGICAL = ("&", "|", "~", "and", "or", "not")
# `in` or `not in`, with any space and comments between the two words.
_IN = re.compile(r"in|not((?:\s|#.*)+)in", re.IGNORECASE)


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
        self.is_pandas = rules.dialect == "pandas"
        # Whether `source` is this very formula, in infix.
        self._is_as_typed = False

    @classmethod
    def of(cls, rules: Rules, formula: str, notation: str) -> Parsed:
        source = utf8(formula)
        if notation != LEADING:
            which = choice(notation, _abi.FORMATS, "notation")
            parsed = cls(rules, source, lib.sy_parse_as, rules.handle, which, source, len(source))
            parsed._is_as_typed = notation == "infix"
            return parsed

        def parse(out: Any, failure: Any) -> Any:
            return lib.sy_parse_leading(rules.handle, source, len(source), out, used, failure)

        used = c_size_t()
        parsed = cls(rules, source, parse)
        parsed.source = source[: used.value]
        return parsed

    def fold(
        self, names: tuple[str, ...], numbers: tuple[float, ...], keep: tuple[str, ...]
    ) -> Parsed:
        """A bool among the numbers is a truth value."""
        parsed = self
        if self.is_pandas and len(names) == len(numbers) and bool in map(type, numbers):
            truths = (name for name, it in zip(names, numbers) if type(it) is bool)
            parsed, _ = self.with_kinds(
                dict.fromkeys(self.variables, ANY) | dict.fromkeys(truths, TRUTH)
            )
        given = (c_strings(names), (c_double * len(numbers))(*numbers), len(names))
        arguments = (parsed.handle, *given, c_strings(keep), len(keep))
        return Parsed(self.rules, self.source, lib.sy_expr_fold_except, *arguments)

    def derivative(self, by: str) -> Parsed:
        return Parsed(self.rules, self.source, lib.sy_expr_derivative, self.handle, c_string(by))

    def with_kinds(self, kinds: dict[str, int]) -> tuple[Parsed, dict[str, int]]:
        """The formula for inputs of these kinds, and what it then relies on."""
        names, numbers = list(kinds), (c_uint32 * len(kinds))(*kinds.values())
        arguments = (self.handle, c_strings(names), numbers, len(names))
        parsed = Parsed(self.rules, self.source, lib.sy_expr_with_kinds, *arguments)
        return parsed, dict(zip(names, numbers))

    def with_equalities(self, pairs: Collection[tuple[str, str]]) -> Parsed:
        """The formula with `a == b` for `a in b`, and `!=` for `not in`, for these pairs of tokens.

        Every other token keeps its place, so an error still points at what was typed.
        """
        typed = self
        if not self._is_as_typed:
            typed = Parsed.of(self.rules, self.write("infix"), "infix")
        formula = typed.source.decode()
        rewritten = list(formula)
        for node in typed._searches:
            operator = _IN.match(formula, node.span[0])
            if operator and tuple(typed.nodes[it].token for it in node.children) in pairs:
                rewritten[slice(*operator.span())] = f"!= {operator[1]}  " if operator[1] else "=="
        return Parsed.of(self.rules, "".join(rewritten), "infix")

    def write(self, notation: str) -> str:
        which = choice(notation, _abi.FORMATS, "notation")
        return text(self.rules.entry(lib.sy_expr_write), self.handle, which)

    def kind(self, index: int) -> int:
        """What a node holds. The root is -1."""
        call(lib.sy_expr_kind, self.handle, index % self._count, found := c_uint32())
        return found.value

    @cached
    def _count(self) -> int:
        return int(lib.sy_expr_node_count(self.handle))

    def names(self, which: str) -> tuple[str, ...]:
        names, count = POINTER(c_char_p)(), c_size_t()
        call(lib.sy_expr_names, self.handle, _abi.NAME_LISTS.index(which), byref(names), count)
        return tuple(name.decode() for name in names[: count.value])

    @cached
    def variables(self) -> tuple[str, ...]:
        """Those that the caller must give a value."""
        return tuple(name for name in self.names("variables") if name not in self.strings)

    @cached
    def strings(self) -> dict[str, str]:
        """In the pandas dialect, what each string says, by its token."""
        if not self.is_pandas or b"'" not in self.source and b'"' not in self.source:
            return {}
        literals = ((at, it) for at, it in enumerate(self.nodes) if it.kind == "literal")
        return {it.token: self._unquoted(it) for at, it in literals if self.kind(at) == STRING}

    @cached
    def codes(self) -> dict[str, int]:
        """A number from 1 on for each distinct string."""
        return {it: code for code, it in enumerate(dict.fromkeys(self.strings.values()), 1)}

    @cached
    def coded(self) -> Parsed:
        """The formula with those numbers in the place of its strings."""
        codes = tuple(self.codes[it] for it in self.strings.values())
        return self.fold(tuple(self.strings), codes, self.names("constants")) if codes else self

    @cached
    def _searches(self) -> list[Node]:
        """Each `in` or `not in` whose right side is an input."""
        nodes = self.nodes if self.names("totals") else ()
        return [it for it in nodes if it.token in _IN_COLUMN and it.children]

    @cached
    def lists(self) -> dict[str, list[str]]:
        """For each name that follows an `in`, the token on the left of each such `in`."""
        found: dict[str, list[str]] = {}
        for node in self._searches:
            sought, name = (self.nodes[it].token for it in node.children)
            found.setdefault(name, []).append(sought)
        return found

    @cached
    def only_lists(self) -> Collection[str]:
        """The names that occur nowhere but after an `in`."""
        uses = Counter(it.token for it in self.nodes if it.kind == "name") if self.lists else {}
        return {name for name, sought in self.lists.items() if uses.get(name) == len(sought)}

    @cached
    def nan_tested(self) -> Collection[str]:
        """The tokens that are an argument of `isnan`."""
        return self._operands_of(("isnan",))

    @cached
    def conditions(self) -> Collection[str]:
        """In the pandas dialect, the tokens that are an operand of a logical operator."""
        return self._operands_of(_LOGICAL) if self.is_pandas else ()

    def _operands_of(self, operations: Collection[str]) -> set[str]:
        users = (it for it in self.nodes if it.token in operations)
        return {self.nodes[child].token for it in users for child in it.children}

    @cached
    def callers(self) -> Collection[str]:
        """The names that are typed as `@name`. One in backticks is a column, as any other."""
        if b"@" not in self.source:
            return ()
        formula = self.source.decode()
        names = (it for it in self.nodes if it.kind == "name" and it.token.startswith("@"))
        return {it.token: None for it in names if formula[slice(*it.span)] == it.token}

    def _unquoted(self, string: Node) -> str:
        try:
            return str(literal_eval(string.token))
        except (SyntaxError, ValueError):
            message = "expected a string as Python writes one, on one line"
            raise placed(Error, Status.UNKNOWN_TOKEN, message, self.source, string.span) from None

    @cached
    def assigned(self) -> tuple[str, ...]:
        return self.names("assigned")

    @cached
    def arrays(self) -> Collection[str]:
        return set(self.names("arrays"))

    @cached
    def constants(self) -> frozenset[str]:
        return frozenset(self.names("constants"))

    @cached
    def partners(self) -> dict[str, set[str]]:
        """For each token, those that are the other operand of an operation on it, or an item."""
        found: dict[str, set[str]] = {}
        for node in self.nodes:
            if len(node.children) == 2 or node.children and node.token in _IN_LIST:
                left, *others = (self.nodes[it].token for it in node.children)
                for right in others:
                    found.setdefault(left, set()).add(right)
                    found.setdefault(right, set()).add(left)
        return found

    @cached
    def known(self) -> dict[str, None]:
        """The names that a caller may give a value, in order."""
        return dict.fromkeys(self.variables + self.names("constants") + self.assigned)

    @cached
    def nodes(self) -> tuple[Node, ...]:
        offsets = [*accumulate((byte & 0xC0 != 0x80 for byte in self.source), initial=0)]
        nodes, node = [], _abi.sy_node()
        for index in range(self._count):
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

    @cached
    def warnings(self) -> tuple[FormulaWarning, ...]:
        return self._warnings(sys.maxsize)

    @cached
    def first_warnings(self) -> tuple[FormulaWarning, ...]:
        """As many as anyone would read."""
        return self._warnings(10)

    @cached
    def real_warnings(self) -> tuple[FormulaWarning, ...]:
        """Of the first, those that hold on doubles."""
        return tuple(it for it in self.first_warnings if it.status != Status.UNSIGNED)

    def early_warnings(self, declared: Iterable[str]) -> tuple[FormulaWarning, ...]:
        """Those to raise before the values are known, which may be whole, or in pandas anything."""
        if not self.real_warnings:
            return ()
        kinds = dict.fromkeys(self.constants.intersection(declared), NUMBER)
        kinds |= dict.fromkeys(self.variables, ANY if self.is_pandas else WHOLE)
        try:
            return (self.with_kinds(kinds)[0] if kinds else self).real_warnings
        except Error:  # A call will say so.
            return ()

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
