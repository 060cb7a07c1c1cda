"""An immutable snapshot of a grammar, and the recipe from which it can be rebuilt."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from .._abi.calls import Handle
from .._abi.errors import Error
from .._cached import cached
from .builder import Change, GrammarBuilder

# The name of a dialect, followed by each `Change` that was applied to it.
Recipe = tuple[Any, ...]


class Rules:
    """An immutable snapshot of a grammar.

    Each change creates a new `Rules`, so no thread or callback ever sees a half-changed grammar.
    Copying the C grammar for every change would make a long series of changes slow. So a snapshot
    that has never been used passes its C grammar on to the next snapshot. If the old snapshot is
    used later after all, it rebuilds a C grammar from its recipe.
    """

    def __init__(self, dialect: str, history: tuple[Any, ...], builder: GrammarBuilder) -> None:
        """`history` is a linked list: a pair of the previous history and the changes since then."""
        self.dialect = dialect
        self._history = history
        # This list holds at most one builder. `list.pop` is atomic, so only one thread can take it.
        self._unused = [builder]

    @classmethod
    def of(cls, recipe: Recipe) -> Rules:
        return cls(recipe[0], ((), recipe[1:]), GrammarBuilder.of(*recipe))

    def changed(self, *changes: Change) -> Rules:
        is_used = "_builder" in vars(self)
        builder = self._builder.copy() if is_used else self._take()
        try:
            return Rules(self.dialect, (self._history, changes), builder.apply(*changes))
        except Error:
            if len(changes) == 1 and not is_used:
                # A refused change leaves the C grammar as it was, so the builder can be reused.
                self._unused.append(builder)
            raise

    def _take(self) -> GrammarBuilder:
        with suppress(IndexError):
            return self._unused.pop()
        return GrammarBuilder.of(*self.recipe)

    @cached
    def _builder(self) -> GrammarBuilder:
        """The C grammar of this snapshot. It is never changed after this first use."""
        return self._take()

    @cached
    def recipe(self) -> Recipe:
        history, steps = self._history, []
        while history:
            history, changes = history
            steps.append(changes)
        return self.dialect, *(change for changes in reversed(steps) for change in changes)

    @cached
    def has_scanner(self) -> bool:
        return self.calls_back and any(change[0] == "scanner" for change in self.recipe[1:])

    @property
    def handle(self) -> Handle:
        return self._builder.handle

    @property
    def calls_back(self) -> bool:
        return bool(self._builder.callbacks)

    def with_callbacks(self, function: Any) -> Any:
        """Wrap a C function so that it can run this grammar's callbacks, if there are any."""
        return self._builder.with_callbacks(function)

    def arity(self, meaning: Any) -> tuple[int, int | None]:
        """Find the minimum and maximum argument counts of the built-in or formula `meaning`.

        The C API has no query for this, but it refuses a definition with the wrong arity, so we try
        each arity in turn. If `meaning` is an unknown name, every attempt fails and we return an
        arbitrary arity. The error is then reported when the caller makes the real definition.
        """
        for arity in (1, None), *((count, count) for count in (3, 2, 1, 0, *range(4, 65))):
            with suppress(Error):
                self._builder.copy().apply(("function", "f", *arity, meaning, False))
                return arity
        return 1, 1
