"""One immutable state of a grammar, and the recipe that makes it again."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from .._abi.calls import Handle
from .._abi.errors import Error
from .._cached import cached
from .builder import Change, Draft

# A dialect's name, then the changes.
Recipe = tuple[Any, ...]


class Rules:
    """A change makes a new `Rules`, so no thread or callback ever sees a grammar mid-change.

    Rules that were never used hand their C grammar on, so a run of changes copies nothing. Should
    they be used after all, their recipe makes another.
    """

    def __init__(self, dialect: str, history: tuple[Any, ...], draft: Draft) -> None:
        """`history` is empty, or an earlier one and the changes since."""
        self.dialect, self._history, self._unused = dialect, history, [draft]

    @classmethod
    def of(cls, recipe: Recipe) -> Rules:
        return cls(recipe[0], ((), recipe[1:]), Draft.of(*recipe))

    def changed(self, *changes: Change) -> Rules:
        is_used = "_draft" in vars(self)
        draft = self._draft.copy() if is_used else self._take()
        try:
            return Rules(self.dialect, (self._history, changes), draft.apply(*changes))
        except Error:
            if len(changes) == 1 and not is_used:  # A change that is refused has no effect.
                self._unused.append(draft)
            raise

    def _take(self) -> Draft:
        with suppress(IndexError):
            return self._unused.pop()
        return Draft.of(*self.recipe)

    @cached
    def _draft(self) -> Draft:
        """It is never changed again."""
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
        return self._draft.handle

    @property
    def calls_back(self) -> bool:
        return bool(self._draft.callbacks)

    def entry(self, function: Any) -> Any:
        """A C function, ready for the callbacks of these rules."""
        return self._draft.entry(function)

    def arity(self, meaning: Any) -> tuple[int, int | None]:
        """The library refuses every arity but the right one, and an unknown name whatever it is."""
        for arity in (1, None), *((count, count) for count in (3, 2, 1, 0, *range(4, 65))):
            with suppress(Error):
                self._draft.copy().apply(("function", "f", *arity, meaning, False))
                return arity
        return 1, 1
