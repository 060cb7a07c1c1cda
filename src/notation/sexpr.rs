//! S-expressions.

use super::rpn::label;
use crate::error::Result;
use crate::expr::Expr;
use core::fmt::Write;

pub fn write(expr: &Expr, out: &mut dyn Write) -> Result {
    for visit in expr.traverse() {
        if visit.node.kind().is_operand() {
            out.write_str(visit.node.typed())?;
            continue;
        }
        if visit.is_first() {
            write!(out, "({}", label(expr, visit.node))?;
        }
        out.write_str(if visit.is_last() { ")" } else { " " })?;
    }
    Ok(())
}
