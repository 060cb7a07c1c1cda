"""Compares the number of AArch64 instructions in shuntyard's code and in gcc's.

Instructions are counted because timings under an emulator would be meaningless.
"""

from __future__ import annotations

import os
import re
import subprocess
from statistics import geometric_mean

import toolchain
from formulas import Formula, as_c
from report import table
from toolchain import HERE

TRIPLE, GCC = "aarch64-unknown-linux-gnu", "aarch64-linux-gnu-gcc"


def shuntyard_counts(formulas: list[Formula]) -> list[int]:
    build = [f"{HERE.parent}/packaging/toolchain/cargo-for", TRIPLE, "rustc", "--release", "--lib"]
    linker = {"CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER": GCC}
    features = "--no-default-features", "--features=c-library"
    subprocess.run([*build, *features], check=True, env=os.environ | linker)
    library = toolchain.TARGET / "cross" / TRIPLE / "release"
    linking = f"-L{library}", f"-Wl,-rpath,{library}", "-lshuntyard", "-o", "instructions"
    checks = *toolchain.WARNINGS, f"-I{HERE.parent / 'include'}"
    toolchain.run(GCC, *checks, HERE / "instructions.c", *linking)
    command = "qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", toolchain.WORK / "instructions"
    lines = "".join(f"{' '.join(names)}\t{text}\n" for text, names in formulas)
    done = subprocess.run(command, input=lines, check=True, stdout=subprocess.PIPE, text=True)
    return [*map(int, done.stdout.split())]


def gcc_counts(formulas: list[Formula]) -> list[int]:
    source = toolchain.WORK / "counted.c"
    bodies = (f"double f{at}(const double *v) {{ {as_c(it)} }}\n" for at, it in enumerate(formulas))
    source.write_text("#include <math.h>\n" + "".join(bodies))
    options = "-O2", "-ffp-contract=off", "-fno-ipa-icf", "-S", "-o-"
    functions = re.split(r"^f\d+:$", toolchain.run(GCC, *options, source), flags=re.M)[1:]
    return [len(re.findall(r"^\t[a-z]", it, re.M)) for it in functions]


def count(sets: dict[str, list[Formula]]) -> None:
    """Prints the counts for the formulas that have no function calls, powers or remainders."""
    rows = []
    for name, formulas in sets.items():
        chosen = [it for it in formulas if not re.search(r"[\^%]|\*\*|\w\s*\(", it.text)]
        if chosen and not name.endswith("words"):
            pairs = [*zip(shuntyard_counts(chosen), gcc_counts(chosen))]
            own, peer = map(sum, zip(*pairs))
            mean = geometric_mean(one / other for one, other in pairs)
            title = f"{name.removesuffix(', letters')} ({len(chosen)})"
            rows.append([title, f"{own:,}", f"{peer:,}", f"**{own / peer:.2f}x**", f"{mean:.2f}x"])
    heads = ["Formulas", "Ours", "gcc -O2", "In all", "For each formula"]
    table("Instructions on AArch64", heads, rows)
