// Reads and writes the page's state in the fragment of its URL, which is the part after the #.

import { DIALECTS } from "./dialects";
import { isDrawable } from "./range";
import { CHECKBOXES, type Range, type Settings } from "./report";

export interface State extends Settings {
  /** The number of steps that the yard has taken. If it is undefined, the animation plays from the start. */
  step?: number;
}

export const DEFAULT: State = {
  formula: "a * sin(x)^2 - max(x, 1) / 4",
  dialect: "math",
  implicit: "0",
  decimalComma: false,
  ignoreCase: false,
  cLiterals: false,
  by: "",
  values: new Map(),
};

/** The settings that appear in the address only when they differ from their defaults. */
const OPTIONAL_KEYS = ["dialect", "implicit", ...CHECKBOXES, "by", "range", "step"] as const;
const VALUE_PREFIX = "value.";
/** An & separates two settings only before a known key. A user who types `#formula=a&&b` means any other & as an operator. */
const SEPARATOR = new RegExp(`&(?=(?:formula|${OPTIONAL_KEYS.join("|")}|value\\.[^&=]*)=)`);

/** Decodes percent escapes. Unlike decodeURIComponent, this accepts a bare %, which a typed formula may contain. */
function decode(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, (escapes) => {
    const bytes = Uint8Array.from(escapes.slice(1).split("%"), (digits) => parseInt(digits, 16));
    return new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
  });
}

/** Percent-encodes text. Lone surrogates are replaced first, because encodeURIComponent throws on them. */
function encode(text: string): string {
  return encodeURIComponent(text.replace(/\p{Surrogate}/gu, "\uFFFD"));
}

function readRange(text = ""): Range | undefined {
  const [low = NaN, high = NaN] = text.split(",").map(parseFloat);
  return isDrawable([low, high]) ? [low, high] : undefined;
}

export function read(fragment: string): State {
  const settings = new Map<string, string>();
  const values = new Map<string, string>();
  for (const part of fragment.replace(/^#/, "").split(SEPARATOR)) {
    const [key = "", ...rest] = part.split("=").map(decode);
    if (key.startsWith(VALUE_PREFIX)) values.set(key.slice(VALUE_PREFIX.length), rest.join("="));
    else settings.set(key, rest.join("="));
  }
  const oneOf = (key: "dialect" | "implicit", choices: string[]) => choices.find((choice) => choice === settings.get(key)) ?? DEFAULT[key];
  const step = settings.get("step") ?? "";
  const state: State = {
    ...DEFAULT,
    formula: settings.get("formula") ?? DEFAULT.formula,
    dialect: oneOf("dialect", Object.keys(DIALECTS)),
    implicit: oneOf("implicit", ["1", "2"]),
    by: settings.get("by") ?? "",
    values,
    range: readRange(settings.get("range")),
    step: /^\d+$/.test(step) ? Number(step) : undefined,
  };
  for (const key of CHECKBOXES) state[key] = settings.get(key) === "true";
  return state;
}

/**
 * Returns the fragment for `state`. `variables` names the variables that have a field on the page.
 * Other variables are left out, so that a shared link cannot reveal a number that its sender no longer sees.
 */
export function write(state: State, variables: string[]): string {
  const visible = state.by === "" || variables.includes(state.by) ? state : { ...state, by: "", range: undefined };
  const changedKeys = OPTIONAL_KEYS.filter((key) => visible[key] !== DEFAULT[key]);
  const settings = changedKeys.map((key) => `&${key}=${encode(String(visible[key]))}`);
  const visibleValues = [...state.values].filter(([name]) => variables.includes(name));
  const values = visibleValues.map(([name, text]) => `&${VALUE_PREFIX}${encode(name)}=${encode(text)}`);
  return `#formula=${encode(state.formula)}${settings.join("")}${values.join("")}`;
}
