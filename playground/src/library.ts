// Wraps the C API that the WebAssembly module exports.
//
// Each report gets a new instance of the module, which is then dropped with all its memory. Nothing
// therefore needs to be freed, and a crash in one report cannot affect the next.

import { ACTIONS, type Notice, type Span, type Step } from "./report";

// These constants mirror the enums of shuntyard.h.
export const FORMAT = { rpn: 0, infix: 3, order: 4, json: 7 };
export const NAMES = { variables: 0, arrays: 4, reductions: 5 };
export const OPTION = { implicit: 0, decimalComma: 1, ignoreCase: 2, cLiterals: 5 };
export const KIND = { number: 0, boolean: 1, flag: 2, string: 3, text: 4, any: 6, integer: 8 };
const SY_ERR_UNSIGNED = 32;
// These are the byte offsets of fields in `sy_error` and `sy_step`, on a target with 32-bit pointers.
const ERROR = { status: 0, line: 4, span: 12, message: 20, size: 276 };
const STEP = { action: 0, span: 4, output: 12, outputLength: 16, stack: 20, stackLength: 24 };

/** Matches advice that only a host program can follow, such as defining a function or computing on integers. */
const ADVICE_FOR_HOSTS = /define_[a-z]+|define a function|shunt --|from Python|compute on integers/;

export class LibraryError extends Error {
  constructor(readonly notice: Notice) {
    super(notice.message);
  }
}

/** Runs `action`, and returns the library's error if the action throws one. */
export function catchError(action: () => void): Notice | undefined {
  try {
    action();
  } catch (thrown) {
    if (thrown instanceof LibraryError) return thrown.notice;
    throw thrown;
  }
}

/** A message states the problem, and then may give advice after semicolons. This removes the advice that the page's user cannot follow. */
function withoutAdviceForHosts(message: string): string {
  return message
    .split("; ")
    .filter((clause, index) => index === 0 || !ADVICE_FOR_HOSTS.test(clause))
    .join("; ");
}

export class Library {
  private readonly exports: WebAssembly.Exports;
  /** The address of the `sy_error` that every call writes to. */
  private readonly error: number;
  /** The address of eight bytes that receive the output parameters of a call. */
  private readonly result: number;
  private readonly formula: Uint8Array;
  private onStep?: (step: number, reason: number) => void;

  /** The byte offsets that the library reports are converted to indices into `formula`. */
  constructor(module: WebAssembly.Module, formula: string) {
    const page = { observe: (_: number, step: number, reason: number) => this.onStep?.(step, reason) };
    this.exports = new WebAssembly.Instance(module, { page }).exports;
    this.error = this.allocate(ERROR.size);
    this.result = this.allocate(8);
    this.formula = new TextEncoder().encode(formula);
  }

  /** Calls a function that returns a status, and throws if the call fails. The `sy_error` argument is added here. */
  callChecked(name: string, ...args: number[]): void {
    if (this.call(name, ...args, this.error)) throw new LibraryError(this.readNotice("error", this.error));
  }

  /** Calls a function whose last output parameter is a handle or a 32-bit number, and returns that output. */
  create(name: string, ...args: number[]): number {
    this.callChecked(name, ...args, this.result);
    return this.readUint32(this.result);
  }

  parse(grammar: number, text = this.formula): number {
    return this.create("sy_parse", grammar, this.copyArray(text), text.length);
  }

  nodeCount(expr: number): number {
    return this.call("sy_expr_node_count", expr);
  }

  /** Returns the type of the formula's result, as one of `KIND`. */
  resultKind(expr: number): number {
    return this.create("sy_expr_kind", expr, this.nodeCount(expr) - 1);
  }

  /** Declares the type of each input. Returns the typed expression, and the type that the formula requires of each input. */
  withKinds(expr: number, names: string[], kinds: number[]): { typed: number; required: number[] } {
    const list = this.copyArray(Uint32Array.from(kinds));
    const typed = this.create("sy_expr_with_kinds", expr, this.copyStrings(names), list, names.length);
    return { typed, required: kinds.map((_, index) => this.readUint32(list + 4 * index)) };
  }

  calculate(grammar: number, text: string): number {
    this.callChecked("sy_calculate", grammar, this.copyString(text), 0, 0, 0, this.result);
    return new DataView(this.memory).getFloat64(this.result, true);
  }

  /** Returns a function that sets the element `index` of `values` and then runs `program`. An index of -1 sets nothing. */
  evaluator(program: number, values: number[]): (index: number, value: number) => number {
    const address = this.copyArray(Float64Array.from(values));
    return (index, value) => {
      if (index >= 0) new DataView(this.memory).setFloat64(address + 8 * index, value, true);
      return this.call("sy_eval", program, address);
    };
  }

