// Draws the curves as SVG. The formula and its derivative each get a panel with its own y axis, because
// their magnitudes can differ by many powers of ten. The panels share the x axis.

import { scaleLinear, type ScaleLinear } from "d3-scale";
import { abbreviate, svg } from "./dom";
import type { Curve, PlotData, Point, Range } from "./report";

/** The two curves. Each key is a field of `PlotData` and a CSS class. */
export const CURVES = [
  { key: "value", title: "formula" },
  { key: "slope", title: "derivative" },
] as const;

// These sizes are in pixels.
const PANEL_HEIGHT = 150;
const PANEL_GAP = 20;
const MARGIN = 10;
const X_AXIS_HEIGHT = 42;
const CHARACTER_WIDTH = 7.5;

/** Maps a value to a pixel coordinate. */
export type Scale = ScaleLinear<number, number>;

interface Tick {
  value: number;
  label: string;
}

/** Reports whether numbers of this magnitude are easier to read with an exponent. */
export const needsExponent = (magnitude: number): boolean => magnitude >= 1e6 || magnitude < 1e-3;

/** Returns the power of ten of the leading digit. Rounding to four digits first makes 0.09999999 count as 0.1. */
const exponentOf = (value: number): number => Number(value.toExponential(3).split("e")[1]);

/** Returns about `count` round values in `range`. All their labels have the same number of decimals and the same exponent. */
function ticks(range: Range, count: number, decimalMark: string): Tick[] {
  const values = scaleLinear().domain(range).ticks(count);
  const magnitude = Math.max(...values.map(Math.abs));
  const exponent = needsExponent(magnitude) ? exponentOf(magnitude) : 0;
  const suffix = exponent === 0 ? "" : `e${exponent}`;
  const [first = 0, second = 0] = values;
  const decimals = Math.max(0, exponent - exponentOf(second - first));
  const labelOf = (value: number) => (value / 10 ** exponent).toFixed(decimals).replace(".", decimalMark) + suffix;
  return values.map((value) => ({ value, label: value === 0 ? "0" : labelOf(value) }));
}

const widestLabel = (all: Tick[]): number => CHARACTER_WIDTH * Math.max(0, ...all.map((tick) => tick.label.length));

/** Returns as many ticks for the x axis as fit side by side between the pixels 0 and `width`. */
function fittingTicks(xScale: Scale, width: number, decimalMark: string): Tick[] {
  const all = ticks(xScale.domain() as Range, 5, decimalMark);
  const labelWidth = widestLabel(all);
  const spacing = xScale(all[1]?.value ?? 0) - xScale(all[0]?.value ?? 0);
  const stride = Math.max(1, Math.ceil((labelWidth + MARGIN) / spacing));
  const inside = all.filter(({ value }) => xScale(value) >= labelWidth / 2 && xScale(value) <= width - labelWidth / 2);
  return inside.filter((_, index) => index % stride === 0);
}

/** Draws the chart at exactly `width` pixels, so that its labels are not scaled. The returned scale is that of the x axis. */
export function drawChart(data: PlotData, width: number, decimalMark: string): { chart: SVGElement; xScale: Scale } {
  const drawn = CURVES.flatMap(({ key }) => (data[key] ? [{ key, curve: data[key], yTicks: ticks(data[key].range, 4, decimalMark) }] : []));
  const left = Math.max(MARGIN, widestLabel(drawn.flatMap((panel) => panel.yTicks)) + 8);
  const right = width - MARGIN;
  const xScale = scaleLinear(data.range, [left, right]);
  const xTicks = fittingTicks(xScale, width, decimalMark);

  const panels = drawn.map(({ key, curve, yTicks }, index) => {
    const top = MARGIN + index * (PANEL_HEIGHT + PANEL_GAP);
    const yScale = scaleLinear(curve.range, [top + PANEL_HEIGHT, top]);
    const verticals = xTicks.map(({ value }) => gridLine(value, `M${xScale(value)} ${top}v${PANEL_HEIGHT}`));
    const horizontals = yTicks.map(({ value }) => gridLine(value, `M${left} ${yScale(value)}H${right}`));
    const labels = yTicks.map(({ value, label }) => svg("text", { class: "left", x: left - 6, y: yScale(value) }, label));
    // A nested svg element clips the curve to the panel.
    const clip = { x: left, y: top, width: right - left, height: PANEL_HEIGHT, viewBox: `${left} ${top} ${right - left} ${PANEL_HEIGHT}` };
    const clippedCurve = svg("svg", { class: key, ...clip }, ...drawCurve(curve, xScale, yScale));
    return svg("g", { class: "panel" }, ...verticals, ...horizontals, ...labels, clippedCurve);
  });

  const bottom = MARGIN + Math.max(0, drawn.length * (PANEL_HEIGHT + PANEL_GAP) - PANEL_GAP);
  const xLabels = xTicks.map(({ value, label }) => svg("text", { class: "below", x: xScale(value), y: bottom + 16 }, label));
  const xTitle = svg("text", { class: "variable", x: (left + right) / 2, y: bottom + 33 }, abbreviate(data.variable, 24));
  const attributes = { width, height: bottom + X_AXIS_HEIGHT + 2, role: "img", "aria-label": `A plot against ${data.variable}` };
  return { chart: svg("svg", attributes, ...panels, ...xLabels, xTitle), xScale };
}

function gridLine(value: number, path: string): SVGElement {
  return svg("path", { class: value === 0 ? "grid zero" : "grid", d: path });
}

function drawCurve({ pieces, range, chosen }: Curve, xScale: Scale, yScale: Scale): SVGElement[] {
  // Browsers draw huge coordinates wrongly, so a point far outside the panel is moved closer to it.
  const overshoot = 100 * (range[1] - range[0]);
  const clamp = (y: number) => Math.max(range[0] - overshoot, Math.min(range[1] + overshoot, y));
  const coordinates = ({ x, y }: Point) => `${xScale(x).toFixed(2)} ${yScale(clamp(y)).toFixed(2)}`;
  const isVisible = (piece: Point[]) => piece.some(({ y }) => y >= range[0]) && piece.some(({ y }) => y <= range[1]);
  const visible = pieces.filter(isVisible).map((piece) => [...new Set(piece.map(coordinates))]);
  const lines = visible.filter((piece) => piece.length > 1).map((piece) => `M${piece.join("L")}`);
  // A piece of one point is drawn as a line of length zero, which its round caps turn into a dot.
  const dots = visible.filter((piece) => piece.length === 1).map(([point]) => `M${point}h0`);
  const elements = [svg("path", { d: lines.join("") })];
  if (dots.length) elements.push(svg("path", { class: "dots", d: dots.join("") }));
  if (chosen) elements.push(svg("circle", { cx: xScale(chosen.x), cy: yScale(chosen.y), r: 4.5 }));
  return elements;
}
