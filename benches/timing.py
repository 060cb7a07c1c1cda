"""Times several implementations of the same work."""

from __future__ import annotations

import math
import timeit
from collections.abc import Callable
from typing import Any

Engines = dict[str, Callable[[], Any]]


def best(runs: Engines, number: int = 1, rounds: int = 9) -> dict[str, float]:
    """Returns the nanoseconds per call of each function, as the best of several interleaved rounds.

    Each function runs twice per round, and alternate rounds reverse the order. That way no function
    always starts with the cache contents that one particular other function left.
    """
    times = dict.fromkeys(runs, math.inf)
    for round_index in range(rounds):
        for name, run in reversed(runs.items()) if round_index % 2 else runs.items():
            seconds = min(timeit.repeat(run, number=number, repeat=2))
            times[name] = min(times[name], seconds / number * 1e9)
    return times
