// Compares the drawn curves with values that JavaScript computes. Pixels are converted to values through
// the labels on the axes, as a reader of the plot would convert them.

import assert from "node:assert/strict";
import { link, visit } from "./harness.js";

/** Reads the curve with the CSS class `name`. Returns its pieces and its marker as values, and the size of a pixel on each axis. */
function readCurve(page, name) {
  return page.evaluate((name) => {
    const curve = document.querySelector(`#plot .${name}`);
    const axis = (labels, coordinate) => {
      const [first, last] = [labels[0], labels.at(-1)].map((label) => ({ pixel: Number(label.getAttribute(coordinate)), value: Number(label.textContent) }));
      const perPixel = (last.value - first.value) / (last.pixel - first.pixel);
      return { pixelSize: Math.abs(perPixel), valueAt: (pixel) => first.value + (Number(pixel) - first.pixel) * perPixel };
    };
    const xAxis = axis([...document.querySelectorAll("#plot .below")], "x");
    const yAxis = axis([...curve.parentElement.querySelectorAll(".left")], "y");
    const toPoint = ([x, y]) => ({ x: xAxis.valueAt(x), y: yAxis.valueAt(y) });
    const pieces = curve.querySelector("path").getAttribute("d").split("M").slice(1);
    const marker = curve.querySelector("circle");
    const top = Number(curve.getAttribute("y"));
    return {
      pieces: pieces.map((piece) => piece.split("L").map((pair) => toPoint(pair.split(" ")))),
      marker: marker && toPoint([marker.getAttribute("cx"), marker.getAttribute("cy")]),
      low: yAxis.valueAt(top + Number(curve.getAttribute("height"))),
      high: yAxis.valueAt(top),
      xPixel: xAxis.pixelSize,
      yPixel: yAxis.pixelSize,
    };
  }, name);
}

/** Asserts that each visible vertex of the curve, and the middle of each visible segment, lies within a pixel of `expected`. */
function assertFollows(curve, expected, title) {
  const middles = curve.pieces.flatMap((piece) => piece.slice(1).map(({ x, y }, index) => ({ x: (x + piece[index].x) / 2, y: (y + piece[index].y) / 2 })));
  const visible = [...curve.pieces.flat(), ...middles].filter(({ y }) => y >= curve.low && y <= curve.high);
  assert.ok(visible.length > 1000, title);
  for (const { x, y } of visible) {
    const nearby = [-0.5, -0.1, -0.01, 0, 0.01, 0.1, 0.5].map((pixels) => expected(x + pixels * curve.xPixel)).filter(Number.isFinite);
    const isClose = y >= Math.min(...nearby) - curve.yPixel && y <= Math.max(...nearby) + curve.yPixel;
    assert.ok(isClose, `${title}: drawn through (${x}, ${y}), where the value is ${expected(x)}`);
  }
}

const { abs, cbrt, cos, exp, floor, log, PI, round, sin, tan, tanh } = Math;
const bell = (x) => exp(-((x - 50) ** 2) / 2);
/** `x` is the chosen value, `pieces` counts the continuous pieces, and `peak` is a finite maximum that must fit on the axis. */
const CURVES = [
  { formula: "exp(-(x - 50)^2 / 2)", x: 50, value: bell, slope: (x) => (50 - x) * bell(x), pieces: 1, peak: 1 },
  { formula: "1/(1+100*x^2)", x: 0, value: (x) => 1 / (1 + 100 * x * x), slope: (x) => (-200 * x) / (1 + 100 * x * x) ** 2, pieces: 1, peak: 1 },
  { formula: "1/(1e-6+(x-2.3)^2)", x: 1, value: (x) => 1 / (1e-6 + (x - 2.3) ** 2), pieces: 1, peak: 1e6 },
  { formula: "1/x + 50/(1+1e4*(x-3)^2)", x: 1, value: (x) => 1 / x + 50 / (1 + 1e4 * (x - 3) ** 2), pieces: 2, peak: 50 },
  { formula: "tan(x)", x: 1, value: tan, slope: (x) => cos(x) ** -2, pieces: 4 },
  { formula: "cbrt(x - 0.01) + tanh(500 * x) + x^3", x: 1, value: (x) => cbrt(x - 0.01) + tanh(500 * x) + x ** 3, pieces: 1 },
  { formula: "round(x*100)/100", x: 1, value: (x) => round(x * 100) / 100, slope: () => 0, pieces: 1 },
  { formula: "floor(x)", x: 0.9, value: floor, pieces: 8 },
  { formula: "ln(x)", x: 1, value: log, slope: (x) => (x > 0 ? 1 / x : NaN), pieces: 1 },
  { formula: "1/(2*pi*x)", x: 1e-6, value: (x) => 1 / (2 * PI * x), slope: (x) => -1 / (2 * PI * x * x), pieces: 2 },
  { formula: "sin(2*pi*60*x)", x: 0.01, value: (x) => sin(120 * PI * x), slope: (x) => 120 * PI * cos(120 * PI * x), pieces: 1, peak: 1 },
];

