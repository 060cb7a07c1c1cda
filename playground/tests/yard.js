// Tests the animation of the algorithm.

import assert from "node:assert/strict";
import { link, visit } from "./harness.js";

visit("the keyboard steps through the algorithm", "#formula=1*2+3&step=0", async ({ page, sees }) => {
  await sees({ input: "1*2+3", stack: "", output: "" });
  await page.focus("#forward");
  for (let step = 0; step < 4; step++) await page.keyboard.press("Enter");
  await sees({ input: "+3", stack: "", output: "*21", count: "4 / 7", rule: /^\* binds tighter than \+/ });
  await page.keyboard.press("Tab");
  await page.keyboard.press("ArrowLeft");
  await sees({ input: "+3", stack: "*", output: "21" });
  await page.click("#back");
  await sees({ count: "2 / 7" });
});

visit("the address has the step at which playing ended", link("1"), ({ page }) => page.waitForURL(/step=1$/));

visit("each step moves one token, and states its rule", "", async ({ open, sees }) => {
  // A track's text starts at the junction, so the output reads backwards.
  const cases = [
    ["2 + 3! * 4", "&step=5", { rule: /^! follows its operand/ }],
    ["5!", "&step=2", { input: "", stack: "!", output: "5" }],
    ["1 + 2)", "&step=4", { input: ")", stack: "", output: "+21", rule: /stops at the error/ }],
    ["max(a, 2*b, 3)", "&step=3", { input: ",2*b,3)" }],
    ["max(a, 2*b, 3)", "&step=4", { input: "2*b,3)", stack: "(max", output: "a", rule: /^, only separates/ }],
    ["max(a, 2*b, 3)", "&step=8", { input: ",3)", output: "*b2a" }],
    ["max(a, 2*b, 3)", "&step=11", { input: "", stack: "max" }],
    ["1;", "&step=1", { input: ";", count: "1 / 2" }],
    ["1;", "&step=2", { input: "", output: "1", rule: /^; is only punctuation/ }],
    ["x not in [1, 2]", "&dialect=pandas&step=3", { input: "[1,2]", stack: "not_in_list", rule: /^in is part of the operator not_in_list/ }],
    ["1 < x <= 2", "&dialect=pandas&step=5", { stack: "&<=", rule: /chain of comparisons, so it is written &<=/ }],
    ["2x * 3y", "&implicit=2&step=2", { input: "x*3y", stack: "*" }],
    ["2x * 3y", "&implicit=2&step=4", { rule: /^The implied \* binds tighter than \*/ }],
  ];
  for (const [formula, settings, expected] of cases) {
    await open(link(formula, settings));
    await sees(expected);
  }
});

visit("the tree shows whole names, and opens at its root", link("temperature_max - temperature_min"), async ({ page, open }) => {
  assert.deepEqual(await page.locator("#tree text").allTextContents(), ["temperature_max", "temperature_min", "-"]);
  await open(link("1+".repeat(60) + "1", "&step=0"));
  const frame = await page.locator("#tree").boundingBox();
  const root = await page.locator("#tree rect").last().boundingBox();
  assert.ok(root.x > frame.x && root.x + root.width < frame.x + frame.width);
});
