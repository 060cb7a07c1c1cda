// Tests typing, the address, the messages, the execution order and the worker.

import assert from "node:assert/strict";
import { link, visit } from "./harness.js";

visit("the page opens with an example playing", "", async ({ page, sees }) => {
  await sees({ play: "Pause" });
  await page.waitForSelector("#output li");
  assert.equal(await page.locator("#plot .slope path, #tree svg").count(), 2);
});

visit("the results follow what is typed", "", async ({ type, sees }) => {
  await type("#formula", "x^3 + y");
  await sees({ rpn: "x 3 ^ y +", value: "2", derivative: "3 * x^2", order: "_00 = x ^ 3;\n_01 = _00 + y;\n_01 is a result\n" });
  await type('[name="x"]', "sqrt(4)");
  await sees({ value: "9" });
  await type('[name="x"]', "2 +");
  await sees({ value: "", variables: /expected/ });
  await type("#formula", "");
  await sees({ rpn: "", notices: "", count: "0 / 0" });
});

visit("running the execution order as JavaScript gives the value on the page", "", async ({ page, open }) => {
  const formulas = ["3 + 4 * 2 / (1 - x)^2^y", "x > y ? 2 / x : sqrt(y) - 7", "x + (x = 5) * x", "t = x * y; t < 4 && (t = t + 1); -t + max(x, t, 2)"];
  for (const formula of formulas) {
    for (const [x, y] of [[3, 2], [0.5, 4]]) {
      await open(link(formula, `&step=0&value.x=${x}&value.y=${y}`));
      const order = await page.textContent("#order");
      const script = order.replaceAll("^", "**").replace(/(\w+) is a result/, "return $1");
      const temporaries = [...new Set(order.match(/_\d+/g))];
      const run = new Function("x", "y", "t", ...temporaries, `with (Math) { ${script} }`);
      assert.equal(Number(await page.textContent("#value")), run(x, y), order);
    }
  }
});

visit("a shared link has the whole state", "", async ({ page, type, settled, sees }) => {
  await page.check("#decimalComma");
  await page.selectOption("#implicit", "on");
  await type("#formula", "2,5a + b & 7 % 4");
  await type('[name="a"]', "0,4");
  await page.selectOption("#by", "b");
  await settled();
  await page.click("#zoom-in");
  await page.click("#back");
  await page.waitForURL(/step=12&/);
  await page.reload();
  await settled();
  await sees({ rpn: "2,5 a * b + 7 4 % &", value: "2", count: "12 / 13", play: "Play" });
  assert.equal(await page.inputValue("#to"), "3");
});

visit("the address omits variables that are no longer on the page", link("salary * x", "&by=salary&range=98000,99000&value.salary=98765&value.x=2"), async ({ page, type }) => {
  await type("#formula", "x");
  await page.waitForURL((url) => url.hash === "#formula=x&step=1&value.x=2");
});

visit("a typed address needs no escapes, and selects the dialect", "#formula=a&&b%+1&dialect=c", async ({ page, open, settled, sees }) => {
  await sees({ rpn: "a b 1 u+ % &&" });
  await open(link("-2^2", "&dialect=tinyexpr"));
  await sees({ value: "4" });
  await page.selectOption("#dialect", "muparser");
  await settled();
  await sees({ value: "-4" });
});

visit("going back restores a field that has the cursor", "", async ({ page, type, settled, sees }) => {
  await type("#formula", "x^2");
  await type('[name="x"]', "5");
  await page.click("text=a local variable and a branch");
  await page.waitForSelector('#rpn:has-text("?:")');
  await type('[name="x"]', "3");
  await page.goBack();
  await page.waitForSelector('#rpn:text-is("x 2 ^")');
  await settled();
  await sees({ value: "25" });
  assert.equal(await page.inputValue('[name="x"]'), "5");
});

visit("errors and warnings mark their place in the formula", link("größe + 𝑥 + * 2"), async ({ page, type }) => {
  assert.equal(await page.textContent(".error mark"), "*");
  assert.match(await page.textContent(".error p"), /expected .* found \*/);
  await type("#formula", "1 < x < 2");
  assert.equal(await page.textContent(".warning mark"), "<");
  await type("#formula", "x²");
  assert.match(await page.textContent(".error"), /\^/);
});

visit("messages are complete, and advise only what the page can do", link("010", "&dialect=c"), async ({ page, open, settled, sees }) => {
  await sees({ notices: /C literals/ });
  await page.check("#cLiterals");
  await settled();
  await sees({ value: "8", notices: "" });
  for (const formula of ["f(x) = x", "1 // half", "sum(x)", "9007199254740993"]) {
    await open(link(formula));
    assert.doesNotMatch(await page.textContent("#notices"), /^$|define|shunt|on integers|out of memory/, formula);
  }
  await open(link("010 + 011 + 012 + 013 + 014 + 015 + 016", "&dialect=c"));
  await sees({ notices: /2 more warnings are not shown$/ });
  await open(link("mean(x)", "&dialect=pandas"));
  await sees({ notices: /only one row of data, so mean sees a single value/ });
  await open(link("1 + `a b", "&dialect=pandas"));
  await sees({ notices: /is never closed: expected `$/ });
  assert.equal(await page.locator(".error code").last().textContent(), "`");
});

visit("markup stays text", "#formula=1&dialect=pandas", async ({ page, type, sees }) => {
  const markup = "<img src=x onerror=alert(1)>";
  for (const formula of [markup, `\`${markup}\` + 1`]) {
    await type("#formula", formula);
    assert.equal(await page.locator("img").count(), 0);
  }
  await sees({ rpn: `\`${markup}\` 1 +`, value: "2" });
});

visit("a very long formula does not flood the page", "", async ({ page, type, sees }) => {
  await type("#formula", "(x + ".repeat(20_000) + "1" + ")".repeat(20_000));
  await sees({ value: "20001", tree: "The tree is too large to draw." });
  assert.ok((await page.locator("main *").count()) < 500);
  await type("#formula", "2 + 2");
  await sees({ value: "4" });
});

visit("the page survives a crash of the module", "", async ({ page, type, sees }) => {
  await page.workers()[0].evaluate(() => {
    const { Instance } = WebAssembly;
    WebAssembly.Instance = function () {
      WebAssembly.Instance = Instance;
      throw new WebAssembly.RuntimeError("unreachable");
    };
  });
  await type("#formula", "1 + 1");
  await sees({ notices: /the library stopped/ });
  await type("#formula", "1 + 2");
  await sees({ value: "3", notices: "" });
});

visit("old results fade during a long computation", "", async ({ page, settled }) => {
  // The worker holds back its reply until the test calls `finish`.
  await page.workers()[0].evaluate(() => {
    const { onmessage: reply } = globalThis;
    globalThis.onmessage = (event) => (globalThis.finish = () => reply(event));
  });
  await page.fill("#formula", "1");
  await page.waitForSelector("#working");
  assert.equal(await page.locator("#value").evaluate((value) => getComputedStyle(value).opacity), "0.3");
  await page.workers()[0].evaluate(() => globalThis.finish());
  await settled();
  assert.ok(await page.isHidden("#working"));
});
