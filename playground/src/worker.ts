// The library runs here, away from the page, which so stays responsive whatever the formula.

import { analyse } from "./analyse";
import type { Settings } from "./report";

/** The module, compressed and in base 64. The build puts it in. */
declare const MODULE: string;

const bytes = Uint8Array.from(atob(MODULE), (character) => character.charCodeAt(0));
// WebKit cannot read a Blob in a worker that comes from one, when the page is a file.
const unpacked = new Response(bytes).body?.pipeThrough(new DecompressionStream("gzip"));
const module = new Response(unpacked).arrayBuffer().then((buffer) => WebAssembly.compile(buffer));

onmessage = async ({ data }: MessageEvent<Settings>) => {
  try {
    postMessage(analyse(await module, data));
  } catch (fault) {
    const notices = [{ kind: "error", message: `the library stopped: ${String(fault)}` }];
    postMessage({ formula: data.formula, notices, steps: [], stepCount: 0, variables: [] });
  }
};
