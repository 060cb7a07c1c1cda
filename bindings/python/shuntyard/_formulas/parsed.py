"""`Parsed`, which owns the C expression behind an `Expr`, and the public `Node`."""

from __future__ import annotations

import re
import sys
from ast import literal_eval
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from ctypes import POINTER, byref, c_char_p, c_double, c_size_t, c_uint32, string_at
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from .. import _abi
from .._abi import lib
from .._abi.calls import Handle, c_string, c_strings, call, choice, text, utf8
from .._abi.errors import Error, FormulaWarning, Status, count_characters, report, report_at
from .._cached import cached
from .._columns.column import ANY, BOOLEAN, INTEGER, NUMBER, STRING
from .rules import Rules

# A pseudo-notation for `parse_leading`: an infix formula that may be followed by other text.
LEADING = "leading infix"
_IN_LIST, _IN_COLUMN = ("in_list", "not_in_list"), ("in_column", "not_in_column")
_LOGICAL = ("&", "|", "~", "and", "or", "not")
# Matches `in` or `not in`. Group 1 is the whitespace and comments between the two words.
_IN = re.compile(r"in|not((?:\s|#.*)+)in", re.IGNORECASE)


@dataclass(frozen=True)
class Node:
    """One node of the syntax tree, from `Expr.nodes`.

    Attributes:
        kind: One of "number", "name", "prefix", "postfix", "infix", "conditional", "call",
            "subscript", "indirect_call" or "literal".
        token: The token as it was typed, except that a quoted name has no quotes.
        children: The operands from left to right, as indices into `Expr.nodes`.
        span: The token is `formula[span[0]:span[1]]`.
        value: The value of a number, and None for any other kind of node.
    """

    kind: str
    token: str
    children: tuple[int, ...]
    span: tuple[int, int]
    value: float | None


