"""Divides a program's inputs into the states, the parameters and the time of an ODE."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from .._columns import frames
from .arguments import input_name
from .binding import Binder

# Maps the name of each input to its length if it is an array, and otherwise to None.
Lengths = dict[str, Any]
_ELEMENT = re.compile(r"(.+)\[(\d+)\]")


class OdeInputs(NamedTuple):
    """The inputs of an ODE's C programs, in their order: states, parameters, and then the time."""

    states: Lengths
    parameters: Lengths
    time: str | None
    """None if the formula does not use the time."""
    undeclared_arrays: bool
    """True if `compile` was not told the arrays' lengths, so `parameters` has placeholders."""

    def declarations(self) -> tuple[str, ...]:
        """Return the inputs as `sy_compile_system` takes them."""
        inputs = self.states | self.parameters | ({} if self.time is None else {self.time: None})
        return tuple(map(input_name, inputs, inputs.values()))

    def lengths_in(self, values: Sequence[Any]) -> tuple[int | None, ...]:
        """Return the length of each array among a call's parameters, and None for each scalar."""
        given = zip(self.parameters.items(), values)
        return tuple(length and frames.length(name, value) for (name, length), value in given)

    def with_lengths(self, lengths: Sequence[int | None]) -> OdeInputs:
        parameters = dict(zip(self.parameters, lengths))
        return self._replace(parameters=parameters, undeclared_arrays=False)


def divide(binder: Binder, derivatives: dict[str, str], time: str | None) -> OdeInputs:
    """Divide the inputs of a program, given the variable that is the derivative of each state."""
    inputs = binder.main.inputs
    _check_names(derivatives, time)
    states = _state_inputs(binder, derivatives)
    if time is not None and inputs.get(time):
        raise ValueError(f"the time {time!r} must be a number, but it is an array")
    parameters = {name: it for name, it in inputs.items() if name not in states and name != time}
    uses_time = time in inputs or time in binder.main.parsed.constants
    undeclared_arrays = binder.has_undeclared_arrays and any(parameters.values())
    return OdeInputs(states, parameters, time if uses_time else None, undeclared_arrays)


def _check_names(derivatives: dict[str, str], time: str | None) -> None:
    if not derivatives:
        raise ValueError("an ODE needs at least one state")
    if time is not None and not isinstance(time, str):
        raise TypeError(f"time must be the name of a variable or None, not {type(time).__name__}")
    if time in derivatives:
        raise ValueError(
            f"{time!r} is both the time and a state; pass another name as `time`, or `time=None`"
        )
    for state, result in derivatives.items():
        if not isinstance(state, str) or not isinstance(result, str):
            raise TypeError(f"a state and its derivative must be names, not {state!r}: {result!r}")
        if result in derivatives:
            raise ValueError(
                f"{result!r} is both a state and a result; assign the derivative of {state!r} to "
                f"a variable of its own, as in `d{state} = {result}`"
            )


def _state_inputs(binder: Binder, states: dict[str, str]) -> Lengths:
    """Return the inputs that the state vector fills. States such as "y[0]" join into one array."""
    inputs = binder.main.inputs
    found: Lengths = {}
    for state in states:
        if inputs.get(state):
            raise ValueError(
                f"{state!r} is an array; give each element as a state, as '{state}[0]'"
            )
        element = None if state in inputs else _ELEMENT.fullmatch(state)
        if element is None:
            found[state] = None
            continue
        array = element[1]
        if not inputs.get(array):
            raise ValueError(f"the state {state!r} is an element, but {array!r} is not an array")
        earlier = found.setdefault(array, 0)
        if int(element[2]) != earlier or next(reversed(found)) != array:
            raise ValueError(
                f"the state {state!r} is out of place; list the elements of {array!r} together, "
                "in order from 0"
            )
        found[array] += 1
    for name, count in found.items() if not binder.has_undeclared_arrays else ():
        if count and count != inputs[name]:
            raise ValueError(
                f"{name!r} has {inputs[name]} elements, but {count} are given as states"
            )
    return found
