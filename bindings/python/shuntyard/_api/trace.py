"""The steps of the yard."""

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
    """One step of the yard, and its state afterwards."""

    token: str
    """The token that causes the step; empty at the end of the text."""
    action: str
    """One of "output", "push", "pop" and "discard"."""
    output: str
    """The RPN so far."""
    stack: tuple[str, ...]
    """The operator stack, from bottom to top."""
    reason: str = field(default="", compare=False)
    """Why the yard did it, in English."""


def table(rules: Rules, formula: str) -> str:
    source = utf8(formula)
    return text(rules.entry(lib.sy_trace_table), rules.handle, source, len(source), source=source)


def steps(rules: Rules, formula: str) -> list[Step]:
    table(rules, formula)  # The list grows as the table does, so it takes the table's limit.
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
