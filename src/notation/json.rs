//! JSON. The nodes are a flat list, so a deep formula cannot exhaust a recursive JSON parser.

use crate::error::Result;
use crate::expr::Expr;
use crate::parse::NodeKind;
use core::fmt::Write;

/// Users store this format. Fields may be added; any other change needs a new version.
const VERSION: u32 = 1;

pub fn write(expr: &Expr, out: &mut dyn Write) -> Result {
    write!(out, r#"{{"version":{VERSION},"root":{},"nodes":["#, expr.root().index())?;
    for node in expr.nodes() {
        let comma = if node.index() == 0 { "" } else { "," };
        write!(out, r#"{comma}{{"kind":"{}","token":""#, kind(node.kind()))?;
        // Tokens hold no control characters.
        for character in node.token().chars() {
            if matches!(character, '"' | '\\') {
                out.write_char('\\')?;
            }
            out.write_char(character)?;
        }
        write!(out, r#"","span":[{},{}],"children":["#, node.span().start, node.span().end)?;
        for (position, child) in node.children().enumerate() {
            write!(out, "{}{}", if position == 0 { "" } else { "," }, child.index())?;
        }
        match node.value() {
            Some(value) if value.is_finite() => write!(out, r#"],"value":{value:?}}}"#)?,
            Some(_) => out.write_str(r#"],"value":null}"#)?,
            None => out.write_str("]}")?,
        }
    }
    Ok(out.write_str("]}")?)
}

fn kind(kind: NodeKind) -> &'static str {
    match kind {
        NodeKind::Number => "number",
        NodeKind::Name => "name",
        NodeKind::Prefix => "prefix",
        NodeKind::Postfix => "postfix",
        NodeKind::Infix => "infix",
        NodeKind::Conditional => "conditional",
        NodeKind::Call => "call",
        NodeKind::Subscript => "subscript",
        NodeKind::IndirectCall => "indirect_call",
    }
}
