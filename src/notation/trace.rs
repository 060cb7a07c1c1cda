//! Reports each step of the shunting-yard algorithm to an observer.
//!
//! The steps come from the real parser. `Tracer` receives the parser's events, and keeps a copy of
//! the output and of the operator stack as text.

use super::reason::{Competitor, Reason, StepRule};
use super::rpn::Label;
use crate::error::{Result, Span};
use crate::grammar::{Grammar, Rules};
use crate::parse::{Item, Move, Sink, yard};
use crate::system::memory::{self, Text, TryPush};
use alloc::vec::Vec;
use core::fmt::{Display, Write};
use core::ops::Range;

/// What the shunting-yard algorithm does in one step.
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

/// One step of the shunting-yard algorithm, with the output and the stack after that step.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step<'a> {
    /// The token that causes the step. It is empty at the end of the text.
    pub token: &'a str,
    /// The byte offsets of the token in the text.
    pub span: Range<usize>,
    /// What the algorithm did.
    pub action: Action,
    /// The RPN that has been written so far.
    pub output: &'a str,
    /// The operator stack from bottom to top, with a space between entries.
    pub stack: &'a str,
    /// Why the algorithm took this step.
    pub reason: Reason<'a>,
}

impl Grammar {
    /// Calls `observe` for each step of converting `infix` to RPN. If the formula has a syntax
    /// error, the steps before the error are reported, and then the error is returned.
    pub fn trace(&self, infix: &str, mut observe: impl FnMut(&Step)) -> Result {
        run(self.rules(), infix, &mut |step| {
            observe(step);
            Ok(())
        })
    }
}

pub fn run(rules: &Rules, text: &str, observe: &mut dyn FnMut(&Step) -> Result) -> Result {
    let mut tracer = Tracer {
        rules,
        text,
        observe,
        token: Span::default(),
        pop_cause: Move::Ends,
        output: Text::default(),
        stack: Text::default(),
        pushes: Vec::new(),
        operand_starts: Vec::new(),
    };
    yard::run_watched(rules, text, &mut tracer)
}

struct Tracer<'a> {
    rules: &'a Rules,
    text: &'a str,
    observe: &'a mut dyn FnMut(&Step) -> Result,
    /// The token that the parser read last.
    token: Span,
    /// Why the parser is popping operators, as it last reported: a new operator has arrived, a subexpression has
    /// ended, or an operation has all its operands.
    pop_cause: Move,
    output: Text,
    stack: Text,
    /// For each entry of `stack`, the event that pushed the entry.
    pushes: Vec<Move>,
    /// For each operand that waits for its operator, the position in `output` where the operand starts.
    operand_starts: Vec<usize>,
}

impl Tracer<'_> {
    fn report(&mut self, action: Action, rule: StepRule) -> Result {
        let token = self.token.of(self.text);
        let reason = Reason { rules: self.rules, text: self.text, token, rule };
        (self.observe)(&Step {
            token,
            span: self.token.range(),
            action,
            output: &self.output.0,
            stack: &self.stack.0,
            reason,
        })
    }

    /// Returns the operator on top of the stack, or `None` if the stack is empty or has a bracket on top.
    fn top_operator(&self) -> Option<Competitor> {
        match *self.pushes.last()? {
            Move::PushOperator(item, power) => Some(Competitor { item, power }),
            _ => None,
        }
    }

    /// Swaps the last two operands in the output. In `a if c else b` they are `a` and `c`, and RPN needs the
    /// condition `c` first.
    fn move_condition_first(&mut self) -> Result {
        let [.., branch, condition] = &mut *self.operand_starts else {
            unreachable!("a branch and a condition have been read")
        };
        let output = &self.output.0;
        let moved = &output[*condition..];
        let reordered = memory::written(|out| {
            write!(out, "{}{moved} {}", &output[..*branch], &output[*branch..*condition - 1])
        })?;
        *condition = *branch + moved.len() + 1;
        self.output.0 = reordered;
        Ok(())
    }

    fn pop(&mut self) -> Option<Move> {
        self.stack.0.truncate(self.stack.0.rfind(' ').unwrap_or(0));
        self.pushes.pop()
    }
}

fn append_word(list: &mut Text, word: impl Display) -> Result {
    let space = if list.0.is_empty() { "" } else { " " };
    Ok(write!(list, "{space}{word}")?)
}

impl Sink for Tracer<'_> {
    fn output(&mut self, item: Item) -> Result {
        match item.operands as usize {
            0 => self
                .operand_starts
                .try_push(self.output.0.len() + usize::from(!self.output.0.is_empty()))?,
            operands => self.operand_starts.truncate(self.operand_starts.len() + 1 - operands),
        }
        append_word(&mut self.output, Label::new(self.rules, self.text, item))?;
        if item.kind.is_operand() {
            return self.report(Action::Output, StepRule::OutputOperand(item));
        }
        let rule = match (self.top_operator(), self.pop_cause) {
            (Some(top), Move::Meets(incoming, power)) => {
                StepRule::PopForOperator { top, incoming: Competitor { item: incoming, power } }
            }
            (_, Move::Complete) => StepRule::PopComplete(item),
            _ => StepRule::PopAtEnd(item),
        };
        self.pop();
        self.report(Action::Pop, rule)
    }

    fn watch(&mut self, event: Move) -> Result {
        match event {
            Move::Read(token) => self.token = token,
            Move::Meets(..) | Move::Ends | Move::Complete => self.pop_cause = event,
            Move::Grouped => {}
            Move::DiscardBracket => {
                let Some(Move::PushBracket(opener)) = self.pop() else {
                    unreachable!(
                        "the parser discards a bracket only when it is on top of the stack"
                    )
                };
                if self.token.of(self.text) == "else" {
                    self.move_condition_first()?;
                }
                self.report(Action::Discard, StepRule::DiscardBracket(opener))?;
            }
            Move::PushOperator(item, _) => {
                let power = if let Move::Meets(_, power) = self.pop_cause { power } else { 0 };
                let incoming = Competitor { item, power };
                let rule = StepRule::PushOperator { incoming, top: self.top_operator() };
                append_word(&mut self.stack, Label::new(self.rules, self.text, item))?;
                self.pushes.try_push(event)?;
                self.report(Action::Push, rule)?;
            }
            Move::PushBracket(span) => {
                append_word(&mut self.stack, span.of(self.text))?;
                self.pushes.try_push(event)?;
                self.report(Action::Push, StepRule::PushBracket)?;
            }
        }
        Ok(())
    }
}
