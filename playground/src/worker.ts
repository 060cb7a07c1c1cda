// The library runs in this worker, so that the page stays responsive while a large formula is analysed.

import { analyse } from "./analysis";
import { emptyReport, type Settings } from "./report";

/** The WebAssembly module, compressed with gzip and encoded in base 64. build.js defines this constant. */
declare const MODULE: string;

const compressed = Uint8Array.from(atob(MODULE), (character) => character.charCodeAt(0));
// The stream comes from a Response rather than a Blob. When the page is opened from a file, WebKit
// cannot read a Blob inside a worker that was itself started from a Blob.
const decompressed = new Response(compressed).body?.pipeThrough(new DecompressionStream("gzip"));
const module = new Response(decompressed).arrayBuffer().then((buffer) => WebAssembly.compile(buffer));

onmessage = async ({ data: settings }: MessageEvent<Settings>) => {
  try {
    postMessage(analyse(await module, settings));
  } catch (crash) {
    const report = emptyReport(settings.formula);
    report.notices.push({ kind: "error", message: `the library stopped: ${String(crash)}` });
    postMessage(report);
  }
};
