// Puts into words why the yard took a step.

import { clipped } from "./dom";
import type { Report, Step } from "./report";

/** Of the step that is number `count`, from 1. `top` was on top of the stack before it. */
export function rule({ formula, steps, stepCount, rpn }: Report, count: number, top: string): string {
  const [before, step, after] = [steps[count - 2], steps[count - 1], steps[count]];
  if (!step) return steps.length ? "The yard reads the input from left to right." : "";
  const sentence = reason(step, formula.slice(step.start, step.end), top, before, after);
  if (after) return sentence;
  if (stepCount > count) return `${sentence} Only the first ${count} of ${stepCount} steps are shown.`;
  return sentence + (rpn === undefined ? " Then the yard stops at the error." : " The output is now the RPN.");
}

function reason(step: Step, token: string, top: string, before?: Step, after?: Step): string {
  const [word, read] = [step.word, token].map((text) => `\`${clipped(text.replaceAll("`", ""), 24)}\``);
  const isOpener = (it?: Step) => it?.action === "push" && ["(", "[", "?"].includes(it.word);
  switch (step.action) {
    case "output":
      return `${word} is an operand, so it goes straight to the output.`;
    case "discard":
      return `${read} has met its \`${top}\`, and both are dropped.`;
    case "push":
      if (isOpener(step)) return `${word} goes on the stack, and shields all beneath it until it is closed.`;
      if (after?.start === step.start && !isOpener(after)) return `${word} is implied before ${read}, and waits on the stack.`;
      if (/^[\p{L}_]/u.test(token) && step.word === token && after?.word === "(") {
        return `${word} waits on the stack until what is in its brackets is out.`;
      }
      return `${word} waits on the stack, for nothing there has to go before it.`;
    case "pop":
      if (!token) return `The input has ended, so ${word} leaves the stack.`;
      if (before?.action === "discard" && before.start === step.start) return `${word} has all its arguments, and follows them.`;
      if (/^[)\]:,;]$/.test(token)) return `${read} ends this part, so ${word} leaves the stack.`;
      return `${word} binds tighter than ${read}, or as tightly and from the left, so it goes first.`;
  }
}
