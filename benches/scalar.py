"""Builds and runs the C++ benchmarks, which call the shared library's C API."""

from __future__ import annotations

import json
import subprocess
from pathlib import Path
from statistics import geometric_mean

import toolchain
from formulas import Formula, as_c, with_names
from report import Ratio, table

Times = list[dict[str, float]]

# Each comparison has a label, an engine of shuntyard, and the engines of other libraries. The
# fastest of the other engines is the baseline. The engine names come from scalar.cpp.
COMPARISONS = [
    ("sy_calculate vs tinyexpr", "sy_calculate", ["tinyexpr"]),
    ("sy_eval vs ExprTk", "sy_eval", ["exprtk"]),
    ("sy_eval vs gcc -O2", "sy_eval", ["gcc"]),
    ("interpreter vs muparser", "sy_interpreter", ["muparser"]),
    ("first value vs ExprTk or muparser", "sy_first", ["exprtk_first", "muparser_first"]),
]


def speed(sets: dict[str, list[str]]) -> list[Ratio]:
    harness = toolchain.scalar_harness()
    times = {name: measure(harness, formulas) for name, formulas in with_names(sets).items()}
    ratios = []
    rows = []
    for name, results in times.items():
        cells = [f"{name} ({len(results)})"]
        for label, ours, peers in COMPARISONS:
            shared = [row for row in results if all(peer in row for peer in peers)]
            mine = geometric_mean(row[ours] for row in shared)
            theirs = geometric_mean(min(row[peer] for peer in peers) for row in shared)
            coverage = f", on {len(shared)}" if len(shared) < len(results) else ""
            cells.append(f"**{theirs / mine:.2f}x** ({mine:.1f} ns{coverage})")
            if not name.endswith("letters"):
                ratios.append((f"{label}: {name.removesuffix(', words')}", theirs / mine))
        rows.append(cells)
    table("One value at a time", ["Formulas", *(label for label, _, _ in COMPARISONS)], rows)
    return sorted(ratios, key=lambda ratio: ratio[0].partition(":")[0])


def measure(harness: Path, formulas: list[Formula]) -> Times:
    """Runs scalar.cpp, and returns each engine's nanoseconds per evaluation for each formula."""
    source = toolchain.WORK / "formulas.c"
    functions = (
        f"double f{i}(const double *v) {{ {as_c(text)} }}\n" for i, text in enumerate(formulas)
    )
    source.write_text("#include <math.h>\n" + "".join(functions))
    command = [harness, toolchain.shared_object(source)]
    output = subprocess.run(
        command,
        input="\n".join(f"{' '.join(names)}\t{text}" for text, names in formulas),
        check=True,
        stdout=subprocess.PIPE,
        text=True,
    )
    times: Times = [json.loads(line) for line in output.stdout.splitlines()]
    for formula, row in zip(formulas, times):
        for _, ours, _ in COMPARISONS:
            if ours not in row:
                raise SystemExit(f"{ours} gives a wrong answer for {formula.text}")
    return times


def legacy(original: Path) -> None:
    # Without these flags, the original would call its own helpers through the dynamic linker. That
    # is slower, and the calls would resolve to shuntyard's functions of the same names.
    peer = toolchain.shared_object(original, "-fno-semantic-interposition", "-Wl,-Bsymbolic")
    lines = [
        line.split("\t") for line in toolchain.run(toolchain.harness("legacy"), peer).splitlines()
    ]
    rows = [
        [
            f"`{text}`",
            f"{float(ours):.1f}",
            f"{float(theirs):.1f}",
            f"{float(theirs) / float(ours):.2f}x",
        ]
        for text, theirs, ours in lines
    ]
    table("Legacy shunting_yard", ["Input", "Ours, ns", "Original, ns", "Speed"], rows)


def footprint() -> None:
    cold, _, hot, mappings, native = toolchain.run(toolchain.harness("footprint")).split()
    toolchain.run("strip", toolchain.TARGET / "release/libshuntyard.so", "-o", "stripped.so")
    size = (toolchain.WORK / "stripped.so").stat().st_size / (1 << 20)
    rows = [
        ["100,000 short programs, each evaluated once", f"{cold} MiB"],
        [
            "The same, all hot",
            f"{hot} MiB, {int(native):,} native, {mappings} mappings in the process",
        ],
        ["The stripped shared library", f"{size:.2f} MiB"],
    ]
    table("Footprint", ["", "Measured"], rows)


def scaling() -> None:
    rows = [line.split("\t") for line in toolchain.run(toolchain.harness("scaling")).splitlines()]
    title = "500,000 items: time, its growth from 50,000, peak memory for each byte of text"
    table(title, ["", "sy_calculate", "Parse, every writer", "Parse, compile, native"], rows)
