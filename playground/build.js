// Usage: node build.js FOLDER
//
// Makes FOLDER/index.html of the page's sources, and of module.wasm and notices.txt in that folder.

import { buildSync } from "esbuild";
import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";

const MOST_BYTES = 600 * 1024;
const folder = process.argv[2];
const here = (name) => fileURLToPath(new URL(name, import.meta.url));

function bundle(source, name, text) {
  const define = name ? { [name]: JSON.stringify(text) } : {};
  return buildSync({ entryPoints: [here(source)], define, bundle: true, minify: true, write: false }).outputFiles[0].text;
}

const module = gzipSync(readFileSync(`${folder}/module.wasm`), { level: 9 }).toString("base64");
const script = bundle("src/page.ts", "WORKER", bundle("src/worker.ts", "MODULE", module));
const parts = {
  SCRIPT: script,
  HASH: `sha256-${createHash("sha256").update(script).digest("base64")}`,
  STYLE: bundle("style.css"),
  NOTICES: readFileSync(`${folder}/notices.txt`, "utf8").replaceAll("&", "&amp;").replaceAll("<", "&lt;"),
};
const page = readFileSync(here("index.html"), "utf8").replace(/@([A-Z]+)@/g, (_, name) => parts[name]);
const size = new Blob([page]).size;
if (size > MOST_BYTES) throw new Error(`the page has ${size} bytes, and may have ${MOST_BYTES}`);
writeFileSync(`${folder}/index.html`, page);
console.log(`${folder}/index.html: ${Math.round(size / 1024)} KiB`);
