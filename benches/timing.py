"""Times several ways to do one thing."""

from __future__ import annotations

import math
import timeit
from collections.abc import Callable
from typing import Any

Engines = dict[str, Callable[[], Any]]


def best(runs: Engines, number: int = 1, rounds: int = 9) -> dict[str, float]:
    """Nanoseconds for one call of each: the best of several interleaved rounds.

    Each goes twice in a round, and every other round is in reverse, so that none finds only the
    caches that a certain other one has left.
    """
    times = dict.fromkeys(runs, math.inf)
    for turn in range(rounds):
        for name, run in reversed(runs.items()) if turn % 2 else runs.items():
            seconds = min(timeit.repeat(run, number=number, repeat=2))
            times[name] = min(times[name], seconds / number * 1e9)
    return times
