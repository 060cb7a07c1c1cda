// Tests that the page fits screens of different widths.

import assert from "node:assert/strict";
import { link, visit } from "./harness.js";

const checkPhone = async ({ page, open, settled }) => {
  for (const example of await page.locator("nav a").all()) {
    const before = await page.inputValue("#formula");
    await example.click();
    await page.waitForFunction((old) => document.getElementById("formula").value !== old, before);
    await settled();
    assert.equal(await page.locator(".error").count(), Number((await example.textContent()) === "an error"));
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  }
  await open(link("x^2 * 1.2345678901234567e-100 + x * 1.2345678901234567e-101"));
  const tooSmall = await page.locator("a, select, button").evaluateAll((all) => all.filter((control) => control.offsetHeight < 44).map((control) => control.textContent));
  assert.deepEqual(tooSmall, []);
  const lineCounts = await page.locator(".number").evaluateAll((all) => all.map((number) => number.getClientRects().length));
  assert.deepEqual([...new Set(lineCounts)], [1]);
};
visit("every example fits a phone, whose controls are large enough to tap", "", checkPhone, { viewport: { width: 360, height: 740 }, colorScheme: "dark" });

/** Returns the text of each element that matches `selector` and either sticks out of `frame` or overlaps the previous match. */
function misplaced(page, frame, selector) {
  return page.locator(frame).evaluate((container, selector) => {
    const outer = container.getBoundingClientRect();
    const elements = [...container.querySelectorAll(selector)];
    const isMisplaced = (element, index) => {
      const own = element.getBoundingClientRect();
      const other = elements[index - 1]?.getBoundingClientRect();
      const overlaps = other && own.left < other.right && other.left < own.right && own.top < other.bottom && other.top < own.bottom;
      const sticksOut = own.left < outer.left || own.right > outer.right || own.top < outer.top || own.bottom > outer.bottom;
      return overlaps || sticksOut;
    };
    return elements.filter(isMisplaced).map((element) => element.textContent);
  }, selector);
}

async function checkTracks({ page, sees }) {
  const heights = new Set();
  const stepCount = Number(await page.getAttribute("#position", "max"));
  for (let step = 0; step <= stepCount; step++) {
    await page.fill("#position", String(step));
    assert.deepEqual(await misplaced(page, ".tracks", "li"), []);
    heights.add((await page.locator(".tracks").boundingBox()).height);
  }
  await sees({ output: "+/^^32-51*243" });
  assert.equal(heights.size, 1);
}

async function checkAxisLabels({ page, open }) {
  for (const x of ["11", "20", "-123456", "1e-7"]) {
    await open(link("exp(x) + x", `&value.x=${x}`));
    for (const axis of [".panel:has(.value) .left", ".panel:has(.slope) .left", ".below"]) {
      const labels = await page.locator(`#plot ${axis}`).allTextContents();
      assert.ok(labels.length > 1 && new Set(labels).size === labels.length, String(labels));
      const exponents = labels.filter((label) => label !== "0").map((label) => label.split("e")[1]);
      assert.equal(new Set(exponents).size, 1, String(labels));
    }
    assert.deepEqual(await misplaced(page, "#plot > svg", "text"), []);
    assert.ok((await page.locator("#plot text").first().boundingBox()).height >= 12);
  }
}

for (const width of [320, 390, 760, 1280]) {
  const check = (user) => checkTracks(user).then(() => checkAxisLabels(user));
  const options = { viewport: { width, height: 800 }, reducedMotion: "reduce" };
  visit(`every token and every axis label is readable at ${width} px`, link("3 + 4 * 2 / (1 - 5) ^ 2 ^ 3"), check, options);
}
