//! The command line.

use clap::{ArgGroup, Parser, ValueEnum};
use shuntyard::{Error, Expr, Grammar, Implicit, Quotes, Result, Status};
use std::path::PathBuf;

/// Converts infix formulas to RPN and other notations, or computes them.
///
/// With no formula, it reads one from each line of standard input or of --file. The exit status is
/// 1 if a formula was refused, and 2 for any other trouble.
#[derive(Parser)]
#[command(name = "shunt", version, group(ArgGroup::new("computes").multiple(true)))]
pub struct Options {
    /// The formula. It may start with `-`
    #[arg(allow_hyphen_values = true, conflicts_with = "file")]
    pub formula: Option<String>,
    /// Read the formulas from this file
    #[arg(long, value_name = "PATH")]
    pub file: Option<PathBuf>,
    /// The notation to read
    #[arg(long, value_name = "NOTATION", default_value = "infix")]
    pub from: Input,
    /// The notation to write [default: rpn, or infix for a derivative]
    #[arg(long, value_name = "NOTATION")]
    to: Option<Output>,
    /// Write RPN without spaces
    #[arg(long, conflicts_with_all = ["eval"])]
    pub no_spaces: bool,
    /// Print the value
    #[arg(long, conflicts_with_all = ["to", "fold"], group = "computes")]
    pub eval: bool,
    /// Print the value, computed on exact 64-bit integers
    #[arg(long, conflicts_with_all = ["to", "fold", "no_spaces"], group = "computes")]
    pub integer: bool,
    /// Print the value, but refuse a division by zero, a domain error or an overflow
    #[arg(long, conflicts_with_all = ["to", "fold", "no_spaces"], group = "computes")]
    pub checked: bool,
    /// Fold the constants and the given variables first
    #[arg(long, group = "computes")]
    pub fold: bool,
    /// Take the derivative by this variable first; given again, take the next one
    #[arg(long, value_name = "NAME", conflicts_with = "integer")]
    pub derivative: Vec<String>,
    /// Define a function, as 'twice(x) = 2*x'
    #[arg(long, value_name = "DEFINITION")]
    define: Vec<String>,
    /// Give a variable, as x=1.5 or x=pi/2, or an array, as v[3]=1,2,3
    #[arg(long = "var", value_name = "NAME=VALUE", requires = "computes")]
    pub variables: Vec<String>,
    /// Keep this name from being folded, though it is a constant
    #[arg(long, value_name = "NAME", requires = "fold")]
    pub keep: Vec<String>,
    /// Do not warn of formulas that are unlikely to mean what they say
    #[arg(long, conflicts_with = "deny_warnings")]
    pub no_warnings: bool,
    /// Refuse such formulas
    #[arg(long)]
    pub deny_warnings: bool,
    /// The grammar
    #[arg(long, default_value = "math", value_parser = ["math", "c", "pandas", "tinyexpr", "muparser", "empty"])]
    pub dialect: String,
    /// Read 2x as 2*x; with =tight, read 1/2x as 1/(2*x)
    #[arg(long, value_name = "BINDING", num_args = 0..=1, require_equals = true, default_missing_value = "on")]
    implicit_multiplication: Option<Binding>,
    /// Read 1,5 as a number, and `;` between arguments
    #[arg(long)]
    pub decimal_comma: bool,
    /// Match function names and word operators in any case
    #[arg(long)]
    ignore_case: bool,
    /// Read 010 as octal, 10UL as 10, and 'A' as 65
    #[arg(long)]
    pub c_literals: bool,
    /// Skip what stands between these; CLOSE is \n for the end of the line
    #[arg(long, num_args = 2, value_names = ["OPEN", "CLOSE"], allow_hyphen_values = true)]
    comment: Vec<String>,
    /// Read what stands between these as a variable's name
    #[arg(long, num_args = 2, value_names = ["OPEN", "CLOSE"], allow_hyphen_values = true)]
    name_quotes: Vec<String>,
    /// Read what stands between these as a string
    #[arg(long, num_args = 2, value_names = ["OPEN", "CLOSE"], allow_hyphen_values = true)]
    string_quotes: Vec<String>,
    /// The same, but a backslash in it is an ordinary character
    #[arg(long, num_args = 2, value_names = ["OPEN", "CLOSE"], allow_hyphen_values = true)]
    raw_string_quotes: Vec<String>,
    /// Refuse longer formulas [default and most: 64 MiB]
    #[arg(long, value_name = "BYTES", value_parser = clap::value_parser!(u32).range(1..=crate::lines::MAX_LENGTH as i64))]
    max_length: Option<u32>,
    /// Refuse formulas that nest deeper [default: 1000000]
    #[arg(long, value_name = "LEVELS")]
    max_depth: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Input {
    Infix,
    Rpn,
    Counted,
    Prefix,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Output {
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
    Reasons,
}

#[derive(Clone, Copy, ValueEnum)]
enum Binding {
    On,
    Tight,
}

impl Options {
    pub fn to(&self) -> Output {
        let is_read = !self.derivative.is_empty() && !self.no_spaces;
        self.to.unwrap_or(if is_read { Output::Infix } else { Output::Rpn })
    }

    /// The limit on a formula, in bytes.
    pub fn max_length(&self) -> usize {
        self.max_length.map_or(crate::lines::MAX_LENGTH, |bytes| bytes as usize)
    }

    /// Those that the user wants to hear of.
    pub fn warnings<'a>(&self, expr: &'a Expr) -> Result<impl Iterator<Item = Error> + use<'a>> {
        let all = (!self.no_warnings).then(|| expr.warnings()).transpose()?;
        let untrue = if self.integer { Status::Inexact } else { Status::Unsigned };
        Ok(all.into_iter().flatten().filter(move |warning| warning.status() != untrue))
    }

    pub fn grammar(&self) -> std::result::Result<Grammar, String> {
        let mut grammar = self.syntax().map_err(|error| error.to_string())?;
        for text in &self.define {
            grammar
                .define_formula(text)
                .map_err(|error| format!("--define: {}", error.render(text)))?;
        }
        Ok(grammar)
    }

    fn syntax(&self) -> Result<Grammar> {
        let mut grammar = Grammar::new(&self.dialect)?;
        grammar.set_implicit_multiplication(match self.implicit_multiplication {
            None => Implicit::Off,
            Some(Binding::On) => Implicit::On,
            Some(Binding::Tight) => Implicit::Tight,
        })?;
        grammar.set_decimal_comma(self.decimal_comma)?;
        grammar.set_ignore_case(self.ignore_case)?;
        grammar.set_c_literals(self.c_literals)?;
        for (marks, kind) in [
            (&self.comment, Quotes::Comment),
            (&self.name_quotes, Quotes::Name),
            (&self.string_quotes, Quotes::String),
            (&self.raw_string_quotes, Quotes::RawString),
        ] {
            for pair in marks.chunks(2) {
                let close = if pair[1] == r"\n" { "\n" } else { &pair[1] };
                grammar.define_quotes(&pair[0], close, kind)?;
            }
        }
        grammar.set_max_length(self.max_length())?;
        self.max_depth.map_or(Ok(()), |levels| grammar.set_max_depth(levels))?;
        Ok(grammar)
    }
}
