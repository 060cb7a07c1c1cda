//! Graphviz DOT.

use super::rpn::label;
use crate::error::{Result, printable};
use crate::expr::Expr;
use crate::system::memory;
use core::fmt::Write;

pub fn write(expr: &Expr, out: &mut dyn Write) -> Result {
    out.write_str("digraph formula {\n  ordering=out;\n  edge [arrowhead=none];\n")?;
    for node in expr.nodes() {
        write!(out, "  n{} [label=\"", node.index())?;
        for character in memory::written(|text| label(expr, node).write(text))?.chars() {
            match character {
                '"' | '\\' => write!(out, "\\{character}")?,
                // Graphviz expands HTML entities even in a quoted label.
                '&' => out.write_str("&amp;")?,
                '\n' => out.write_str("\\n")?,
                _ => out.write_char(printable(character))?,
            }
        }
        let is_operand = node.kind().is_operand();
        out.write_str(if is_operand { "\", shape=box];\n" } else { "\"];\n" })?;
        for child in node.children() {
            writeln!(out, "  n{} -> n{};", node.index(), child.index())?;
        }
    }
    Ok(out.write_str("}\n")?)
}
