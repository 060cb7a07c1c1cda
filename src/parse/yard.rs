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
//!
//! The common moves are inlined into the loop. The rare ones take a token in parts, so that the loop
//! can keep it in registers.

use super::forms::{self, Operator, Then};
use super::item::{Item, NodeKind};
use super::lexer::Lexer;
use super::messages;
use super::operands;
use super::scene::Scene;
use super::sink::{Move, Sink};
use super::stack::{Bracket, Stack, StackRoom};
use super::token::{Due, Lexeme, Token};
use crate::error::{Error, Result, Span};
use crate::grammar::Rules;
use crate::grammar::row::{Form, Powers, Row};
use crate::grammar::table::Id;

/// Reads `text` and hands its items to `sink` in postfix order.
#[inline]
pub fn run(rules: &Rules, text: &str, sink: &mut impl Sink) -> Result {
    rules.check_length(text.len())?;
    Yard::new(Lexer::new(rules, text.as_bytes()), &mut StackRoom::default(), sink).shunt()
}

/// The same for the formula that `text` starts with. It gives the end of that formula's last token.
pub fn run_leading(rules: &Rules, text: &[u8], sink: &mut impl Sink) -> Result<usize> {
    // Spans are 32 bits wide, and any limit on a formula is far below that.
    let text = &text[..text.len().min(i32::MAX as usize)];
    let room = &mut StackRoom::default();
    let mut yard = Yard::new(Lexer::new(rules, text), room, sink);
    yard.lexer.is_leading = true;
    yard.shunt()?;
    Ok(yard.lexer.text.len().min(yard.lexer.previous.end as usize))
}

