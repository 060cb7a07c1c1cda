//! Turns one formula into the text that `shunt` prints for it.

use crate::options::{InputNotation, Options, OutputNotation};
use crate::variables::Variables;
use shuntyard::{Arithmetic, Expr, Flags, Format, Grammar, Integer, Result};
use std::error::Error;

/// The options, grammar and variables that all formulas of one run share.
pub struct Job<'a> {
    options: &'a Options,
    grammar: Grammar,
    variables: Variables<'a>,
}

impl<'a> Job<'a> {
    pub fn new(options: &'a Options) -> std::result::Result<Self, Box<dyn Error + Send + Sync>> {
        let can_omit_spaces = matches!(options.to(), OutputNotation::Rpn | OutputNotation::Prefix);
        if options.no_spaces && !can_omit_spaces {
            return Err("--no-spaces goes only with --to rpn or --to prefix".into());
        }
        let variables = Variables::new(options)?;
        variables.warnings.iter().try_for_each(|warning| crate::print_diagnostic(warning))?;
        Ok(Job { options, variables, grammar: options.grammar()? })
    }

    /// Returns the value of `formula`, or its text in the output notation. Each warning about the
    /// formula is passed to `warn`.
    pub fn process(&self, formula: &str, warn: impl FnMut(shuntyard::Error)) -> Result<String> {
        let Job { options, grammar, variables } = self;
        let input_format = match options.from {
            InputNotation::Infix => Format::Infix,
            InputNotation::Rpn => Format::Rpn,
            InputNotation::Counted => Format::RpnCounted,
            InputNotation::Prefix => Format::Prefix,
        };
        let mut expr = grammar.parse_as(input_format, formula)?;
        self.report_warnings(&expr, warn)?;
        for variable in &options.derivative {
            expr = expr.derivative(variable)?;
        }
        let wants_value = options.eval || options.integer || options.checked;
        if wants_value {
            return self.evaluate(&expr);
        }
        if options.fold {
            let keep = Vec::from_iter(options.keep.iter().map(String::as_str));
            expr = expr.fold(&variables.names, &variables.floats, &keep)?;
        }
        self.write(&expr, formula)
    }

    /// Passes each warning to `warn`. With `--deny-warnings`, returns the first one as an error.
    fn report_warnings(&self, expr: &Expr, warn: impl FnMut(shuntyard::Error)) -> Result {
        let declared = self.variables.declare_shadowed_constants(expr, self.options)?;
        let mut warnings = self.options.warnings(declared.as_ref().unwrap_or(expr))?;
        if self.options.deny_warnings
            && let Some(warning) = warnings.next()
        {
            return Err(warning);
        }
        warnings.for_each(warn);
        Ok(())
    }

    /// Writes `expr` in the output notation. `formula` is the text that the user typed.
    fn write(&self, expr: &Expr, formula: &str) -> Result<String> {
        let text = expr.write(match self.options.to() {
            OutputNotation::Rpn => Format::Rpn,
            OutputNotation::Counted => Format::RpnCounted,
            OutputNotation::Prefix => Format::Prefix,
            OutputNotation::Infix => Format::Infix,
            OutputNotation::Order => Format::Order,
            OutputNotation::Sexpr => Format::Sexpr,
            OutputNotation::Tree => Format::Tree,
            OutputNotation::Json => Format::Json,
            OutputNotation::Dot => Format::Dot,
            OutputNotation::Trace | OutputNotation::Reasons => return self.trace(expr, formula),
        })?;
        Ok(if self.options.no_spaces { without_spaces(&text, expr, formula) } else { text })
    }

    /// Returns the parser's steps, as a table or as one reason per line. Only infix text can be
    /// traced. So if the formula was typed in another notation, or has been folded or
    /// differentiated, `expr` is first converted to infix.
    fn trace(&self, expr: &Expr, formula: &str) -> Result<String> {
        let Job { options, grammar, .. } = self;
        let is_transformed = options.fold || !options.derivative.is_empty();
        let is_as_typed = options.from == InputNotation::Infix && !is_transformed;
        let infix = &if is_as_typed { formula.into() } else { expr.write(Format::Infix)? };
        if options.to() == OutputNotation::Trace {
            return grammar.trace_table(infix);
        }
        let mut lines = Vec::new();
        grammar.trace(infix, |step| lines.push(step.reason.to_string()))?;
        Ok(lines.join("\n"))
    }

    fn evaluate(&self, expr: &Expr) -> Result<String> {
        let Job { options, variables, .. } = self;
        let arithmetic = if options.checked { Arithmetic::Checked } else { Arithmetic::Unchecked };
        if options.integer {
            let to_index = |subscript: Integer| subscript.value().try_into().ok();
            let value = expr.calculate_typed(arithmetic, |question| {
                variables.resolve(&variables.integers, question, to_index)
            })?;
            return Ok(value.value().to_string());
        }
        let value = if options.checked {
            let to_index = |subscript: f64| {
                Some(subscript as usize).filter(|&index| index as f64 == subscript)
            };
            expr.calculate(arithmetic, |question| {
                variables.resolve(&variables.floats, question, to_index)
            })?
        } else {
            expr.compile(&variables.names, Flags::INTERPRET)?.eval(&variables.floats)?
        };
        Ok(self.format_number(value))
    }

    /// Returns the shortest text that parses back to `value`.
    fn format_number(&self, value: f64) -> String {
        let text = format!("{value:?}").to_lowercase();
        text.trim_end_matches(".0").replace('.', if self.options.decimal_comma { "," } else { "." })
    }
}

/// Removes the spaces between the tokens of RPN or prefix `text`. Spaces inside a quoted name or a
/// string are kept.
fn without_spaces(text: &str, expr: &Expr, formula: &str) -> String {
    let mut joined = String::new();
    let mut rest = text;
    // RPN and prefix notation both list the operands in the same order as `expr.nodes()`, so each
    // quoted token can be found by searching forward from the previous one.
    let tokens = expr.nodes().map(|node| &formula[node.span()]);
    for quoted in tokens.filter(|token| token.contains(' ')) {
        if let Some((before, after)) = rest.split_once(quoted) {
            joined += &before.replace(' ', "");
            joined += quoted;
            rest = after;
        }
    }
    joined + &rest.replace(' ', "")
}
