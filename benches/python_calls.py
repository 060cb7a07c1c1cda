"""Times common calls from Python against NumPy, `eval` and a bare ctypes call."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Iterator
from ctypes.util import find_library
from functools import partial
from typing import Any

import numpy as np
import shuntyard
from batch import ROWS, compiled, random_columns
from report import table
from timing import best

NINE_OPERATIONS = "(mass*speed - 4.1*mass + height/2.5) * (mass + height) - speed*speed"
FILTER = "(age > 2) & (kind == 3) | (count < 1)"

# A case has a title, shuntyard's call, the baseline's name, the baseline's call, and the number of
# calls in one timing.
Case = tuple[str, Callable[[], Any], str, Callable[[], Any], int]


def cases(avx512: bool) -> Iterator[Case]:
    rng = np.random.default_rng(1961)
    names = ("mass", "speed", "height")
    integers = {name: rng.integers(0, 6, ROWS) for name in ("age", "kind", "count")}
    floats = {name: it.astype(np.float32) for name, it in random_columns(names, ROWS).items()}
    for title, text, columns in (
        ("A filter on a million int64", FILTER, integers),
        ("Nine operations on a million float32", NINE_OPERATIONS, floats),
        ("Nine operations on 1,000 rows", NINE_OPERATIONS, random_columns(names, 1000)),
        ("Nine operations on 200 rows", NINE_OPERATIONS, random_columns(names, 200)),
    ):
        is_long = columns is integers or columns is floats
        ours = partial(compiled(text, columns, avx512), *columns.values())
        peer = partial(eval(f"lambda {', '.join(columns)}: {text}"), *columns.values())
        yield (
            title,
            partial(ours, threads=1) if is_long else ours,
            "NumPy",
            peer,
            1 if is_long else 200,
        )

    text = "mass*speed + mass/2"
    values = {"mass": 1.5, "speed": 2.5}
    yield (
        "`evaluate(text, values)` again and again",
        lambda: shuntyard.evaluate(text, values),
        "`eval(text)`",
        lambda: eval(text, {}, values),
        2000,
    )
    program = shuntyard.compile("max(mass, speed)")
    bare = ctypes.CDLL(find_library("m")).fmax
    bare.restype = ctypes.c_double
    bare.argtypes = [ctypes.c_double] * 2
    yield (
        "`program(1.5, 2.5)`",
        lambda: program(1.5, 2.5),
        "a bare ctypes call",
        lambda: bare(1.5, 2.5),
        10_000,
    )


def speed(avx512: bool) -> None:
    rows = []
    for title, ours, name, peer, number in cases(avx512):
        if not np.allclose(ours(), peer(), 1e-4, 1e-4):
            raise SystemExit(f"the answers differ: {title}")
        times = best({"ours": ours, "peer": peer}, number, 25)
        ratio = times["peer"] / times["ours"]
        rows.append([title, f"{times['ours'] / 1000:,.2f}", name, f"**{ratio:.2f}x**"])
    table("From Python", ["Work", "µs", "Against", "Speed"], rows)
