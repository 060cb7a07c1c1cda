//! What the yard does beyond operands, operators and plain brackets.
//!
//! These are kept out of line, so that the main loop stays small.

use super::stack::Bracket;
use super::{Yard, messages};
use crate::error::Result;
use crate::grammar::Implicit;
use crate::grammar::operations::{Builtin, IF, SEQUENCE};
use crate::grammar::row::{Category, Powers};
use crate::grammar::table::Id;
use crate::parse::lexer::{Due, Lexeme};
use crate::parse::{Item, NodeKind, Sink, operands};

impl<S: Sink> Yard<'_, S> {
    /// A function waits on the stack, beneath the bracket of its arguments.
    #[inline(never)]
    pub(super) fn call(&mut self, function: Id) -> Result {
        self.push(self.item(NodeKind::Call, function, 0), Powers::TIGHTEST)?;
        self.read(Due::Operator)?;
        self.begin_operand()?;
        self.open(Bracket::Arguments)
    }

    /// Where an operand is due and none comes, only the end of `f()` is no error.
    #[inline(never)]
    pub(super) fn no_operand(&mut self) -> Result {
        if !(self.current.lexeme == Lexeme::Close && self.stack.in_arguments && self.follows('(')) {
            return Err(messages::operand_due(&self.lexer, self.current));
        }
        self.stack.owner().operands -= 1;
        self.close()
    }

    /// Whatever follows an operand, other than a closer or an operator on two plain values.
    #[inline(never)]
    pub(super) fn other_operator(&mut self, definition: Id) -> Result {
        let rules = self.lexer.rules;
        match self.current.lexeme {
            Lexeme::Separator if self.stack.in_arguments => {
                self.pop_to_bracket()?;
                self.begin_operand()
            }
            Lexeme::Infix | Lexeme::Separator if definition != Id::NONE => self.infix(definition),
            Lexeme::Postfix => {
                self.checked_operator(
                    self.item(NodeKind::Postfix, definition, 1),
                    self.powers(definition),
                )?;
                self.complete()
            }
            Lexeme::OpenSquare => self.bracketed(NodeKind::Subscript, Id::NONE, Bracket::Index),
            Lexeme::Open if rules.calls_any_operand() => {
                self.bracketed(NodeKind::IndirectCall, Id::NONE, Bracket::Arguments)
            }
            _ if rules.implicit != Implicit::Off && self.implies_product() => {
                self.implicit_product()
            }
            _ => {
                let open = self.stack.innermost_bracket();
                Err(messages::operator_due(&self.lexer, self.current, open, self.implies_product()))
            }
        }
    }

    /// A bracket has closed that belongs to the operator on top of the stack.
    #[inline(never)]
    pub(super) fn closed(&mut self, bracket: Bracket) -> Result {
        if bracket == Bracket::Question { self.begin_operand() } else { self.complete() }
    }

    fn infix(&mut self, definition: Id) -> Result {
        let binary = self.item(NodeKind::Infix, definition, 2);
        match self.lexer.rules.builtin(definition) {
            Some(IF) => self.bracketed(NodeKind::Conditional, definition, Bracket::Question),
            Some(Builtin::Member) => self.member(binary),
            // Read as a sequence, `max(1; 2)` would quietly drop an argument.
            Some(SEQUENCE) if self.stack.in_arguments => {
                Err(messages::sequence_in_arguments(&self.lexer, self.current))
            }
            Some(SEQUENCE) if binary.span.of(self.lexer.text) == ";" && self.lexer.at_end() => {
                Ok(())
            }
            _ => {
                self.checked_operator(binary, self.powers(definition))?;
                self.sink.between(binary, 1)
            }
        }
    }

    /// An operator whose second operand stands in brackets: `v[`, `(f)(` or `a ?`.
    fn bracketed(&mut self, kind: NodeKind, definition: Id, bracket: Bracket) -> Result {
        self.checked_operator(self.item(kind, definition, 1), self.powers(definition))?;
        self.begin_operand()?;
        self.open(bracket)
    }

    /// `.` and `->` take one name and bind it at once, so that `a.b(c)` calls `a.b`.
    fn member(&mut self, operator: Item) -> Result {
        self.checked_operator(operator, Powers::TIGHTEST)?;
        self.sink.between(operator, 1)?;
        let name = self.read(Due::Operand)?;
        if !matches!(name.lexeme, Lexeme::Name | Lexeme::Function) {
            return Err(operands::not_a_member(self.lexer.text, operator, name.span));
        }
        self.output(self.item(NodeKind::Name, Id::NONE, 0))?;
        self.complete()
    }

    /// Two numbers side by side are never a product: `1 000` is more likely a thousand.
    fn implies_product(&self) -> bool {
        match self.current.lexeme {
            Lexeme::Number => self.last_output.0 != NodeKind::Number || self.follows(')'),
            lexeme => matches!(lexeme, Lexeme::Name | Lexeme::Function | Lexeme::Open),
        }
    }

    /// Acts as if a `*` stood before the current token, which is then read again.
    fn implicit_product(&mut self) -> Result {
        let rules = self.lexer.rules;
        let (definition, span) = (rules.find("*", Category::Infix), self.current.span.before());
        let product = Item { kind: NodeKind::Infix, definition, operands: 2, span };
        let (powers, tight) = (self.powers(definition), rules.implicit == Implicit::Tight);
        self.checked_operator(product, if tight { powers.just_tighter() } else { powers })?;
        self.lexer.back_to(span);
        self.sink.between(product, 1)
    }

    /// As `operator`, for one that may not take just any left operand.
    #[inline(never)]
    fn checked_operator(&mut self, item: Item, powers: Powers) -> Result {
        self.operator(item, powers)?;
        operands::check_first(self.lexer.rules, self.lexer.text, item, self.last_output)
    }

    /// Counts one more operand for the call, subscript or conditional that is being read.
    fn begin_operand(&mut self) -> Result {
        let owner = self.stack.owner();
        let (item, done) = (*owner, owner.operands);
        owner.operands += 1;
        self.due = Due::Operand;
        self.sink.between(item, done)
    }

    /// The operator on top of the stack has all its operands.
    #[inline(never)]
    fn complete(&mut self) -> Result {
        self.pop()
    }

    /// Whether the current token comes right after this bracket.
    fn follows(&self, bracket: char) -> bool {
        self.lexer.text[..self.current.span.start as usize].trim_end().ends_with(bracket)
    }
}
