// The whole state, in the part of the address after the #.

import type { Settings } from "./report";

export interface State extends Settings {
  /** How many steps the yard has taken. With none, it plays. */
  step?: number;
}

export const DEFAULT: State = {
  formula: "a * sin(x)^2 - max(x, 1) / 4",
  dialect: "math",
  implicit: "0",
  decimalComma: false,
  ignoreCase: false,
  by: "",
  values: new Map(),
};

const PLAIN = ["dialect", "implicit", "decimalComma", "ignoreCase", "by", "step"] as const;
/** Any other & is the formula's own, in an address that was typed. */
const BETWEEN = new RegExp(`&(?=(?:formula|${PLAIN.join("|")}|value\\.[^&=]*)=)`);

function decode(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, (escapes) => {
    const bytes = Uint8Array.from(escapes.slice(1).split("%"), (digits) => parseInt(digits, 16));
    return new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
  });
}

function encode(text: string): string {
  return encodeURIComponent(text.replace(/\p{Surrogate}/gu, "\uFFFD"));
}

export function read(hash: string): State {
  const parts = hash.replace(/^#/, "").split(BETWEEN);
  const pairs = parts.map((part) => /^([^=]*)=?(.*)$/s.exec(part)?.slice(1).map(decode) as [string, string]);
  const given = new Map(pairs);
  const values = pairs.filter(([key]) => key.startsWith("value."));
  const choice = (key: "dialect" | "implicit", among: string[]) => among.find((it) => it === given.get(key)) ?? DEFAULT[key];
  return {
    formula: given.get("formula") ?? DEFAULT.formula,
    dialect: choice("dialect", ["c", "pandas", "tinyexpr", "muparser"]),
    implicit: choice("implicit", ["1", "2"]),
    decimalComma: given.get("decimalComma") === "true",
    ignoreCase: given.get("ignoreCase") === "true",
    by: given.get("by") ?? "",
    values: new Map(values.map(([key, text]) => [key.slice("value.".length), text])),
    step: /^\d+$/.test(given.get("step") ?? "") ? Number(given.get("step")) : undefined,
  };
}

export function write(state: State): string {
  const changed = PLAIN.filter((key) => state[key] !== DEFAULT[key]);
  const settings = changed.map((key) => `&${key}=${encode(String(state[key]))}`);
  const values = [...state.values].map(([name, text]) => `&value.${encode(name)}=${encode(text)}`);
  return `#formula=${encode(state.formula)}${settings.join("")}${values.join("")}`;
}
