//! The command-line options, and the grammar that they describe.
//!
//! Clap turns the doc comments of `Options` and its enums into the text of `--help`.

use clap::{ArgGroup, Parser, ValueEnum};
use shuntyard::{Error, Expr, Grammar, Implicit, Quotes, Result, Status};
use std::path::PathBuf;

/// Converts infix formulas to reverse Polish notation (RPN) and other notations, or evaluates them.
///
/// If no formula is given, shunt reads one formula per line from standard input or from --file. The
/// exit status is 1 if a formula was rejected, and 2 for invalid options or an I/O error.
#[derive(Parser)]
#[command(name = "shunt", version, group(ArgGroup::new("computes").multiple(true)))]
pub struct Options {
    /// The formula to convert or evaluate, which may start with `-`
    #[arg(allow_hyphen_values = true, conflicts_with = "file")]
    pub formula: Option<String>,
    /// Read the formulas from this file, one per line
    #[arg(long, value_name = "PATH")]
    pub file: Option<PathBuf>,
    /// The notation of the input
    #[arg(long, value_name = "NOTATION", default_value = "infix")]
    pub from: InputNotation,
    /// The notation of the output [default: rpn, or infix for a derivative]
    #[arg(long, value_name = "NOTATION")]
    to: Option<OutputNotation>,
    /// Write RPN or prefix notation without spaces between the tokens
    #[arg(long, conflicts_with_all = ["eval"])]
    pub no_spaces: bool,
    /// Evaluate the formula in double precision, and print its value
    #[arg(long, conflicts_with_all = ["to", "fold"], group = "computes")]
    pub eval: bool,
    /// Evaluate the formula with exact 64-bit integers, and print its value
    #[arg(long, conflicts_with_all = ["to", "fold", "no_spaces"], group = "computes")]
    pub integer: bool,
    /// Evaluate the formula, and report division by zero, a domain error or overflow as an error
    #[arg(long, conflicts_with_all = ["to", "fold", "no_spaces"], group = "computes")]
    pub checked: bool,
    /// Before writing the formula, substitute the values of --var and fold its constant parts
    #[arg(long, group = "computes")]
    pub fold: bool,
    /// Differentiate the formula with respect to this variable; repeat for higher derivatives
    #[arg(long, value_name = "NAME", conflicts_with = "integer")]
    pub derivative: Vec<String>,
    /// Define a function, for example 'twice(x) = 2*x'
    #[arg(long, value_name = "DEFINITION")]
    define: Vec<String>,
    /// Set a variable, such as x=1.5 or x=pi/2, or an array, such as v[3]=1,2,3
    #[arg(long = "var", value_name = "NAME=VALUE", requires = "computes")]
    pub variables: Vec<String>,
    /// With --fold, leave this constant as a name, for example pi
    #[arg(long, value_name = "NAME", requires = "fold")]
    pub keep: Vec<String>,
    /// Do not warn about likely mistakes, such as 1 < x < 2
    #[arg(long, conflicts_with = "deny_warnings")]
    pub no_warnings: bool,
    /// Treat warnings as errors
    #[arg(long)]
    pub deny_warnings: bool,
    /// The set of operators, functions and constants that formulas use
    #[arg(long, default_value = "math", value_parser = ["math", "c", "python", "pandas", "tinyexpr", "muparser", "empty"])]
    pub dialect: String,
    /// Read 2x as 2*x; with =tight, read 1/2x as 1/(2*x)
    #[arg(long, value_name = "BINDING", num_args = 0..=1, require_equals = true, default_missing_value = "on")]
    implicit_multiplication: Option<ImplicitBinding>,
    /// Use a decimal comma, as in 1,5, and separate arguments with `;`
    #[arg(long)]
    pub decimal_comma: bool,
    /// Ignore case in function names and in word operators such as `and`
    #[arg(long)]
    ignore_case: bool,
    /// Read literals as C does: 010 is octal, 10UL is 10, and 'A' is 65
    #[arg(long)]
    pub c_literals: bool,
    /// Skip text between OPEN and CLOSE as a comment; use \n as CLOSE for a line comment
    #[arg(long, num_args = 2, value_names = ["OPEN", "CLOSE"], allow_hyphen_values = true)]
    comment: Vec<String>,
    /// Read text between OPEN and CLOSE as the name of a variable
    #[arg(long, num_args = 2, value_names = ["OPEN", "CLOSE"], allow_hyphen_values = true)]
    name_quotes: Vec<String>,
    /// Read text between OPEN and CLOSE as a string
    #[arg(long, num_args = 2, value_names = ["OPEN", "CLOSE"], allow_hyphen_values = true)]
    string_quotes: Vec<String>,
    /// Read text between OPEN and CLOSE as a string in which a backslash is an ordinary character
    #[arg(long, num_args = 2, value_names = ["OPEN", "CLOSE"], allow_hyphen_values = true)]
    raw_string_quotes: Vec<String>,
    /// Reject formulas longer than this [default and maximum: 64 MiB]
    #[arg(long, value_name = "BYTES", value_parser = clap::value_parser!(u32).range(1..=crate::lines::MAX_LENGTH as i64))]
    max_length: Option<u32>,
    /// Reject formulas nested more deeply than this [default: 1000000]
    #[arg(long, value_name = "LEVELS")]
    max_depth: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum InputNotation {
    Infix,
    Rpn,
    Counted,
    Prefix,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum OutputNotation {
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
enum ImplicitBinding {
    On,
    Tight,
}

impl Options {
    /// Returns the output notation. A derivative is usually meant for a person to read, so its
    /// default is infix.
    pub fn to(&self) -> OutputNotation {
        let prefers_infix = !self.derivative.is_empty() && !self.no_spaces;
        self.to.unwrap_or(if prefers_infix { OutputNotation::Infix } else { OutputNotation::Rpn })
    }

    /// Returns the maximum length of a formula, in bytes.
    pub fn max_length(&self) -> usize {
        self.max_length.map_or(crate::lines::MAX_LENGTH, |bytes| bytes as usize)
    }

    /// Returns the warnings about `expr` that apply under these options.
    pub fn warnings<'a>(&self, expr: &'a Expr) -> Result<impl Iterator<Item = Error> + use<'a>> {
        let all = (!self.no_warnings).then(|| expr.warnings()).transpose()?;
        // Drop the warnings that do not apply. `Inexact` says that a double rounds an integer
        // literal, which does not happen with `--integer`. `Unsigned` says that a literal is an
        // unsigned integer, which matters only with `--integer`.
        let irrelevant = if self.integer { Status::Inexact } else { Status::Unsigned };
        Ok(all.into_iter().flatten().filter(move |warning| warning.status() != irrelevant))
    }

    /// Builds the grammar, including the functions of `--define`.
    pub fn grammar(&self) -> std::result::Result<Grammar, String> {
        let mut grammar = self.grammar_without_definitions().map_err(|error| error.to_string())?;
        for text in &self.define {
            grammar
                .define_formula(text)
                .map_err(|error| format!("--define: {}", error.render(text)))?;
        }
        Ok(grammar)
    }

    fn grammar_without_definitions(&self) -> Result<Grammar> {
        let mut grammar = Grammar::new(&self.dialect)?;
        grammar.set_implicit_multiplication(match self.implicit_multiplication {
            None => Implicit::Off,
            Some(ImplicitBinding::On) => Implicit::On,
            Some(ImplicitBinding::Tight) => Implicit::Tight,
        })?;
        grammar.set_decimal_comma(self.decimal_comma)?;
        grammar.set_ignore_case(self.ignore_case)?;
        grammar.set_c_literals(self.c_literals)?;
        for (delimiters, kind) in [
            (&self.comment, Quotes::Comment),
            (&self.name_quotes, Quotes::Name),
            (&self.string_quotes, Quotes::String),
            (&self.raw_string_quotes, Quotes::RawString),
        ] {
            for pair in delimiters.chunks(2) {
                let close = if pair[1] == r"\n" { "\n" } else { &pair[1] };
                grammar.define_quotes(&pair[0], close, kind)?;
            }
        }
        grammar.set_max_length(self.max_length())?;
        self.max_depth.map_or(Ok(()), |levels| grammar.set_max_depth(levels))?;
        Ok(grammar)
    }
}
