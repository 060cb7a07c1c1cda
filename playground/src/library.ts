// The C API, as the WebAssembly module exports it. An instance serves one question and is then dropped
// with all its memory, so nothing is freed here, and a fault cannot reach the next question.

import { ACTIONS, type Notice, type Span, type Step } from "./report";

// From shuntyard.h, where pointers have 32 bits.
export const FORMAT = { rpn: 0, infix: 3, order: 4, json: 7 };
export const NAMES = { variables: 0, arrays: 4 };
export const OPTION = { implicit: 0, decimalComma: 1, ignoreCase: 2 };
export const KIND = { string: 3, text: 4, any: 6 };
const ERROR = { line: 4, start: 12, message: 20, size: 276 };
const STEP = { action: 0, start: 4, output: 12, stack: 20 };

const MOST_WARNINGS = 5;

export class Refusal extends Error {
  constructor(readonly notice: Notice) {
    super(notice.message);
  }
}

export function refusalOf(action: () => unknown): Notice | undefined {
  try {
    action();
  } catch (thrown) {
    if (thrown instanceof Refusal) return thrown.notice;
    throw thrown;
  }
}

export class Library {
  private readonly exports: WebAssembly.Exports;
  private readonly error: number;
  private readonly place: number;
  private readonly source: Uint8Array;
  private observe?: (step: number, reason: number) => void;

  /** Errors have their places in `formula`. */
  constructor(module: WebAssembly.Module, formula: string) {
    const page = { observe: (_: number, step: number, reason: number) => this.observe?.(step, reason) };
    this.exports = new WebAssembly.Instance(module, { page }).exports;
    this.error = this.allocate(ERROR.size);
    this.place = this.allocate(8);
    this.source = new TextEncoder().encode(formula);
  }

  call(name: string, ...values: number[]): number {
    return (this.exports[name] as (...values: number[]) => number)(...values);
  }

  /** Calls a function that gives a status. */
  check(name: string, ...values: number[]): void {
    if (this.call(name, ...values, this.error)) throw new Refusal(this.notice("error", this.error));
  }

  /** Calls a function whose last output is a handle. */
  make(name: string, ...values: number[]): number {
    this.check(name, ...values, this.place);
    return this.word(this.place);
  }

  parse(grammar: number, source = this.source): number {
    return this.make("sy_parse", grammar, this.copy(source), source.length);
  }

  /** Refuses a formula that cannot take inputs of these kinds, and gives those that it relies on. */
  kinds(expr: number, names: string[], kinds: number[]): number[] {
    const list = this.copy(Uint32Array.from(kinds));
    this.make("sy_expr_with_kinds", expr, this.texts(names), list, names.length);
    return kinds.map((_, at) => this.word(list + 4 * at));
  }

  calculate(grammar: number, text: string): number {
    this.check("sy_calculate", grammar, this.text(text), 0, 0, 0, this.place);
    return new DataView(this.memory).getFloat64(this.place, true);
  }

  write(expr: number, format: number): string {
    this.call("sy_expr_write", expr, format, 0, 0, this.place, 0);
    const size = this.word(this.place) + 1;
    const out = this.allocate(size);
    this.check("sy_expr_write", expr, format, out, size, 0);
    return this.string(out);
  }

  names(expr: number, which: number): string[] {
    this.check("sy_expr_names", expr, which, this.place, this.place + 4);
    const [list, length] = [this.word(this.place), this.word(this.place + 4)];
    return Array.from({ length }, (_, at) => this.string(this.word(list + 4 * at)));
  }

  warnings(expr: number): Notice[] {
    const out = this.allocate(MOST_WARNINGS * ERROR.size);
    const length = Math.min(this.make("sy_expr_warnings", expr, out, MOST_WARNINGS), MOST_WARNINGS);
    return Array.from({ length }, (_, at) => this.notice("warning", out + at * ERROR.size));
  }

  /** At most so many steps, up to an error if there is one, and how many there are in all. */
  trace(grammar: number, most: number): [Step[], number] {
    const steps: Step[] = [];
    const lengths = { output: 0, stack: 0 };
    let count = 0;
    this.observe = (step, reason) => {
      if (count++ >= most) return;
      const action = ACTIONS[this.word(step + STEP.action)] ?? "discard";
      const grown = action === "push" ? "stack" : "output";
      const text = this.word(step + STEP[grown]);
      const word = this.decode(text + lengths[grown], text + this.word(step + STEP[grown] + 4));
      steps.push({ action, word: word.trimStart(), reason: this.string(reason), ...this.span(step + STEP.start) });
      lengths.output = this.word(step + STEP.output + 4);
      lengths.stack = this.word(step + STEP.stack + 4);
    };
    this.call("trace", grammar, this.copy(this.source), this.source.length, 0);
    return [steps, count];
  }

  text(text: string): number {
    return this.copy(new TextEncoder().encode(text + "\0"));
  }

  texts(texts: string[]): number {
    return this.copy(Uint32Array.from(texts, (text) => this.text(text)));
  }

  copy(items: Uint8Array | Uint32Array | Float64Array): number {
    const address = this.allocate(items.byteLength + 1);
    new Uint8Array(this.memory).set(new Uint8Array(items.buffer, 0, items.byteLength), address);
    return address;
  }

  private get memory(): ArrayBuffer {
    return (this.exports.memory as WebAssembly.Memory).buffer;
  }

  private allocate(size: number): number {
    const address = this.call("malloc", size) >>> 0;
    if (!address) throw new Refusal({ kind: "error", message: "out of memory" });
    return address;
  }

  private word(address: number): number {
    return new DataView(this.memory).getUint32(address, true);
  }

  private decode(start: number, end: number): string {
    return new TextDecoder().decode(new Uint8Array(this.memory, start, end - start));
  }

  private string(address: number): string {
    return this.decode(address, new Uint8Array(this.memory).indexOf(0, address));
  }

  /** Of the two offsets in bytes at this address. */
  private span(address: number): Span {
    const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
    const index = (at: number) => decoder.decode(this.source.subarray(0, this.word(at))).length;
    return { start: index(address), end: index(address + 4) };
  }

  private notice(kind: Notice["kind"], error: number): Notice {
    const span = this.word(error + ERROR.line) ? this.span(error + ERROR.start) : undefined;
    return { kind, message: this.string(error + ERROR.message), span };
  }
}