class Parsed:
    """An immutable C expression, with cached facts about it."""

    def __init__(self, rules: Rules, source: bytes, make: Any, *arguments: Any) -> None:
        self.handle = Handle(
            lib.sy_expr_free, rules.with_callbacks(make), *arguments, source=source
        )
        self.rules, self.source = rules, source
        self.is_pandas = rules.dialect == "pandas"
        self.is_python = rules.dialect == "python"
        # True if booleans are a type of their own, so that a comparison gives a boolean array.
        self.has_booleans = self.is_python or self.is_pandas
        # True if `source` is this formula in infix. It is false after a fold or a derivative, and
        # for a formula that was parsed from another notation.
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
        """Substitute `numbers` for `names` and fold constants. A Python bool stays a boolean."""
        parsed = self
        if self.has_booleans and len(names) == len(numbers) and bool in map(type, numbers):
            booleans = (name for name, it in zip(names, numbers) if type(it) is bool)
            parsed, _ = self.with_kinds(
                dict.fromkeys(self.variables, ANY) | dict.fromkeys(booleans, BOOLEAN)
            )
        given = (c_strings(names), (c_double * len(numbers))(*numbers), len(names))
        arguments = (parsed.handle, *given, c_strings(keep), len(keep))
        return Parsed(self.rules, self.source, lib.sy_expr_fold_except, *arguments)

    def derivative(self, by: str) -> Parsed:
        return Parsed(self.rules, self.source, lib.sy_expr_derivative, self.handle, c_string(by))

    def with_kinds(self, kinds: dict[str, int]) -> tuple[Parsed, dict[str, int]]:
        """Type-check the formula for inputs of these kinds.

        Return the formula specialised for those kinds, and a dict of what it requires of each
        input. For example, an input given as ZERO_OR_ONE comes back as NUMBER if any number would
        do.
        """
        names, numbers = list(kinds), (c_uint32 * len(kinds))(*kinds.values())
        arguments = (self.handle, c_strings(names), numbers, len(names))
        parsed = Parsed(self.rules, self.source, lib.sy_expr_with_kinds, *arguments)
        return parsed, dict(zip(names, numbers))

    def with_equalities(self, pairs: Collection[tuple[str, str]]) -> Parsed:
        """Rewrite `a in b` as `a == b`, and `a not in b` as `a != b`, for each `(a, b)` in `pairs`.

        Every other token keeps its position, so an error still points at what the user typed.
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

    def with_searches_as_inputs(
        self, pairs: Sequence[tuple[str, str]], taken: Collection[str]
    ) -> tuple[Parsed, list[str]]:
        """For each `(a, b)` in `pairs`, make the formula read `a in b` from a new boolean input.

        The caller then does the search itself, and passes the result as that input. Return the new
        formula and the names of the new inputs. None of those names is in `taken`.
        """
        # Edit the infix that the library writes, and not the user's text. The library writes no
        # comments and no brackets around a name, so each `a in b` is one span that can be replaced.
        written = Parsed.of(self.rules, self.write("infix"), "infix")
        prefix = "found"
        while any(name.startswith(prefix) for name in (*taken, *self.known)):
            prefix += "_"
        added = {pair: f"{prefix}{number}" for number, pair in enumerate(pairs)}
        formula = list(written.source.decode())
        for node in reversed(written._searches):
            left, right = (written.nodes[it] for it in node.children)
            name = added.get((left.token, right.token))
            if name and left.kind == right.kind == "name":
                test = "!=" if node.token == "in_column" else "=="
                formula[left.span[0] : right.span[1]] = f"({name} {test} 0)"
        return Parsed.of(self.rules, "".join(formula), "infix"), [*added.values()]

    def write(self, notation: str) -> str:
        which = choice(notation, _abi.FORMATS, "notation")
        return text(self.rules.with_callbacks(lib.sy_expr_write), self.handle, which)

    def kind(self, index: int) -> int:
        """Return the `sy_kind` of a node's value. The index -1 means the root."""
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
        """The names that the caller must give a value for."""
        return tuple(name for name in self.names("variables") if name not in self.strings)

    @cached
    def strings(self) -> dict[str, str]:
        """In the pandas dialect, maps the token of each string literal to its unquoted text."""
        if not self.is_pandas or b"'" not in self.source and b'"' not in self.source:
            return {}
        literals = ((at, it) for at, it in enumerate(self.nodes) if it.kind == "literal")
        return {it.token: self._unquoted(it) for at, it in literals if self.kind(at) == STRING}

    @cached
    def codes(self) -> dict[str, int]:
        """A code for each distinct string, starting at 1. The library compares only numbers."""
        return {it: code for code, it in enumerate(dict.fromkeys(self.strings.values()), 1)}

    @cached
    def coded(self) -> Parsed:
        """The formula with each string literal replaced by its code."""
        codes = tuple(self.codes[it] for it in self.strings.values())
        return self.fold(tuple(self.strings), codes, self.names("constants")) if codes else self

    @cached
    def _searches(self) -> list[Node]:
        """The `in` and `not in` nodes whose right operand is an input, not a literal list."""
        nodes = self.nodes if self.names("totals") else ()
        return [it for it in nodes if it.token in _IN_COLUMN and it.children]

    @cached
    def lists(self) -> dict[str, list[str]]:
        """Maps each input on the right of an `in` to the tokens that are searched for in it.

        For `x in v or y in v`, this is `{"v": ["x", "y"]}`.
        """
        found: dict[str, list[str]] = {}
        for node in self._searches:
            sought, name = (self.nodes[it].token for it in node.children)
            found.setdefault(name, []).append(sought)
        return found

    @cached
    def only_lists(self) -> Collection[str]:
        """The names that are used only as the right operand of `in` or `not in`."""
        return {name for name, sought in self.lists.items() if self.name_uses[name] == len(sought)}

    @cached
    def name_uses(self) -> Counter[str]:
        """How many times each name occurs."""
        return Counter(it.token for it in self.nodes if it.kind == "name")

    @cached
    def input_searches(self) -> Counter[tuple[str, str]]:
        """Counts the occurrences of each `a in b`, keyed by `(a, b)`.

        A search is counted only if both operands are inputs that are never assigned or subscripted.
        """
        inputs = {*self.variables}.difference(self.assigned, self.arrays)
        operands = ([self.nodes[it] for it in node.children] for node in self._searches)
        return Counter(
            (left.token, right.token)
            for left, right in operands
            if left.kind == right.kind == "name" and {left.token, right.token} <= inputs
        )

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
    def at_names(self) -> Collection[str]:
        """The names written as `@name`, which refer to the caller's Python variables.

        A name in backticks is an ordinary column, even if it starts with `@`.
        """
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
            raise report_at(
                Error, Status.UNKNOWN_TOKEN, message, self.source, string.span
            ) from None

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
        """Maps each token to the tokens that it may be compared with.

        The two operands of any binary operation are partners. In `a in [b, c]`, `a` is also a
        partner of each item. For `a == 'x'`, the partner of `a` is `'x'`.
        """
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
        """The names that a caller may give a value for. The dict serves as an ordered set."""
        return dict.fromkeys(self.variables + self.names("constants") + self.assigned)

    @cached
    def nodes(self) -> tuple[Node, ...]:
        # Maps a byte offset to a character offset, by counting the bytes that start a character.
        offsets = [*accumulate((byte & 0xC0 != 0x80 for byte in self.source), initial=0)]
        nodes = []
        node = _abi.sy_node()
        for index in range(self._count):
            call(lib.sy_expr_node, self.handle, index, node)
            kind = _abi.NODE_KINDS[node.kind]
            token = string_at(node.token, node.token_len).decode()
            children = tuple(node.children[: node.child_count])
            span = offsets[node.start], offsets[node.end]
            value = node.value if kind == "number" else None
            nodes.append(Node(kind, token, children, span, value))
        return tuple(nodes)

    @cached
    def warnings(self) -> tuple[FormulaWarning, ...]:
        return self._warnings(sys.maxsize)

    @cached
    def first_warnings(self) -> tuple[FormulaWarning, ...]:
        """The first ten warnings. Neither compiling nor a call issues more than ten."""
        return self._warnings(10)

    @cached
    def float_warnings(self) -> tuple[FormulaWarning, ...]:
        """The first warnings, without those that apply only to integer evaluation."""
        return tuple(it for it in self.first_warnings if it.status != Status.UNSIGNED)

    def early_warnings(self, declared: Iterable[str]) -> tuple[FormulaWarning, ...]:
        """Return the warnings that `compile` can issue before it has seen any values.

        These warnings must be right whatever the inputs turn out to be. So the formula is checked
        as if every input were an integer. In the pandas dialect, where an input may also be text,
        every input is given the kind ANY instead.
        """
        if not self.float_warnings:
            return ()
        kinds = dict.fromkeys(self.constants.intersection(declared), NUMBER)
        kinds |= dict.fromkeys(self.variables, ANY if self.is_pandas else INTEGER)
        try:
            return (self.with_kinds(kinds)[0] if kinds else self).float_warnings
        except Error:
            # Calling the program will report this error.
            return ()

    def _warnings(self, limit: int) -> tuple[FormulaWarning, ...]:
        count = c_size_t()
        call(lib.sy_expr_warnings, self.handle, None, 0, count)
        if not count.value:
            return ()
        found = (_abi.sy_error * min(count.value, limit))()
        call(lib.sy_expr_warnings, self.handle, found, len(found), count)
        starts = [0, *(it.start for it in found)]
        positions = accumulate(
            count_characters(self.source[a:b]) for a, b in zip(starts, starts[1:])
        )
        return tuple(
            report(FormulaWarning, it, self.source, at) for it, at in zip(found, positions)
        )
