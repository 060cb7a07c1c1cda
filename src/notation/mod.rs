//! The ways to write a formula, and to read some of them back. One file for each.

mod counted;
mod dot;
mod infix;
mod json;
mod limited;
pub mod order;
mod prefix;
mod read;
pub mod rpn;
mod sexpr;
mod spacing;
pub mod trace;
pub mod trace_table;
mod tree;
mod words;

use crate::error::{Error, Result, Status, quoted};
use crate::expr::{Expr, Node};
use crate::grammar::Grammar;
use crate::parse::NodeKind;
use crate::system::memory;
use alloc::string::String;
use core::fmt::Write;

/// A way to write a formula. The first four can also be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(C)]
pub enum Format {
    /// `3 2 5 atan2 +`
    Rpn = 0,
    /// `3 2 5 2 atan2 +`: each call follows its number of arguments. Store this form, not plain RPN.
    RpnCounted = 1,
    /// `+ 3 atan2 2 5`
    Prefix = 2,
    /// `3 + atan2(2, 5)`, with only the brackets that the tree needs.
    Infix = 3,
    /// The execution order: one line for each operation.
    Order = 4,
    /// `(+ 3 (atan2 2 5))`
    Sexpr = 5,
    /// An indented tree, one line for each node, of at most 16 MiB.
    Tree = 6,
    /// A versioned list of the nodes, with their spans.
    Json = 7,
    /// The tree as a Graphviz graph.
    Dot = 8,
}

impl Expr {
    /// The formula in another notation.
    pub fn write(&self, format: Format) -> Result<String> {
        memory::written(|out| self.write_to(format, out))
    }

    pub(crate) fn write_to(&self, format: Format, out: &mut dyn Write) -> Result {
        if self.rules().scanner.is_none() || !matches!(format, Format::Infix | Format::RpnCounted) {
            return self.write_unchecked(format, out);
        }
        // Only the scanner knows what it would make of the text.
        let text = memory::written(|out| self.write_unchecked(format, out))?;
        match self.grammar.parse_as(format, &text) {
            Ok(again) if again.nodes().map(outline).eq(self.nodes().map(outline)) => {}
            Err(error) if matches!(error.status(), Status::TooLong | Status::TooDeep) => {}
            Err(error) if error.status() == Status::OutOfMemory => return Err(error),
            _ => {
                let message =
                    format!("with the host's scanner, {} would not read back", quoted(&text));
                return Err(Error::new(Status::AmbiguousText, message));
            }
        }
        Ok(out.write_str(&text)?)
    }

    fn write_unchecked(&self, format: Format, out: &mut dyn Write) -> Result {
        match format {
            Format::Rpn => rpn::write(self, out),
            Format::RpnCounted => counted::write(self, out),
            Format::Prefix => prefix::write(self, out),
            Format::Infix => infix::write(self, out),
            Format::Order => order::write(self, out),
            Format::Sexpr => sexpr::write(self, out),
            Format::Tree => tree::write(self, out),
            Format::Json => json::write(self, out),
            Format::Dot => dot::write(self, out),
        }
    }
}

fn outline(node: Node<'_>) -> (NodeKind, &str, u32) {
    (node.kind(), node.typed(), node.operands())
}

impl Grammar {
    /// Parses infix, RPN, counted RPN or prefix text.
    pub fn parse_as(&self, format: Format, text: &str) -> Result<Expr> {
        match format {
            Format::Infix => self.parse(text),
            Format::Rpn | Format::RpnCounted | Format::Prefix => read::read(self, format, text),
            _ => Err(Error::new(
                Status::InvalidArgument,
                "this format cannot be read; expected infix, RPN, counted RPN or prefix",
            )),
        }
    }
}
