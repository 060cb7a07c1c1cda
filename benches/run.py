"""Runs the benchmarks, and prints their results as the tables of docs/performance.md."""

from __future__ import annotations

import argparse
import os
import platform
from pathlib import Path

import blocks
import formulas
import instructions
import report
import scalar

PARTS = (
    "scalar",
    "aarch64",
    "legacy",
    "footprint",
    "scaling",
    "batch",
    "blocks",
    "python",
    "cliffs",
    "typed",
    "reductions",
    "dialect",
    "gradients",
    "systems",
    "accuracy",
)
# These keep Numba, NumPy and JAX to AVX2. They are read when those are imported.
AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx2,+fma",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
    "XLA_FLAGS": "--xla_cpu_max_isa=AVX2",
}
ONE_THREAD = {"POLARS_MAX_THREADS": "1", "NPROC": "1"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--formulas", nargs="+", type=Path, help="files or folders of formula sets")
    parser.add_argument("--ranges", type=Path, help="formulas with ranges, for the gradients")
    parser.add_argument("--legacy", type=Path, help="the original C example, to time against")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--chart", type=Path, help="draw the ratios into this SVG file")
    parser.add_argument(
        "--avx512", action="store_true", help="let all use AVX-512, if there is any"
    )
    parser.add_argument("--verbose", action="store_true", help="list every formula and case")
    args = parser.parse_args()

    if not args.avx512 and platform.machine() == "x86_64":
        os.environ.update(AVX2)
    os.environ.update(ONE_THREAD)
    import accuracy
    import batch
    import batch_formulas
    import cliffs
    import gradients
    import python_calls
    import python_dialect
    import reductions
    import systems
    import typed

    ratios, files = [], formulas.load(args.formulas or [])
    if "scalar" in args.only:
        ratios += scalar.speed(files or formulas.seeded())
    if "aarch64" in args.only:
        instructions.count(formulas.with_names(files or formulas.seeded()))
    if "legacy" in args.only and args.legacy:
        scalar.legacy(args.legacy)
    if "footprint" in args.only:
        scalar.footprint()
    if "scaling" in args.only:
        scalar.scaling()
    if "batch" in args.only:
        kinds = batch_formulas.draw(formulas.with_names(files))
        ratios += batch.speed(kinds, args.avx512, args.verbose)
        batch.integer_powers(args.avx512)
    if "blocks" in args.only:
        blocks.speed(args.avx512)
    if "python" in args.only:
        python_calls.speed(args.avx512)
    if "cliffs" in args.only:
        cliffs.speed(args.avx512, args.verbose)
    if "typed" in args.only:
        typed.speed(args.avx512, args.verbose)
    if "reductions" in args.only:
        reductions.speed(args.avx512)
    if "dialect" in args.only:
        python_dialect.speed(args.avx512)
    if "gradients" in args.only:
        ratios += gradients.speed(args.ranges, args.avx512)
    if "systems" in args.only:
        systems.speed()
    if "accuracy" in args.only:
        accuracy.report()
    if args.chart:
        args.chart.write_text(report.chart(ratios))


if __name__ == "__main__":
    main()
