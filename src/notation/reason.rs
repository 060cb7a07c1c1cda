//! Puts into words why the yard took a step.

use super::rpn::Label;
use crate::error::{Span, quoted};
use crate::grammar::Rules;
use crate::grammar::row::{Form, Powers};
use crate::parse::{Item, NodeKind};
use alloc::string::{String, ToString};
use core::fmt;

/// An operator, and its power on the side that is at stake.
pub(super) type Rival = (Item, u32);

#[derive(Clone, Copy)]
pub(super) enum Rule {
    Operand(Item),
    Opens,
    Closes(Span),
    /// With what is on top: `None` if nothing, or a bracket.
    Waits(Rival, Option<Rival>),
    /// The first leaves the stack for the second.
    GivesWay(Rival, Rival),
    Ended(Item),
    Complete(Item),
}

/// Why the yard took a step. It is displayed in English, with tokens in backquotes, and may be reworded.
#[derive(Clone, Copy)]
pub struct Reason<'a> {
    pub(super) rules: &'a Rules,
    pub(super) text: &'a str,
    pub(super) token: &'a str,
    pub(super) rule: Rule,
}

impl Reason<'_> {
    fn label(&self, item: Item) -> String {
        quoted(&Label::new(self.rules, self.text, item).to_string()).to_string()
    }

    fn is_link(&self, item: Item) -> bool {
        item.kind == NodeKind::Infix && self.rules.form(item.definition) == Form::Link
    }

    fn waits(
        &self,
        out: &mut fmt::Formatter,
        (item, left): Rival,
        top: Option<Rival>,
    ) -> fmt::Result {
        let (own, token, is_typed) =
            (self.label(item), quoted(self.token), item.span.start < item.span.end);
        match item.kind {
            NodeKind::Call if is_typed => {
                return write!(
                    out,
                    "{own} is a function, so it waits on the stack for its arguments."
                );
            }
            NodeKind::Prefix => {
                write!(out, "{token} has no operand before it, so it is a prefix operator")?;
                if own != token.to_string() {
                    write!(out, ", written {own}")?;
                }
                return write!(out, ". It waits on the stack for its operand.");
            }
            NodeKind::Infix if !is_typed && !self.is_link(item) => {
                write!(out, "{own} is implied before {token}. ")?
            }
            _ if own != token.to_string() => write!(out, "{token} starts the operator {own}. ")?,
            _ => {}
        }
        match top {
            None => write!(out, "{own} has no operator to give way to, so it goes on the stack."),
            Some((top, pull)) if Powers::are_level(pull, left) => write!(
                out,
                "{own} binds as tightly as {}, but groups from the right, so it goes on top.",
                self.label(top)
            ),
            Some((top, _)) => {
                write!(out, "{own} binds tighter than {}, so it goes on top.", self.label(top))
            }
        }
    }

    fn gives_way(
        &self,
        out: &mut fmt::Formatter,
        (top, pull): Rival,
        (next, left): Rival,
    ) -> fmt::Result {
        let (own, other) = (self.label(top), self.label(next));
        if self.is_link(next) {
            write!(out, "{own} has another comparison going on from it")?;
        } else if Powers::are_level(pull, left) {
            write!(out, "{own} binds as tightly as {other}, and they group from the left")?;
        } else {
            write!(out, "{own} binds tighter than {other}")?;
        }
        write!(out, ", so it goes to the output first.")
    }
}

impl fmt::Display for Reason<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let token = quoted(self.token);
        match self.rule {
            Rule::Operand(item) => {
                let own = quoted(item.token(self.rules, self.text));
                write!(out, "{own} is an operand, so it goes straight to the output.")
            }
            Rule::Opens => write!(
                out,
                "{token} goes on the stack, and shields all beneath it until it is closed."
            ),
            Rule::Closes(opener) => {
                write!(
                    out,
                    "{token} has met its {}, and both are dropped.",
                    quoted(opener.of(self.text))
                )
            }
            Rule::Waits(own, top) => self.waits(out, own, top),
            Rule::GivesWay(top, next) => self.gives_way(out, top, next),
            Rule::Ended(item) if self.token.is_empty() => {
                write!(out, "The input has ended, so {} goes to the output.", self.label(item))
            }
            Rule::Ended(item) => {
                write!(out, "{token} ends this part, so {} goes to the output.", self.label(item))
            }
            Rule::Complete(item) if item.kind == NodeKind::Postfix => {
                write!(
                    out,
                    "{} follows its operand, so it need not wait, and goes to the output.",
                    self.label(item)
                )
            }
            Rule::Complete(item) => {
                write!(
                    out,
                    "{} has all its operands, and follows them to the output.",
                    self.label(item)
                )
            }
        }
    }
}

impl fmt::Debug for Reason<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
