//! Counted RPN, which puts the number of arguments before each call.
//!
//! A whole number and a name may be a call or two operands: `a 1 f 1 g + +` could come from
//! `f(a) + (1 + g)` or from `a + (1 + g(f))`. Reader and writer share one rule:
//!
//! 1. The pair is a call if the grammar has such a function that takes so many arguments.
//! 2. Otherwise, going from right to left, it is a call if every operator keeps its operands.
//! 3. A name in brackets, `(g)`, is a variable. The writer uses that only where 1 or 2 would err.
//!    It does the same for a literal that is spelled as an operator, such as `(*)`.
//!
//! Users store this text, so the rule must not change. By rule 1, a new built-in function would
//! change how text with a variable of that name reads, so that rule leaves out those that are late.

use super::rpn::label;
use super::words::operator;
use crate::error::{Result, Span};
use crate::expr::{Expr, Node};
use crate::grammar::Rules;
use crate::grammar::row::Category;
use crate::parse::NodeKind;
use crate::system::memory;
use alloc::vec::Vec;
use core::fmt::Write;

/// The number that `token` is, if it could be a count.
pub fn as_count(token: &str) -> Option<u32> {
    let plain = token.bytes().all(|byte| byte.is_ascii_digit())
        && (token == "0" || !token.starts_with('0'));
    token.parse().ok().filter(|_| plain)
}

/// Rule 1.
pub fn is_declared(rules: &Rules, name: &str, count: u32) -> bool {
    rules
        .table
        .get(rules.find(name, Category::Function))
        .is_some_and(|row| row.accepts(count) && !row.is_late())
}

/// Rule 2, for a pass over the tokens from right to left.
pub struct Slack {
    /// The stack's depth after the current token, were all doubtful pairs before it operands.
    depth: i64,
    /// How many operands can be spared at the tightest place from here to the end.
    spare: i64,
}

impl Slack {
    pub fn new(final_depth: i64) -> Self {
        Slack { depth: final_depth, spare: final_depth - 1 }
    }

    /// Whether the current token, a name after `count`, can be a call.
    pub fn allows_call(&self, count: u32) -> bool {
        self.spare > i64::from(count)
    }

    /// Reads the current token as a call and not as an operand.
    pub fn take_call(&mut self, count: u32) {
        self.spare -= i64::from(count) + 1;
    }

    /// Steps left over tokens that deepened the stack by `effect`.
    pub fn step(&mut self, effect: i64) {
        self.depth -= effect;
        self.spare = self.spare.min(self.depth - 1);
    }
}

pub fn write(expr: &Expr, out: &mut dyn Write) -> Result {
    let bracketed = misread_variables(expr)?;
    for node in expr.nodes() {
        let space = if node.index() == 0 { "" } else { " " };
        match count(node) {
            Some(count) => write!(out, "{space}{count} {}", node.typed())?,
            None if bracketed[node.index()] => write!(out, "{space}({})", node.typed())?,
            None => write!(out, "{space}{}", label(expr, node))?,
        }
    }
    Ok(())
}

fn count(node: Node) -> Option<u32> {
    match node.kind() {
        NodeKind::Call => Some(node.operands()),
        NodeKind::IndirectCall => Some(node.operands() - 1),
        _ => None,
    }
}

/// Marks the variables that a reader would take for calls, and the literals for operators.
fn misread_variables(expr: &Expr) -> Result<Vec<bool>> {
    let is_doubtful_call = |node: Node| {
        node.kind() == NodeKind::Call && !is_declared(expr.rules(), node.typed(), node.operands())
    };
    let effect =
        |node: Node| if is_doubtful_call(node) { 2 } else { 1 - i64::from(node.operands()) };
    let mut slack = Slack::new(expr.nodes().map(effect).sum());
    let mut misread = memory::filled(false, expr.nodes().len())?;
    for node in expr.nodes().rev() {
        let before = expr.node(node.index().wrapping_sub(1));
        if is_doubtful_call(node) {
            slack.take_call(node.operands());
        } else if node.kind() == NodeKind::Literal {
            misread[node.index()] = operator(expr.rules(), node.typed(), Span::default()).is_some();
        } else if node.kind() == NodeKind::Name
            && node.token() == node.typed()
            && let Some(count) = before.and_then(|before| as_count(before.typed()))
        {
            misread[node.index()] =
                is_declared(expr.rules(), node.typed(), count) || slack.allows_call(count);
        }
        slack.step(effect(node));
    }
    Ok(misread)
}
