//! Dijkstra's shunting-yard algorithm.
//!
//! Read the tokens from left to right:
//!
//! - An operand goes straight to the output.
//! - An operator first moves to the output every stacked operator that binds tighter, and then
//!   waits on the stack itself.
//! - An opening bracket waits on the stack. Its closing bracket moves everything above it to the
//!   output, and both are dropped. If a function waits beneath, that goes out too.
//! - At the end, all that is left on the stack goes to the output.
//!
//! The textbook version accepts `1 2 +`. This one knows whether an operand or an operator is due,
//! which rejects all malformed input and tells a prefix `-` from an infix one. `forms.rs` describes
//! subscripts, conditionals and the like as operators, so they take the same path.

use super::forms::{self, Operator, Then};
use super::item::{Item, NodeKind};
use super::lexer::Lexer;
use super::messages::{self, Scene};
use super::operands;
use super::sink::{Move, Sink};
use super::stack::{Bracket, Stack};
use super::token::{Due, Lexeme, Token};
use crate::error::{Error, Result, Span};
use crate::grammar::Rules;
use crate::grammar::row::{Form, Powers};
use crate::grammar::table::Id;

/// Reads `text` and hands its items to `sink` in postfix order.
#[inline]
pub fn run(rules: &Rules, text: &str, sink: &mut impl Sink) -> Result {
    rules.check_length(text.len())?;
    Yard::new(Lexer::new(rules, text.as_bytes()), &mut Stack::new(), sink).shunt()
}

impl<S: Sink> Yard<'_, S> {
    #[inline(always)]
    fn shunt(&mut self) -> Result {
        loop {
            while self.due == Due::Operand {
                let token = self.read(Due::Operand)?;
                match token.lexeme {
                    Lexeme::Number => self.output(token.item(NodeKind::Number, 0))?,
                    Lexeme::Name => self.output(token.item(NodeKind::Name, 0))?,
                    Lexeme::Function => self.call(token)?,
                    Lexeme::Prefix => self.prefix(token)?,
                    Lexeme::Open => self.open(Bracket::Group)?,
                    _ => self.no_operand()?,
                }
            }
            let token = self.read(Due::Operator)?;
            match token.lexeme {
                Lexeme::Infix if self.rules().form(token.definition) == Form::Plain => {
                    self.infix(token)?
                }
                Lexeme::Separator if self.stack.in_arguments => self.next_argument()?,
                Lexeme::Close | Lexeme::CloseSquare | Lexeme::Colon => self.close()?,
                Lexeme::End => return self.finish(),
                _ => self.other_operator()?,
            }
        }
    }

    /// The heart of the algorithm: pop what binds tighter than the operator, then push it.
    #[inline(always)]
    fn operator(&mut self, item: Item, powers: Powers) -> Result {
        while self.stack.pull > powers.left {
            self.pop()?;
        }
        if self.stack.pull == powers.left {
            return Err(self.not_associative(item.span));
        }
        self.push(item, powers)
    }

    #[inline(always)]
    fn infix(&mut self, token: Token) -> Result {
        let item = token.item(NodeKind::Infix, 2);
        self.operator(item, self.rules().table[token.definition].powers)?;
        self.sink.between(item, 1)
    }

    /// A prefix operator has no left operand to fight over, so it pops nothing.
    #[inline(always)]
    fn prefix(&mut self, token: Token) -> Result {
        self.push(token.item(NodeKind::Prefix, 1), self.rules().table[token.definition].powers)
    }

    /// A function waits on the stack, beneath the bracket of its arguments.
    #[inline(never)]
    fn call(&mut self, function: Token) -> Result {
        self.push(function.item(NodeKind::Call, 0), Powers::TIGHTEST)?;
        self.read(Due::Operator)?;
        self.begin_operand()?;
        self.open(Bracket::Arguments)
    }

    #[inline(never)]
    fn next_argument(&mut self) -> Result {
        self.pop_to_bracket()?;
        self.begin_operand()
    }

    #[inline(always)]
    fn open(&mut self, bracket: Bracket) -> Result {
        self.check_depth(self.stack.brackets)?;
        self.stack.push_bracket(bracket, self.current.span)?;
        self.due = Due::Operand;
        self.sink.watch(Move::PushBracket(self.current.span))
    }

    #[inline(always)]
    fn close(&mut self) -> Result {
        self.pop_to_bracket()?;
        let Some(bracket) = self.stack.pop_bracket(self.current.lexeme) else {
            return Err(messages::unbalanced(&self.scene()));
        };
        self.sink.watch(Move::DiscardBracket)?;
        match bracket {
            Bracket::Group => Ok(()),
            Bracket::Arguments | Bracket::Index => self.complete(),
            Bracket::Question => self.begin_operand(),
        }
    }

    #[inline(always)]
    fn finish(&mut self) -> Result {
        self.pop_to_bracket()?;
        if self.stack.brackets == 0 { Ok(()) } else { Err(messages::unbalanced(&self.scene())) }
    }

    /// Where an operand is due and none comes, only the end of `f()` is no error.
    #[inline(never)]
    fn no_operand(&mut self) -> Result {
        let is_empty_call = self.current.lexeme == Lexeme::Close
            && self.stack.in_arguments
            && self.previous.of(self.lexer.text) == b"(";
        if !is_empty_call {
            return Err(messages::operand_due(&self.scene()));
        }
        self.stack.owner().operands -= 1;
        self.close()
    }

    /// Whatever follows an operand, other than a closer or a plain infix operator.
    #[inline(never)]
    fn other_operator(&mut self) -> Result {
        let scene = self.scene();
        let Some(Operator { item, powers, then }) = forms::operator(&scene, &self.lexer)? else {
            return Ok(());
        };
        self.operator(item, powers)?;
        operands::check_first(self.rules(), self.lexer.text, item, self.last_output)?;
        match then {
            Then::Nothing => self.complete(),
            Then::Bracket(bracket) => self.begin_operand().and_then(|()| self.open(bracket)),
            Then::Operand => self.sink.between(item, 1),
            Then::SameToken => {
                self.lexer.position = item.span.start as usize;
                self.sink.between(item, 1)
            }
            Then::Member => {
                self.sink.between(item, 1)?;
                let name = self.read(Due::Operand)?;
                self.output(forms::member(&self.scene(), item, name)?)?;
                self.complete()
            }
        }
    }
}

