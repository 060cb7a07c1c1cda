// The dialects that the page offers. The menu, the address and the analysis all read this table.

interface Dialect {
  /** Whether the dialect distinguishes booleans, integers, floats and strings, and so needs the type of each variable. */
  hasTypes: boolean;
}

export const DIALECTS: Record<string, Dialect> = {
  math: { hasTypes: false },
  c: { hasTypes: false },
  python: { hasTypes: true },
  pandas: { hasTypes: true },
  tinyexpr: { hasTypes: false },
  muparser: { hasTypes: false },
};
