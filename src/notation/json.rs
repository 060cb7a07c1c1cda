//! Writes a formula's tree as JSON. The nodes form a flat list and refer to their children by
//! index, so a deeply nested formula cannot overflow the stack of a recursive JSON parser.

use crate::error::Result;
use crate::expr::Expr;
use crate::parse::NodeKind;
use core::fmt::Write;

/// The version of the JSON format. Users store this JSON, so any change other than a new field
/// needs a new version.
const VERSION: u32 = 1;

pub fn write(expr: &Expr, out: &mut dyn Write) -> Result {
    write!(out, r#"{{"version":{VERSION},"root":{},"nodes":["#, expr.root().index())?;
    for node in expr.nodes() {
        let comma = if node.index() == 0 { "" } else { "," };
        write!(out, r#"{comma}{{"kind":"{}","token":"#, kind(node.kind()))?;
        string(node.typed(), out)?;
        if node.token() != node.typed() {
            out.write_str(r#","name":"#)?;
            string(node.token(), out)?;
        }
        write!(out, r#","span":[{},{}],"children":["#, node.span().start, node.span().end)?;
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

fn string(text: &str, out: &mut dyn Write) -> Result {
    out.write_char('"')?;
    for character in text.chars() {
        match character {
            '"' | '\\' => write!(out, "\\{character}")?,
            ..' ' => write!(out, "\\u{:04x}", character as u32)?,
            _ => out.write_char(character)?,
        }
    }
    Ok(out.write_char('"')?)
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
        NodeKind::Literal => "literal",
    }
}