  write(expr: number, format: number): string {
    // The first call has no buffer, and only measures the text.
    this.call("sy_expr_write", expr, format, 0, 0, this.result, 0);
    const size = this.readUint32(this.result) + 1;
    const buffer = this.allocate(size);
    this.callChecked("sy_expr_write", expr, format, buffer, size, 0);
    return this.readString(buffer);
  }

  names(expr: number, which: number): string[] {
    this.callChecked("sy_expr_names", expr, which, this.result, this.result + 4);
    const list = this.readUint32(this.result);
    const length = this.readUint32(this.result + 4);
    return Array.from({ length }, (_, index) => this.readString(this.readUint32(list + 4 * index)));
  }

  /** Returns the first `limit` warnings, and the number of warnings after them. */
  warnings(expr: number, limit: number): { warnings: Notice[]; omitted: number } {
    const count = this.create("sy_expr_warnings", expr, 0, 0);
    const list = this.allocate(count * ERROR.size + 1);
    this.create("sy_expr_warnings", expr, list, count);
    const all = Array.from({ length: count }, (_, index) => list + index * ERROR.size);
    // SY_ERR_UNSIGNED applies only to integer arithmetic, and the page computes on doubles.
    const relevant = all.filter((warning) => this.readUint32(warning + ERROR.status) !== SY_ERR_UNSIGNED);
    const warnings = relevant.slice(0, limit).map((warning) => this.readNotice("warning", warning));
    return { warnings, omitted: relevant.length - warnings.length };
  }

  /** Returns the first `limit` steps of the trace, and the total number of steps. A syntax error ends the trace early. */
  trace(grammar: number, limit: number): { steps: Step[]; stepCount: number } {
    const steps: Step[] = [];
    const previousLength = { output: 0, stack: 0 };
    let stepCount = 0;
    this.onStep = (step, reason) => {
      if (stepCount++ >= limit) return;
      const action = ACTIONS[this.readUint32(step + STEP.action)] ?? "discard";
      const length = { output: this.readUint32(step + STEP.outputLength), stack: this.readUint32(step + STEP.stackLength) };
      // The library passes the whole output and the whole stack. The step's label is the text that one of them has gained.
      const grown = action === "push" ? "stack" : "output";
      const text = this.readUint32(step + STEP[grown]);
      const label = this.readText(text + previousLength[grown], text + length[grown]).trimStart();
      steps.push({ action, label, reason: this.readString(reason), ...this.readSpan(step + STEP.span) });
      Object.assign(previousLength, length);
    };
    this.call("trace", grammar, this.copyArray(this.formula), this.formula.length, 0);
    return { steps, stepCount };
  }

  /** Copies `text` into the module's memory as a C string, and returns its address. */
  copyString(text: string): number {
    return this.copyArray(new TextEncoder().encode(text + "\0"));
  }

  copyStrings(texts: string[]): number {
    return this.copyArray(Uint32Array.from(texts, (text) => this.copyString(text)));
  }

  private copyArray(items: Uint8Array | Uint32Array | Float64Array): number {
    // The extra byte avoids malloc(0), which may return NULL.
    const address = this.allocate(items.byteLength + 1);
    new Uint8Array(this.memory).set(new Uint8Array(items.buffer, 0, items.byteLength), address);
    return address;
  }

  private call(name: string, ...args: number[]): number {
    return (this.exports[name] as (...args: number[]) => number)(...args);
  }

  /** The module's memory must be looked up on every use, because growing the memory replaces the buffer. */
  private get memory(): ArrayBuffer {
    return (this.exports.memory as WebAssembly.Memory).buffer;
  }

  private allocate(size: number): number {
    const address = this.call("malloc", size) >>> 0;
    if (!address) throw new LibraryError({ kind: "error", message: "out of memory" });
    return address;
  }

  private readUint32(address: number): number {
    return new DataView(this.memory).getUint32(address, true);
  }

  private readText(start: number, end: number): string {
    return new TextDecoder().decode(new Uint8Array(this.memory, start, end - start));
  }

  private readString(address: number): string {
    return this.readText(address, new Uint8Array(this.memory).indexOf(0, address));
  }

  /** Reads a pair of UTF-8 byte offsets, and converts them to indices into the formula's JavaScript string. */
  private readSpan(address: number): Span {
    const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
    const toIndex = (byteOffset: number) => decoder.decode(this.formula.subarray(0, byteOffset)).length;
    return { start: toIndex(this.readUint32(address)), end: toIndex(this.readUint32(address + 4)) };
  }

  private readNotice(kind: Notice["kind"], error: number): Notice {
    const hasPosition = this.readUint32(error + ERROR.line) > 0;
    const span = hasPosition ? this.readSpan(error + ERROR.span) : undefined;
    return { kind, message: withoutAdviceForHosts(this.readString(error + ERROR.message)), span };
  }
}
