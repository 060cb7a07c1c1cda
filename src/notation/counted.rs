//! Counted RPN, which puts the number of arguments before each call: `f(a, b)` is `a b 2 f`.
//!
//! An integer followed by a name is ambiguous, because the pair may be a call or two operands. For
//! example, `a 1 f 1 g + +` could come from `f(a) + (1 + g)` or from `a + (1 + g(f))`. The reader
//! and the writer resolve this by the same rules:
//!
//! 1. The pair is a call if the grammar has that function, with that number of arguments.
//! 2. The remaining pairs are decided from right to left. A pair is a call if every later operator would still have
//!    enough operands when the pair is read that way.
//! 3. A name in brackets, such as `(g)`, is always a variable. The writer adds the brackets only
//!    where rule 1 or 2 would misread the name. It also brackets a literal that is spelled like an
//!    operator, such as `(*)`.
//!
//! Users store this text, so it must keep its meaning in later releases. Suppose that stored text has `1 mean`,
//! where `mean` is a variable, and a release adds a built-in function `mean`. Rule 1 would then turn the pair into
//! a call. So rule 1 ignores the built-in functions that were added after this format was released.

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

/// Parses `token` as an argument count, which must be decimal digits with no sign or leading zero.
pub fn as_count(token: &str) -> Option<u32> {
    let plain = token.bytes().all(|byte| byte.is_ascii_digit())
        && (token == "0" || !token.starts_with('0'));
    token.parse().ok().filter(|_| plain)
}

/// Whether the two tokens `count name` are always read as a call, whatever surrounds them. That is so if the
/// grammar has a function `name` that takes `count` arguments.
///
/// Built-in functions that were added after this format was released (those whose `generation` is above 0) do not
/// count, because text stored before then may use their names for variables.
pub fn is_declared(rules: &Rules, name: &str, count: u32) -> bool {
    rules
        .table
        .get(rules.find(name, Category::Function))
        .is_some_and(|row| row.accepts(count) && row.generation() == 0)
}

/// Decides whether a pair of tokens such as `2 f` is a call or two operands, when the grammar does not settle it.
/// The tokens are scanned from right to left, and a pair is a call if every later operator would still have enough
/// operands.
///
/// To test that, this type tracks the depth of the operand stack that evaluating the RPN would use. Reading `2 f`
/// as two operands pushes two values, whereas reading it as a call pops two and pushes one. So the call leaves the
/// stack three values shallower from that token on. A call is allowed only if the stack never becomes empty as a
/// result.
pub struct SpareOperands {
    /// The depth of the stack after the current token, if every ambiguous pair up to that token is
    /// read as two operands.
    depth: i64,
    /// How much shallower the stack could be, from the current token to the end of the text, without ever becoming
    /// empty. Reading a pair as a call with `n` arguments uses up `n + 1` of this margin. The calls already found
    /// further right have been subtracted.
    spare: i64,
}

impl SpareOperands {
    pub fn new(final_depth: i64) -> Self {
        SpareOperands { depth: final_depth, spare: final_depth - 1 }
    }

    /// Whether the current token, a name that follows the number `count`, can be read as a call.
    pub fn allows_call(&self, count: u32) -> bool {
        self.spare > i64::from(count)
    }

    /// Records that the current token is a call with `count` arguments.
    pub fn take_call(&mut self, count: u32) {
        self.spare -= i64::from(count) + 1;
    }

    /// Moves left past a token. `effect` is the number of values that the token pushes, minus the
    /// number that it pops.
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

/// The number of arguments, if the node is a call.
fn count(node: Node) -> Option<u32> {
    match node.kind() {
        NodeKind::Call => Some(node.operands()),
        NodeKind::IndirectCall => Some(node.operands() - 1),
        _ => None,
    }
}

/// Returns, for each node, whether it needs brackets. A variable needs brackets if the reader would mistake it for
/// a call. A literal needs them if the reader would mistake it for an operator.
fn misread_variables(expr: &Expr) -> Result<Vec<bool>> {
    let is_ambiguous_call = |node: Node| {
        node.kind() == NodeKind::Call && !is_declared(expr.rules(), node.typed(), node.operands())
    };
    let effect =
        |node: Node| if is_ambiguous_call(node) { 2 } else { 1 - i64::from(node.operands()) };
    let mut spare = SpareOperands::new(expr.nodes().map(effect).sum());
    let mut misread = memory::filled(false, expr.nodes().len())?;
    for node in expr.nodes().rev() {
        let before = expr.node(node.index().wrapping_sub(1));
        if is_ambiguous_call(node) {
            spare.take_call(node.operands());
        } else if node.kind() == NodeKind::Literal {
            misread[node.index()] = operator(expr.rules(), node.typed(), Span::default()).is_some();
        } else if node.kind() == NodeKind::Name
            && node.token() == node.typed()
            && let Some(count) = before.and_then(|before| as_count(before.typed()))
        {
            misread[node.index()] =
                is_declared(expr.rules(), node.typed(), count) || spare.allows_call(count);
        }
        spare.step(effect(node));
    }
    Ok(misread)
}
