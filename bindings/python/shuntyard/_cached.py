"""A property that is computed on first use."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class cached(Generic[T]):
    """A replacement for `functools.cached_property` that takes no lock.

    Before Python 3.12, `cached_property` holds one lock for all instances, and a fork can leave
    that lock held forever. Here several threads may compute the value at once, and all of them
    receive the first result that was stored.
    """

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __repr__(self) -> str:
        """`help` prints this after the attribute's name."""
        return "<attribute>"

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        value: T = instance.__dict__.setdefault(self._compute.__name__, self._compute(instance))
        return value
