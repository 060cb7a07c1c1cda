// Joins the controls, the address, the worker and what is shown.

import * as address from "./address";
import { byId } from "./dom";
import type { Report } from "./report";
import * as results from "./results";
import { Yard } from "./yard";

/** The source of worker.ts. The build puts it in. */
declare const WORKER: string;

const TEXTS = ["formula", "dialect", "implicit", "by"] as const;
const SWITCHES = ["decimalComma", "ignoreCase"] as const;
/** A worker that is still busy after so long with an outdated question is replaced. */
const PATIENCE = 500;

let state = address.DEFAULT;
let worker = start();
/** When the worker was asked, if it has not answered yet, and whether the state has changed since. */
let askedAt: number | undefined;
let isOutdated = false;
let isYardOutdated = true;
let shown: Report | undefined;
let saving: number | undefined;

const yard = new Yard((step) => {
  if (step !== state.step) change({ step });
});

function start(): Worker {
  const started = new Worker(URL.createObjectURL(new Blob([WORKER], { type: "text/javascript" })));
  started.onmessage = ({ data }: MessageEvent<Report>) => {
    askedAt = undefined;
    if (isOutdated) return ask();
    results.show((shown = data), state.decimalComma);
    // Typing goes to the last step, which the address then holds as a number.
    if (isYardOutdated) yard.show(data, state.step);
    if ((state.step ?? 0) > data.steps.length) change({ step: data.steps.length });
    isYardOutdated = false;
    byId("main").ariaBusy = "false";
  };
  return started;
}

function ask(): void {
  if (askedAt !== undefined && performance.now() - askedAt > PATIENCE) {
    worker.terminate();
    [worker, askedAt] = [start(), undefined];
  }
  byId("main").ariaBusy = "true";
  isOutdated = askedAt !== undefined;
  if (isOutdated) return;
  askedAt = performance.now();
  worker.postMessage(state);
}

/** Browsers limit how often the address may change. */
function change(changes: Partial<address.State>): void {
  state = { ...state, ...changes };
  clearTimeout(saving);
  saving = setTimeout(save, 100);
}

function save(): void {
  clearTimeout(saving);
  history.replaceState(null, "", address.write(state));
}

function load(): void {
  clearTimeout(saving);
  state = address.read(location.hash);
  for (const name of TEXTS) byId<HTMLInputElement>(name).value = state[name];
  for (const name of SWITCHES) byId<HTMLInputElement>(name).checked = state[name];
  isYardOutdated = true;
  ask();
}

for (const name of [...TEXTS, ...SWITCHES]) {
  const control = byId<HTMLInputElement>(name);
  control.oninput = () => {
    change({ [name]: control.type === "checkbox" ? control.checked : control.value });
    if (name !== "by") change({ step: Number.MAX_SAFE_INTEGER });
    isYardOutdated ||= name !== "by";
    ask();
  };
}
byId("variables").oninput = ({ target }) => {
  const { name, value } = target as HTMLInputElement;
  change({ values: new Map(state.values).set(name, value) });
  ask();
};
byId("examples").onclick = save;
let width = innerWidth;
onresize = () => {
  // A phone's keyboard changes only the height.
  if (width === innerWidth) return;
  width = innerWidth;
  if (shown && askedAt === undefined) results.show(shown, state.decimalComma);
  yard.fit();
};
onhashchange = load;
load();
