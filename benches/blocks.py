"""Prepared calls from C on blocks that stay in the cache, beside the same loop compiled by `cc`.

The loops are built for this processor, with glibc's vector functions. No operation in them is
fused or reordered, except the additions of a reduction. blocks.cpp checks the answers and times.
"""

from __future__ import annotations

import platform
import re
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import toolchain
from report import table

BLOCK_ROWS = (64, 256, 4096)
NO_AVX512, SINGLE = 8, 64
# The sy_type of each C type.
TYPE_CODES = {
    "double": 0,
    "float": 1,
    "_Bool": 2,
    "int16_t": 4,
    "int32_t": 5,
    "int64_t": 6,
    "uint8_t": 7,
}
VARIABLES = {
    "float": "xyzg",
    "double": "abck",
    "uint8_t": "pqr",
    "int16_t": "uv",
    "int32_t": "mn",
    "int64_t": "w",
}
TYPES = {name: c_type for c_type, names in VARIABLES.items() for name in names}
SCALARS = "gk"


class Workload(NamedTuple):
    # In the `pandas` dialect.
    formula: str
    result_type: str
    # One row in C, where that differs from the formula. For a reduction it is the term to add.
    in_c: str = ""

    @property
    def inputs(self) -> list[str]:
        return sorted(set(re.findall(r"\b[a-z]\b", self.formula)))

    @property
    def is_reduction(self) -> bool:
        return self.formula.startswith("sum(")


WORKLOADS = [
    Workload("x*g + y*(1 - g)", "float"),
    Workload("minimum(maximum(x*g, -1), 1)", "float", "x*g < -1 ? -1 : x*g > 1 ? 1 : x*g"),
    Workload(
        "tanh(g*x) * 0.5 + x*(1 - g) + exp(-g)", "float", "tanhf(g*x) * 0.5f + x*(1 - g) + expf(-g)"
    ),
    Workload("sin(6.25*x + y) * exp(-z)", "float", "sinf(6.25f*x + y) * expf(-z)"),
    Workload("a*b + c", "double"),
    Workload("((a*k + 2)*a - b)*a + c", "double"),
    Workload("sqrt(a*a + b*b) / c", "double"),
    Workload("where(a > b, a - b, k*c)", "double", "a > b ? a - b : k*c"),
    Workload("exp(-a / k) * cos(b) + log(c)", "double"),
    Workload("isnan(a) | (b > c)", "_Bool", "(a != a) | (b > c)"),
    Workload(
        "(p*r + q*(255 - r) + 127) // 255", "uint8_t", "(uint16_t)(p*r + q*(255 - r) + 127) / 255"
    ),
    Workload("(((p >> 2) & 3) == 0) & (q > 7)", "_Bool"),
    Workload("(u + v) >> 1", "int16_t"),
    Workload("m*n + m", "int32_t"),
    Workload("(w >> 4) & 15", "int64_t"),
    Workload("sum((a - b)**2)", "double", "(a - b)*(a - b)"),
    Workload("sum(m * n)", "int64_t", "(int64_t)m * n"),
]

DECLARATIONS = """#include <stddef.h>
#include <stdint.h>
#define VECTORISED(name) \\
    __attribute__((simd("notinbranch"), const)) double name(double); \\
    __attribute__((simd("notinbranch"), const)) float name##f(float);
VECTORISED(sin) VECTORISED(cos) VECTORISED(exp) VECTORISED(log) VECTORISED(tanh)
double sqrt(double);
"""
OPTIONS = "-O3 -march=native -ffp-contract=off -fno-math-errno -fno-trapping-math -fopenmp-simd"


def c_function(name: str, workload: Workload) -> str:
    pointers = reads = ""
    for position, variable in enumerate(workload.inputs):
        c_type = TYPES[variable]
        pointers += f"const {c_type} *restrict all_{variable} = inputs[{position}]; "
        reads += f"{c_type} {variable} = all_{variable}[{0 if variable in SCALARS else 'i'}]; "
    value = workload.in_c or workload.formula
    each_row = "for (size_t i = 0; i < rows; i++)"
    if workload.is_reduction:
        loop = f"""{workload.result_type} sum = 0;
            #pragma omp simd reduction(+:sum)
            {each_row} {{ {reads} sum += {value}; }}
            *out = sum;"""
    else:
        loop = f"{each_row} {{ {reads} out[i] = {value}; }}"
    parameters = f"const void **inputs, {workload.result_type} *restrict out, size_t rows"
    return f"void {name}({parameters}) {{ {pointers}{loop} }}\n"


def compile_loops(avx512: bool) -> Path:
    functions = (c_function(f"loop{number}", it) for number, it in enumerate(WORKLOADS))
    source = toolchain.WORK / "block_loops.c"
    source.write_text(DECLARATIONS + "".join(functions))
    options = OPTIONS.split()
    if platform.machine() == "x86_64":
        options.append("-mprefer-vector-width=512" if avx512 else "-mno-avx512f")
    # The linker script behind -lm brings in the vector functions.
    return toolchain.shared_object(source, *options)


def array_arguments(workload: Workload) -> list[str]:
    """The name, the sy_type and the number of dimensions of each input, and then of the result."""
    arrays = [(name, TYPES[name], name in SCALARS) for name in workload.inputs]
    arrays.append(("result", workload.result_type, workload.is_reduction))
    return [
        argument
        for name, c_type, is_scalar in arrays
        for argument in (name, str(TYPE_CODES[c_type]), "0" if is_scalar else "1")
    ]


def speed(avx512: bool) -> None:
    harness = toolchain.harness("blocks")
    loops = compile_loops(avx512)
    ratios: dict[int, list[float]] = {rows: [] for rows in BLOCK_ROWS}
    lines = []
    for number, workload in enumerate(WORKLOADS):
        flags = (0 if avx512 else NO_AVX512) | (SINGLE if workload.result_type == "float" else 0)
        command = harness, loops, f"loop{number}", workload.formula, str(flags)
        cells = ["`" + workload.formula.replace("|", "\\|") + "`"]
        for rows in BLOCK_ROWS:
            output = toolchain.run(*command, str(rows), *array_arguments(workload))
            ours, theirs = map(float, output.split())
            ratios[rows].append(theirs / ours)
            cells.append(f"{theirs / ours:.2f}x ({ours:,.0f} ns)")
        lines.append(cells)
    lines.append(["**Together**", *(f"**{geometric_mean(it):.2f}x**" for it in ratios.values())])
    lines.append(["Worst", *(f"{min(it):.2f}x" for it in ratios.values())])
    headings = ["Formula", *(f"{rows:,} rows" for rows in BLOCK_ROWS)]
    table("Short blocks, beside the compiled loop", headings, lines)
