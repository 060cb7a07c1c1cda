//! The legacy execution-order listing.

use super::failure::Failure;
use super::tokens::{Class, class, operand_count};
use crate::system::memory::TryPush;
use alloc::vec::Vec;
use core::fmt::{self, Write};

/// The order in which a legacy listing shows operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(C)]
pub enum Operands {
    /// `ab-` lists as `b - a`, as in the original.
    Reversed = 0,
    /// `ab-` lists as `a - b`, as in later revisions of the example.
    Natural = 1,
}

enum Value {
    Letter(u8),
    Temporary(usize),
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Value::Letter(letter) => out.write_char(letter.into()),
            Value::Temporary(number) => write!(out, "_{number:02}"),
        }
    }
}

/// Bytes that are no token are skipped. On failure the text stops where the original's does.
pub(crate) fn write(rpn: &[u8], order: Operands, out: &mut impl Write) -> Result<(), Failure> {
    let reversed = order == Operands::Reversed;
    out.write_str(if reversed { "order: (arguments in reverse order)\n" } else { "order:\n" })?;
    let (mut stack, mut steps) = (Vec::new(), 0);
    for (at, &byte) in rpn.iter().enumerate() {
        match class(byte) {
            Class::Other => {}
            Class::Operand => stack.try_push(Value::Letter(byte))?,
            Class::Operator | Class::Function => {
                write!(out, "{} = ", Value::Temporary(steps))?;
                let first = stack.len().checked_sub(operand_count(byte) as usize);
                let first = first.ok_or(Failure::TooFewOperands(at))?;
                if reversed {
                    stack[first..].reverse();
                }
                operation(byte, &stack[first..], out)?;
                stack.truncate(first);
                stack.try_push(Value::Temporary(steps))?;
                steps += 1;
            }
        }
    }
    let [result] = stack.as_slice() else { return Err(Failure::NoSingleResult) };
    Ok(writeln!(out, "{result} is a result")?)
}

fn operation(byte: u8, operands: &[Value], out: &mut impl Write) -> fmt::Result {
    let token = char::from(byte);
    match (class(byte), operands) {
        (Class::Operator, [operand]) => writeln!(out, "{token} {operand};"),
        (Class::Operator, [first, second]) => writeln!(out, "{first} {token} {second};"),
        // The original closes a call after its last argument, so never if it has none.
        (_, []) => write!(out, "{token}("),
        (_, [first, rest @ ..]) => {
            write!(out, "{token}({first}")?;
            rest.iter().try_for_each(|operand| write!(out, ", {operand}"))?;
            out.write_str(")\n")
        }
    }
}
