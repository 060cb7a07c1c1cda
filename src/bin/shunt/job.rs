//! What is done with each formula.

use crate::options::{Input, Options, Output};
use shuntyard::{Flags, Format, Grammar, Result};
use std::error::Error;

pub struct Job<'a> {
    options: &'a Options,
    grammar: Grammar,
    names: Vec<&'a str>,
    values: Vec<f64>,
}

impl<'a> Job<'a> {
    pub fn new(options: &'a Options) -> std::result::Result<Self, Box<dyn Error + Send + Sync>> {
        if options.no_spaces && !matches!(options.to, Output::Rpn | Output::Prefix) {
            return Err("--no-spaces goes only with --to rpn or --to prefix".into());
        }
        // A value is a formula of its own, in the math dialect.
        let mut math = Grammar::math();
        math.set_decimal_comma(options.decimal_comma)?;
        let separator = if options.decimal_comma { ';' } else { ',' };
        let (mut names, mut values) = (Vec::new(), Vec::new());
        for variable in &options.variables {
            let refuse = |problem: &str| format!("--var {variable}: {problem}");
            let (name, list) =
                variable.split_once('=').ok_or_else(|| refuse("expected NAME=VALUE"))?;
            names.push(name.trim());
            for value in
                list.split(|character| character == separator && name.trim().ends_with(']'))
            {
                values.push(
                    math.calculate(value, &[], &[]).map_err(|error| refuse(error.message()))?,
                );
            }
            // The library checks that the names are distinct, and that they match the values.
            math.calculate("0", &names, &values).map_err(|error| refuse(error.message()))?;
        }
        Ok(Job { options, grammar: options.grammar()?, names, values })
    }

    pub fn answer(&self, formula: &str) -> Result<String> {
        let Job { options, grammar, names, values } = self;
        let from = match options.from {
            Input::Infix => Format::Infix,
            Input::Rpn => Format::Rpn,
            Input::Counted => Format::RpnCounted,
            Input::Prefix => Format::Prefix,
        };
        let mut expr = grammar.parse_as(from, formula)?;
        if options.eval {
            return Ok(self.number(expr.compile(names, Flags::INTERPRET)?.eval(values)?));
        }
        if options.fold {
            expr =
                expr.fold(names, values, &Vec::from_iter(options.keep.iter().map(String::as_str)))?;
        }
        let text = expr.write(match options.to {
            Output::Rpn => Format::Rpn,
            Output::Counted => Format::RpnCounted,
            Output::Prefix => Format::Prefix,
            Output::Infix => Format::Infix,
            Output::Order => Format::Order,
            Output::Sexpr => Format::Sexpr,
            Output::Tree => Format::Tree,
            Output::Json => Format::Json,
            Output::Dot => Format::Dot,
            Output::Trace if options.from == Input::Infix && !options.fold => {
                return grammar.trace_table(formula);
            }
            Output::Trace => return grammar.trace_table(&expr.write(Format::Infix)?),
        })?;
        Ok(if options.no_spaces { text.replace(' ', "") } else { text })
    }

    /// The shortest text that reads back as `value`.
    fn number(&self, value: f64) -> String {
        let text = format!("{value:?}").to_lowercase();
        text.trim_end_matches(".0").replace('.', if self.options.decimal_comma { "," } else { "." })
    }
}
