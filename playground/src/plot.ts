// Shows the chart with its legend, and lets the user zoom and pan along the x axis.

import { select } from "d3-selection";
import { type D3ZoomEvent, zoom, zoomIdentity } from "d3-zoom";
import { CURVES, drawChart, needsExponent, type Scale } from "./chart";
import { byId, html } from "./dom";
import { isDrawable } from "./range";
import type { PlotData, Range } from "./report";

/** The id of the button that each key stands for while the plot has the focus. */
const BUTTON_FOR_KEY: Record<string, string> = {
  ArrowLeft: "pan-left",
  ArrowRight: "pan-right",
  ArrowUp: "zoom-in",
  ArrowDown: "zoom-out",
  "+": "zoom-in",
  "=": "zoom-in",
  "-": "zoom-out",
  "0": "reset",
};

export class Plot {
  private data?: PlotData;
  private xScale?: Scale;
  private decimalMark = ".";
  /** Whether the user has typed in a range field but has not yet confirmed. A redraw must not overwrite that text. */
  private isEditingRange = false;
  private readonly frame = byId("plot");
  private readonly rangeFields = [byId<HTMLInputElement>("from"), byId<HTMLInputElement>("to")];

  /** `onRangeChange` receives the x range that the user has chosen, or undefined when the user resets the range. */
  constructor(private readonly onRangeChange: (range?: Range) => void) {
    byId("pan-left").onclick = () => this.moveTo(-0.25, 0.75);
    byId("pan-right").onclick = () => this.moveTo(0.25, 1.25);
    byId("zoom-in").onclick = () => this.moveTo(0.25, 0.75);
    byId("zoom-out").onclick = () => this.moveTo(-0.5, 1.5);
    byId("reset").onclick = () => onRangeChange();
    for (const field of this.rangeFields) {
      field.oninput = () => (this.isEditingRange = true);
      field.onblur = () => (this.isEditingRange = false);
      field.onchange = () => this.readRangeFields();
    }
    this.frame.onkeydown = (event) => {
      const button = BUTTON_FOR_KEY[event.key];
      const isBrowserShortcut = event.ctrlKey || event.metaKey || event.altKey;
      if (!button || isBrowserShortcut) return;
      event.preventDefault();
      byId(button).click();
    };
    this.listenForGestures();
  }

  /** Shows `content`, which is either the curves or a sentence that says why there are none. */
  show(content: PlotData | string | undefined, decimalMark: string): void {
    this.data = typeof content === "object" ? content : undefined;
    this.decimalMark = decimalMark;
    byId("plot-controls").hidden = !this.data;
    if (typeof content !== "object") this.frame.replaceChildren(content ?? "");
    const drawn = CURVES.filter(({ key }) => this.data?.[key]);
    byId("legend").replaceChildren(...drawn.map(({ key, title }) => html("span", { class: key }, title)));
    byId("plot-note").textContent = this.data ? describeProblems(this.data) : "";
    this.draw();
  }

  draw(): void {
    if (!this.data) return;
    const { chart, xScale } = drawChart(this.data, this.frame.clientWidth, this.decimalMark);
    this.frame.replaceChildren(chart);
    this.xScale = xScale;
    if (!this.isEditingRange) this.fillRangeFields(this.data.range);
  }

  private fillRangeFields([low, high]: Range): void {
    // The fields show just enough digits to give the range's width to three significant digits.
    const magnitude = Math.max(Math.abs(low), Math.abs(high));
    const digits = 3 + Math.max(0, Math.ceil(Math.log10(magnitude / (high - low))));
    this.rangeFields.forEach((field, index) => {
      const end = Number((index === 0 ? low : high).toPrecision(digits));
      const text = end !== 0 && needsExponent(magnitude) ? end.toExponential().replace("+", "") : String(end);
      field.value = text.replace(".", this.decimalMark);
      field.ariaInvalid = "false";
    });
  }

  /** Moves the ends of the x range to the given fractions of the current range. For example, (0.25, 0.75) zooms in on the middle half. */
  private moveTo(lowFraction: number, highFraction: number): void {
    if (!this.data) return;
    const [low, high] = this.data.range;
    this.setRange([low + lowFraction * (high - low), low + highFraction * (high - low)]);
  }

  private readRangeFields(): void {
    this.isEditingRange = false;
    const [low = NaN, high = NaN] = this.rangeFields.map((field) => Number(field.value.replace(",", ".") || NaN));
    const isValid = isDrawable([low, high]);
    for (const field of this.rangeFields) field.ariaInvalid = String(!isValid);
    if (isValid) this.setRange([low, high]);
    else byId("plot-note").textContent = "The range must go from a smaller number to a clearly larger number.";
  }

  /** Redraws the existing samples in the new range at once. The worker sends new samples a moment later. */
  private setRange(range: Range): void {
    if (!this.data || !isDrawable(range)) return;
    this.data = { ...this.data, range };
    this.draw();
    this.onRangeChange(range);
  }

  /** Handles dragging, pinching and the wheel. The wheel zooms only with Ctrl held, so that it can still scroll the page. */
  private listenForGestures(): void {
    const selection = select<HTMLElement, unknown>(this.frame);
    const behaviour = zoom<HTMLElement, unknown>();
    // d3-zoom reports the transform since the start of the gesture. Only the change since the last event is applied.
    let previous = zoomIdentity;
    behaviour
      .filter((event: MouseEvent) => this.data !== undefined && (event.type === "wheel" ? event.ctrlKey : !event.button))
      .wheelDelta((event: WheelEvent) => -Math.max(-0.5, Math.min(0.5, event.deltaY / 50)))
      .on("zoom", ({ transform, sourceEvent }: D3ZoomEvent<HTMLElement, unknown>) => {
        const { xScale } = this;
        const toValue = (pixel: number) => xScale?.invert(previous.applyX(transform.invertX(pixel))) ?? NaN;
        if (sourceEvent && xScale) this.setRange(xScale.range().map(toValue) as Range);
        previous = transform;
      })
      .on("end", ({ sourceEvent }: D3ZoomEvent<HTMLElement, unknown>) => {
        if (sourceEvent) selection.call(behaviour.transform, zoomIdentity);
      });
    selection.call(behaviour.touchable(true)).on("dblclick.zoom", null);
  }
}

function describeProblems(data: PlotData): string {
  if (!data.value) return "The formula has no finite value in this range.";
  const tooFast = CURVES.filter(({ key }) => data[key]?.isTooFast).map(({ title }) => title);
  if (!tooFast.length) return "";
  return `The ${tooFast.join(" and the ")} ${tooFast.length > 1 ? "vary" : "varies"} too fast to draw at this scale. Zoom in to see the true shape.`;
}
