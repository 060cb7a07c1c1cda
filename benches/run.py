"""Runs the benchmarks, and prints their results as the tables of docs/performance.md."""

from __future__ import annotations

import argparse
from pathlib import Path

import accuracy
import batch
import formulas
import report
import scalar

PARTS = ("scalar", "legacy", "footprint", "scaling", "batch", "accuracy")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--formulas", nargs="+", type=Path, help="files or folders of formula sets")
    parser.add_argument("--legacy", type=Path, help="the original C example, to time against")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--chart", type=Path, help="draw the ratios into this SVG file")
    args = parser.parse_args()

    ratios = []
    if "scalar" in args.only:
        ratios += scalar.speed(formulas.load(args.formulas) if args.formulas else formulas.seeded())
    if "legacy" in args.only and args.legacy:
        scalar.legacy(args.legacy)
    if "footprint" in args.only:
        scalar.footprint()
    if "scaling" in args.only:
        scalar.scaling()
    if "batch" in args.only:
        ratios += batch.speed()
        batch.scalar_call()
    if "accuracy" in args.only:
        accuracy.report()
    if args.chart:
        args.chart.write_text(report.chart(ratios))


if __name__ == "__main__":
    main()
