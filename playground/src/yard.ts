// The yard at work: the input, the stack and the output, a step at a time.

import { byId, clipped, html, isCalm, prose } from "./dom";
import type { Report } from "./report";

const PACE = 1100;
/** The most that a track shows, from the end that is at the junction. */
const SHOWN = { input: 80, stack: 16, output: 80 };
const TRACKS = ["input", "stack", "output"] as const;

/** A token. Its key stays the same as it moves. */
interface Wagon {
  key: string;
  text: string;
  isOperand?: boolean;
}

/** Each track has the wagon that is nearest to the junction first. */
type Tracks = Record<(typeof TRACKS)[number], Wagon[]>;

function tracks({ formula, steps }: Report, count: number): Tracks {
  const [input, stack, output]: [Wagon[], Wagon[], Wagon[]] = [[], [], []];
  let passed = 0;
  for (const [at, { action, word, start, end }] of steps.entries()) {
    const isTokensLast = steps[at + 1]?.start !== start;
    const key = isTokensLast ? `token ${start}` : `step ${at}`;
    if (at >= count) {
      // A separator that causes no step lies between the tokens that do.
      const [between, text] = [formula.slice(passed, start).trim(), formula.slice(start, end)];
      if (between) input.push({ key: `gap ${passed}`, text: between });
      if (text && isTokensLast) input.push({ key, text, isOperand: action === "output" });
      passed = isTokensLast ? end : start;
      continue;
    }
    if (action === "output") output.push({ key, text: word, isOperand: true });
    else if (action === "push") stack.push({ key, text: word });
    else if (action === "pop") output.push({ key: stack.pop()?.key ?? key, text: word });
    else stack.pop();
    passed = isTokensLast ? end : start;
  }
  const unread = formula.slice(passed).trim();
  if (unread) input.push({ key: "unread", text: unread });
  return { input, stack: stack.reverse(), output: output.reverse() };
}

/** Why the yard took the step that is number `count`, from 1. */
function rule({ steps, stepCount, rpn }: Report, count: number): string {
  const reason = steps[count - 1]?.reason;
  if (!reason) return steps.length ? "The yard reads the input from left to right." : "";
  if (count < steps.length) return reason;
  if (stepCount > count) return `${reason} Only the first ${count} of ${stepCount} steps are shown.`;
  return reason + (rpn === undefined ? " Then the yard stops at the error." : " The output is now the RPN.");
}

export class Yard {
  private report?: Report;
  private count = 0;
  private timer?: number;
  private wagons = new Map<string, HTMLElement>();
  private readonly slider = byId<HTMLInputElement>("position");

  /** `onRest` hears of the step that the user has chosen, or that the yard has begun to play. */
  constructor(private readonly onRest: (count?: number) => void) {
    byId("back").onclick = () => this.rest(this.count - 1);
    byId("forward").onclick = () => this.rest(this.count + 1);
    byId("play").onclick = () => (this.timer === undefined ? this.play() : this.rest(this.count));
    this.slider.oninput = () => this.rest(this.slider.valueAsNumber);
  }

  /** With no `count` it plays. */
  show(report: Report, count?: number): void {
    this.report = report;
    this.slider.max = String(report.steps.length);
    this.fit();
    this.stop();
    this.draw(count ?? (isCalm() ? Infinity : 0));
    if (count === undefined && !isCalm()) this.play();
  }

  /** Gives each track room for the step at which it is fullest, so that the buttons stay where they are. */
  fit(): void {
    if (!this.report) return;
    let depth = 0;
    const depths = this.report.steps.map(({ action }) => (depth += { output: 0, push: 1, pop: -1, discard: -1 }[action]));
    const fullest = { input: 0, stack: depths.indexOf(Math.max(...depths)) + 1, output: this.total };
    for (const track of TRACKS) byId(track).style.minHeight = "";
    for (const track of TRACKS) {
      this.fill(track, tracks(this.report, fullest[track])[track], []);
      byId(track).style.minHeight = `${byId(track).offsetHeight}px`;
    }
    this.wagons.clear();
    this.draw(this.count);
    this.wagons.clear();
  }

  private get total(): number {
    return this.report?.steps.length ?? 0;
  }

  private play(): void {
    if (this.count >= this.total) this.draw(0);
    this.timer = setInterval(() => {
      this.draw(this.count + 1);
      if (this.count >= this.total) this.rest(this.count);
    }, PACE);
    byId("play").textContent = "Pause";
    byId("rule").ariaLive = "off";
    this.onRest();
  }

  private stop(): void {
    clearInterval(this.timer);
    this.timer = undefined;
    byId("play").textContent = "Play";
    byId("rule").ariaLive = "polite";
  }

  private rest(count: number): void {
    this.stop();
    this.draw(count);
    this.onRest(this.count);
  }

  private draw(wanted: number): void {
    if (!this.report) return;
    const count = (this.count = Math.max(0, Math.min(wanted, this.total)));
    const [now, before] = [tracks(this.report, count), tracks(this.report, count - 1)];
    const places = new Map([...this.wagons].map(([key, wagon]) => [key, wagon.getBoundingClientRect()]));
    this.wagons.clear();
    for (const track of TRACKS) this.fill(track, now[track], before[track]);
    if (!isCalm()) this.wagons.forEach((wagon, key) => roll(wagon, places.get(key)));
    byId("rule").replaceChildren(...prose(rule(this.report, count)));
    byId("count").textContent = `${count} / ${this.total}`;
    this.slider.value = String(count);
  }

  private fill(track: keyof Tracks, now: Wagon[], before: Wagon[]): void {
    const wagons = now.slice(0, SHOWN[track]).map(({ key, text, isOperand }) => {
      const isNew = track !== "input" && !before.some((it) => it.key === key);
      const wagon = html("li", { class: `${isOperand ? "operand" : ""} ${isNew ? "moved" : ""}` }, clipped(text, 26));
      this.wagons.set(key, wagon);
      return wagon;
    });
    if (now.length > SHOWN[track]) wagons.push(html("li", { class: "more" }, "…"));
    byId(track).replaceChildren(...wagons);
  }
}

function roll(wagon: HTMLElement, from?: DOMRect): void {
  const to = wagon.getBoundingClientRect();
  if (from) wagon.animate({ translate: [`${from.x - to.x}px ${from.y - to.y}px`, "0 0"] }, { duration: 450, easing: "ease-in-out" });
}
