"""Matches the arguments of a call to a program's parameters."""

from __future__ import annotations

import keyword
from collections.abc import Collection
from inspect import Parameter, Signature
from typing import Any

from .._abi.errors import warn_about_values
from .._columns import frames
from .._formulas.parsed import Parsed
from . import arguments
from .arguments import NO_OPTIONS, OPTIONS, Options, input_name
from .compiled import Compiled, Variants


class Binder:
    """The parameters of a `Program`, and its compiled code."""

    def __init__(self, parsed: Parsed, declared: tuple[str, ...] | None, flags: int) -> None:
        """`declared` is the `names` argument of `compile`."""
        if declared is None:
            inputs = [input_name(it, 1 if it in parsed.arrays else None) for it in parsed.variables]
        else:
            inputs = [input_name(it) if it in parsed.known else it for it in declared]
        self.variants = Variants(parsed, flags, parsed.early_warnings(declared or ()))
        self.main = self.variants.for_names(tuple(inputs))
        self.names = tuple(self.main.inputs)
        self._is_declared = declared is not None
        self.has_undeclared_arrays = bool(parsed.arrays) and declared is None
        # The names that a call may pass. If `compile` was given no `names`, a call may also
        # override a constant such as `e`.
        self._known: Collection[str] = parsed.known if declared is None else self.main.inputs
        # The fast path always takes these three keywords as options, so it cannot be used if a
        # variable has one of their names. It leaves `like` to the general path.
        shadows_option = any(it in self._known for it in ("out", "threads", "dtype"))
        # Whether a call that passes exactly the parameters can always use `main`.
        self._has_fast_path = not (self.has_undeclared_arrays or parsed.at_names or shadows_option)

    def bind(self, args: tuple[Any, ...], named: dict[str, Any]) -> tuple[Compiled, Any, Options]:
        """Return the code to run, a value for each of its inputs, and the call's options."""
        by_label = len(args) == 1 and frames.has_labels(args[0]) and self._is_frame(args[0], named)
        if self._has_fast_path and not by_label:
            names = self.names
            options = NO_OPTIONS
            surplus = len(args) + len(named) - len(names)
            is_simple = not surplus
            if surplus and len(args) <= len(names):
                threads = named.get("threads", 0)
                options = named.get("out"), threads, named.get("dtype"), None
                option_count = ("out" in named) + ("threads" in named) + ("dtype" in named)
                has_valid_threads = type(threads) is int and 0 <= threads < 1 << 31
                is_simple = surplus == option_count and has_valid_threads
            if is_simple:
                try:
                    values = list(args)
                    for name in names[len(args) :]:
                        values.append(named[name])
                    return self.main, values, options
                except KeyError:
                    pass
        return self._bind_general(args, named, by_label)

    def _is_frame(self, value: Any, named: dict[str, Any]) -> bool:
        """Return whether the only positional argument supplies variables through its labels.

        A Series or a named tuple is ambiguous, because it could also be the first variable's
        column. If none of its labels names a variable, it is a column. If the keywords supply every
        variable except the first, it is also a column, with a warning. Otherwise it is a row.
        """
        labels = frames.row_labels(value)
        if labels is None:
            return True
        shared = next((name for name in self._known if name in labels), None)
        if shared is None:
            return False
        unbound = [it for it in self.names if it.removeprefix("@") not in named]
        if not self.names or unbound != [self.names[0]]:
            return True
        warn_about_values(
            f"this {type(value).__name__[:40]} has the label {shared[:40]!r}, but all of it is "
            f"taken as {self.names[0][:40]}; to use its labels, pass it as a dict, "
            "and if it is a column, pass it by keyword"
        )
        return False

    def _bind_general(
        self, args: tuple[Any, ...], named: dict[str, Any], by_label: bool
    ) -> tuple[Compiled, Any, Options]:
        """Bind any form of call, and raise TypeError for a missing or unexpected argument."""
        names = self.names
        parsed = self.main.parsed
        if len(args) > len(names) and not by_label:
            raise TypeError(f"expected {len(names)} values {names}, found {len(args)}")
        given = arguments.pick(parsed, args[0], self._known) if by_label else dict(zip(names, args))
        options, unused = arguments.add_keywords(parsed, given, named, self._known)
        if unused:
            raise TypeError(f"unexpected keyword {unused[0]!r}; the variables are {names}")
        for name in names:
            if name not in given:
                raise TypeError(f"missing a value for {name!r}")
        arguments.check_lists(parsed, given)
        compiled = self.main if self._is_declared else self.variants.for_values(given)
        return compiled, [given[name] for name in compiled.inputs], options


def signature(inputs: tuple[str, ...]) -> Signature:
    """Return the Python signature of a program with these inputs.

    An input such as `a.b` or `lambda` is not a valid parameter name, so it gets a substitute. The
    substitute does not work as a keyword, so that parameter and all the parameters before it are
    positional-only.
    """
    names = list(inputs)
    taken = set(inputs)
    positional_count = 0
    for position, name in enumerate(inputs):
        if not name.isidentifier() or keyword.iskeyword(name):
            names[position] = _substitute_name(name, position, taken)
            taken.add(names[position])
            positional_count = position + 1
    parameters = [Parameter(it, Parameter.POSITIONAL_ONLY) for it in names[:positional_count]]
    parameters += [
        Parameter(it, Parameter.POSITIONAL_OR_KEYWORD) for it in names[positional_count:]
    ]
    for option in ("out", "threads"):
        if option not in names:
            parameters.append(Parameter(option, Parameter.KEYWORD_ONLY, default=OPTIONS[option]))
    return Signature(parameters)


def _substitute_name(name: str, position: int, taken: set[str]) -> str:
    """Return a valid identifier that resembles `name` and is not in `taken`."""
    name = "".join(it if f"_{it}".isidentifier() else "_" for it in name)
    if not name.isidentifier():
        name = f"_{name}"
    if keyword.iskeyword(name):
        name += "_"
    while name in taken:
        name += f"_{position}"
    return name
