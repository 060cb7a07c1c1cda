// The built page, from a disk, in Chromium. PAGE names it, and CHROMIUM the browser if it is not on the PATH.

import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const executablePath = process.env.CHROMIUM ?? execSync("command -v chromium-headless-shell || command -v chromium").toString().trim();
const browser = await chromium.launch({ executablePath });
after(() => browser.close());

/** Each case starts at an address, and must raise no error and fetch nothing. */
function visit(title, hash, check, options = {}) {
  test(title, async () => {
    const page = await browser.newPage({ offline: true, ...options });
    const problems = [];
    page.on("pageerror", (error) => problems.push(error));
    page.on("console", (message) => problems.push(message.text()));
    page.on("request", (request) => /^(file|blob):/.test(request.url()) || problems.push(request.url()));
    const settled = () => page.waitForSelector('main[aria-busy="false"]');
    const user = {
      page,
      settled,
      type: (selector, text) => page.fill(selector, text).then(settled),
      sees: async (expected) => {
        const read = async (id) => [id, await page.locator(`#${id}`).textContent()];
        assert.deepEqual(Object.fromEntries(await Promise.all(Object.keys(expected).map(read))), expected);
      },
    };
    await page.goto(pathToFileURL(process.env.PAGE) + hash);
    await settled();
    await check(user);
    assert.deepEqual(problems, []);
    await page.close();
  });
}

visit("it opens with an example running", "", async ({ page, sees }) => {
  await sees({ play: "Pause" });
  await page.waitForSelector("#output li");
  assert.equal(await page.locator("#plot .slope path, #tree svg").count(), 2);
});

visit("typing", "", async ({ page, type, sees }) => {
  await type("#formula", "x^3 + y");
  await sees({ rpn: "x 3 ^ y +", value: "2", derivative: "3 * x^2", order: "_00 = x ^ 3;\n_01 = _00 + y;\n_01 is a result\n" });
  await type('[name="x"]', "sqrt(4)");
  await sees({ value: "9" });
  await type('[name="x"]', "2 +");
  await sees({ value: "" });
  assert.match(await page.textContent("#variables"), /expected/);
  await type("#formula", "");
  await sees({ rpn: "", notices: "", count: "0 / 0" });
});

visit("stepping, by keyboard", "#formula=1*2+3&step=0", async ({ page, sees }) => {
  await sees({ input: "1*2+3", stack: "", output: "" });
  await page.focus("#forward");
  for (let step = 0; step < 4; step++) await page.keyboard.press("Enter");
  await sees({ input: "+3", stack: "", output: "*21", count: "4 / 7" });
  assert.match(await page.textContent("#rule"), /^\* binds tighter than \+/);
  await page.keyboard.press("Tab");
  await page.keyboard.press("ArrowLeft");
  await sees({ input: "+3", stack: "*", output: "21" });
  await page.click("#back");
  await sees({ count: "2 / 7" });
});

visit("a shared link has the whole state", "", async ({ page, type, settled, sees }) => {
  await page.check("#decimalComma");
  await page.selectOption("#implicit", "on");
  await type("#formula", "2,5a + b & 7 % 4");
  await type('[name="a"]', "0,4");
  await page.selectOption("#by", "b");
  await settled();
  await page.click("#back");
  await page.waitForURL(/step=12&/);
  await page.reload();
  await settled();
  await sees({ rpn: "2,5 a * b + 7 4 % &", value: "2", count: "12 / 13", play: "Play" });
});

visit("an address that was typed", "#formula=a&&b%+1&dialect=c", ({ sees }) => sees({ rpn: "a b 1 u+ % &&" }));

visit("an error and a warning are marked", "#formula=" + encodeURIComponent("größe + 𝑥 + * 2"), async ({ page, type }) => {
  assert.equal(await page.textContent(".error mark"), "*");
  assert.match(await page.textContent(".error p"), /expected .* found \*/);
  await type("#formula", "1 < x < 2");
  assert.equal(await page.textContent(".warning mark"), "<");
});

