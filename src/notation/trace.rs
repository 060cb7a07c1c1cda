//! The yard's steps, one by one, as it really takes them.

use super::reason::{Reason, Rival, Rule};
use super::rpn::Label;
use crate::error::{Result, Span};
use crate::grammar::{Grammar, Rules};
use crate::parse::{Item, Move, Sink, yard};
use crate::system::memory::{Text, TryPush};
use alloc::vec::Vec;
use core::fmt::{Display, Write};
use core::ops::Range;

/// What the yard does in one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(C)]
pub enum Action {
    /// An operand goes to the output.
    Output = 0,
    /// An operator, a function or an opening bracket goes on the stack.
    Push = 1,
    /// The top of the stack goes to the output.
    Pop = 2,
    /// The opening bracket on top of the stack is dropped.
    Discard = 3,
}

/// One step of the yard, and its state afterwards.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step<'a> {
    /// The token that causes the step; empty at the end of the text.
    pub token: &'a str,
    /// The token's bytes in the text.
    pub span: Range<usize>,
    /// What the yard did.
    pub action: Action,
    /// The RPN so far.
    pub output: &'a str,
    /// The operator stack from bottom to top, with spaces between.
    pub stack: &'a str,
    /// Why the yard did it.
    pub reason: Reason<'a>,
}

impl Grammar {
    /// Calls `observe` for each step of converting `infix`, up to an error if there is one.
    pub fn trace(&self, infix: &str, mut observe: impl FnMut(&Step)) -> Result {
        run(self.rules(), infix, &mut |step| {
            observe(step);
            Ok(())
        })
    }
}

pub fn run(rules: &Rules, text: &str, observe: &mut dyn FnMut(&Step) -> Result) -> Result {
    let (token, output, stack, waiting) = Default::default();
    let cause = Move::Ends;
    yard::run(
        rules,
        text,
        &mut Tracer { rules, text, observe, token, cause, output, stack, waiting },
    )
}

struct Tracer<'a> {
    rules: &'a Rules,
    text: &'a str,
    observe: &'a mut dyn FnMut(&Step) -> Result,
    token: Span,
    /// What the yard last gave as the cause of its pops.
    cause: Move,
    output: Text,
    stack: Text,
    /// The moves that put the same on the stack.
    waiting: Vec<Move>,
}

impl Tracer<'_> {
    fn report(&mut self, action: Action, rule: Rule) -> Result {
        let (token, span) = (self.token.of(self.text), self.token.range());
        let (output, stack) = (&self.output.0, &self.stack.0);
        let reason = Reason { rules: self.rules, text: self.text, token, rule };
        (self.observe)(&Step { token, span, action, output, stack, reason })
    }

    fn top(&self) -> Option<Rival> {
        match *self.waiting.last()? {
            Move::PushOperator(item, pull) => Some((item, pull)),
            _ => None,
        }
    }

    fn pop(&mut self) -> Option<Move> {
        self.stack.0.truncate(self.stack.0.rfind(' ').unwrap_or(0));
        self.waiting.pop()
    }
}

fn append(list: &mut Text, word: impl Display) -> Result {
    let space = if list.0.is_empty() { "" } else { " " };
    Ok(write!(list, "{space}{word}")?)
}

impl Sink for Tracer<'_> {
    fn output(&mut self, item: Item) -> Result {
        append(&mut self.output, Label::new(self.rules, self.text, item))?;
        if item.kind.is_operand() {
            return self.report(Action::Output, Rule::Operand(item));
        }
        let rule = match (self.pop(), self.cause) {
            (Some(Move::PushOperator(_, pull)), Move::Meets(next, left)) => {
                Rule::GivesWay((item, pull), (next, left))
            }
            (_, Move::Complete) => Rule::Complete(item),
            _ => Rule::Ended(item),
        };
        self.report(Action::Pop, rule)
    }

    fn watch(&mut self, step: Move) -> Result {
        match step {
            Move::Read(token) => self.token = token,
            Move::Meets(..) | Move::Ends | Move::Complete => self.cause = step,
            Move::Grouped => {}
            Move::DiscardBracket => {
                let Some(Move::PushBracket(opener)) = self.pop() else {
                    unreachable!("one is on top")
                };
                self.report(Action::Discard, Rule::Closes(opener))?;
            }
            Move::PushOperator(item, _) => {
                let left = if let Move::Meets(_, left) = self.cause { left } else { 0 };
                let rule = Rule::Waits((item, left), self.top());
                append(&mut self.stack, Label::new(self.rules, self.text, item))?;
                self.waiting.try_push(step)?;
                self.report(Action::Push, rule)?;
            }
            Move::PushBracket(span) => {
                append(&mut self.stack, span.of(self.text))?;
                self.waiting.try_push(step)?;
                self.report(Action::Push, Rule::Opens)?;
            }
        }
        Ok(())
    }
}
