//! Dijkstra's shunting-yard algorithm.
//!
//! Read the tokens from left to right:
//!
//! - An operand goes straight to the output.
//! - An operator first moves to the output every stacked operator that binds tighter, and then waits on the stack
//!   itself.
//! - An opening bracket waits on the stack. Its closing bracket moves everything above it to the output, and both
//!   brackets are dropped. If a function waits beneath the bracket, the function goes to the output too.
//! - At the end of the text, everything left on the stack goes to the output.
//!
//! The textbook version accepts `1 2 +`. This version tracks whether an operand or an operator must come next, or
//! is *due*. That rejects all malformed input, and tells a prefix `-` from an infix `-`.
//!
//! The output goes to a [`Sink`]. The calls of `sink.watch` only report each move, for the step-by-step trace.
//! Subscripts, conditionals and the other forms that the textbook lacks are in `yard/extensions.rs`.

mod extensions;

use super::item::{Item, NodeKind};
use super::keywords::SeenKeywords;
use super::lexer::Lexer;
use super::sink::{Move, Sink};
use super::stack::{Bracket, Stack, StackBuffer};
use super::token::{Due, Lexeme, Token};
use super::{messages, operands, optional};
use crate::error::{Result, Span};
use crate::grammar::Rules;
use crate::grammar::row::{Form, Powers, Row};
use crate::grammar::table::Id;

impl<S: Sink + ?Sized> Yard<'_, S> {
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
                        let powers = self.row(token).powers;
                        break self.operator(token.item(NodeKind::Infix, 2), powers)?;
                    }
                    Lexeme::Separator if self.stack.in_arguments => break self.next_argument()?,
                    Lexeme::Close => self.close(Lexeme::Close, span)?,
                    Lexeme::End => return self.finish(span),
                    _ if self.other_operator(lexeme, definition, span)? == Due::Operator => {}
                    _ => break,
                }
            }
        }
    }

    /// The heart of the algorithm: pop what binds tighter than the operator, then push the operator.
    #[cfg_attr(not(small_core), inline(always))]
    fn operator(&mut self, item: Item, powers: Powers) -> Result {
        self.sink.watch(Move::Meets(item, powers.left))?;
        while self.stack.top_power > powers.left {
            self.pop()?;
        }
        if self.stack.top_power == powers.left {
            return self.tie(item.definition, item.span, powers);
        }
        self.push(item, powers)
    }

    /// A prefix operator has no left operand to compete for, so it pops nothing.
    #[inline]
    fn prefix(&mut self, token: Token) -> Result {
        self.push(token.item(NodeKind::Prefix, 1), self.row(token).powers)
    }

    /// Starts a call. The function waits on the stack, beneath the bracket of its arguments.
    #[inline]
    fn call(&mut self, function: Token) -> Result {
        self.push(function.item(NodeKind::Call, 1), Powers::TIGHTEST)?;
        self.sink.between(function.item(NodeKind::Call, 0), 0)?;
        let bracket = self.lexer.opening_bracket();
        self.sink.watch(Move::Read(bracket))?;
        self.open(Bracket::Arguments, bracket)
    }

    #[inline(never)]
    fn next_argument(&mut self) -> Result {
        self.pop_to_bracket()?;
        self.begin_operand()?;
        if self.rules().has_keyword_arguments { self.keyword_argument() } else { Ok(()) }
    }

    #[cfg_attr(not(small_core), inline(always))]
    fn close(&mut self, closer: Lexeme, span: Span) -> Result {
        self.pop_to_bracket()?;
        let Some(bracket) = self.stack.pop_bracket(closer) else {
            return self.end_early(self.unbalanced(closer, span));
        };
        self.lexer.open_brackets -= usize::from(bracket != Bracket::If);
        self.sink.watch(Move::DiscardBracket)?;
        match bracket {
            Bracket::Group => self.sink.watch(Move::Grouped),
            Bracket::Arguments => self.complete(),
            _ => self.close_other(bracket),
        }
    }

    #[inline]
    fn finish(&mut self, end: Span) -> Result {
        self.pop_to_bracket()?;
        if self.stack.brackets == 0 { Ok(()) } else { Err(self.unbalanced(Lexeme::End, end)) }
    }
}

