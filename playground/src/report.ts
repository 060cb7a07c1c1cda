// The messages between the page and its worker. The page sends `Settings`, and the worker replies with a `Report`.

/** The options that have a checkbox. Each name is also the checkbox's id, and its key in the address. */
export const CHECKBOXES = ["decimalComma", "ignoreCase", "cLiterals"] as const;

export type Range = [low: number, high: number];

export interface Settings extends Record<(typeof CHECKBOXES)[number], boolean> {
  formula: string;
  dialect: string;
  /** The value of SY_OPTION_IMPLICIT_MULTIPLICATION, as "0", "1" or "2". */
  implicit: string;
  /** The variable to differentiate with respect to, which is also the plot's x axis. The worker chooses one if this is empty. */
  by: string;
  /** The text that the user has typed in each variable's field. */
  values: Map<string, string>;
  /** The range of the plot's x axis, if the user has chosen one. */
  range?: Range;
}

/** A part of the formula, as indices into the JavaScript string. */
export interface Span {
  start: number;
  end: number;
}

export interface Notice {
  kind: "error" | "warning" | "note";
  message: string;
  span?: Span;
}

/** The values of `sy_action`, in order. */
export const ACTIONS = ["output", "push", "pop", "discard"] as const;

/** One step of the library's trace. Its span is that of the token that causes the step. */
export interface Step extends Span {
  action: (typeof ACTIONS)[number];
  /** The text that the step adds to the output or to the stack. */
  label: string;
  reason: string;
}

export interface TreeNode {
  token: string;
  children: number[];
}

export interface Variable {
  name: string;
  isArray: boolean;
  /** The text in the variable's field. */
  text: string;
  /** An error message, if the text is not a valid value. */
  problem?: string;
}

export interface Point {
  x: number;
  y: number;
}

export interface Curve {
  /** The continuous pieces of the curve, from left to right. A pole, a jump or an undefined stretch separates two pieces. */
  pieces: Point[][];
  /** The range of the y axis. */
  range: Range;
  /** The point at the value in the variable's field, if the curve is finite there. */
  chosen?: Point;
  /** Whether the curve goes up and down faster than the plot's pixels can show. */
  isTooFast: boolean;
}

export interface PlotData {
  /** The name of the variable on the x axis. */
  variable: string;
  /** The range of the x axis. */
  range: Range;
  /** The formula's curve. Either curve is absent if it has no finite point in the range. */
  value?: Curve;
  /** The derivative's curve. */
  slope?: Curve;
}

export interface Report {
  formula: string;
  notices: Notice[];
  /** The steps of the trace. A long trace is cut short, and `stepCount` is its full length. */
  steps: Step[];
  stepCount: number;
  /** The variables that get a field. */
  variables: Variable[];
  /** The number of further variables, which get no field. */
  unlisted?: number;
  /** The formula in RPN. It is absent if the formula has a syntax error. */
  rpn?: string;
  order?: string;
  value?: number;
  /** The nodes of the tree in postfix order. They are absent if the tree is too large to draw. */
  nodes?: TreeNode[];
  /** The variables that hold one number. The derivative can be taken with respect to any of them. */
  scalars?: string[];
  /** The variable that the derivative is taken with respect to. */
  by?: string;
  /** The derivative as a formula, or the error from differentiating. */
  derivative?: string | Notice;
  /** The value of the derivative at the values in the fields. It is NaN where the formula has no derivative. */
  slope?: number;
  /** The curves to draw, or a sentence that says why there is no plot. */
  plot?: PlotData | string;
}

export function emptyReport(formula: string): Report {
  return { formula, notices: [], steps: [], stepCount: 0, variables: [] };
}
