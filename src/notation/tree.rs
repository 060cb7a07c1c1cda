//! An indented text tree.

use super::limited;
use super::rpn::label;
use crate::error::{Result, printed};
use crate::expr::Expr;
use crate::system::memory::Text;
use core::fmt::Write;

pub fn write(expr: &Expr, out: &mut dyn Write) -> Result {
    let (mut indent, mut size) = (Text::default(), 0);
    for visit in expr.traverse() {
        let (branch, below) = match visit.node.parent() {
            None => ("", ""),
            Some((parent, position)) if position + 1 == parent.operands() => ("└── ", "    "),
            Some(_) => ("├── ", "│   "),
        };
        if visit.is_first() {
            size += indent.0.len() + branch.len() + visit.node.typed().len() + "u\n".len();
            limited::check("indented tree", size)?;
            writeln!(out, "{}{branch}{}", indent.0, printed(label(expr, visit.node)))?;
            indent.write_str(below)?;
        }
        if visit.is_last() {
            indent.0.truncate(indent.0.len() - below.len());
        }
    }
    Ok(())
}
