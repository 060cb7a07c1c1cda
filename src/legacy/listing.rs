//! Writes the execution order of legacy RPN in the original example's format: one line for each
//! operation, such as `_00 = a + b;`.

use super::Failure;
use super::tokens::{Class, class, operand_count};
use crate::system::memory::TryPush;
use alloc::vec::Vec;
use core::fmt::{self, Write};

/// The order in which a legacy listing shows operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(C)]
pub enum Operands {
    /// The RPN `ab-` is listed as `b - a`, as in the original Wikipedia example.
    Reversed = 0,
    /// The RPN `ab-` is listed as `a - b`, as in later revisions of that example.
    Natural = 1,
}

/// An operand in the listing: a character of the input, or the result of an earlier line.
enum ListedOperand {
    Letter(u8),
    Temporary(usize),
}

impl fmt::Display for ListedOperand {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            ListedOperand::Letter(letter) => out.write_char(letter.into()),
            ListedOperand::Temporary(number) => write!(out, "_{number:02}"),
        }
    }
}

/// Writes the listing of `rpn`, skipping bytes that are not tokens. After a failure, `out` holds
/// the same partial text that the original example prints.
pub(crate) fn write(rpn: &[u8], order: Operands, out: &mut impl Write) -> Result<(), Failure> {
    let reversed = order == Operands::Reversed;
    out.write_str(if reversed { "order: (arguments in reverse order)\n" } else { "order:\n" })?;
    let mut stack = Vec::new();
    let mut next_temporary = 0;
    for (at, &byte) in rpn.iter().enumerate() {
        match class(byte) {
            Class::Other => {}
            Class::Operand => stack.try_push(ListedOperand::Letter(byte))?,
            Class::Operator | Class::Function => {
                write!(out, "{} = ", ListedOperand::Temporary(next_temporary))?;
                let first = stack.len().checked_sub(operand_count(byte) as usize);
                let first = first.ok_or(Failure::TooFewOperands(at))?;
                if reversed {
                    stack[first..].reverse();
                }
                write_operation(byte, &stack[first..], out)?;
                stack.truncate(first);
                stack.try_push(ListedOperand::Temporary(next_temporary))?;
                next_temporary += 1;
            }
        }
    }
    let [result] = stack.as_slice() else { return Err(Failure::NoSingleResult) };
    Ok(writeln!(out, "{result} is a result")?)
}

fn write_operation(byte: u8, operands: &[ListedOperand], out: &mut impl Write) -> fmt::Result {
    let token = char::from(byte);
    match (class(byte), operands) {
        (Class::Operator, [operand]) => writeln!(out, "{token} {operand};"),
        (Class::Operator, [first, second]) => writeln!(out, "{first} {token} {second};"),
        // The original prints `)` after the last argument, so a call without arguments has no `)`.
        (_, []) => write!(out, "{token}("),
        (_, [first, rest @ ..]) => {
            write!(out, "{token}({first}")?;
            rest.iter().try_for_each(|operand| write!(out, ", {operand}"))?;
            out.write_str(")\n")
        }
    }
}
