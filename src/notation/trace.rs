//! The yard's steps, one by one, as it really takes them.

use super::rpn::Label;
use crate::error::{Result, Span};
use crate::grammar::{Grammar, Rules};
use crate::parse::{Item, Move, Sink, yard};
use crate::system::memory::Text;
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

pub(super) fn run(rules: &Rules, text: &str, observe: &mut dyn FnMut(&Step) -> Result) -> Result {
    let (output, stack) = Default::default();
    yard::run(
        rules,
        text,
        &mut Tracer { rules, text, observe, token: Span::default(), output, stack },
    )
}

struct Tracer<'a> {
    rules: &'a Rules,
    text: &'a str,
    observe: &'a mut dyn FnMut(&Step) -> Result,
    token: Span,
    output: Text,
    stack: Text,
}

impl Tracer<'_> {
    fn report(&mut self, action: Action) -> Result {
        let (token, span) = (self.token.of(self.text), self.token.range());
        (self.observe)(&Step { token, span, action, output: &self.output.0, stack: &self.stack.0 })
    }

    fn pop(&mut self) {
        self.stack.0.truncate(self.stack.0.rfind(' ').unwrap_or(0));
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
            return self.report(Action::Output);
        }
        self.pop();
        self.report(Action::Pop)
    }

    fn watch(&mut self, step: Move) -> Result {
        match step {
            Move::Read(token) => {
                self.token = token;
                return Ok(());
            }
            Move::Grouped => return Ok(()),
            Move::DiscardBracket => {
                self.pop();
                return self.report(Action::Discard);
            }
            Move::PushOperator(item) => {
                append(&mut self.stack, Label::new(self.rules, self.text, item))?
            }
            Move::PushBracket(span) => append(&mut self.stack, span.of(self.text))?,
        }
        self.report(Action::Push)
    }
}
