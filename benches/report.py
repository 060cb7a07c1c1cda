"""Prints results as Markdown tables, and draws the bar chart of the main speed ratios."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from html import escape

# A label, and the other library's time divided by shuntyard's time.
Ratio = tuple[str, float]


def table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n### {title}\n")
    for row in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(row)} |", flush=True)


def chart(ratios: Sequence[Ratio]) -> str:
    """Returns an SVG chart with one bar for each ratio, on a logarithmic scale."""
    # All lengths are in pixels.
    left = 400
    top = 52
    per_doubling = 62
    row_height = 22
    width = left + 6 * per_doubling + 30
    height = top + row_height * len(ratios) + 30

    def x(ratio: float) -> float:
        return round(left + per_doubling * (1 + math.log2(ratio)), 1)

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        'font-family="sans-serif" font-size="13">',
        '<rect width="100%" height="100%" fill="white"/>',
        '<text x="12" y="26" font-size="15" font-weight="bold">'
        "Speed of shuntyard against each peer: right of 1x is faster</text>",
    ]
    for tick in (0.5, 1, 2, 4, 8, 16):
        colour = "#333" if tick == 1 else "#ddd"
        parts.append(f'<path d="M{x(tick)} {top - 6}V{height - 28}" stroke="{colour}"/>')
        parts.append(f'<text x="{x(tick)}" y="{height - 12}" text-anchor="middle">{tick}x</text>')
    for row, (label, ratio) in enumerate(ratios):
        y = top + row * row_height
        start, end = sorted((x(1), x(ratio)))
        colour = "#2b7bba" if ratio >= 1 else "#d9822b"
        parts += [
            f'<text x="{left - 10}" y="{y + 12}" text-anchor="end">{escape(label)}</text>',
            f'<rect x="{start}" y="{y}" width="{end - start:.1f}" height="15" fill="{colour}"/>',
            f'<text x="{end + 5:.1f}" y="{y + 12}">{ratio:.2f}x</text>',
        ]
    return "\n".join([*parts, "</svg>\n"])