/// The state of the algorithm: the input, the operator stack and the output.
struct Yard<'a, S: ?Sized> {
    lexer: Lexer<'a>,
    stack: Stack<'a>,
    sink: &'a mut S,
    /// The kind and the definition of the item that was output last, which is the root of the latest operand.
    last_output: (NodeKind, Id),
    /// The keyword arguments that the current call has had so far, for detecting duplicates. Unless `last_output`
    /// is a keyword argument, this may be left over from an earlier call, and must be cleared before use.
    keywords: SeenKeywords,
}

/// These methods move tokens between the input, the stack and the output. The frequently used ones are inlined into
/// the main loop.
impl<'a, S: Sink + ?Sized> Yard<'a, S> {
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

    #[cfg_attr(not(small_core), inline(always))]
    fn open(&mut self, bracket: Bracket, span: Span) -> Result {
        self.check_depth(self.stack.brackets, span)?;
        self.stack.push_bracket(bracket, span)?;
        self.lexer.open_brackets += usize::from(bracket != Bracket::If);
        self.sink.watch(Move::PushBracket(span))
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
        while self.stack.top_power > 0 {
            self.pop()?;
        }
        Ok(())
    }

    /// Outputs the operator on top of the stack, because all its operands have been read.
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

    fn row(&self, token: Token) -> &'a Row {
        &self.rules().table[token.definition]
    }

    fn rules(&self) -> &'a Rules {
        self.lexer.rules
    }
}

/// Reads `text` and hands its items to `sink` in postfix order.
#[inline]
pub fn run(rules: &Rules, text: &str, sink: &mut impl Sink) -> Result {
    rules.check_length(text.len())?;
    parse(rules, text.as_bytes(), false, sink).map(drop)
}

/// Like [`run`], but parses only the formula at the start of `text`. Returns the end of that formula's last token.
pub fn run_leading(rules: &Rules, text: &[u8], sink: &mut impl Sink) -> Result<usize> {
    // Positions are stored in 32 bits, so cut the text there. The limit on a formula's length is far lower.
    parse(rules, &text[..text.len().min(i32::MAX as usize)], true, sink)
}

/// Like [`run`], but reports each step to `sink` as it happens, for the step-by-step trace. So the output is never
/// reordered: the operands of `a if c else b` reach the sink as `a c b`, whereas [`run`] delivers `c a b`.
pub fn run_watched(rules: &Rules, text: &str, sink: &mut impl Sink) -> Result {
    rules.check_length(text.len())?;
    parse_in_text_order(rules, text.as_bytes(), false, sink).map(drop)
}

#[inline]
fn parse(rules: &Rules, text: &[u8], is_leading: bool, sink: &mut impl Sink) -> Result<usize> {
    match rules.has_statements {
        true => (optional::syntax(rules).parse_and_reorder)(rules, text, is_leading, sink),
        false => parse_in_text_order(rules, text, is_leading, sink),
    }
}

#[inline]
pub(super) fn parse_in_text_order(
    rules: &Rules,
    text: &[u8],
    is_leading: bool,
    sink: &mut impl Sink,
) -> Result<usize> {
    // The size-optimised `small_core` build calls the sink through a vtable, so that the algorithm is compiled once
    // and not once for each type of sink.
    #[cfg(small_core)]
    let sink: &mut dyn Sink = sink;
    let buffers = &mut StackBuffer::default();
    let mut yard = Yard {
        lexer: Lexer::for_infix(rules, text, is_leading),
        stack: Stack::new(buffers),
        sink,
        last_output: (NodeKind::Number, Id::NONE),
        keywords: SeenKeywords::default(),
    };
    yard.shunt()?;
    Ok(yard.lexer.text.len().min(yard.lexer.previous.end as usize))
}
