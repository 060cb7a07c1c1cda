//! The notations in which a formula can be written, and the readers for RPN and prefix text.
//!
//! `format` lists the notations, and [`Expr::write`] chooses the writer: `rpn`, `counted`, `infix`,
//! `order`, `json` or `trees`. The `infix` and `order` writers both leave the spaces between tokens
//! to `spacing`. To read a notation back, `words` splits the text into items, and `read` builds an
//! `Expr` from them.
//!
//! Three files show the parser at work. `trace` reports each step of the shunting-yard algorithm,
//! `reason` explains a step in English, and `trace_table` lays the steps out as a table.

mod counted;
pub mod format;
mod infix;
mod json;
pub mod order;
mod read;
pub mod reason;
pub mod rpn;
mod spacing;
pub mod trace;
pub mod trace_table;
mod trees;
mod words;

use crate::error::{Error, Result, Status, quoted};
use crate::expr::{Expr, Node};
use crate::grammar::Grammar;
use crate::parse::NodeKind;
use crate::system::memory;
use alloc::string::String;
use core::fmt::Write;
use format::Format;

impl Expr {
    /// Returns the formula as text in the notation `format`.
    pub fn write(&self, format: Format) -> Result<String> {
        memory::written(|out| self.write_to(format, out))
    }

    pub(crate) fn write_to(&self, format: Format, out: &mut dyn Write) -> Result {
        if self.rules().scanner.is_none() || !matches!(format, Format::Infix | Format::RpnCounted) {
            return self.write_unchecked(format, out);
        }
        // The host has a callback that recognises its own literals, and we cannot predict how it will split our
        // output into tokens. So parse the output again, and check that it gives the same tree.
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
            Format::Prefix => trees::write_prefix(self, out),
            Format::Infix => infix::write(self, out),
            Format::Order => order::write(self, out),
            Format::Sexpr => trees::write_sexpr(self, out),
            Format::Tree => trees::write_indented(self, out),
            Format::Json => json::write(self, out),
            Format::Dot => trees::write_dot(self, out),
        }
    }
}

/// The parts of a node that must be unchanged after the formula is written and read back.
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

/// Fails if `bytes` of output are over the limit. Only the indented tree and the trace table need
/// this check, because their size can be quadratic in the length of the formula.
fn check_size(notation: &str, bytes: usize) -> Result {
    const LIMIT: usize = 16 << 20;
    if bytes > LIMIT {
        let message =
            format!("the {notation} would be larger than the limit of {} MiB", LIMIT >> 20);
        return Err(Error::new(Status::OutputTooLarge, message));
    }
    Ok(())
}
