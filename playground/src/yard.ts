// Animates the shunting-yard algorithm. Tokens travel between the input, the stack and the output, one move at a time.

import { abbreviate, byId, html, prefersReducedMotion, renderMessage } from "./dom";
import { type Move, movesOf, type Token, TRACKS, type Tracks, tracksAfter } from "./moves";
import { emptyReport, type Report } from "./report";

const MILLISECONDS_PER_MOVE = 1100;
/** Each track shows at most this many tokens, counted from the junction. */
const MAX_TOKENS = { input: 80, stack: 16, output: 80 };
const MAX_TOKEN_LENGTH = 26;
const STACK_GROWTH: Record<Move["action"], number> = { output: 0, push: 1, pop: -1, discard: -1, skip: 0 };

export class Yard {
  private report = emptyReport("");
  private moves: Move[] = [];
  /** The number of moves that have been made. */
  private position = 0;
  /** The interval timer of the animation. It is undefined while the animation is paused. */
  private timer?: number;
  /** The element of each token on the screen, by the token's key. */
  private readonly elements = new Map<string, HTMLElement>();
  private readonly slider = byId<HTMLInputElement>("position");

  /** `onPositionChange` receives the position at which the animation pauses, or undefined when it starts to play. */
  constructor(private readonly onPositionChange: (position?: number) => void) {
    byId("back").onclick = () => this.pauseAt(this.position - 1);
    byId("forward").onclick = () => this.pauseAt(this.position + 1);
    byId("play").onclick = () => (this.timer === undefined ? this.play() : this.pauseAt(this.position));
    this.slider.oninput = () => this.pauseAt(this.slider.valueAsNumber);
  }

  /** Shows the trace of `report`, paused at `position`. Without a position, the animation plays from the start. */
  show(report: Report, position?: number): void {
    this.report = report;
    this.moves = movesOf(report);
    this.slider.max = String(this.moves.length);
    this.reserveHeight();
    this.stopTimer();
    if (position !== undefined) this.pauseAt(position);
    else if (prefersReducedMotion()) this.draw(this.moves.length);
    else this.play(0);
  }

  /** Makes each track as tall as it will be at its fullest, so that the buttons below do not move during the animation. */
  reserveHeight(): void {
    let depth = 0;
    const stackDepths = this.moves.map(({ action }) => (depth += STACK_GROWTH[action]));
    const fullestAt = { input: 0, stack: stackDepths.indexOf(Math.max(...stackDepths)) + 1, output: this.moves.length };
    for (const track of TRACKS) byId(track).style.minHeight = "";
    for (const track of TRACKS) {
      this.fillTrack(track, this.tracksAt(fullestAt[track])[track], []);
      byId(track).style.minHeight = `${byId(track).offsetHeight}px`;
    }
    // Forgetting the elements keeps their temporary positions from being animated.
    this.elements.clear();
    this.draw(this.position);
    this.elements.clear();
  }

  private tracksAt(position: number): Tracks {
    return tracksAfter(this.report.formula, this.moves, position);
  }

  private play(from = this.position < this.moves.length ? this.position : 0): void {
    this.draw(from);
    this.timer = setInterval(() => {
      if (this.position + 1 < this.moves.length) this.draw(this.position + 1);
      else this.pauseAt(this.moves.length);
    }, MILLISECONDS_PER_MOVE);
    byId("play").textContent = "Pause";
    // A screen reader cannot read the explanations as fast as they change.
    byId("rule").ariaLive = "off";
    this.onPositionChange();
  }

  private stopTimer(): void {
    clearInterval(this.timer);
    this.timer = undefined;
    byId("play").textContent = "Play";
    byId("rule").ariaLive = "polite";
  }

  private pauseAt(position: number): void {
    this.stopTimer();
    this.draw(position);
    this.onPositionChange(this.position);
  }

  private draw(position: number): void {
    this.position = Math.max(0, Math.min(position, this.moves.length));
    const current = this.tracksAt(this.position);
    const previous = this.tracksAt(this.position - 1);
    const oldBounds = new Map([...this.elements].map(([key, element]) => [key, element.getBoundingClientRect()]));
    this.elements.clear();
    for (const track of TRACKS) this.fillTrack(track, current[track], previous[track]);
    if (!prefersReducedMotion()) this.elements.forEach((element, key) => slideFrom(oldBounds.get(key), element));
    byId("rule").replaceChildren(...renderMessage(this.explanation()));
    byId("count").textContent = `${this.position} / ${this.moves.length}`;
    this.slider.value = String(this.position);
  }

  /** Returns the text that explains the latest move. */
  private explanation(): string {
    const { moves, position, report } = this;
    const reason = moves[position - 1]?.reason;
    if (!reason) return moves.length ? "The algorithm reads the input from left to right." : "";
    if (position < moves.length) return reason;
    if (report.stepCount > report.steps.length) return `${reason} The formula is long, so the remaining steps are not shown.`;
    return reason + (report.rpn === undefined ? " Then the algorithm stops at the error." : " The output is now the RPN.");
  }

  /** Shows `tokens` on a track. A token that was not among `previousTokens` is highlighted as having just arrived. */
  private fillTrack(track: keyof Tracks, tokens: Token[], previousTokens: Token[]): void {
    const items = tokens.slice(0, MAX_TOKENS[track]).map(({ key, text, isOperand }) => {
      const item = html("li", {}, abbreviate(text, MAX_TOKEN_LENGTH));
      item.classList.toggle("operand", isOperand === true);
      item.classList.toggle("moved", track !== "input" && !previousTokens.some((token) => token.key === key));
      this.elements.set(key, item);
      return item;
    });
    if (tokens.length > items.length) items.push(html("li", { class: "more" }, "…"));
    byId(track).replaceChildren(...items);
  }
}

function slideFrom(oldBounds: DOMRect | undefined, element: HTMLElement): void {
  if (!oldBounds) return;
  const bounds = element.getBoundingClientRect();
  const offset = `${oldBounds.x - bounds.x}px ${oldBounds.y - bounds.y}px`;
  element.animate({ translate: [offset, "0 0"] }, { duration: 450, easing: "ease-in-out" });
}
