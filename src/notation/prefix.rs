//! Prefix (Polish) notation.

use super::rpn::label;
use crate::error::Result;
use crate::expr::Expr;
use core::fmt::Write;

pub fn write(expr: &Expr, out: &mut dyn Write) -> Result {
    for visit in expr.traverse().filter(|visit| visit.is_first()) {
        let space = if visit.node.parent().is_some() { " " } else { "" };
        write!(out, "{space}{}", label(expr, visit.node))?;
    }
    Ok(())
}