impl<S: Sink> Yard<'_, S> {
    #[inline]
    fn shunt(&mut self) -> Result {
        loop {
            // An operand is due.
            loop {
                let token @ Token { lexeme, definition, span } = self.lexer.next(Due::Operand);
                self.sink.watch(Move::Read(span))?;
                match lexeme {
                    Lexeme::Number => break self.output(token.item(NodeKind::Number, 0))?,
                    Lexeme::Name => break self.output(token.item(NodeKind::Name, 0))?,
                    Lexeme::Literal => break self.output(token.item(NodeKind::Literal, 0))?,
                    Lexeme::Function => self.call(token)?,
                    Lexeme::Prefix => self.prefix(token)?,
                    Lexeme::Open => self.open(Bracket::Group, span)?,
                    _ if self.no_operand(lexeme, definition, span)? == Due::Operand => {}
                    _ => break,
                }
            }
            // An operator is due.
            loop {
                let token @ Token { lexeme, definition, span } = self.lexer.next(Due::Operator);
                self.sink.watch(Move::Read(span))?;
                match lexeme {
                    Lexeme::Infix if self.row(token).form == Form::Plain => {
                        break self
                            .operator(token.item(NodeKind::Infix, 2), self.row(token).powers)?;
                    }
                    Lexeme::Separator if self.stack.in_arguments => break self.next_argument()?,
                    Lexeme::Close => self.close(Lexeme::Close, span)?,
                    Lexeme::End => return self.finish(span),
                    _ => {
                        if self.other_operator(lexeme, definition, span)? == Due::Operand {
                            break;
                        }
                    }
                }
            }
        }
    }

    /// The heart of the algorithm: pop what binds tighter than the operator, then push it.
    #[cfg_attr(not(small_core), inline(always))]
    fn operator(&mut self, item: Item, powers: Powers) -> Result {
        self.sink.watch(Move::Meets(item, powers.left))?;
        while self.stack.pull > powers.left {
            self.pop()?;
        }
        if self.stack.pull == powers.left {
            return self.tie(item.definition, item.span, powers);
        }
        self.push(item, powers)
    }

    /// Operators that do not group cannot follow each other, unless they are comparisons that chain.
    #[cold]
    fn tie(&mut self, second: Id, span: Span, powers: Powers) -> Result {
        let first = *self.stack.owner();
        let Some(definition) = (self.rules().link)(self.rules(), first.definition, second) else {
            return Err(messages::not_associative(self.rules(), self.lexer.text, first.span, span));
        };
        let link = Item { kind: NodeKind::Infix, definition, operands: 2, span: span.before() };
        self.sink.watch(Move::Meets(link, powers.left))?;
        self.pop()?;
        self.push(link, powers)?;
        self.sink.between(link, 1)
    }

    /// A prefix operator has no left operand to fight over, so it pops nothing.
    #[inline]
    fn prefix(&mut self, token: Token) -> Result {
        self.push(token.item(NodeKind::Prefix, 1), self.row(token).powers)
    }

    /// A function waits on the stack, beneath the bracket of its arguments.
    #[inline]
    fn call(&mut self, function: Token) -> Result {
        let item = function.item(NodeKind::Call, 0);
        self.push(Item { operands: 1, ..item }, Powers::TIGHTEST)?;
        self.sink.between(item, 0)?;
        let bracket = self.lexer.opening_bracket();
        self.sink.watch(Move::Read(bracket))?;
        self.open(Bracket::Arguments, bracket)
    }

    #[inline(never)]
    fn next_argument(&mut self) -> Result {
        self.pop_to_bracket()?;
        self.begin_operand()
    }

    #[cfg_attr(not(small_core), inline(always))]
    fn open(&mut self, bracket: Bracket, span: Span) -> Result {
        self.check_depth(self.stack.brackets, span)?;
        self.stack.push_bracket(bracket, span)?;
        self.sink.watch(Move::PushBracket(span))
    }

    #[cfg_attr(not(small_core), inline(always))]
    fn close(&mut self, closer: Lexeme, span: Span) -> Result {
        self.pop_to_bracket()?;
        let Some(bracket) = self.stack.pop_bracket(closer) else {
            return self.end_early(self.unbalanced(closer, span));
        };
        self.sink.watch(Move::DiscardBracket)?;
        match bracket {
            Bracket::Group => self.sink.watch(Move::Grouped),
            Bracket::Arguments | Bracket::Index => self.complete(),
            Bracket::List(_) => {
                forms::check_after_list(&self.lexer, *self.stack.owner()).and(self.complete())
            }
            Bracket::Question => self.begin_operand(),
        }
    }

    #[inline]
    fn finish(&mut self, end: Span) -> Result {
        self.pop_to_bracket()?;
        if self.stack.brackets == 0 { Ok(()) } else { Err(self.unbalanced(Lexeme::End, end)) }
    }

    /// Where an operand is due and none comes, only the end of `f()` or of a list, and a first `;`, are no error.
    #[inline(never)]
    fn no_operand(&mut self, lexeme: Lexeme, definition: Id, span: Span) -> Result<Due> {
        let token = Token { lexeme, definition, span };
        let scene = self.scene(token);
        if forms::is_early_semicolon(&scene) {
            return Ok(Due::Operand);
        }
        if !forms::lacks_a_last_operand(&scene) {
            return Err(messages::operand_due(&scene));
        }
        self.stack.owner().operands -= 1;
        self.other_operator(lexeme, Id::NONE, span)
    }

    /// Whatever else follows an operand. It tells what is due after that.
    #[inline(never)]
    fn other_operator(&mut self, lexeme: Lexeme, definition: Id, span: Span) -> Result<Due> {
        if matches!(lexeme, Lexeme::Close | Lexeme::CloseSquare | Lexeme::Colon) {
            let continues = lexeme == Lexeme::Colon && self.stack.brackets > 0;
            self.close(lexeme, span)?;
            return Ok(if continues { Due::Operand } else { Due::Operator });
        }
        let token = Token { lexeme, definition, span };
        let Some(Operator { item, powers, then }) =
            forms::operator(&self.scene(token), &self.lexer)?
        else {
            if self.rules().form(definition) != Form::Sequence {
                self.lexer.stop();
            }
            return Ok(Due::Operator);
        };
        self.operator(item, powers)?;
        if let Err(error) =
            operands::check_first(self.rules(), self.lexer.text, item, self.last_output)
        {
            self.stack.pop_operator();
            let error = messages::with_statement_hint(error, &self.scene(token));
            return self.end_early(error).and(Ok(Due::Operator));
        }
        match then {
            Then::Nothing => return self.complete().and(Ok(Due::Operator)),
            Then::Operand => self.sink.between(item, 1)?,
            Then::Bracket(bracket) => {
                self.begin_operand()?;
                self.open(bracket, span)?;
            }
            Then::Items(after, bracket) => {
                self.lexer.position = after.end as usize;
                match bracket {
                    Some(bracket) => {
                        self.begin_operand()?;
                        self.sink.watch(Move::Read(after))?;
                        self.open(bracket, after)?;
                    }
                    None => self.sink.between(item, 1)?,
                }
            }
            Then::SameToken => {
                self.sink.between(item, 1)?;
                self.lexer.position = span.start as usize;
            }
            Then::Member => {
                self.sink.between(item, 1)?;
                let name = self.lexer.next(Due::Operand);
                self.sink.watch(Move::Read(name.span))?;
                self.output(forms::member(&self.scene(name), item)?)?;
                return self.complete().and(Ok(Due::Operator));
            }
        }
        Ok(Due::Operand)
    }
}

