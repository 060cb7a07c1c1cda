// Helpers for building the page. All elements are created here, and every string is inserted as text,
// so nothing that the user types can become markup.

type Attributes = Record<string, string | number>;
type Child = Element | string;

/**
 * Matches code between backticks in a message. The code may contain backticks itself, because the
 * pandas dialect quotes names with them. A backtick therefore opens code only at the start of a word,
 * and closes code only at the end of a word. Matched inner pairs are skipped if there are any.
 */
const QUOTED_CODE = /(?<![^\s(])`((?:[^`]|`[^`]+`)+?(?=`(?![^\s.,;:)?']))|.+?)`(?![^\s.,;:)?'])/s;
const NUMBER_WITH_EXPONENT = /(-?\b\d[\d.,]{0,30}e[-+]?\d+)/i;

function populate<E extends Element>(element: E, attributes: Attributes, children: Child[]): E {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

export function html<Tag extends keyof HTMLElementTagNameMap>(tag: Tag, attributes: Attributes, ...children: Child[]) {
  return populate(document.createElement(tag), attributes, children);
}

export function svg(tag: string, attributes: Attributes, ...children: Child[]): SVGElement {
  return populate(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function byId<E extends HTMLElement = HTMLElement>(id: string): E {
  return document.getElementById(id) as E;
}

/** Splits `text` at the matches of `pattern`, which has one group, and passes each captured part through `wrap`. */
function wrapMatches(text: string, pattern: RegExp, wrap: (part: string) => Element): Child[] {
  return text.split(pattern).map((part, index) => (index % 2 ? wrap(part) : part));
}

/** Renders a message in which backticks mark code, as they do in the library's messages. */
export function renderMessage(message: string): Child[] {
  return wrapMatches(message, QUOTED_CODE, (code) => html("code", {}, code));
}

/** Renders text so that a line cannot break inside a number such as 1e-7, which would look like a subtraction. */
export function keepNumbersWhole(text: string): Child[] {
  return wrapMatches(text, NUMBER_WITH_EXPONENT, (number) => html("span", { class: "number" }, number));
}

/** Shortens `text` to `limit` characters by removing its middle. Both ends stay, because long names often differ only at the end. */
export function abbreviate(text: string, limit: number): string {
  const characters = [...text];
  if (characters.length <= limit) return text;
  const half = Math.floor((limit - 1) / 2);
  return `${characters.slice(0, half).join("")}…${characters.slice(-half).join("")}`;
}

export const prefersReducedMotion = (): boolean => matchMedia("(prefers-reduced-motion: reduce)").matches;
