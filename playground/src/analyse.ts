// Asks the library all that the page shows.

import { FORMAT, Library, NAMES, OPTION, Refusal } from "./library";
import type { Node, Notice, Report, Settings, Variable } from "./report";

const MOST_STEPS = 2000;
const MOST_DRAWN = 300;
const MOST_PLOTTED = 20_000;
const MOST_FIELDS = 40;
const LONGEST_TEXT = 20_000;
/** The plot has so many points on each side of the variable's value, and reaches at least so far. */
const [POINTS, REACH] = [120, 4];

export function analyse(module: WebAssembly.Module, settings: Settings): Report {
  const report: Report = { formula: settings.formula, notices: [], steps: [], stepCount: 0, variables: [] };
  if (!settings.formula.trim()) return report;
  const refusal = refusalOf(() => new Analysis(new Library(module, settings.formula), settings, report).run());
  if (refusal) report.notices.unshift(refusal);
  return report;
}

function refusalOf(action: () => void): Notice | undefined {
  try {
    action();
  } catch (thrown) {
    if (thrown instanceof Refusal) return thrown.notice;
    throw thrown;
  }
}

function shortened(text: string): string {
  return text.length > LONGEST_TEXT ? text.slice(0, LONGEST_TEXT) + " …" : text;
}

class Analysis {
  private readonly grammar: number;
  /** As sy_compile takes them, and their values. */
  private readonly inputs = new Map<string, number[]>();

  constructor(
    private readonly library: Library,
    private readonly settings: Settings,
    private readonly report: Report,
  ) {
    this.grammar = library.make("sy_grammar_new", library.text(settings.dialect));
    for (const name of ["implicit", "decimalComma", "ignoreCase"] as const) {
      const value = Number(settings[name]);
      if (value) library.check("sy_grammar_set_option", this.grammar, OPTION[name], value);
    }
  }

  run(): void {
    const { library, report } = this;
    [report.steps, report.stepCount] = library.trace(this.grammar, MOST_STEPS);
    const expr = library.parse(this.grammar);
    const size = library.call("sy_expr_node_count", expr);
    report.notices = library.warnings(expr);
    report.rpn = shortened(library.write(expr, FORMAT.rpn));
    report.order = shortened(library.write(expr, FORMAT.order));
    if (size <= MOST_DRAWN) report.nodes = (JSON.parse(library.write(expr, FORMAT.json)) as { nodes: Node[] }).nodes;

    const arrays = new Set(library.names(expr, NAMES.arrays));
    const variables = library.names(expr, NAMES.variables).map((name) => this.declare(name, arrays.has(name)));
    report.variables = variables.slice(0, MOST_FIELDS);
    const single = report.variables.filter((it) => !it.isArray).map((it) => it.name);
    report.by = [this.settings.by, "x"].find((name) => single.includes(name)) ?? single[0];
    const hasValues = variables.every((it) => !it.problem);
    const value = hasValues ? this.compile(expr) : undefined;
    report.value = value?.();
    if (report.by !== undefined) this.differentiate(expr, report.by, size <= MOST_PLOTTED ? value : undefined);
  }

  /** What is typed for a variable is itself a formula; for an array, several with spaces between. */
  private declare(name: string, isArray: boolean): Variable {
    const text = this.settings.values.get(name) ?? (isArray ? "1 2 3" : "1");
    const problem = refusalOf(() => {
      const values = (isArray ? text.trim().split(/\s+/) : [text]).map((it) => this.library.calculate(this.grammar, it));
      this.inputs.set(isArray ? `${name}[${values.length}]` : name.replace(/]$/, "][]"), values);
    });
    return { name, isArray, text, problem: problem?.message };
  }

  /** The function takes another value for the chosen variable, if any. */
  private compile(expr: number): (chosen?: number) => number {
    const { library, inputs } = this;
    const program = library.make("sy_compile", expr, library.texts([...inputs.keys()]), inputs.size, 0);
    return (chosen) => {
      const values = [...inputs].flatMap(([name, own]) => (name === this.report.by ? (chosen ?? own) : own));
      return library.call("sy_eval", program, library.copy(Float64Array.from(values)));
    };
  }

  private differentiate(expr: number, by: string, value?: (chosen: number) => number): void {
    const { library, report } = this;
    let slope: (chosen: number) => number = () => NaN;
    const refusal = refusalOf(() => {
      const derivative = library.make("sy_expr_derivative", expr, library.text(by));
      report.derivative = shortened(library.write(derivative, FORMAT.infix));
      if (value && library.call("sy_expr_node_count", derivative) <= MOST_PLOTTED) slope = this.compile(derivative);
    });
    report.derivative ??= refusal;
    const at = this.inputs.get(by)?.[0] ?? NaN;
    if (!value || !Number.isFinite(at)) return;
    const step = Math.max(REACH, Math.abs(at)) / POINTS;
    const x = Array.from({ length: 2 * POINTS + 1 }, (_, index) => at + (index - POINTS) * step);
    report.curves = { at, x, value: x.map((it) => value(it)), slope: x.map((it) => slope(it)) };
  }
}
