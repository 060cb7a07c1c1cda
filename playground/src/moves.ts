// Turns the library's trace into the moves that the page animates, and computes the three tracks after any move.
//
// The trace has a step for each change to the stack or the output. A token that changes neither, such as
// the comma in `max(a, b)`, has no step. The page adds a move for each such token, so that no token
// leaves the input without an explanation.

import type { Report, Span, Step } from "./report";

export interface Move extends Span {
  /** A "skip" removes a token from the input and does nothing else. The other actions are the library's. */
  action: Step["action"] | "skip";
  label: string;
  reason: string;
  /** Whether this move takes its token out of the input. A token can cause several moves, and exactly one of them takes it. */
  takesToken: boolean;
}

export interface Token {
  /** Identifies the token as it travels from track to track, so that the animation can follow it. */
  key: string;
  text: string;
  isOperand?: boolean;
}

export const TRACKS = ["input", "stack", "output"] as const;
/** Each track lists its tokens starting from the junction: the next input token, the top of the stack, and the latest output. */
export type Tracks = Record<(typeof TRACKS)[number], Token[]>;

export function movesOf({ formula, steps, stepCount, rpn, notices }: Report): Move[] {
  const moves: Move[] = [];
  let position = 0;
  const skipUpTo = (end: number) => {
    for (const match of formula.slice(position, end).matchAll(/[,;]|[^\s,;]+/g)) {
      const start = position + match.index;
      const reason = reasonToSkip(match[0], moves.at(-1));
      moves.push({ action: "skip", label: "", reason, start, end: start + match[0].length, takesToken: true });
    }
    position = Math.max(position, end);
  };
  for (const [index, step] of steps.entries()) {
    skipUpTo(step.start);
    // A pop never takes the token. Of the token's other steps, the last one does: in `2x`, the token
    // `x` first pushes the implied `*`, and leaves the input only when it goes to the output.
    const next = steps[index + 1];
    const isNeededAgain = next?.start === step.start && next.action !== "pop";
    const takesToken = step.action !== "pop" && !isNeededAgain && step.end > step.start;
    moves.push({ ...step, takesToken });
    if (takesToken) position = step.end;
  }
  const isTraceComplete = steps.length === stepCount;
  const syntaxErrorStart = notices[0]?.span?.start ?? 0;
  if (isTraceComplete) skipUpTo(rpn === undefined ? syntaxErrorStart : formula.length);
  return moves;
}

function reasonToSkip(token: string, previous?: Move): string {
  if (token === ",") return "`,` only separates two arguments or items, so it is dropped.";
  if (token === ";") return "`;` is only punctuation here, so it is dropped.";
  if (previous?.action === "push") return `\`${token}\` is part of the operator \`${previous.label}\`, which is already on the stack.`;
  return `\`${token}\` adds nothing to the RPN, so it is dropped.`;
}

/** Returns the contents of the tracks after the first `count` moves. */
export function tracksAfter(formula: string, moves: Move[], count: number): Tracks {
  const { input, stack, output }: Tracks = { input: [], stack: [], output: [] };
  for (const [index, { action, label, start, end, takesToken }] of moves.entries()) {
    const key = `move ${index}`;
    if (index >= count) {
      if (takesToken) input.push({ key, text: formula.slice(start, end), isOperand: action === "output" });
    } else if (action === "output") output.push({ key, text: label, isOperand: true });
    else if (action === "push") stack.push({ key, text: label });
    else if (action === "pop") output.push({ key: stack.pop()?.key ?? key, text: label });
    else if (action === "discard") stack.pop();
  }
  // Text remains after the last move if the formula has a syntax error, or if the trace was cut short.
  const unread = formula.slice(moves.findLast((move) => move.takesToken)?.end ?? 0).trim();
  if (unread) input.push({ key: "unread", text: unread });
  return { input, stack: stack.reverse(), output: output.reverse() };
}
