// The formula and its derivative, as curves.

import { svg } from "./dom";
import type { Curve, Curves } from "./report";

/** In pixels. The last is the width of a label's character. */
const [HEIGHT, BOTTOM, MARGIN, LETTER] = [240, 24, 10, 7.5];

/** A pole must not flatten all the rest, so the range stays near that of most values. */
function range(values: number[]): [number, number] {
  const sorted = values.filter((it) => Math.abs(it) < 1e300).sort((a, b) => a - b);
  const at = (share: number) => sorted[Math.round(share * (sorted.length - 1))] ?? 0;
  const reach = at(0.95) - at(0.05) || Infinity;
  const [low, high] = [Math.max(at(0), at(0.05) - reach), Math.min(at(1), at(0.95) + reach)];
  const margin = Math.max((high - low) / 16, Math.abs(high) * 1e-6) || 1;
  return [low - margin, high + margin];
}

/** Round numbers, at most so many steps apart from end to end. */
function ticks(low: number, high: number, most: number): number[] {
  const unit = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = unit * ([1, 2, 5].find((it) => (high - low) / (it * unit) <= most) ?? 10);
  const all = Array.from({ length: most + 1 }, (_, index) => (Math.ceil(low / step) + index) * step);
  return all.filter((it) => it <= high);
}

/** With all its digits, in the shorter form. */
function label(tick: number): string {
  const rounded = Number(tick.toPrecision(12));
  const [plain, short] = [String(rounded), rounded.toExponential().replace("+", "")];
  return plain.length > 6 && short.length < plain.length ? short : plain;
}

const widest = (all: number[]) => LETTER * Math.max(0, ...all.map((it) => label(it).length));

/** It is drawn for its width in pixels, so that the labels keep their size. */
export function plot({ at, x, value, slope }: Curves, width: number): SVGElement {
  const [[low, high], first, last] = [range([...value.y, ...slope.y]), x[0] ?? 0, x.at(-1) ?? 1];
  const [levels, room] = [ticks(low, high, 6), widest(ticks(first, last, 6))];
  const [left, right] = [Math.max(widest(levels) + 8, room / 2), width - Math.max(MARGIN, room / 2)];
  const places = ticks(first, last, Math.max(1, Math.min(6, Math.floor((right - left) / (room + 12)))));
  const across = (it: number) => left + ((it - first) / (last - first)) * (right - left);
  const down = (it: number) => MARGIN + ((high - it) / (high - low)) * (HEIGHT - BOTTOM - MARGIN);
  const isInside = (it?: number) => it !== undefined && it >= low && it <= high;
  const curve = (name: string, { y, jumps }: Curve) => {
    const line = (it: number, index: number) => `${isInside(y[index - 1]) && !jumps[index] ? "L" : "M"}${across(x[index] ?? 0)} ${down(it)}`;
    const own = y[y.length >> 1] ?? NaN;
    const dot = isInside(own) ? [svg("circle", { cx: across(at), cy: down(own), r: 3.5 })] : [];
    return svg("g", { class: name }, svg("path", { d: y.map((it, index) => (isInside(it) ? line(it, index) : "")).join("") }), ...dot);
  };
  const grid = (tick: number, d: string, place: Record<string, string | number>) =>
    svg("g", { class: tick ? "grid" : "grid axis" }, svg("path", { d }), svg("text", place, label(tick)));
  return svg(
    "svg",
    { width, height: HEIGHT, role: "img", "aria-label": "The formula and its derivative" },
    ...places.map((it) => grid(it, `M${across(it)} ${MARGIN}V${HEIGHT - BOTTOM}`, { x: across(it), y: HEIGHT - 10 })),
    ...levels.map((it) => grid(it, `M${left} ${down(it)}H${right}`, { x: left - 6, y: down(it), class: "left" })),
    curve("value", value),
    curve("slope", slope),
  );
}
