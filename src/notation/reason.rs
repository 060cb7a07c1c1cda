//! Explains each step of a trace in English.

use super::rpn::Label;
use crate::error::{InlineText, Span, quoted};
use crate::grammar::Rules;
use crate::grammar::row::{Form, Powers};
use crate::parse::{Item, NodeKind};
use core::fmt;

/// One of two operators that compete for the operand between them, as `*` and `+` do for `b` in
/// `a * b + c`.
#[derive(Clone, Copy)]
pub(super) struct Competitor {
    pub item: Item,
    /// The operator's binding power on the side that faces the operand.
    pub power: u32,
}

/// The rule of the algorithm that a step follows.
#[derive(Clone, Copy)]
pub(super) enum StepRule {
    /// An operand goes to the output.
    OutputOperand(Item),
    /// An opening bracket goes on the stack.
    PushBracket,
    /// A closing bracket removes its opening bracket from the stack. The span is that of the opening bracket.
    DiscardBracket(Span),
    /// An operator goes on the stack. `top` is `None` if the stack was empty or had a bracket on top.
    PushOperator { incoming: Competitor, top: Option<Competitor> },
    /// The operator on top of the stack goes to the output, because it binds the operand between them more tightly
    /// than the incoming operator does.
    PopForOperator { top: Competitor, incoming: Competitor },
    /// An operator goes to the output at a closing bracket, a separator or the end of the input.
    PopAtEnd(Item),
    /// An operator or a function goes to the output, because all its operands have been read.
    PopComplete(Item),
}

/// Why the algorithm took a step. A `Reason` displays as English text with tokens in backquotes.
/// The wording may change between releases.
#[derive(Clone, Copy)]
pub struct Reason<'a> {
    pub(super) rules: &'a Rules,
    pub(super) text: &'a str,
    pub(super) token: &'a str,
    pub(super) rule: StepRule,
}

/// A token as it is quoted in the English explanation of a step.
#[derive(Clone, Copy)]
struct Mention<'a> {
    label: Label<'a>,
    /// Whether the token is the unwritten `*` of a product such as `2x`. That operator can bind
    /// tighter than a written `*`, so the sentence must say which of the two it means.
    is_implied: bool,
}

impl<'a> Mention<'a> {
    fn plain(token: &'a str) -> Self {
        Mention { label: Label::plain(token), is_implied: false }
    }
}

