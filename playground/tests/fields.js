// Tests the fields that hold the variables' values.

import assert from "node:assert/strict";
import { link, visit } from "./harness.js";

visit("fields take names beyond ASCII, arrays and strings", link("长度 * v[1]"), async ({ page, open, type, sees }) => {
  await type('[name="长度"]', "3");
  await sees({ rpn: "长度 v 1 [] *", value: "6", derivative: "v[1]" });
  assert.equal(await page.getAttribute('[name="v"]', "autocapitalize"), "off");

  await open(link("'a' == 'b'", "&dialect=pandas"));
  await sees({ value: "0", variables: "" });
  await type("#formula", `town in ['Oslo', "Bern"]`);
  await sees({ variables: /type a string/ });
  await type('[name="town"]', "'Bern'");
  await sees({ value: "1" });
  await type("#formula", "'a' + 1");
  await sees({ notices: /can only be compared/ });
});

visit("an invalid field gives no value, and hides no error of the formula", link("x", "&dialect=c&value.x=1,5"), async ({ open, sees }) => {
  await sees({ value: "", plot: "There is no plot until every variable has a value.", variables: /1\.5/ });
  await open(link("x", "&value.x=1;5"));
  await sees({ value: "", variables: /; drops the value before it/ });
  await open(link("nosuch(x)", "&value.x="));
  await sees({ notices: /error: .*nosuch/, variables: /type a value/ });
  await open(link("v[7]", "&value.v=1 2 %2B"));
  await sees({ notices: "", variables: /expected/ });
});

visit("the page says when variables have no field", link(Array.from({ length: 42 }, (_, index) => `v${index}`).join("+")), async ({ type, sees }) => {
  await sees({ value: "42", unlisted: /first 40 .* count as 1/ });
  await type("#formula", "x");
  await sees({ unlisted: "" });
});

visit("in pandas, the types of the values decide what ~ and & mean", "", async ({ open, sees }) => {
  const cases = [
    ["~k", "&value.k=5", { value: "", notices: /error: / }],
    ["~k", "&value.k=True", { value: "0", notices: "" }],
    ["flags & ~mask", "&value.flags=7&value.mask=2", { value: "5", notices: "" }],
    ["flags & ~mask", "&value.flags=True&value.mask=False", { value: "1", notices: "" }],
    ["flags & ~mask", "&value.flags=7&value.mask=2.0", { value: "", notices: /error: / }],
    ["p and x > 0", "&value.p=1", { value: "1", notices: "" }],
    ["p and x > 0", "&value.p=2", { value: "", notices: /error: / }],
  ];
  for (const [formula, values, expected] of cases) {
    await open(link(formula, `&dialect=pandas${values}`));
    await sees(expected);
  }
});
