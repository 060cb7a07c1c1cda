// Shows the textual parts of a report: the messages, the notations, the value, the fields and the derivative.

import { abbreviate, byId, html, keepNumbersWhole, renderMessage } from "./dom";
import type { Notice, Report, Variable } from "./report";
import { showTree } from "./tree";

/** A message quotes this many characters of the formula on each side of the marked part. */
const CONTEXT_LENGTH = 30;
const MAX_NAME_LENGTH = 60;

export function showResults(report: Report, decimalMark: string): void {
  const { formula, notices, value, unlisted } = report;
  byId("notices").replaceChildren(...notices.map((notice) => renderNotice(notice, formula)));
  byId("formula").ariaInvalid = String(notices.some((notice) => notice.kind === "error"));
  byId("rpn").replaceChildren(...keepNumbersWhole(report.rpn ?? ""));
  byId("order").replaceChildren(...keepNumbersWhole(report.order ?? ""));
  byId("value").textContent = String(value ?? "").replace(".", decimalMark);
  showTree(report.nodes, report.rpn ? "The tree is too large to draw." : "");
  showFields(report.variables);
  byId("unlisted").textContent = unlisted ? `Only the first ${report.variables.length} variables have a field. The rest count as 1.` : "";
  showDerivative(report, decimalMark);
}

function showDerivative(report: Report, decimalMark: string): void {
  const { derivative, scalars = [] } = report;
  const menu = byId<HTMLSelectElement>("by");
  menu.replaceChildren(...scalars.map((name) => html("option", { value: name }, abbreviate(name, MAX_NAME_LENGTH))));
  menu.value = report.by ?? "";
  byId("calculus").hidden = derivative === undefined;
  const content = typeof derivative === "object" ? [renderNotice(derivative, report.formula)] : keepNumbersWhole(derivative ?? "");
  byId("derivative").replaceChildren(...content);
  byId("slope").replaceChildren(...keepNumbersWhole(describeSlope(report, decimalMark)));
}

function describeSlope({ value, slope }: Report, decimalMark: string): string {
  if (slope === undefined) return "";
  if (!Number.isFinite(value)) return "The formula is not finite at the chosen point, so it has no derivative there.";
  if (Number.isNaN(slope)) return "The derivative is undefined at the chosen point.";
  return `The derivative at the chosen point is ${String(slope).replace(".", decimalMark)}.`;
}

function renderNotice({ kind, message, span }: Notice, formula: string): HTMLElement {
  const element = html("div", { class: `notice ${kind}` }, html("p", {}, html("b", {}, `${kind}: `), ...renderMessage(message)));
  if (!span) return element;
  const start = Math.max(0, span.start - CONTEXT_LENGTH);
  const end = span.end + CONTEXT_LENGTH;
  const before = (start > 0 ? "…" : "") + formula.slice(start, span.start);
  const marked = html("mark", {}, abbreviate(formula.slice(span.start, span.end), 2 * CONTEXT_LENGTH) || " ");
  const after = formula.slice(span.end, end) + (end < formula.length ? "…" : "");
  element.prepend(html("pre", {}, before, marked, after));
  return element;
}

function createField({ name }: Variable): HTMLElement {
  const input = html("input", { name, autocapitalize: "off", autocomplete: "off", autocorrect: "off", spellcheck: "false" });
  return html("label", {}, html("span", {}, abbreviate(name, MAX_NAME_LENGTH)), input, html("small", {}));
}

/** The fields are recreated only when the list of names changes, so that a field keeps the focus while the user types in it. */
function showFields(variables: Variable[]): void {
  const list = byId("variables");
  const names = JSON.stringify(variables.map((variable) => variable.name));
  if (list.dataset.names !== names) {
    list.dataset.names = names;
    list.replaceChildren(...variables.map(createField));
  }
  list.querySelectorAll("input").forEach((input, index) => {
    const { text, problem } = variables[index] ?? { text: "" };
    if (input.value !== text) input.value = text;
    input.ariaInvalid = String(problem !== undefined);
    input.nextElementSibling?.replaceChildren(...renderMessage(problem ?? ""));
  });
}
