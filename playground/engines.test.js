// The built page starts from a disk in Firefox and in WebKit, which is Safari's engine. PAGE names it.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";

const url = `${pathToFileURL(process.env.PAGE)}#formula=6*7&step=0`;
const script = 'return ["value", "notices"].map((id) => document.getElementById(id).textContent).join("")';

/** The first result that is not empty, and no error. */
async function eventually(attempt) {
  for (let tries = 0; tries < 150; tries++, await sleep(200)) {
    const result = await attempt().catch(() => undefined);
    if (result) return result;
  }
  return attempt();
}

function start(context, command, ...options) {
  const child = spawn(command, options, { stdio: "ignore", detached: true });
  context.after(() => process.kill(-child.pid));
}

test("Firefox, through Marionette", async (context) => {
  const profile = mkdtempSync(`${tmpdir()}/firefox`);
  writeFileSync(`${profile}/user.js`, 'user_pref("marionette.port", 0);');
  start(context, "firefox-esr", "--headless", "--marionette", "--profile", profile);
  context.after(() => rmSync(profile, { recursive: true, maxRetries: 20 }));
  const socket = connect(await eventually(async () => Number(readFileSync(`${profile}/MarionetteActivePort`))), "127.0.0.1");
  const answer = async () => {
    for (let text = ""; ; ) {
      const [, length, body] = /^(\d+):(.*)/s.exec((text += await once(socket, "data"))) ?? [];
      if (body && Buffer.byteLength(body) >= length) return JSON.parse(body);
    }
  };
  const ask = async (command, options) => {
    const message = JSON.stringify([0, 0, `WebDriver:${command}`, options]);
    socket.write(`${Buffer.byteLength(message)}:${message}`);
    return (await answer())[3]?.value;
  };
  await answer();
  await ask("NewSession", {});
  await ask("Navigate", { url });
  const shown = await eventually(() => ask("ExecuteScript", { script, args: [] }));
  socket.destroy();
  assert.equal(shown, "42");
});

test("WebKit, through WebDriver", async (context) => {
  const spare = createServer().listen(0, "127.0.0.1");
  await once(spare, "listening");
  const { port } = spare.address();
  await once(spare.close(), "close");
  start(context, "xvfb-run", "--auto-servernum", "WebKitWebDriver", `--port=${port}`);
  const ask = async (path, body) => {
    const response = await fetch(`http://127.0.0.1:${port}/session${path}`, { method: "POST", body: JSON.stringify(body) });
    return (await response.json()).value;
  };
  const { sessionId } = await eventually(() => ask("", { capabilities: {} }));
  await ask(`/${sessionId}/url`, { url });
  assert.equal(await eventually(() => ask(`/${sessionId}/execute/sync`, { script, args: [] })), "42");
});
