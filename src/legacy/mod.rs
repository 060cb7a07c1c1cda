//! The language of the old Wikipedia C example, quirks included.
//!
//! Every token is one character. `a` to `z` and digits are operands, `+ - * / % = !` operators, and
//! `A` to `Z` functions of 0 to 25 arguments. Only brackets and commas are checked, so `a b +`
//! converts.

pub(crate) mod convert;
pub(crate) mod failure;
pub(crate) mod listing;
pub(crate) mod tokens;

pub use listing::Operands;

use crate::error::{Error, Result, Span, Status, quoted};
use crate::grammar::Grammar;
use crate::system::memory::{self, OutOfMemory};
use alloc::string::String;
use core::fmt::Write;
use failure::Failure;

/// Converts one-character infix to RPN without spaces.
pub fn shunting_yard(infix: &str) -> Result<String> {
    memory::written(|out| write_rpn(infix, out))
}

/// Lists the operations of what [`shunting_yard`] gave.
pub fn execution_order(rpn: &str, operands: Operands) -> Result<String> {
    memory::written(|out| write_order(rpn, operands, out))
}

pub(crate) fn write_rpn(infix: &str, out: &mut impl Write) -> Result {
    Grammar::math().rules().check_length(infix.len())?;
    let mut written = Ok(());
    convert::run(
        infix.len(),
        |at| infix.as_bytes()[at],
        |byte| written = written.and(out.write_char(byte.into())),
    )
    .map_err(|failure| explain(failure, infix))?;
    Ok(written?)
}

pub(crate) fn write_order(rpn: &str, operands: Operands, out: &mut impl Write) -> Result {
    Grammar::math().rules().check_length(rpn.len())?;
    listing::write(rpn.as_bytes(), operands, out).map_err(|failure| explain(failure, rpn))
}

fn explain(failure: Failure, text: &str) -> Error {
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
            let status = match text.bytes().any(|byte| tokens::class(byte) != tokens::Class::Other)
            {
                true => Status::MissingOperator,
                false => Status::MissingOperand,
            };
            let end = Span::new(text.len(), text.len());
            return Error::at(status, text, end, "expected exactly one result at the end");
        }
        Failure::OutOfMemory => return OutOfMemory.into(),
    };
    let span = Span::new(at, at + text[at..].chars().next().map_or(0, char::len_utf8));
    Error::at(status, text, span, format!("{} {problem}", quoted(span.of(text))))
}

fn last_unclosed(text: &str) -> usize {
    let mut closers = 0;
    let unclosed = text.bytes().rposition(|byte| {
        closers += i32::from(byte == b')') - i32::from(byte == b'(');
        closers < 0
    });
    unclosed.unwrap_or(0)
}
