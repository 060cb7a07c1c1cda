// Shows a report, all but the yard.

import { byId, clipped, html, prose } from "./dom";
import { plot } from "./plot";
import type { Notice, Report, Variable } from "./report";
import { tree } from "./tree";

/** So much of the formula is shown on each side of a mark. */
const AROUND = 30;

export function show(report: Report, decimalComma: boolean): void {
  const { formula, notices, value, nodes, derivative, slope, curves, unlisted } = report;
  const number = (it: number) => String(it).replace(".", decimalComma ? "," : ".");
  byId("notices").replaceChildren(...notices.map((it) => notice(it, formula)));
  byId("formula").ariaInvalid = String(notices.some((it) => it.kind === "error"));
  byId("rpn").textContent = report.rpn ?? "";
  byId("order").textContent = report.order ?? "";
  byId("value").textContent = value === undefined ? "" : number(value);
  byId("tree").replaceChildren(nodes ? tree(nodes) : report.rpn ? "It is too large to draw." : "");

  fields(report.variables);
  byId("unlisted").textContent = unlisted ? `Only the first ${report.variables.length} variables have a field. The rest count as 1.` : "";
  byId("by").replaceChildren(...(report.single ?? []).map((name) => html("option", { value: name }, clipped(name, 24))));
  byId<HTMLSelectElement>("by").value = report.by ?? "";
  byId("calculus").hidden = derivative === undefined;
  byId("derivative").replaceChildren(typeof derivative === "object" ? notice(derivative, formula) : (derivative ?? ""));
  byId("slope").textContent = slope === undefined ? "" : `The slope at the chosen point is ${number(slope)}.`;
  byId("legend").hidden = typeof curves !== "object";
  byId("plot").replaceChildren(typeof curves === "object" ? plot(curves, byId("plot").clientWidth) : (curves ?? ""));
}

function notice({ kind, message, span }: Notice, formula: string): HTMLElement {
  const shown = html("div", { class: `notice ${kind}` }, html("p", {}, html("b", {}, `${kind}: `), ...prose(message)));
  if (span) {
    const before = (span.start > AROUND ? "…" : "") + formula.slice(Math.max(0, span.start - AROUND), span.start);
    const marked = html("mark", {}, clipped(formula.slice(span.start, span.end), 2 * AROUND) || " ");
    shown.prepend(html("pre", {}, before, marked, clipped(formula.slice(span.end), AROUND)));
  }
  return shown;
}

/** The fields are made anew only when the names change, so one that is being typed in keeps the focus. */
function fields(variables: Variable[]): void {
  const list = byId("variables");
  const names = JSON.stringify(variables.map((it) => it.name));
  if (list.dataset.names !== names) {
    list.dataset.names = names;
    const field = ({ name }: Variable) =>
      html("label", {}, html("span", {}, clipped(name, 24)), html("input", { name, autocomplete: "off", spellcheck: "false" }), html("small", {}));
    list.replaceChildren(...variables.map(field));
  }
  list.querySelectorAll("input").forEach((input, at) => {
    const { text, problem } = variables[at] ?? { text: "" };
    if (input.value !== text) input.value = text;
    input.ariaInvalid = String(problem !== undefined);
    input.nextElementSibling?.replaceChildren(...prose(problem ?? ""));
  });
}