visit("names beyond ASCII, and an array", "#formula=" + encodeURIComponent("长度 * v[1]"), async ({ type, sees }) => {
  await type('[name="长度"]', "3");
  await sees({ rpn: "长度 v 1 [] *", value: "6", derivative: "v[1]" });
});

visit("markup stays text", "#formula=1&dialect=pandas", async ({ page, type, sees }) => {
  const markup = "<img src=x onerror=alert(1)>";
  for (const formula of [markup, `\`${markup}\` + 1`]) {
    await type("#formula", formula);
    assert.equal(await page.locator("img").count(), 0);
  }
  await sees({ rpn: `\`${markup}\` 1 +`, value: "2" });
});

visit("a very long formula", "", async ({ page, type, sees }) => {
  await type("#formula", "(x + ".repeat(20_000) + "1" + ")".repeat(20_000));
  await sees({ value: "20001", tree: "It is too large to draw." });
  assert.ok((await page.locator("main *").count()) < 500);
  await type("#formula", "2 + 2");
  await sees({ value: "4" });
});

visit("a fault in the module does not end the page", "", async ({ page, type, sees }) => {
  await page.workers()[0].evaluate(() => {
    const { Instance } = WebAssembly;
    WebAssembly.Instance = function () {
      WebAssembly.Instance = Instance;
      throw new WebAssembly.RuntimeError("unreachable");
    };
  });
  await type("#formula", "1 + 1");
  assert.match(await page.textContent("#notices"), /the library stopped/);
  await type("#formula", "1 + 2");
  await sees({ value: "3", notices: "" });
});

visit(
  "every example fits a phone",
  "",
  async ({ page, settled }) => {
    for (const link of await page.locator("nav a").all()) {
      const before = await page.inputValue("#formula");
      await link.click();
      await page.waitForFunction((old) => document.getElementById("formula").value !== old, before);
      await settled();
      assert.equal(await page.locator(".error").count(), Number((await link.textContent()) === "an error"));
      assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
    }
  },
  { viewport: { width: 360, height: 740 }, colorScheme: "dark" },
);

const at = (formula, rest = "") => `#formula=${encodeURIComponent(formula)}${rest}`;

/** The texts of the elements that stick out of `frame`, or lie over the one before them. */
const misplaced = (page, frame, selector) =>
  page.locator(frame).evaluate((outer, selector) => {
    const [box, all] = [outer.getBoundingClientRect(), [...outer.querySelectorAll(selector)]];
    const isMisplaced = (it, at) => {
      const [own, other] = [it.getBoundingClientRect(), all[at - 1]?.getBoundingClientRect()];
      const overlaps = other && own.left < other.right && other.left < own.right && own.top < other.bottom && other.top < own.bottom;
      return overlaps || own.left < box.left || own.right > box.right || own.top < box.top || own.bottom > box.bottom;
    };
    return all.filter(isMisplaced).map((it) => it.textContent);
  }, selector);

for (const width of [320, 390, 760, 1280]) {
  const options = { viewport: { width, height: 800 }, reducedMotion: "reduce" };
  const check = async ({ page }) => {
    const heights = new Set();
    for (let step = 0; step <= Number(await page.getAttribute("#position", "max")); step++) {
      await page.fill("#position", String(step));
      assert.deepEqual(await misplaced(page, ".tracks", "li"), []);
      heights.add((await page.locator(".tracks").boundingBox()).height);
    }
    assert.equal(await page.textContent("#output"), "+/^^32-51*243");
    assert.equal(heights.size, 1);
  };
  visit(`every token shows at ${width} px`, at("3 + 4 * 2 / (1 - 5) ^ 2 ^ 3"), check, options);

  const labels = async ({ page, type }) => {
    for (const x of ["11", "-123456", "1e-7"]) {
      await type('[name="x"]', x);
      const all = await page.locator("#plot .left").allTextContents();
      assert.ok(all.length > 1 && new Set(all).size === all.length, String(all));
      assert.deepEqual(await misplaced(page, "#plot svg", "text"), []);
      assert.ok((await page.locator("#plot text").first().boundingBox()).height >= 12);
    }
  };
  visit(`the plot's labels are whole and distinct at ${width} px`, at("exp(x) + x"), labels, options);
}