struct Yard<'a, S> {
    lexer: Lexer<'a>,
    stack: Stack<'a>,
    sink: &'a mut S,
    /// The root of the operand that was finished last.
    last_output: (NodeKind, Id),
}

/// The moves between the input, the stack and the output.
impl<'a, S: Sink> Yard<'a, S> {
    #[inline]
    fn new(lexer: Lexer<'a>, room: &'a mut StackRoom, sink: &'a mut S) -> Self {
        Yard { lexer, stack: Stack::new(room), sink, last_output: (NodeKind::Number, Id::NONE) }
    }

    #[cfg_attr(not(small_core), inline(always))]
    fn output(&mut self, item: Item) -> Result {
        self.sink.output(item)?;
        self.last_output = (item.kind, item.definition);
        Ok(())
    }

    #[cfg_attr(not(small_core), inline(always))]
    fn push(&mut self, item: Item, powers: Powers) -> Result {
        self.check_depth(self.stack.len() - self.stack.brackets, item.span)?;
        self.stack.push_operator(item, powers.right)?;
        self.sink.watch(Move::PushOperator(item, powers.right))
    }

    /// Moves the operator on top of the stack to the output.
    #[cfg_attr(not(small_core), inline(always))]
    fn pop(&mut self) -> Result {
        let item = self.stack.pop_operator();
        if item.kind == NodeKind::Prefix {
            operands::check_first(self.rules(), self.lexer.text, item, self.last_output)?;
        }
        self.output(item)
    }

    #[cfg_attr(not(small_core), inline(always))]
    fn pop_to_bracket(&mut self) -> Result {
        self.sink.watch(Move::Ends)?;
        while self.stack.pull > 0 {
            self.pop()?;
        }
        Ok(())
    }

    /// The operator on top of the stack has all its operands.
    #[inline(never)]
    fn complete(&mut self) -> Result {
        self.sink.watch(Move::Complete)?;
        self.pop()
    }

    /// Counts one more operand for the call, subscript or conditional that is being read.
    fn begin_operand(&mut self) -> Result {
        let owner = self.stack.owner();
        let item = *owner;
        owner.operands += 1;
        self.sink.between(item, item.operands)
    }

    #[inline]
    fn check_depth(&self, depth: usize, span: Span) -> Result {
        match depth == self.rules().max_depth {
            true => Err(messages::too_deep(self.lexer.text, span, depth)),
            false => Ok(()),
        }
    }

    /// Outside brackets, a leading formula ends before a token that would be an error.
    #[cold]
    fn end_early(&mut self, error: Error) -> Result {
        if !self.lexer.is_leading || self.stack.brackets > 0 {
            return Err(error);
        }
        self.lexer.stop();
        Ok(())
    }

    #[cold]
    fn unbalanced(&self, lexeme: Lexeme, span: Span) -> Error {
        messages::unbalanced(&self.scene(Token { lexeme, definition: Id::NONE, span }))
    }

    fn row(&self, token: Token) -> &'a Row {
        &self.rules().table[token.definition]
    }

    fn rules(&self) -> &'a Rules {
        self.lexer.rules
    }

    fn scene(&self, token: Token) -> Scene<'_> {
        let Yard { lexer: Lexer { rules, text, previous, .. }, ref stack, .. } = *self;
        Scene { rules, text, token, previous, last: self.last_output.0, stack }
    }
}
