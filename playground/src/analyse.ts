// Asks the library all that the page shows.

import { Inputs } from "./inputs";
import { FORMAT, Library, OPTION, refusalOf } from "./library";
import type { Curve, Node, Report, Settings } from "./report";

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

function shortened(text: string): string {
  return text.length > LONGEST_TEXT ? text.slice(0, LONGEST_TEXT) + " …" : text;
}

class Analysis {
  private readonly grammar: number;
  private inputs = new Map<string, number[]>();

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

    const inputs = new Inputs(library, this.grammar, this.settings, expr);
    const { variables } = inputs;
    this.inputs = inputs.values;
    report.variables = variables.slice(0, MOST_FIELDS);
    report.unlisted = variables.length - report.variables.length;
    inputs.checkStrings();
    const single = report.variables.filter((it) => !it.isArray && !inputs.strings.has(it.name)).map((it) => it.name);
    report.single = single;
    report.by = [this.settings.by, "x"].find((name) => single.includes(name)) ?? single[0];
    const value = variables.every((it) => !it.problem) ? this.compile(expr) : undefined;
    report.value = value?.();
    if (report.by === undefined) return;
    const slope = this.differentiate(expr, report.by, value !== undefined);
    const at = this.inputs.get(report.by)?.[0] ?? NaN;
    if (!value) report.curves = "There is no plot until every variable has a value.";
    else if (size > MOST_PLOTTED) report.curves = "The formula is too large to plot.";
    else if (!Number.isFinite(at)) report.curves = "There is no plot around a value that is not finite.";
    else {
      const step = Math.max(REACH, Math.abs(at)) / POINTS;
      const x = Array.from({ length: 2 * POINTS + 1 }, (_, index) => at + (index - POINTS) * step);
      const curves = { at, x, value: curve(x, value), slope: curve(x, slope) };
      report.curves = curves.value.y.some(Number.isFinite) ? curves : "There is no plot, for no value near here is finite.";
    }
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

  private differentiate(expr: number, by: string, hasValues: boolean): (chosen: number) => number {
    const { library, report } = this;
    let slope: (chosen: number) => number = () => NaN;
    const refusal = refusalOf(() => {
      const derivative = library.make("sy_expr_derivative", expr, library.text(by));
      report.derivative = shortened(library.write(derivative, FORMAT.infix));
      if (!hasValues || library.call("sy_expr_node_count", derivative) > MOST_PLOTTED) return;
      report.slope = (slope = this.compile(derivative))(this.inputs.get(by)?.[0] ?? NaN);
    });
    report.derivative ??= refusal;
    return slope;
  }
}

function curve(x: number[], compute: (x: number) => number): Curve {
  const points = x.map((it): Point => [it, compute(it)]);
  return { y: points.map((it) => it[1]), jumps: points.map((it, at) => jumps(points[at - 1] ?? it, it, compute)) };
}

type Point = [x: number, y: number];

/** Where a curve is continuous, its rise soon shrinks as the interval is halved. */
function jumps(left: Point, right: Point, compute: (x: number) => number): boolean {
  const rise = (from: Point, to: Point) => Math.abs(to[1] - from[1]);
  const whole = rise(left, right);
  if (!(whole > 1e-9 * Math.abs(left[1]))) return false;
  for (let halvings = 0; halvings < 24; halvings++) {
    const x = (left[0] + right[0]) / 2;
    const middle: Point = [x, compute(x)];
    if (!Number.isFinite(middle[1])) break;
    [left, right] = rise(left, middle) > rise(middle, right) ? [left, middle] : [middle, right];
    if (rise(left, right) < whole / 10) return false;
  }
  return true;
}