/// One sentence of an explanation: a template in which each `$` is a placeholder, and the tokens that fill those
/// placeholders from left to right.
type Sentence<'a> = (&'static str, [Mention<'a>; 2]);

impl<'a> Reason<'a> {
    fn mention(&self, item: Item) -> Mention<'a> {
        let is_unwritten = item.kind == NodeKind::Infix && item.span.range().is_empty();
        let is_implied = is_unwritten
            && !matches!(self.rules.form(item.definition), Form::Link | Form::Sequence);
        Mention { label: Label::new(self.rules, self.text, item), is_implied }
    }

    /// Whether `item` is a comparison that follows another comparison, as `<=` does in `a < b <= c`.
    fn continues_chain(&self, item: Item) -> bool {
        item.kind == NodeKind::Infix && self.rules.form(item.definition) == Form::Link
    }

    /// Returns a sentence that explains how the current token became the operator that is being pushed, as when `-`
    /// becomes `u-`. Returns `None` for an ordinary operator, which is pushed just as it was typed.
    fn introduction(&self) -> Option<Sentence<'a>> {
        let StepRule::PushOperator { incoming, .. } = self.rule else { return None };
        let token = Mention::plain(self.token);
        let operator = self.mention(incoming.item);
        let is_as_typed = operator.label == token.label;
        if matches!(self.token, "\n" | "\r") {
            return Some((
                "A line end outside brackets ends a statement, as $ does. ",
                [operator; 2],
            ));
        }
        let template = match incoming.item.kind {
            _ if self.rules.keyword(incoming.item.definition).is_some() => {
                "$ names an argument, so it is written as the prefix operator $. "
            }
            NodeKind::Prefix if is_as_typed => {
                "$ has no operand before it, so it is a prefix operator. "
            }
            NodeKind::Prefix => {
                "$ has no operand before it, so it is a prefix operator, written $. "
            }
            _ if operator.is_implied => "$ directly follows an operand, so a `*` is implied. ",
            _ if self.continues_chain(incoming.item) => {
                "$ continues a chain of comparisons, so it is written $. That operator reuses the \
                 right operand of the previous comparison, and is true if both comparisons are. "
            }
            _ if is_as_typed => return None,
            _ => "$ starts the operator $. ",
        };
        Some((template, [token, operator]))
    }

    /// States the rule that the step follows.
    fn explanation(&self) -> Sentence<'a> {
        let token = Mention::plain(self.token);
        match self.rule {
            StepRule::OutputOperand(item) => (
                "$ is an operand, so it goes straight to the output.",
                [Mention::plain(item.token(self.rules, self.text)); 2],
            ),
            StepRule::PushBracket => (
                "$ goes on the stack. The operators beneath it stay there until it is closed.",
                [token; 2],
            ),
            StepRule::DiscardBracket(opener) if self.token == "else" => (
                "$ has met its $, and both are dropped. The condition is evaluated first, so in the output \
                 it moves before the first branch.",
                [token, Mention::plain(opener.of(self.text))],
            ),
            StepRule::DiscardBracket(opener) => (
                "$ has met its $, and both are dropped.",
                [token, Mention::plain(opener.of(self.text))],
            ),
            StepRule::PushOperator { incoming, top } => self.explain_push(incoming, top),
            StepRule::PopForOperator { top, incoming } => self.explain_pop(top, incoming),
            StepRule::PopAtEnd(item) if self.token.is_empty() => {
                ("The input has ended, so $ goes to the output.", [self.mention(item); 2])
            }
            StepRule::PopAtEnd(item) => {
                ("$ ends a subexpression, so $ goes to the output.", [token, self.mention(item)])
            }
            StepRule::PopComplete(item) if item.kind == NodeKind::Postfix => (
                "$ follows its operand, so it need not wait, and goes to the output.",
                [self.mention(item); 2],
            ),
            StepRule::PopComplete(item) => {
                ("$ has all its operands, and follows them to the output.", [self.mention(item); 2])
            }
        }
    }

    fn explain_push(&self, incoming: Competitor, top: Option<Competitor>) -> Sentence<'a> {
        let item = incoming.item;
        // Tell a real call such as `f(x)` from `x in [a, b]`, which is also parsed as a call. No function name was
        // typed for the latter, so its span is empty.
        let is_named_call = item.kind == NodeKind::Call && !item.span.range().is_empty();
        let template = match top {
            _ if item.kind == NodeKind::Prefix => "It waits on the stack for its operand.",
            _ if is_named_call => "$ is a function, so it waits on the stack for its arguments.",
            None => "$ has no operator to compete with, so it goes on the stack.",
            Some(top) if Powers::are_level(top.power, incoming.power) => {
                "$ binds as tightly as $, but groups from the right, so it goes on top."
            }
            Some(_) => "$ binds tighter than $, so it goes on top.",
        };
        (template, [self.mention(item), self.mention(top.unwrap_or(incoming).item)])
    }

    fn explain_pop(&self, top: Competitor, incoming: Competitor) -> Sentence<'a> {
        let template = if self.continues_chain(incoming.item) {
            "$ is followed by another comparison of the same chain, so it goes to the output first."
        } else if Powers::are_level(top.power, incoming.power) {
            "$ binds as tightly as $, and they group from the left, so it goes to the output first."
        } else {
            "$ binds tighter than $, so it goes to the output first."
        };
        (template, [self.mention(top.item), self.mention(incoming.item)])
    }
}

impl fmt::Display for Reason<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for (template, mentions) in self.introduction().into_iter().chain([self.explanation()]) {
            let mut rest = template;
            for mention in mentions {
                let Some((before, after)) = rest.split_once('$') else { break };
                let adjective = match mention.is_implied {
                    true if before.is_empty() => "The implied ",
                    true => "the implied ",
                    false => "",
                };
                let label = InlineText::new(format_args!("{}", mention.label));
                write!(out, "{before}{adjective}{}", quoted(label.as_str()))?;
                rest = after;
            }
            out.write_str(rest)?;
        }
        Ok(())
    }
}

impl fmt::Debug for Reason<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