visit("the drawn curves match the values", "", async ({ page, open, sees }) => {
  for (const { formula, x, pieces, peak, value, slope } of CURVES) {
    await open(link(formula, `&step=0&value.x=${x}`));
    await sees({ "plot-note": "", legend: "formuladerivative" });
    const curve = await readCurve(page, "value");
    assertFollows(curve, value, formula);
    assert.equal(curve.pieces.length, pieces, formula);
    assert.ok(abs(curve.marker.x - x) < curve.xPixel && abs(curve.marker.y - value(x)) < curve.yPixel, formula);
    assert.ok(curve.low < value(x) && value(x) < curve.high, formula);
    assert.ok(peak === undefined || (peak < curve.high && curve.high < 1.5 * peak), formula);
    if (slope) assertFollows(await readCurve(page, "slope"), slope, `the derivative of ${formula}`);
  }
});

visit("the plot says what it cannot draw", link("sin(2*pi*60*x)"), async ({ page, open, sees }) => {
  await sees({ "plot-note": /vary too fast/ });
  await open(link("x^2 * sin(x)", "&value.x=750"));
  await sees({ "plot-note": /vary too fast/ });
  await open(link("ln(x)", "&value.x=-1"));
  await sees({ value: "NaN", slope: /no derivative there/ });
  assert.equal(await page.locator("#plot circle").count(), 0);
  await open(link("sqrt(-1 - x^2)"));
  await sees({ "plot-note": "The formula has no finite value in this range.", legend: "" });
  await open(link("t^3"));
  await sees({ slope: "The derivative at the chosen point is 3.", plot: /t$/ });
});

const checkNavigation = async ({ page, settled, type }) => {
  const assertRange = async (low, high) => {
    await settled();
    assert.deepEqual([await page.inputValue("#from"), await page.inputValue("#to")].map(Number), [low, high]);
  };
  await page.press("#plot", "+");
  await assertRange(-1, 3);
  await page.press("#plot", "ArrowRight");
  await assertRange(0, 4);
  await page.fill("#to", "8");
  await page.press("#to", "Enter");
  await assertRange(0, 8);

  await page.locator("#plot").scrollIntoViewIfNeeded();
  const panel = await page.locator("#plot .value").evaluate((clip) => {
    const { x, y } = clip.ownerSVGElement.getBoundingClientRect();
    return { left: x + clip.x.baseVal.value, width: clip.width.baseVal.value, y: y + 50 };
  });
  const at = (fraction) => ({ x: panel.left + fraction * panel.width, y: panel.y });
  const devtools = await page.context().newCDPSession(page);
  const touch = (type, ...fractions) => devtools.send("Input.dispatchTouchEvent", { type, touchPoints: fractions.map((fraction, id) => ({ ...at(fraction), id })) });
  await touch("touchStart", 0.375, 0.625);
  await touch("touchMove", 0.3, 0.7);
  await touch("touchMove", 0.25, 0.75);
  await touch("touchEnd");
  await assertRange(2, 6);
  assertFollows(await readCurve(page, "value"), sin, "after a pinch");
  await touch("touchStart", 0.75);
  await touch("touchMove", 0.25);
  await touch("touchEnd");
  await assertRange(4, 8);
  await type('[name="x"]', "50");
  await assertRange(0, 100);
};
visit("the plot zooms and pans by keyboard and by touch", link("sin(x)", "&step=0"), checkNavigation, { hasTouch: true });