struct Yard<'a, S> {
    lexer: Lexer<'a>,
    stack: &'a mut Stack,
    sink: &'a mut S,
    /// An operand is due after a push, and an operator after an output.
    due: Due,
    current: Token,
    previous: Span,
    /// The root of the operand that was finished last.
    last_output: (NodeKind, Id),
}

/// The moves between the input, the stack and the output.
impl<'a, S: Sink> Yard<'a, S> {
    fn new(lexer: Lexer<'a>, stack: &'a mut Stack, sink: &'a mut S) -> Self {
        let current = Token { lexeme: Lexeme::End, definition: Id::NONE, span: Span::default() };
        let (previous, last_output) = (current.span, (NodeKind::Number, Id::NONE));
        Yard { lexer, stack, sink, due: Due::Operand, current, previous, last_output }
    }

    #[inline(always)]
    fn read(&mut self, due: Due) -> Result<Token> {
        let token = self.lexer.next(due)?;
        (self.previous, self.current) = (self.current.span, token);
        self.sink.watch(Move::Read(token.span)).and(Ok(token))
    }

    #[inline(always)]
    fn output(&mut self, item: Item) -> Result {
        (self.last_output, self.due) = ((item.kind, item.definition), Due::Operator);
        self.sink.output(item)
    }

    #[inline(always)]
    fn push(&mut self, item: Item, powers: Powers) -> Result {
        self.check_depth(self.stack.operators)?;
        self.stack.push_operator(item, powers.right)?;
        self.due = Due::Operand;
        self.sink.watch(Move::PushOperator(item))
    }

    /// Moves the operator on top of the stack to the output.
    #[inline(always)]
    fn pop(&mut self) -> Result {
        let item = self.stack.pop_operator();
        if item.kind == NodeKind::Prefix {
            operands::check_first(self.rules(), self.lexer.text, item, self.last_output)?;
        }
        self.output(item)
    }

    #[inline(always)]
    fn pop_to_bracket(&mut self) -> Result {
        while self.stack.pull > 0 {
            self.pop()?;
        }
        Ok(())
    }

    /// The operator on top of the stack has all its operands.
    #[inline(never)]
    fn complete(&mut self) -> Result {
        self.pop()
    }

    /// Counts one more operand for the call, subscript or conditional that is being read.
    fn begin_operand(&mut self) -> Result {
        let owner = self.stack.owner();
        let (item, done) = (*owner, owner.operands);
        owner.operands += 1;
        self.due = Due::Operand;
        self.sink.between(item, done)
    }

    fn check_depth(&self, depth: usize) -> Result {
        if depth == self.rules().max_depth {
            Err(messages::too_deep(&self.scene()))
        } else {
            Ok(())
        }
    }

    #[cold]
    fn not_associative(&mut self, second: Span) -> Error {
        let first = self.stack.owner().span;
        messages::not_associative(&self.scene(), first, second)
    }

    fn rules(&self) -> &'a Rules {
        self.lexer.rules
    }

    fn scene(&self) -> Scene<'_> {
        let Yard { ref lexer, ref stack, current, previous, last_output, .. } = *self;
        Scene {
            rules: lexer.rules,
            text: lexer.text,
            token: current,
            previous,
            last: last_output.0,
            stack,
        }
    }
}