visit("the library gives the reasons", at("2 + 3! * 4", "&step=5"), async ({ page }) => {
  assert.match(await page.textContent("#rule"), /^! follows its operand/);
});

visit("going back restores a field that has the cursor", "", async ({ page, type, settled, sees }) => {
  await type("#formula", "x^2");
  await type('[name="x"]', "5");
  await page.click("text=a local and a branch");
  await page.waitForSelector('#rpn:has-text("?:")');
  await type('[name="x"]', "3");
  await page.goBack();
  await page.waitForSelector('#rpn:text-is("x 2 ^")');
  await settled();
  await sees({ value: "25" });
  assert.equal(await page.inputValue('[name="x"]'), "5");
});

visit("the address has the step at which playing ended", at("1"), ({ page }) => page.waitForURL(/step=1$/));

visit("a curve is not drawn through a pole", at("tan(x)"), async ({ page, type, sees }) => {
  const pieces = async () => (await page.getAttribute("#plot .value path", "d")).split("M").length - 1;
  assert.equal(await pieces(), 4);
  await type("#formula", "cbrt(x - 0.01) + tanh(500 * x) + x^3");
  assert.equal(await pieces(), 1);
  await type("#formula", "x^3");
  await sees({ slope: "The slope at the chosen point is 3." });
});

visit("strings are compared by what they say", at("'a' == 'b'", "&dialect=pandas"), async ({ page, type, sees }) => {
  await sees({ value: "0", variables: "" });
  await type("#formula", `town in ['Oslo', "Bern"]`);
  assert.match(await page.textContent("#variables"), /type a string/);
  await type('[name="town"]', "'Bern'");
  await sees({ value: "1" });
  await type("#formula", "'a' + 1");
  assert.match(await page.textContent(".error"), /can only be compared/);
});

visit("a comma in a field drops nothing", at("x", "&dialect=c&value.x=1,5"), async ({ page, sees }) => {
  await sees({ value: "", plot: "There is no plot until every variable has a value." });
  assert.match(await page.textContent("#variables"), /1\.5/);
});

visit("what is left out is told", at(Array.from({ length: 42 }, (_, it) => `v${it}`).join("+")), async ({ page, type, sees }) => {
  assert.match(await page.textContent("#unlisted"), /first 40 .* count as 1/);
  await type("#formula", "sqrt(-1 - x^2)");
  await sees({ unlisted: "", plot: "There is no plot, for no value near here is finite." });
  await type("#formula", "x²");
  assert.match(await page.textContent(".error"), /\^/);
});

visit("a long computation shows", "", async ({ page, settled }) => {
  await page.workers()[0].evaluate(() => {
    const { onmessage: answer } = globalThis;
    globalThis.onmessage = (event) => (globalThis.finish = () => answer(event));
  });
  await page.fill("#formula", "1");
  await page.waitForSelector("#working");
  assert.equal(await page.locator("#value").evaluate((it) => getComputedStyle(it).opacity), "0.3");
  await page.workers()[0].evaluate(() => globalThis.finish());
  await settled();
  assert.ok(await page.isHidden("#working"));
});

visit("the dialects of other libraries", at("-2^2", "&dialect=tinyexpr"), async ({ page, settled, sees }) => {
  await sees({ value: "4" });
  await page.selectOption("#dialect", "muparser");
  await settled();
  await sees({ value: "-4" });
});
