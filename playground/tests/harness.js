// Opens the built page from disk in Chromium. The environment variable PAGE holds the path of the page.
// CHROMIUM may hold the path of the browser, if the browser is not on the PATH.

import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const executablePath = process.env.CHROMIUM ?? execSync("command -v chromium-headless-shell || command -v chromium").toString().trim();
const browser = await chromium.launch({ executablePath });
after(() => browser.close());

/** Returns the URL fragment for `formula`, followed by further `settings` such as "&dialect=c". */
export const link = (formula, settings = "") => `#formula=${encodeURIComponent(formula)}${settings}`;

/** Defines a test that opens the page at `fragment` and runs `check`. The test also fails if the page logs an error or uses the network. */
export function visit(title, fragment, check, pageOptions = {}) {
  test(title, async () => {
    const page = await browser.newPage({ offline: true, ...pageOptions });
    const problems = [];
    page.on("pageerror", (error) => problems.push(error));
    page.on("console", (message) => problems.push(message.text()));
    page.on("request", (request) => /^(file|blob):/.test(request.url()) || problems.push(request.url()));
    const user = userOf(page);
    await page.goto(pathToFileURL(process.env.PAGE) + fragment);
    await user.settled();
    await check(user);
    assert.deepEqual(problems, []);
    await page.close();
  });
}

function userOf(page) {
  /** Waits until the page shows the results for its current state. */
  const settled = () => page.waitForFunction(() => document.getElementById("main").ariaBusy === "false", null, { polling: 5 });
  return {
    page,
    settled,
    type: (selector, text) => page.fill(selector, text).then(settled),
    /** Goes to another fragment without reloading, which is much quicker than opening a new page. */
    open: async (fragment) => {
      await page.evaluate((hash) => {
        history.replaceState(null, "", hash);
        dispatchEvent(new Event("hashchange"));
      }, fragment);
      await settled();
    },
    /** Asserts the text of elements. `expected` maps each element's id to a string or a regular expression. */
    sees: async (expected) => {
      const texts = await page.evaluate((ids) => ids.map((id) => document.getElementById(id).textContent), Object.keys(expected));
      for (const [index, [id, wanted]] of Object.entries(expected).entries()) {
        const message = `#${id} shows ${JSON.stringify(texts[index])}, expected ${wanted}`;
        assert.ok(typeof wanted === "string" ? texts[index] === wanted : wanted.test(texts[index]), message);
      }
    },
  };
}
