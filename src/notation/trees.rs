//! The four notations that print the syntax tree directly: prefix notation, S-expressions, an
//! indented tree, and a Graphviz graph.

use super::check_size;
use super::rpn::label;
use crate::error::{Result, printable, printed};
use crate::expr::Expr;
use crate::system::memory::{self, Text};
use core::fmt::Write;

/// Writes prefix (Polish) notation, such as `+ 1 * 2 x`.
pub fn write_prefix(expr: &Expr, out: &mut dyn Write) -> Result {
    for visit in expr.traverse().filter(|visit| visit.is_first()) {
        let space = if visit.node.parent().is_some() { " " } else { "" };
        write!(out, "{space}{}", label(expr, visit.node))?;
    }
    Ok(())
}

/// Writes an S-expression, such as `(+ 1 (* 2 x))`.
pub fn write_sexpr(expr: &Expr, out: &mut dyn Write) -> Result {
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

/// Writes one line for each node, with box-drawing characters that link it to its parent.
pub fn write_indented(expr: &Expr, out: &mut dyn Write) -> Result {
    let mut indent = Text::default();
    let mut size = 0;
    for visit in expr.traverse() {
        let (branch, below) = match visit.node.parent() {
            None => ("", ""),
            Some((parent, position)) if position + 1 == parent.operands() => ("└── ", "    "),
            Some(_) => ("├── ", "│   "),
        };
        if visit.is_first() {
            size += indent.0.len() + branch.len() + visit.node.typed().len() + "u\n".len();
            check_size("indented tree", size)?;
            writeln!(out, "{}{branch}{}", indent.0, printed(label(expr, visit.node)))?;
            indent.write_str(below)?;
        }
        if visit.is_last() {
            indent.0.truncate(indent.0.len() - below.len());
        }
    }
    Ok(())
}

/// Writes a graph in Graphviz's DOT language. Operands are boxes, and operations are ellipses.
pub fn write_dot(expr: &Expr, out: &mut dyn Write) -> Result {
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
