//! The command line, and what it asks for each formula.

use clap::{Parser, ValueEnum};
use shuntyard::{Flags, Format, Grammar, Implicit, Result};
use std::path::PathBuf;

/// Converts infix formulas to RPN and other notations, or computes them.
///
/// With no formula, it reads one from each line of standard input or of --file. The exit status is
/// 1 if a formula was refused, and 2 for any other trouble.
#[derive(Parser)]
#[command(name = "shunt", version)]
pub struct Options {
    /// The formula. It may start with `-`
    #[arg(allow_hyphen_values = true, conflicts_with = "file")]
    pub formula: Option<String>,
    /// Read the formulas from this file
    #[arg(long, value_name = "PATH")]
    pub file: Option<PathBuf>,
    /// The notation to read
    #[arg(long, value_name = "NOTATION", default_value = "infix")]
    from: Input,
    /// The notation to write
    #[arg(long, value_name = "NOTATION", default_value = "rpn")]
    to: Output,
    /// Write RPN without spaces
    #[arg(long, conflicts_with_all = ["eval"])]
    no_spaces: bool,
    /// Print the value
    #[arg(long, conflicts_with_all = ["to", "fold"], group = "computes")]
    eval: bool,
    /// Fold the constants and the given variables first
    #[arg(long, group = "computes")]
    fold: bool,
    /// Give a variable, as x=1.5, or an array, as v[3]=1,2,3
    #[arg(long = "var", value_name = "NAME=VALUE", value_parser = variable, requires = "computes")]
    variables: Vec<Variable>,
    /// Keep this name from being folded, though it is a constant
    #[arg(long, value_name = "NAME", requires = "fold")]
    keep: Vec<String>,
    /// The grammar
    #[arg(long, default_value = "math", value_parser = ["math", "c", "empty"])]
    dialect: String,
    /// Read 2x as 2*x; with =tight, read 1/2x as 1/(2*x)
    #[arg(long, value_name = "BINDING", num_args = 0..=1, require_equals = true, default_missing_value = "on")]
    implicit_multiplication: Option<Binding>,
    /// Read 1,5 as a number, and `;` between arguments
    #[arg(long)]
    decimal_comma: bool,
    /// Match function names and word operators in any case
    #[arg(long)]
    ignore_case: bool,
    /// Refuse longer formulas [default and most: 64 MiB]
    #[arg(long, value_name = "BYTES", value_parser = clap::value_parser!(u32).range(1..=crate::lines::MAX_LENGTH as i64))]
    max_length: Option<u32>,
    /// Refuse formulas that nest deeper [default: 1000000]
    #[arg(long, value_name = "LEVELS")]
    max_depth: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Input {
    Infix,
    Rpn,
    Counted,
    Prefix,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Output {
    Rpn,
    Counted,
    Prefix,
    Infix,
    Order,
    Sexpr,
    Tree,
    Json,
    Dot,
    Trace,
}

#[derive(Clone, Copy, ValueEnum)]
enum Binding {
    On,
    Tight,
}

#[derive(Clone)]
struct Variable {
    name: String,
    values: Vec<f64>,
}

/// A value may be any constant formula of the `math` dialect, such as `-pi/2`.
fn variable(text: &str) -> std::result::Result<Variable, String> {
    let (name, values) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    let name = name.trim().to_owned();
    let values = if name.ends_with(']') { values.split(',').collect() } else { vec![values] };
    let value = |text: &str| {
        let value = Grammar::math().calculate(text, &[], &[]);
        // A lone number with a decimal comma is not ambiguous.
        value.or_else(|error| {
            text.trim().replace(',', ".").parse().map_err(|_| error.message().to_owned())
        })
    };
    let values = values.into_iter().map(value).collect::<std::result::Result<Vec<_>, _>>()?;
    Grammar::math().calculate("0", &[&name], &values).map_err(|error| error.to_string())?;
    Ok(Variable { name, values })
}

impl Options {
    pub fn grammar(&self) -> Result<Grammar> {
        let mut grammar = Grammar::new(&self.dialect)?;
        grammar.set_implicit_multiplication(match self.implicit_multiplication {
            None => Implicit::Off,
            Some(Binding::On) => Implicit::On,
            Some(Binding::Tight) => Implicit::Tight,
        })?;
        grammar.set_decimal_comma(self.decimal_comma)?;
        grammar.set_ignore_case(self.ignore_case)?;
        self.max_length.map_or(Ok(()), |bytes| grammar.set_max_length(bytes as usize))?;
        self.max_depth.map_or(Ok(()), |levels| grammar.set_max_depth(levels))?;
        Ok(grammar)
    }

    /// Whether `--no-spaces` was given with a notation that has no such form.
    pub fn misuses_no_spaces(&self) -> bool {
        self.no_spaces && !matches!(self.to, Output::Rpn | Output::Prefix)
    }

    pub fn answer(&self, grammar: &Grammar, formula: &str) -> Result<String> {
        let names = Vec::from_iter(self.variables.iter().map(|variable| variable.name.as_str()));
        let values = Vec::from_iter(
            self.variables.iter().flat_map(|variable| variable.values.iter().copied()),
        );
        let from = match self.from {
            Input::Infix => Format::Infix,
            Input::Rpn => Format::Rpn,
            Input::Counted => Format::RpnCounted,
            Input::Prefix => Format::Prefix,
        };
        let mut expr = grammar.parse_as(from, formula)?;
        if self.eval {
            return Ok(self.number(expr.compile(&names, Flags::INTERPRET)?.eval(&values)?));
        }
        if self.fold {
            expr =
                expr.fold(&names, &values, &Vec::from_iter(self.keep.iter().map(String::as_str)))?;
        }
        let text = expr.write(match self.to {
            Output::Rpn => Format::Rpn,
            Output::Counted => Format::RpnCounted,
            Output::Prefix => Format::Prefix,
            Output::Infix => Format::Infix,
            Output::Order => Format::Order,
            Output::Sexpr => Format::Sexpr,
            Output::Tree => Format::Tree,
            Output::Json => Format::Json,
            Output::Dot => Format::Dot,
            Output::Trace if self.from == Input::Infix && !self.fold => {
                return grammar.trace_table(formula);
            }
            Output::Trace => return grammar.trace_table(&expr.write(Format::Infix)?),
        })?;
        Ok(if self.no_spaces { text.replace(' ', "") } else { text })
    }

    /// The shortest text that reads back as `value`.
    fn number(&self, value: f64) -> String {
        let text = format!("{value:?}").to_lowercase();
        text.trim_end_matches(".0").replace('.', if self.decimal_comma { "," } else { "." })
    }
}
