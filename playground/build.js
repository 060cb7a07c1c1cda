// Usage: node build.js FOLDER
//
// Bundles the page's sources with FOLDER/module.wasm and FOLDER/notices.txt into one file, FOLDER/index.html.

import { buildSync } from "esbuild";
import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";

const MAX_BYTES = 600 * 1024;
const folder = process.argv[2];
const sourcePath = (name) => fileURLToPath(new URL(name, import.meta.url));
/** The npm packages whose code is in the page. Their licences must be in the page too. */
const bundledPackages = new Set();

/** Returns `source` and its imports as minified text. `constants` maps global names in the source to strings. */
function bundle(source, constants = {}) {
  const define = Object.fromEntries(Object.entries(constants).map(([name, text]) => [name, JSON.stringify(text)]));
  const result = buildSync({ entryPoints: [sourcePath(source)], define, bundle: true, minify: true, write: false, metafile: true });
  for (const input of Object.keys(Object.values(result.metafile.outputs)[0].inputs)) {
    const packageName = /node_modules\/([^/]+)/.exec(input)?.[1];
    if (packageName) bundledPackages.add(packageName);
  }
  return result.outputFiles[0].text;
}

function licenceOf(packageName) {
  return `\n======== ${packageName} ========\n\n${readFileSync(sourcePath(`node_modules/${packageName}/LICENSE`), "utf8")}`;
}

const module = gzipSync(readFileSync(`${folder}/module.wasm`), { level: 9 }).toString("base64");
const worker = bundle("src/worker.ts", { MODULE: module });
const script = bundle("src/page.ts", { WORKER: worker });
const notices = readFileSync(`${folder}/notices.txt`, "utf8") + [...bundledPackages].sort().map(licenceOf).join("");
const parts = {
  SCRIPT: script,
  HASH: `sha256-${createHash("sha256").update(script).digest("base64")}`,
  STYLE: bundle("style.css"),
  NOTICES: notices.replaceAll("&", "&amp;").replaceAll("<", "&lt;"),
};
const page = readFileSync(sourcePath("index.html"), "utf8").replace(/@([A-Z]+)@/g, (_, name) => parts[name]);
const size = Buffer.byteLength(page);
if (size > MAX_BYTES) throw new Error(`the page has ${size} bytes, but the limit is ${MAX_BYTES}`);
writeFileSync(`${folder}/index.html`, page);
console.log(`${folder}/index.html: ${Math.round(size / 1024)} KiB`);
