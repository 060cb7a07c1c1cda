// The formula and its derivative, as curves.

import { svg } from "./dom";
import type { Curves } from "./report";

const [WIDTH, HEIGHT, LEFT, BOTTOM, MARGIN] = [420, 240, 46, 24, 10];

/** A pole must not flatten all the rest, so the range stays near that of most values. */
function range(values: number[]): [number, number] {
  const sorted = values.filter((it) => Math.abs(it) < 1e300).sort((a, b) => a - b);
  const at = (share: number) => sorted[Math.round(share * (sorted.length - 1))] ?? 0;
  const reach = at(0.95) - at(0.05) || Infinity;
  const [low, high] = [Math.max(at(0), at(0.05) - reach), Math.min(at(1), at(0.95) + reach)];
  const margin = Math.max((high - low) / 16, Math.abs(high) * 1e-6) || 1;
  return [low - margin, high + margin];
}

/** A few round numbers. */
function ticks(low: number, high: number): number[] {
  const unit = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = unit * ([1, 2, 5].find((it) => (high - low) / (it * unit) <= 6) ?? 10);
  const all = Array.from({ length: 7 }, (_, index) => (Math.ceil(low / step) + index) * step);
  return all.filter((it) => it <= high);
}

function label(tick: number): string {
  const rounded = Number(tick.toPrecision(4));
  return String(rounded).length > 6 ? rounded.toExponential(0) : String(rounded);
}

export function plot({ at, x, value, slope }: Curves): SVGElement {
  const [[low, high], first, last] = [range([...value, ...slope]), x[0] ?? 0, x.at(-1) ?? 1];
  const across = (it: number) => LEFT + ((it - first) / (last - first)) * (WIDTH - LEFT - MARGIN);
  const down = (it: number) => MARGIN + ((high - it) / (high - low)) * (HEIGHT - BOTTOM - MARGIN);
  const isInside = (it?: number) => it !== undefined && it >= low && it <= high;
  const curve = (name: string, values: number[]) => {
    const line = (it: number, index: number) => `${isInside(values[index - 1]) ? "L" : "M"}${across(x[index] ?? 0)} ${down(it)}`;
    const own = values[values.length >> 1] ?? NaN;
    const dot = isInside(own) ? [svg("circle", { cx: across(at), cy: down(own), r: 3.5 })] : [];
    return svg("g", { class: name }, svg("path", { d: values.map((it, index) => (isInside(it) ? line(it, index) : "")).join("") }), ...dot);
  };
  const grid = (tick: number, d: string, place: Record<string, string | number>) =>
    svg("g", { class: tick ? "grid" : "grid axis" }, svg("path", { d }), svg("text", place, label(tick)));
  return svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "The formula and its derivative" },
    ...ticks(first, last).map((it) => grid(it, `M${across(it)} ${MARGIN}V${HEIGHT - BOTTOM}`, { x: across(it), y: HEIGHT - 10 })),
    ...ticks(low, high).map((it) => grid(it, `M${LEFT} ${down(it)}H${WIDTH - MARGIN}`, { x: LEFT - 6, y: down(it), class: "left" })),
    curve("value", value),
    curve("slope", slope),
  );
}
