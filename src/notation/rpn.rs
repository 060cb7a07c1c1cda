//! Writes Reverse Polish notation (RPN). This file also defines `Label`, the spelling of a node
//! that RPN shares with the prefix notation, the trees and the trace.

use crate::error::Result;
use crate::expr::{Expr, Node};
use crate::grammar::{Grammar, Rules};
use crate::parse::{Item, NodeKind, Sink, yard};
use crate::system::memory;
use alloc::string::String;
use core::fmt::{self, Write};

impl Grammar {
    /// Converts infix text to RPN, without building an [`Expr`].
    pub fn to_rpn(&self, infix: &str) -> Result<String> {
        memory::written(|out| convert(self.rules(), infix, out))
    }
}

/// Converts infix text to RPN while parsing it.
pub fn convert(rules: &Rules, text: &str, out: &mut impl Write) -> Result {
    yard::run(rules, text, &mut Rpn { rules, text, out, started: false })
}

pub fn write(expr: &Expr, out: &mut dyn Write) -> Result {
    expr.replay(&mut Rpn { rules: expr.rules(), text: &expr.text, out, started: false })
}

/// A sink that writes each item's label, with spaces between the labels.
struct Rpn<'a, W: ?Sized> {
    rules: &'a Rules,
    text: &'a str,
    out: &'a mut W,
    started: bool,
}

impl<W: Write + ?Sized> Sink for Rpn<'_, W> {
    #[inline]
    fn output(&mut self, item: Item) -> Result {
        if core::mem::replace(&mut self.started, true) {
            self.out.write_str(" ")?;
        }
        Ok(Label::new(self.rules, self.text, item).write(self.out)?)
    }
}

/// A token as RPN writes it. A prefix operator gets a `u` (for unary) in front if the same spelling
/// is also an infix or postfix operator. So `-x` is `x u-`, but `x - y` is `x y -`.
#[derive(Clone, Copy, PartialEq)]
pub struct Label<'a> {
    has_unary_mark: bool,
    token: &'a str,
}

impl<'a> Label<'a> {
    #[inline]
    pub fn new(rules: &'a Rules, text: &'a str, item: Item) -> Self {
        let token = item.typed(rules, text);
        Label {
            has_unary_mark: item.kind == NodeKind::Prefix && rules.follows_operand(token),
            token,
        }
    }

    pub fn plain(token: &'a str) -> Self {
        Label { has_unary_mark: false, token }
    }

    #[inline]
    pub fn write(&self, out: &mut (impl Write + ?Sized)) -> fmt::Result {
        if self.has_unary_mark {
            out.write_str("u")?;
        }
        out.write_str(self.token)
    }
}

impl fmt::Display for Label<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.write(out)
    }
}

pub fn label<'a>(expr: &'a Expr, node: Node) -> Label<'a> {
    Label::new(expr.rules(), &expr.text, node.item())
}
