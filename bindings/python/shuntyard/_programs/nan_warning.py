"""Warns when a NaN in a pandas column makes a reduction NaN.

pandas marks a missing float with NaN, and its `x.mean()` skips that row. A formula's `mean(x)`
follows NumPy and returns NaN. A comparison then hides the NaN: `x > mean(x)` selects no row.

A NaN in a column does not always make a reduction NaN: `sum(x > 0)` is still a number. So if a
column has a NaN, each reduction is computed on its own to see whether its result is NaN.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from .._abi.errors import warn_about_values
from .._columns.libraries import is_a
from .._formulas.parsed import Node, Parsed
from .compiled import Compiled

# Maps each reduction that propagates NaN to the replacement that the warning suggests.
_SKIPPING_NAN = {
    **{name: f"`nan{name}`" for name in ("sum", "mean", "min", "max", "std", "var")},
    "amin": "`nanmin`",
    "amax": "`nanmax`",
    "prod": "`prod(where(isnan(x), 1, x))`",
}
# Each check evaluates a part of the formula again, so only this many reductions are checked.
_MAX_CHECKED = 16

# A function that runs a program on values and returns its result.
Runner = Callable[[Compiled, Sequence[Any]], Any]


def check(compiled: Compiled, values: Sequence[Any], result: Any, run: Runner) -> None:
    """Issue the warning if it applies to a call with these values, which returned `result`."""
    given = dict(zip(compiled.inputs, values))
    columns = {name: value for name, value in given.items() if _is_pandas_floats(value)}
    if not columns or not compiled.parsed.has_booleans:
        return
    if compiled.reduction_parts is None:
        compiled.reduction_parts = _split(compiled)
    for function, part in compiled.reduction_parts:
        # If the whole formula is this reduction, its value is known and the data need no search.
        if part is None and not _has_nan(result):
            continue
        inputs = (part or compiled).inputs
        name = next((it for it in inputs if it in columns and _has_nan(columns[it])), None)
        if name is None:
            continue
        if part is None or _has_nan(run(part, [given[it] for it in inputs])):
            return warn_about_values(
                f"`{function}` is NaN because {name[:40]} holds NaN; to skip those rows, as pandas "
                f"does, use {_SKIPPING_NAN[function]}"
            )


def _is_pandas_floats(value: Any) -> bool:
    if is_a(type(value), "pandas", "Series"):
        return bool(value.dtype.kind == "f")
    return is_a(type(value), "pandas", "DataFrame")


def _has_nan(value: Any) -> bool:
    """Return whether a number, an array or a pandas object holds a NaN that is not masked."""
    is_nan = value != value
    while hasattr(is_nan, "any") and getattr(is_nan, "ndim", 0) > 0:
        is_nan = is_nan.any()
    return bool(is_nan)


def _split(compiled: Compiled) -> list[tuple[str, Compiled | None]]:
    """Return each reduction's name, and a program that computes that reduction alone.

    The program is None for a reduction that is the whole formula.
    """
    # Cut the parts from the infix that the library writes, and not from the user's text. The
    # library writes no comments, and puts a `;` between any two statements.
    written = Parsed.of(compiled.parsed.rules, compiled.parsed.write("infix"), "infix")
    formula = written.source.decode()
    reductions = [node for node in written.nodes if _passes_nan_on(written, node)]
    parts = []
    for node in reductions[:_MAX_CHECKED]:
        part = None
        if node is not written.nodes[-1]:
            start = node.span[0]
            earlier = (it for it in written.nodes if it.token == ";" and it.span[0] < start)
            statements = formula[: max((it.span[1] for it in earlier), default=0)]
            call = formula[start : _end_of_call(written, node)]
            part = compiled.for_part(Parsed.of(written.rules, statements + call, "infix"))
        parts.append((node.token.rpartition(".")[2], part))
    return parts


def _passes_nan_on(parsed: Parsed, node: Node) -> bool:
    if node.kind != "call" or node.token.rpartition(".")[2] not in _SKIPPING_NAN:
        return False
    # With several operands, as in `max(a, b)`, the call is not a reduction. Keyword arguments do
    # not count as operands. Each is a prefix operator with a token such as `axis=`.
    others = (parsed.nodes[child] for child in node.children[1:])
    has_one_operand = all(it.kind == "prefix" and it.token.endswith("=") for it in others)
    return has_one_operand and node.token in parsed.names("totals")


def _end_of_call(parsed: Parsed, call: Node) -> int:
    """Return the position after the closing bracket of a call."""
    formula = parsed.source.decode()
    # A string or a quoted name may contain brackets, so the scan jumps over every operand.
    ends = {it.span[0]: it.span[1] for it in parsed.nodes if it.kind in ("name", "literal")}
    position, depth = call.span[1], 0
    while True:
        depth += {"(": 1, ")": -1}.get(formula[position], 0)
        position = ends.get(position, position + 1)
        if depth == 0:
            return position
