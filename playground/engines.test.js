// Checks that the built page starts in Firefox and in WebKit, which is Safari's engine.
// The environment variable PAGE holds the path of the page.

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

/** Repeats `attempt` until it returns a non-empty result without throwing, for up to 30 seconds. */
async function eventually(attempt) {
  for (let tries = 0; tries < 150; tries++, await sleep(200)) {
    const result = await attempt().catch(() => undefined);
    if (result) return result;
  }
  return attempt();
}

function startProcess(context, command, ...options) {
  const child = spawn(command, options, { stdio: "ignore", detached: true });
  context.after(() => process.kill(-child.pid));
}

test("Firefox, through Marionette", async (context) => {
  const profile = mkdtempSync(`${tmpdir()}/firefox`);
  writeFileSync(`${profile}/user.js`, 'user_pref("marionette.port", 0);');
  startProcess(context, "firefox-esr", "--headless", "--marionette", "--profile", profile);
  context.after(() => rmSync(profile, { recursive: true, maxRetries: 20 }));
  const socket = connect(await eventually(async () => Number(readFileSync(`${profile}/MarionetteActivePort`))), "127.0.0.1");
  // A Marionette message is its length in bytes, a colon, and then JSON.
  const receive = async () => {
    for (let text = ""; ; ) {
      const [, length, body] = /^(\d+):(.*)/s.exec((text += await once(socket, "data"))) ?? [];
      if (body && Buffer.byteLength(body) >= length) return JSON.parse(body);
    }
  };
  const send = async (command, options) => {
    const message = JSON.stringify([0, 0, `WebDriver:${command}`, options]);
    socket.write(`${Buffer.byteLength(message)}:${message}`);
    return (await receive())[3]?.value;
  };
  await receive();
  await send("NewSession", {});
  await send("Navigate", { url });
  const shown = await eventually(() => send("ExecuteScript", { script, args: [] }));
  socket.destroy();
  assert.equal(shown, "42");
});

test("WebKit, through WebDriver", async (context) => {
  // Listening on port 0 and then closing the socket finds a free port for the driver.
  const spare = createServer().listen(0, "127.0.0.1");
  await once(spare, "listening");
  const { port } = spare.address();
  await once(spare.close(), "close");
  startProcess(context, "xvfb-run", "--auto-servernum", "WebKitWebDriver", `--port=${port}`);
  const send = async (path, body) => {
    const response = await fetch(`http://127.0.0.1:${port}/session${path}`, { method: "POST", body: JSON.stringify(body) });
    return (await response.json()).value;
  };
  const { sessionId } = await eventually(() => send("", { capabilities: {} }));
  await send(`/${sessionId}/url`, { url });
  assert.equal(await eventually(() => send(`/${sessionId}/execute/sync`, { script, args: [] })), "42");
});
