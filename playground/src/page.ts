// The entry point of the page.
//
// One `State` object holds everything that the user has chosen. The controls change the state, and the
// URL mirrors it. After each change the page sends the state to a worker, which runs the library and
// replies with a `Report`. The modules results.ts, plot.ts and yard.ts then show the report.

import * as address from "./address";
import { DIALECTS } from "./dialects";
import { byId, html } from "./dom";
import { Plot } from "./plot";
import { CHECKBOXES, type Report } from "./report";
import { showResults } from "./results";
import { Yard } from "./yard";

/** The bundled source of worker.ts. build.js defines this constant. */
declare const WORKER: string;

/** The text controls and menus that affect how the formula is parsed. Each id is also a key of the state. */
const SYNTAX_CONTROLS = ["formula", "dialect", "implicit"] as const;
/** If the state changes when the worker has already been busy for this many milliseconds, the worker is restarted. */
const WORKER_TIMEOUT = 500;
/** The URL is updated this many milliseconds after the last change, because browsers limit how often it may change. */
const SAVE_DELAY = 100;

let state = address.DEFAULT;
let report: Report | undefined;
let worker = startWorker();
/** The time at which the worker received its current request. It is undefined while the worker is idle. */
let requestTime: number | undefined;
/** Whether the state has changed since the worker received its current request. */
let isRequestStale = false;
/** Whether the formula or its syntax has changed since the yard was last given a report. */
let isYardStale = true;
let saveTimer: number | undefined;

const yard = new Yard((step) => updateState({ step }));
const plot = new Plot((range) => {
  updateState({ range, by: report?.by ?? "" });
  requestReport();
});

function startWorker(): Worker {
  const newWorker = new Worker(URL.createObjectURL(new Blob([WORKER], { type: "text/javascript" })));
  newWorker.onmessage = ({ data }: MessageEvent<Report>) => {
    requestTime = undefined;
    if (isRequestStale) requestReport();
    else showReport(data);
  };
  return newWorker;
}

/** Sends the state to the worker. If the worker is busy, the state is sent when the worker replies. */
function requestReport(): void {
  if (requestTime !== undefined && performance.now() - requestTime > WORKER_TIMEOUT) {
    worker.terminate();
    worker = startWorker();
    requestTime = undefined;
  }
  byId("main").ariaBusy = "true";
  isRequestStale = requestTime !== undefined;
  if (isRequestStale) return;
  requestTime = performance.now();
  worker.postMessage(state);
}

function showReport(newReport: Report): void {
  report = newReport;
  const decimalMark = state.decimalComma ? "," : ".";
  showResults(report, decimalMark);
  plot.show(report.plot, decimalMark);
  if (isYardStale) yard.show(report, state.step);
  isYardStale = false;
  byId("main").ariaBusy = "false";
  // The URL lists only the variables on the page, and this report may have changed them.
  saveSoon();
}

function updateState(changes: Partial<address.State>): void {
  state = { ...state, ...changes };
  saveSoon();
}

function saveSoon(): void {
  clearTimeout(saveTimer);
  saveTimer = setTimeout(saveToUrl, SAVE_DELAY);
}

function saveToUrl(): void {
  clearTimeout(saveTimer);
  const variables = report?.variables.map((variable) => variable.name) ?? [];
  history.replaceState(null, "", address.write(state, variables));
}

function loadFromUrl(): void {
  clearTimeout(saveTimer);
  state = address.read(location.hash);
  for (const id of SYNTAX_CONTROLS) byId<HTMLInputElement>(id).value = state[id];
  for (const id of CHECKBOXES) byId<HTMLInputElement>(id).checked = state[id];
  isYardStale = true;
  requestReport();
}

byId("dialect").replaceChildren(...Object.keys(DIALECTS).map((name) => html("option", {}, name)));
for (const id of [...SYNTAX_CONTROLS, ...CHECKBOXES]) {
  const control = byId<HTMLInputElement>(id);
  control.oninput = () => {
    // After an edit the yard shows its last step. The yard reduces this number to the real number of steps.
    updateState({ [id]: control.type === "checkbox" ? control.checked : control.value, step: Number.MAX_SAFE_INTEGER });
    isYardStale = true;
    requestReport();
  };
}
byId("by").oninput = () => {
  updateState({ by: byId<HTMLSelectElement>("by").value, range: undefined });
  requestReport();
};
byId("variables").oninput = ({ target }) => {
  const { name, value } = target as HTMLInputElement;
  // A new value of the plotted variable resets the plot's range, so that the chosen point is always in view.
  updateState({ values: new Map(state.values).set(name, value), range: name === report?.by ? undefined : state.range });
  requestReport();
};
// Saving before a link is followed lets the Back button return to the latest state.
byId("examples").onclick = saveToUrl;

let windowWidth = innerWidth;
onresize = () => {
  // Opening a phone's keyboard changes only the height, which needs no new layout.
  if (windowWidth === innerWidth) return;
  windowWidth = innerWidth;
  plot.draw();
  yard.reserveHeight();
};
onhashchange = loadFromUrl;
loadFromUrl();
