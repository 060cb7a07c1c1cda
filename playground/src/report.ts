// What the page asks of the worker, and what it gets back. Places are indices into the formula's string.

export interface Settings {
  formula: string;
  dialect: string;
  /** "0", "1" or "2", as SY_OPTION_IMPLICIT_MULTIPLICATION takes them. */
  implicit: string;
  decimalComma: boolean;
  ignoreCase: boolean;
  /** The variable of the derivative and the plot. */
  by: string;
  /** What has been typed for each variable. */
  values: Map<string, string>;
}

export interface Span {
  start: number;
  end: number;
}

export interface Notice {
  kind: "error" | "warning";
  message: string;
  span?: Span;
}

export const ACTIONS = ["output", "push", "pop", "discard"] as const;

export interface Step extends Span {
  action: (typeof ACTIONS)[number];
  /** What it adds to the output or the stack. */
  word: string;
  reason: string;
}

export interface Node {
  token: string;
  children: number[];
}

export interface Variable {
  name: string;
  isArray: boolean;
  text: string;
  problem?: string;
}

export interface Curve {
  y: number[];
  /** For each point, whether a pole or a step lies between it and the one before. */
  jumps: boolean[];
}

export interface Curves {
  /** The variable's own value, which is in the middle. */
  at: number;
  x: number[];
  value: Curve;
  slope: Curve;
}

export interface Report {
  formula: string;
  notices: Notice[];
  /** The first of them, if there are very many. */
  steps: Step[];
  stepCount: number;
  variables: Variable[];
  /** How many more there are, which have no field. */
  unlisted?: number;
  rpn?: string;
  order?: string;
  value?: number;
  /** In postfix order; none if there are too many to draw. */
  nodes?: Node[];
  /** The variables that a derivative can be taken by, and the chosen one. */
  single?: string[];
  by?: string;
  derivative?: string | Notice;
  /** At the variable's own value. */
  slope?: number;
  /** Or why there are none. */
  curves?: Curves | string;
}
