// Turns the text in the variables' fields into the values and types that the library needs.

import { DIALECTS } from "./dialects";
import { catchError, FORMAT, KIND, Library, LibraryError, NAMES } from "./library";
import type { Settings, Variable } from "./report";

const MAX_FIELDS = 40;
/** Matches a string in single or double quotes. The second group is the text between the quotes. */
const STRING_LITERAL = /^\s*(['"])((?:(?!\1)[^\\]|\\.)*)\1\s*$/;
const DEFAULT_SCALAR = "1";
const DEFAULT_ARRAY = "1 2 3";

interface Value {
  /** A scalar has one element. A string's one element is a number that stands for its text. */
  elements: number[];
  /** The type of the elements, as one of `KIND`. */
  kind: number;
}

/** An input of the compiled program. It is a variable or a string literal, since the library treats both alike. */
interface Input extends Value {
  name: string;
  isArray: boolean;
}

export class Inputs {
  /** The variables that get a field on the page. */
  readonly variables: Variable[] = [];
  /** The number of further variables. They get no field, and keep their default values. */
  unlisted = 0;
  private readonly inputs: Input[] = [];
  /** Strings can only be compared, so each distinct string is represented by a distinct number. */
  private readonly stringCodes = new Map<string, number>();
  private readonly hasTypes: boolean;

  constructor(
    private readonly library: Library,
    private readonly grammar: number,
    private readonly settings: Settings,
    expr: number,
  ) {
    this.hasTypes = DIALECTS[settings.dialect]?.hasTypes ?? false;
    const arrays = new Set(library.names(expr, NAMES.arrays));
    for (const name of library.names(expr, NAMES.variables)) {
      // The name `'a'`, typed in backquotes, is a variable although it looks like a string literal.
      const literal = this.readString(name);
      if (literal && !settings.formula.includes(`\`${name}\``)) this.inputs.push({ name, isArray: false, ...literal });
      else this.addVariable(name, arrays.has(name));
    }
  }

  areValid(): boolean {
    return this.variables.every((variable) => !variable.problem);
  }

  /** Returns the names of the variables that have a field and hold one number. */
  scalars(): string[] {
    const holdsOneNumber = (name: string) => this.inputs.some((input) => input.name === name && !input.isArray && input.kind !== KIND.string);
    return this.variables.map((variable) => variable.name).filter(holdsOneNumber);
  }

  valueOf(name: string): number {
    return this.inputs.find((input) => input.name === name)?.elements[0] ?? NaN;
  }

  /** Returns the position of a scalar in the array of values that `forCompiler` returns, or -1 if there is no such input. */
  indexOf(name?: string): number {
    return this.inputs.flatMap((input) => input.elements.map(() => input.name)).findIndex((owner) => owner === name);
  }

  /** Returns the input names for `sy_compile`, and the matching values for `sy_eval`. */
  forCompiler(): { declarations: string[]; values: number[] } {
    // `v[3]` declares an array, so a scalar whose own name ends in `]` is declared with `[]` after the name.
    const declare = ({ name, isArray, elements }: Input) => (isArray ? `${name}[${elements.length}]` : name.replace(/]$/, "][]"));
    return { declarations: this.inputs.map(declare), values: this.inputs.flatMap((input) => input.elements) };
  }

  /**
   * Returns `expr` with the type of each variable attached, as the Python package does before it computes.
   * The library then chooses between logical and bitwise `~`, and throws if the types do not fit the formula.
   */
  applyTypes(expr: number): number {
    if (!this.hasTypes) return expr;
    const names = this.inputs.map((input) => input.name);
    // A first attempt leaves the types of the numbers open, to find the variables that are compared with a string.
    const openKinds = this.inputs.map(({ kind }) => (kind === KIND.string ? kind : KIND.any));
    const requiredKinds = this.library.withKinds(expr, names, openKinds).required;
    for (const [index, input] of this.inputs.entries()) {
      if (requiredKinds[index] !== KIND.text || input.kind === KIND.string) continue;
      input.kind = KIND.any;
      const variable = this.variables.find(({ name }) => name === input.name);
      if (variable) variable.problem = "type a string, in quotes";
    }
    const kinds = this.inputs.map((input) => input.kind);
    const { typed, required } = this.library.withKinds(expr, names, kinds);
    // An integer may stand for a boolean only if it is 0 or 1. Any other integer in such a
    // position is declared as a plain number instead, which makes the library report the error.
    const misused = this.inputs.findIndex((input, index) => required[index] === KIND.flag && !input.elements.every(isZeroOrOne));
    return misused < 0 ? typed : this.library.withKinds(expr, names, kinds.with(misused, KIND.number)).typed;
  }

  private addVariable(name: string, isArray: boolean): void {
    const hasField = this.variables.length < MAX_FIELDS;
    const defaultText = isArray ? DEFAULT_ARRAY : DEFAULT_SCALAR;
    const text = (hasField ? this.settings.values.get(name) : undefined) ?? defaultText;
    // An invalid field keeps this placeholder, so that the formula can still be compiled and checked.
    let value: Value = { elements: defaultText.split(" ").map(() => NaN), kind: KIND.any };
    const error = catchError(() => {
      value = this.readString(text) ?? (isArray ? this.readArray(text) : this.readNumber(text));
    });
    this.inputs.push({ name, isArray, ...value });
    if (hasField) this.variables.push({ name, isArray, text, problem: error?.message });
    else this.unlisted++;
  }

  private readString(text: string): Value | undefined {
    const content = this.hasTypes ? STRING_LITERAL.exec(text)?.[2]?.replace(/\\(['"])/g, "$1") : undefined;
    if (content === undefined) return undefined;
    const code = this.stringCodes.get(content) ?? this.stringCodes.size;
    this.stringCodes.set(content, code);
    return { elements: [code], kind: KIND.string };
  }

  /** Reads numbers that are separated by spaces. */
  private readArray(text: string): Value {
    const values = text.trim().split(/\s+/).map((item) => this.readNumber(item));
    const sharedKind = values.map((value) => value.kind).reduce((left, right) => (left === right ? left : KIND.number));
    return { elements: values.flatMap((value) => value.elements), kind: sharedKind };
  }

  /** Reads one number. The text may be any formula without variables, such as `pi/2`. */
  private readNumber(text: string): Value {
    const { library, grammar } = this;
    if (!text.trim()) throw new LibraryError({ kind: "error", message: "type a value" });
    const expr = library.parse(grammar, new TextEncoder().encode(text));
    // The sequence operators return their right operand, so `1,5` and `1;5` would silently count as 5.
    const sequence = library.write(expr, FORMAT.rpn).split(" ").find((token) => token === "," || token === ";");
    if (sequence) {
      const decimal = this.settings.decimalComma ? "1,5" : "1.5";
      throw new LibraryError({ kind: "error", message: `\`${sequence}\` drops the value before it; type one value, such as \`${decimal}\`` });
    }
    const number = library.calculate(grammar, text);
    if (library.resultKind(expr) === KIND.boolean) return { elements: [number], kind: KIND.boolean };
    // As in Python, `2` is an integer and `2.0` is a float.
    const isInteger = Number.isInteger(number) && !/[.,]\d|\d\./.test(text);
    const floatKind = isZeroOrOne(number) ? KIND.flag : KIND.number;
    return { elements: [number], kind: isInteger ? KIND.integer : floatKind };
  }
}

function isZeroOrOne(number: number): boolean {
  return number === 0 || number === 1;
}
