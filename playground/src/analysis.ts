// Builds the report for one formula, by calling the library for everything that the page shows.

import { Inputs } from "./inputs";
import { catchError, FORMAT, Library, NAMES, OPTION } from "./library";
import { isDrawable, rangeAround } from "./range";
import { CHECKBOXES, emptyReport, type PlotData, type Report, type Settings, type TreeNode } from "./report";
import { sample } from "./sampling";

const MAX_STEPS = 2000;
const MAX_WARNINGS = 5;
const MAX_TREE_NODES = 300;
const MAX_PLOTTED_NODES = 20_000;
const MAX_TEXT_LENGTH = 20_000;

/** Computes a formula with `x` in place of the plotted variable. Without `x`, every variable has the value in its field. */
type Evaluator = (x?: number) => number;

export function analyse(module: WebAssembly.Module, settings: Settings): Report {
  const report = emptyReport(settings.formula);
  if (!settings.formula.trim()) return report;
  const error = catchError(() => new Analysis(new Library(module, settings.formula), settings, report).run());
  if (error) report.notices.unshift(error);
  return report;
}

function truncate(text: string): string {
  return text.length > MAX_TEXT_LENGTH ? text.slice(0, MAX_TEXT_LENGTH) + " …" : text;
}

/** Fills in a report stage by stage. If a stage throws, the report keeps the results of the earlier stages. */
class Analysis {
  private readonly grammar: number;

  constructor(
    private readonly library: Library,
    private readonly settings: Settings,
    private readonly report: Report,
  ) {
    this.grammar = library.create("sy_grammar_new", library.copyString(settings.dialect));
    for (const name of ["implicit", ...CHECKBOXES] as const) {
      const value = Number(settings[name]);
      if (value) library.callChecked("sy_grammar_set_option", this.grammar, OPTION[name], value);
    }
  }

  run(): void {
    const { library, report } = this;
    Object.assign(report, library.trace(this.grammar, MAX_STEPS));
    const parsed = library.parse(this.grammar);
    this.writeNotations(parsed);

    const inputs = new Inputs(library, this.grammar, this.settings, parsed);
    report.variables = inputs.variables;
    report.unlisted = inputs.unlisted;
    const expr = inputs.applyTypes(parsed);
    this.addNotices(expr);
    const scalars = inputs.scalars();
    report.scalars = scalars;
    report.by = [this.settings.by, "x"].find((name) => scalars.includes(name)) ?? scalars[0];

    // The formula is compiled even if a field is invalid, so that the formula's own errors are still reported.
    const value = this.compile(expr, inputs);
    if (inputs.areValid()) report.value = value();
    if (report.by === undefined) return;
    const slope = this.differentiate(expr, report.by, inputs, value);
    if (inputs.areValid()) report.slope = slope?.();

    if (!inputs.areValid()) report.plot = "There is no plot until every variable has a value.";
    else if (library.nodeCount(expr) > MAX_PLOTTED_NODES) report.plot = "The formula is too large to plot.";
    else report.plot = this.plot(report.by, inputs.valueOf(report.by), value, slope);
  }

  private writeNotations(expr: number): void {
    const { library, report } = this;
    report.rpn = truncate(library.write(expr, FORMAT.rpn));
    report.order = truncate(library.write(expr, FORMAT.order));
    if (library.nodeCount(expr) > MAX_TREE_NODES) return;
    report.nodes = (JSON.parse(library.write(expr, FORMAT.json)) as { nodes: TreeNode[] }).nodes;
  }

  private addNotices(expr: number): void {
    const { notices } = this.report;
    const { warnings, omitted } = this.library.warnings(expr, MAX_WARNINGS);
    notices.push(...warnings);
    if (omitted) notices.push({ kind: "note", message: `${omitted} more ${omitted > 1 ? "warnings are" : "warning is"} not shown` });
    const [reduction] = this.library.names(expr, NAMES.reductions);
    if (reduction) notices.push({ kind: "note", message: `this page holds only one row of data, so \`${reduction}\` sees a single value` });
  }

  private compile(expr: number, inputs: Inputs): Evaluator {
    const { library } = this;
    const { declarations, values } = inputs.forCompiler();
    const program = library.create("sy_compile", expr, library.copyStrings(declarations), declarations.length, 0);
    const plottedIndex = inputs.indexOf(this.report.by);
    const evaluate = library.evaluator(program, values);
    return (x) => evaluate(plottedIndex, x ?? values[plottedIndex] ?? NaN);
  }

  /** Adds the derivative to the report. Returns its evaluator, unless differentiation fails or the result is too large. */
  private differentiate(expr: number, by: string, inputs: Inputs, value: Evaluator): Evaluator | undefined {
    const { library, report } = this;
    let slope: Evaluator | undefined;
    const error = catchError(() => {
      const derivative = library.create("sy_expr_derivative", expr, library.copyString(by));
      report.derivative = truncate(library.write(derivative, FORMAT.infix));
      if (library.nodeCount(derivative) > MAX_PLOTTED_NODES) return;
      const evaluate = this.compile(derivative, inputs);
      // A derivative's formula can have a value where the original formula has none: 1/x at x = -1, for ln(x).
      slope = (x) => (Number.isFinite(value(x)) ? evaluate(x) : NaN);
    });
    report.derivative ??= error;
    return slope;
  }

  private plot(variable: string, chosenX: number, value: Evaluator, slope?: Evaluator): PlotData | string {
    // A range that the user chose for another variable does not apply to this one.
    const userRange = [variable, ""].includes(this.settings.by) ? this.settings.range : undefined;
    const range = userRange ?? rangeAround(chosenX);
    if (!isDrawable(range)) return "There is no plot, because the variable's value is too large or is not a number.";
    return { variable, range, value: sample(value, range, chosenX), slope: slope && sample(slope, range, chosenX) };
  }
}
