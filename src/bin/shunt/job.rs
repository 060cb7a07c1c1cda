//! What is done with each formula.

use crate::options::{Input, Options, Output};
use crate::variables::Variables;
use shuntyard::{Arithmetic, Expr, Flags, Format, Grammar, Integer, Result};
use std::error::Error;

pub struct Job<'a> {
    options: &'a Options,
    grammar: Grammar,
    variables: Variables<'a>,
}

impl<'a> Job<'a> {
    pub fn new(options: &'a Options) -> std::result::Result<Self, Box<dyn Error + Send + Sync>> {
        if options.no_spaces && !matches!(options.to(), Output::Rpn | Output::Prefix) {
            return Err("--no-spaces goes only with --to rpn or --to prefix".into());
        }
        let variables = Variables::new(options)?;
        variables.warnings.iter().try_for_each(|warning| crate::complain(warning))?;
        Ok(Job { options, variables, grammar: options.grammar()? })
    }

    pub fn answer(&self, formula: &str, warn: impl FnMut(shuntyard::Error)) -> Result<String> {
        let Job { options, grammar, variables: Variables { names, reals: values, .. } } = self;
        let from = match options.from {
            Input::Infix => Format::Infix,
            Input::Rpn => Format::Rpn,
            Input::Counted => Format::RpnCounted,
            Input::Prefix => Format::Prefix,
        };
        let mut expr = grammar.parse_as(from, formula)?;
        let declared = self.variables.declare(&expr, options)?;
        let mut warnings = options.warnings(declared.as_ref().unwrap_or(&expr))?;
        if options.deny_warnings
            && let Some(warning) = warnings.next()
        {
            return Err(warning);
        }
        warnings.for_each(warn);
        for by in &options.derivative {
            expr = expr.derivative(by)?;
        }
        if options.eval || options.integer || options.checked {
            return self.value(&expr);
        }
        if options.fold {
            expr =
                expr.fold(names, values, &Vec::from_iter(options.keep.iter().map(String::as_str)))?;
        }
        let text = expr.write(match options.to() {
            Output::Rpn => Format::Rpn,
            Output::Counted => Format::RpnCounted,
            Output::Prefix => Format::Prefix,
            Output::Infix => Format::Infix,
            Output::Order => Format::Order,
            Output::Sexpr => Format::Sexpr,
            Output::Tree => Format::Tree,
            Output::Json => Format::Json,
            Output::Dot => Format::Dot,
            Output::Trace | Output::Reasons => {
                let is_as_typed =
                    options.from == Input::Infix && !options.fold && options.derivative.is_empty();
                let infix = &if is_as_typed { formula.into() } else { expr.write(Format::Infix)? };
                if options.to() == Output::Trace {
                    return grammar.trace_table(infix);
                }
                let mut lines = Vec::new();
                grammar.trace(infix, |step| lines.push(step.reason.to_string()))?;
                return Ok(lines.join("\n"));
            }
        })?;
        Ok(if options.no_spaces { without_spaces(&text, &expr, formula) } else { text })
    }

    fn value(&self, expr: &Expr) -> Result<String> {
        let Job { options, variables: given @ Variables { names, reals, integers, .. }, .. } = self;
        let arithmetic = if options.checked { Arithmetic::Checked } else { Arithmetic::Unchecked };
        if options.integer {
            let position = |index: Integer| index.value().try_into().ok();
            let value = expr.calculate_typed(arithmetic, |it| given.answer(integers, it, position));
            return Ok(value?.value().to_string());
        }
        let position = |index: f64| Some(index as usize).filter(|&it| it as f64 == index);
        Ok(self.number(match options.checked {
            true => expr.calculate(arithmetic, |it| given.answer(reals, it, position))?,
            false => expr.compile(names, Flags::INTERPRET)?.eval(reals)?,
        }))
    }

    /// The shortest text that reads back as `value`.
    fn number(&self, value: f64) -> String {
        let text = format!("{value:?}").to_lowercase();
        text.trim_end_matches(".0").replace('.', if self.options.decimal_comma { "," } else { "." })
    }
}

/// RPN or prefix text with its words joined. A space inside a quotation stays.
fn without_spaces(text: &str, expr: &Expr, formula: &str) -> String {
    let (mut joined, mut rest) = (String::new(), text);
    // Both notations have the operands in the order of the nodes.
    for typed in expr.nodes().map(|node| &formula[node.span()]).filter(|typed| typed.contains(' '))
    {
        if let Some((before, after)) = rest.split_once(typed) {
            (joined, rest) = (joined + &before.replace(' ', "") + typed, after);
        }
    }
    joined + &rest.replace(' ', "")
}
