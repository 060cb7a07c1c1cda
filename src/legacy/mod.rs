//! The language of the C example that Wikipedia's article once had, including its quirks.
//!
//! Every token is one character. The letters `a` to `z` and the digits are operands, and `+ - * / %
//! = !` are operators. The letters `A` to `Z` are functions of 0 to 25 arguments. Only brackets and
//! commas are checked, so malformed input such as `a b +` converts without an error.

// `tokens` classifies the characters, `convert` turns infix into RPN, and `listing` writes the
// execution order of RPN. `convert` and `listing` report errors as a `Failure`. The functions in
// this file turn a `Failure` into an `Error`, whereas the C functions that replace the original
// example print that example's own message.
pub(crate) mod convert;
pub(crate) mod listing;
pub(crate) mod tokens;

pub use listing::Operands;

use crate::error::{Error, Result, Span, Status, quoted};
use crate::grammar::Grammar;
use crate::system::memory::{self, OutOfMemory};
use alloc::string::String;
use core::fmt::Write;

/// The reason why a legacy call failed. Each number is a byte offset in the input.
pub(crate) enum Failure {
    /// A comma is outside all brackets.
    StraySeparator(usize),
    /// A `)` has no matching `(`.
    StrayCloser(usize),
    /// A `(` has no matching `)`.
    Unclosed,
    UnknownToken(usize),
    TooFewOperands(usize),
    /// The RPN leaves no value on the stack, or more than one.
    NoSingleResult,
    OutOfMemory,
}

impl From<OutOfMemory> for Failure {
    fn from(_: OutOfMemory) -> Self {
        Failure::OutOfMemory
    }
}

impl From<core::fmt::Error> for Failure {
    fn from(_: core::fmt::Error) -> Self {
        Failure::OutOfMemory
    }
}

/// Converts an infix formula of one-character tokens to RPN without spaces: `a+b*c` becomes
/// `abc*+`.
pub fn shunting_yard(infix: &str) -> Result<String> {
    memory::written(|out| write_rpn(infix, out))
}

/// Lists the operations of `rpn` in execution order, one per line. `rpn` is a result of
/// [`shunting_yard`].
pub fn execution_order(rpn: &str, operands: Operands) -> Result<String> {
    memory::written(|out| write_order(rpn, operands, out))
}

pub(crate) fn write_rpn(infix: &str, out: &mut impl Write) -> Result {
    Grammar::bare_math().rules().check_length(infix.len())?;
    let mut written = Ok(());
    convert::run(
        infix.len(),
        |at| infix.as_bytes()[at],
        |byte| written = written.and(out.write_char(byte.into())),
    )
    .map_err(|failure| to_error(failure, infix))?;
    Ok(written?)
}

pub(crate) fn write_order(rpn: &str, operands: Operands, out: &mut impl Write) -> Result {
    Grammar::bare_math().rules().check_length(rpn.len())?;
    listing::write(rpn.as_bytes(), operands, out).map_err(|failure| to_error(failure, rpn))
}

/// Converts a failure to an error with a message and a position in `text`.
fn to_error(failure: Failure, text: &str) -> Error {
    let (status, at, problem) = match failure {
        Failure::StraySeparator(at) => (Status::MisplacedSeparator, at, "stands outside brackets"),
        Failure::StrayCloser(at) => (Status::Unbalanced, at, "has no `(` before it"),
        Failure::Unclosed => (Status::Unbalanced, last_unclosed(text), "is never closed"),
        Failure::UnknownToken(at) => (
            Status::UnknownToken,
            at,
            "is not an ASCII letter, a digit, a space or one of + - * / % = ! ( ) ,",
        ),
        Failure::TooFewOperands(at) => (Status::MissingOperand, at, "has too few operands"),
        Failure::NoSingleResult => {
            let has_tokens = text.bytes().any(|byte| tokens::class(byte) != tokens::Class::Other);
            let status = if has_tokens { Status::MissingOperator } else { Status::MissingOperand };
            let end = Span::new(text.len(), text.len());
            return Error::at(status, text, end, "expected exactly one result at the end");
        }
        Failure::OutOfMemory => return OutOfMemory.into(),
    };
    let span = Span::new(at, at + text[at..].chars().next().map_or(0, char::len_utf8));
    Error::at(status, text, span, format!("{} {problem}", quoted(span.of(text))))
}

/// Returns the offset of the last `(` that has no matching `)`.
fn last_unclosed(text: &str) -> usize {
    let mut unmatched_closers = 0;
    let unclosed = text.bytes().rposition(|byte| {
        unmatched_closers += i32::from(byte == b')') - i32::from(byte == b'(');
        unmatched_closers < 0
    });
    unclosed.unwrap_or(0)
}
