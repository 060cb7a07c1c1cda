//! Puts into words why the yard took a step.

use super::rpn::Label;
use crate::error::{InlineText, Span, quoted};
use crate::grammar::Rules;
use crate::grammar::row::{Form, Powers};
use crate::parse::{Item, NodeKind};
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

/// A sentence, and the token for each `$` in it.
type Sentence<'a> = (&'static str, [Label<'a>; 2]);

impl<'a> Reason<'a> {
    fn label(&self, item: Item) -> Label<'a> {
        Label::new(self.rules, self.text, item)
    }

    fn is_link(&self, item: Item) -> bool {
        item.kind == NodeKind::Infix && self.rules.form(item.definition) == Form::Link
    }

    /// What an operator that goes on the stack has to do with its token, if that needs saying.
    fn preface(&self) -> Option<Sentence<'a>> {
        let Rule::Waits((item, _), _) = self.rule else { return None };
        let (own, token) = (self.label(item), Label::plain(self.token));
        Some(match item.kind {
            NodeKind::Prefix if own == token => {
                ("$ has no operand before it, so it is a prefix operator. ", [token; 2])
            }
            NodeKind::Prefix => (
                "$ has no operand before it, so it is a prefix operator, written $. ",
                [token, own],
            ),
            NodeKind::Infix if item.span.range().is_empty() && !self.is_link(item) => {
                ("$ is implied before $. ", [own, token])
            }
            _ if own != token => ("$ starts the operator $. ", [token, own]),
            _ => return None,
        })
    }

    #[rustfmt::skip]
    fn sentence(&self) -> Sentence<'a> {
        let token = Label::plain(self.token);
        let tokens = match self.rule {
            Rule::Operand(item) => [Label::plain(item.token(self.rules, self.text)); 2],
            Rule::Opens => [token; 2],
            Rule::Closes(opener) => [token, Label::plain(opener.of(self.text))],
            Rule::Waits((item, _), None) | Rule::Complete(item) => [self.label(item); 2],
            Rule::Waits((item, _), Some((other, _))) | Rule::GivesWay((item, _), (other, _)) => [self.label(item), self.label(other)],
            Rule::Ended(item) if self.token.is_empty() => [self.label(item); 2],
            Rule::Ended(item) => [token, self.label(item)],
        };
        let words = match self.rule {
            Rule::Operand(_) => "$ is an operand, so it goes straight to the output.",
            Rule::Opens => "$ goes on the stack, and shields all beneath it until it is closed.",
            Rule::Closes(_) => "$ has met its $, and both are dropped.",
            Rule::Waits((item, _), _) if item.kind == NodeKind::Prefix => "It waits on the stack for its operand.",
            Rule::Waits((item, _), _) if item.kind == NodeKind::Call && !item.span.range().is_empty() =>
                "$ is a function, so it waits on the stack for its arguments.",
            Rule::Waits(_, None) => "$ has no operator to give way to, so it goes on the stack.",
            Rule::Waits((_, left), Some((_, pull))) if Powers::are_level(pull, left) =>
                "$ binds as tightly as $, but groups from the right, so it goes on top.",
            Rule::Waits(..) => "$ binds tighter than $, so it goes on top.",
            Rule::GivesWay(_, (next, _)) if self.is_link(next) =>
                "$ has another comparison going on from it, so it goes to the output first.",
            Rule::GivesWay((_, pull), (_, left)) if Powers::are_level(pull, left) =>
                "$ binds as tightly as $, and they group from the left, so it goes to the output first.",
            Rule::GivesWay(..) => "$ binds tighter than $, so it goes to the output first.",
            Rule::Ended(_) if self.token.is_empty() => "The input has ended, so $ goes to the output.",
            Rule::Ended(_) => "$ ends this part, so $ goes to the output.",
            Rule::Complete(item) if item.kind == NodeKind::Postfix =>
                "$ follows its operand, so it need not wait, and goes to the output.",
            Rule::Complete(_) => "$ has all its operands, and follows them to the output.",
        };
        (words, tokens)
    }
}

impl fmt::Display for Reason<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for (words, tokens) in self.preface().into_iter().chain([self.sentence()]) {
            let mut parts = words.split('$');
            out.write_str(parts.next().unwrap_or_default())?;
            parts.zip(tokens).try_for_each(|(part, token)| {
                write!(out, "{}{part}", quoted(InlineText::new(format_args!("{token}")).as_str()))
            })?;
        }
        Ok(())
    }
}

impl fmt::Debug for Reason<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
