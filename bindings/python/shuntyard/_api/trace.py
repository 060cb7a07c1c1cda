"""Records the steps that the shunting-yard algorithm takes on a formula."""

from __future__ import annotations

from ctypes import string_at
from dataclasses import dataclass, field
from typing import Any

from .._abi import ACTIONS, lib, sy_reason_observer
from .._abi.callbacks import callback, calling_back
from .._abi.calls import call, text, utf8
from .._formulas.rules import Rules


@dataclass(frozen=True)
class Step:
    """One step of the shunting-yard algorithm, from `trace`, with the state after the step.

    Attributes:
        token: The token that caused the step. It is empty at the end of the text.
        action: One of "output", "push", "pop" or "discard".
        output: The RPN written so far.
        stack: The operator stack, from bottom to top.
        reason: An English sentence that explains the step.
    """

    token: str
    action: str
    output: str
    stack: tuple[str, ...]
    reason: str = field(default="", compare=False)


def table(rules: Rules, formula: str) -> str:
    source = utf8(formula)
    return text(
        rules.with_callbacks(lib.sy_trace_table), rules.handle, source, len(source), source=source
    )


def steps(rules: Rules, formula: str) -> list[Step]:
    # The list of steps is about as large as the table. The table is built only for its size check,
    # which raises an error before the list can grow too large.
    table(rules, formula)
    source, found = utf8(formula), []

    def observe(_data: int | None, pointer: Any, reason: bytes) -> None:
        step = pointer.contents
        output = string_at(step.output, step.output_len).decode()
        stack = tuple(string_at(step.stack, step.stack_len).decode().split())
        token = source[step.start : step.end].decode()
        found.append(Step(token, ACTIONS[step.action], output, stack, reason.decode()))

    observer = callback(sy_reason_observer, observe, None)
    call(
        calling_back,
        lib.sy_trace_reasons,
        rules.handle,
        source,
        len(source),
        observer,
        None,
        source=source,
    )
    return found
