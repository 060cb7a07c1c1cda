"""What only the kinds of a formula's inputs can show.

The pandas dialect refuses what pandas would answer differently, and learns whether its result is a
truth value. The other dialects warn of a bitwise not of truth values.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NoReturn

from .._abi.errors import Error, FormulaWarning, Status, placed
from .._columns._kinds import Kind
from .._grammars.parsed import Node, Parsed

# What the dialects' tokens mean, as far as it matters here, by the names of the built-ins.
_MEANINGS = {
    "prefix": {"-": "neg", "+": "pos", "~": "not", "!": "not", "not": "not"},
    "infix": {"+": "add", "-": "sub", "*": "mul", "&": "bitand", "|": "bitor"}
    | {"and": "and", "&&": "and", "or": "or", "||": "or"}
    | {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"},
    "call": {name: name for name in ("abs", "isnan", "isinf", "isfinite", "signbit")}
    | {"where": "if", "minimum": "min", "maximum": "max", "copy": "pos", "real": "pos"},
}
_TESTS = {"eq", "ne", "lt", "le", "gt", "ge", "not", "and", "or", "xor"}
_TESTS |= {"isnan", "isinf", "isfinite", "signbit"}
_KEEP_TRUTH = {"pos", "abs", "mul", "min", "max", "bitand", "bitor", "bitxor", "if"}
_TRUTHS = {Kind.TRUTH, Kind.BLANK}
_NUMBERS = {Kind.NUMBER, *_TRUTHS}


def meanings(parsed: Parsed) -> dict[tuple[str, str], object]:
    """By a node's kind and its token, with the changes to the grammar."""
    table: dict[tuple[str, str], object] = {
        (kind, token): name for kind, names in _MEANINGS.items() for token, name in names.items()
    }
    if not parsed.is_pandas:
        table["prefix", "~"] = "bitnot"
    for change, name, *rest in parsed.rules.recipe[1:]:
        if change in ("operator", "function"):
            kind = "call" if change == "function" else rest[0].partition("_")[0]
            table[kind, name] = rest[2] if isinstance(rest[2], str) else None
    return table


def matters(parsed: Parsed) -> bool:
    """Whether the kinds of the inputs can make any difference to this formula."""
    source = parsed.source
    if parsed.is_pandas or len(parsed.rules.recipe) == 1:
        return parsed.is_pandas or b"~" in source
    bitnots = (token for (_, token), name in meanings(parsed).items() if name == "bitnot")
    return any(token.encode() in source for token in bitnots)


class Typing:
    """The outcome for one formula and one kind for each input."""

    def __init__(self, parsed: Parsed, inputs: Mapping[str, Kind]) -> None:
        self._parsed, self._inputs = parsed, inputs
        self._kinds: list[Kind] = []
        # The columns that are compared with a string.
        self.texts: dict[str, None] = {}
        # Columns of numbers that stand for truth values, and the operator that takes each.
        self.flags: dict[str, Node] = {}
        self.warnings: list[FormulaWarning] = []
        table = meanings(parsed)
        for node in parsed.nodes:
            self._kinds.append(self._kind(node, table.get((node.kind, node.token))))
        self.is_truth = parsed.is_pandas and self._kinds[-1] is Kind.TRUTH
        if parsed.is_pandas and self._kinds[-1] not in _NUMBERS:
            self._refuse_text(parsed.nodes[-1], self._kinds[-1])

    def _kind(self, node: Node, meaning: object) -> Kind:
        if not node.children and node.kind != "call":
            is_constant = node.token in ("True", "False", "true", "false")
            default = Kind.TRUTH if is_constant else Kind.NUMBER
            is_string = node.token in self._parsed.strings
            return Kind.STRING if is_string else self._inputs.get(node.token, default)
        kinds = [self._kinds[child] for child in node.children]
        if node.kind == "subscript":
            return kinds[0] if kinds[0] in _NUMBERS else self._refuse_text(node, kinds[0])
        if self._parsed.is_pandas and self._check(node, meaning, kinds):
            return Kind.TRUTH
        if meaning == "bitnot" and kinds == [Kind.TRUTH]:
            self._warn(node)
        are_truths = _TRUTHS.issuperset(kinds[meaning == "if" :])
        return (
            Kind.TRUTH
            if meaning in _TESTS or meaning in _KEEP_TRUTH and are_truths
            else Kind.NUMBER
        )

    def _check(self, node: Node, meaning: object, kinds: list[Kind]) -> bool:
        """Refuse what pandas reads otherwise. Tell whether numbers stand for truth values here."""
        operands = [self._parsed.nodes[child] for child in node.children]
        if meaning in ("eq", "ne") and Kind.STRING in kinds:
            other = 1 - kinds.index(Kind.STRING)
            if kinds[other] in _NUMBERS - {Kind.BLANK} or kinds[other] is Kind.CATEGORY:
                self._refuse(node, f"compares a string with {kinds[other].value}")
            if kinds[other] is not Kind.STRING:
                self.texts[operands[other].token] = None
            return True
        for kind in kinds:
            if kind not in _NUMBERS and not (kind is Kind.CATEGORY and meaning in ("eq", "ne")):
                self._refuse_text(node, kind)
        if meaning == "not" and kinds[0] not in _TRUTHS:
            self._refuse(node, "needs a truth value, found a number; type `x == 0`")
        has_column = any(it.token not in ("True", "False") for it in operands)
        if meaning in ("add", "sub", "neg") and set(kinds) == {Kind.TRUTH} and has_column:
            self._refuse(node, "is no arithmetic on truth values in pandas; to count, type `1 * x`")
        if meaning in ("and", "or") or meaning in ("bitand", "bitor") and Kind.TRUTH in kinds:
            for operand, kind in zip(operands, kinds):
                if kind is Kind.NUMBER and operand.kind == "name":
                    self.flags[operand.token] = node
                elif kind is Kind.NUMBER and operand.value not in (0, 1):
                    self.refuse_number(node)
            return True
        return False

    def refuse_number(self, node: Node) -> NoReturn:
        self._refuse(node, "needs truth values here, found a number; type `x != 0`")

    def _refuse_text(self, node: Node, kind: Kind) -> NoReturn:
        other = "a value" if kind is Kind.CATEGORY else "a string"
        why = f"{kind.value} can only be compared with {other}, by `==` or `!=`"
        self._refuse(node, f"cannot be used here: {why}")

    def _refuse(self, node: Node, why: str) -> NoReturn:
        message = f"`{node.token[:40]}` {why}"
        raise placed(Error, Status.INVALID_OPERAND, message, self._parsed.source, node.span)

    def _warn(self, node: Node) -> None:
        if len(self.warnings) < 10 and all(it.span != node.span for it in self._parsed.warnings):
            why = "is bitwise: it turns a truth value into -1 or -2, which are both true"
            message = f"`{node.token}` {why}; to negate, type `!`, or use the pandas dialect"
            self.warnings.append(
                placed(FormulaWarning, Status.DOUBTFUL, message, self._parsed.source, node.span)
            )
