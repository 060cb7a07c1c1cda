"""Metaclasses that hide the methods of built-in base classes from `help(shuntyard)`.

`help` documents every name that `dir(cls)` returns. For a subclass of `int` or `Exception`, that
is pages of inherited methods. These metaclasses leave the inherited names out of `dir(cls)`. The
methods themselves still work, and `dir(instance)` still lists them.
"""

from __future__ import annotations

from abc import ABCMeta
from enum import EnumMeta


class OwnMembers(ABCMeta):
    """Lists only the public names that the class or its Python base classes define.

    It derives from ABCMeta so that a user's subclass can also inherit from an abstract class.
    """

    def __dir__(cls) -> list[str]:
        bases = (base for base in cls.__mro__ if base.__module__ != "builtins")
        return sorted({name for base in bases for name in vars(base) if not name.startswith("_")})


class OwnEnumMembers(EnumMeta):
    """Lists only the members of an enum."""

    def __dir__(cls) -> list[str]:
        return list(cls.__members__)
