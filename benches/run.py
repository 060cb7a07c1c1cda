"""Runs the benchmarks, and prints their results as the tables of docs/performance.md."""

from __future__ import annotations

import argparse
import os
import platform
from pathlib import Path

import formulas
import report
import scalar

PARTS = ("scalar", "legacy", "footprint", "scaling", "batch", "python", "accuracy")
# These keep Numba and NumPy to AVX2. They are read when those are imported.
AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx2,+fma",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--formulas", nargs="+", type=Path, help="files or folders of formula sets")
    parser.add_argument("--legacy", type=Path, help="the original C example, to time against")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--chart", type=Path, help="draw the ratios into this SVG file")
    parser.add_argument(
        "--avx512", action="store_true", help="let all use AVX-512, if there is any"
    )
    parser.add_argument("--verbose", action="store_true", help="list each batch formula's times")
    args = parser.parse_args()

    if not args.avx512 and platform.machine() == "x86_64":
        os.environ.update(AVX2)
    import accuracy
    import batch
    import batch_formulas
    import python_calls

    ratios, files = [], formulas.load(args.formulas or [])
    if "scalar" in args.only:
        ratios += scalar.speed(files or formulas.seeded())
    if "legacy" in args.only and args.legacy:
        scalar.legacy(args.legacy)
    if "footprint" in args.only:
        scalar.footprint()
    if "scaling" in args.only:
        scalar.scaling()
    if "batch" in args.only:
        kinds = batch_formulas.draw(formulas.with_names(files))
        ratios += batch.speed(kinds, args.avx512, args.verbose)
    if "python" in args.only:
        python_calls.speed(args.avx512)
    if "accuracy" in args.only:
        accuracy.report()
    if args.chart:
        args.chart.write_text(report.chart(ratios))


if __name__ == "__main__":
    main()
