// The values of a formula's variables, from what has been typed for them.

import { FORMAT, KIND, Library, NAMES, Refusal, refusalOf } from "./library";
import type { Settings, Variable } from "./report";

const STRING = /^\s*(['"])((?:(?!\1)[^\\]|\\.)*)\1\s*$/;

export class Inputs {
  /** As sy_compile takes them, and their values. */
  readonly values = new Map<string, number[]>();
  readonly variables: Variable[] = [];
  /** The names that hold strings. Those are only ever compared, so each distinct one counts as a number. */
  readonly strings = new Set<string>();
  private readonly codes = new Map<string, number>();

  constructor(
    private readonly library: Library,
    private readonly grammar: number,
    private readonly settings: Settings,
    private readonly expr: number,
  ) {
    const arrays = new Set(library.names(expr, NAMES.arrays));
    for (const name of library.names(expr, NAMES.variables)) {
      if (!settings.formula.includes(`\`${name}\``) && this.takeString(name, name)) continue;
      const isArray = arrays.has(name);
      const text = settings.values.get(name) ?? (isArray ? "1 2 3" : "1");
      const problem = refusalOf(() => this.takeString(name, text) || this.takeNumbers(name, text, isArray));
      this.variables.push({ name, isArray, text, problem: problem?.message });
    }
  }

  /** Refuses any other use of a string, and finds the variables that must be one. */
  checkStrings(): void {
    if (!this.strings.size) return;
    const names = this.variables.map((it) => it.name);
    const kinds = this.library.kinds(this.expr, names, names.map((it) => (this.strings.has(it) ? KIND.string : KIND.any)));
    this.variables.forEach((variable, at) => {
      if (kinds[at] === KIND.text && !this.strings.has(variable.name)) variable.problem = "type a string, in quotes";
    });
  }

  private takeString(name: string, text: string): boolean {
    const says = this.settings.dialect === "pandas" ? STRING.exec(text)?.[2]?.replace(/\\(['"])/g, "$1") : undefined;
    if (says === undefined) return false;
    const code = this.codes.get(says) ?? this.codes.size;
    this.codes.set(says, code);
    this.values.set(name, [code]);
    this.strings.add(name);
    return true;
  }

  /** What is typed is itself a formula; for an array, several with spaces between. */
  private takeNumbers(name: string, text: string, isArray: boolean): void {
    const { library, grammar } = this;
    const values = (isArray ? text.trim().split(/\s+/) : [text]).map((it) => {
      const words = library.write(library.parse(grammar, new TextEncoder().encode(it)), FORMAT.rpn).split(" ");
      if (!words.includes(",")) return library.calculate(grammar, it);
      throw new Refusal({ kind: "error", message: "here `,` drops the value before it; type a decimal as `1.5`" });
    });
    this.values.set(isArray ? `${name}[${values.length}]` : name.replace(/]$/, "][]"), values);
  }
}
