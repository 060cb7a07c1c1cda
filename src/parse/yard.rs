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
//! which rejects all malformed input and tells a prefix `-` from an infix one.
//! Calls, subscripts, conditionals and the like are in `yard/extensions.rs`.

mod extensions;
mod stack;

pub use stack::Bracket;

use super::item::Move;
use super::lexer::{Due, Lexeme, Lexer, Seen, Token};
use super::{Item, NodeKind, Sink, Span, messages, operands};
use crate::error::Result;
use crate::grammar::Rules;
use crate::grammar::operations::{Builtin, Strict};
use crate::grammar::row::Powers;
use crate::grammar::table::Id;
use stack::Stack;

struct Yard<'a, S> {
    lexer: Lexer<'a>,
    stack: &'a mut Stack,
    sink: &'a mut S,
    /// An operand is due after a push, and an operator after an output.
    due: Due,
    current: Seen,
    /// The root of the operand that was finished last.
    last_output: (NodeKind, Id),
}

/// Reads `text` and hands its items to `sink` in postfix order.
#[inline]
pub fn run(rules: &Rules, text: &str, sink: &mut impl Sink) -> Result {
    rules.check_length(text.len())?;
    let mut yard = Yard {
        lexer: Lexer::new(rules, text),
        stack: &mut Stack::new(),
        sink,
        due: Due::Operand,
        current: Seen { lexeme: Lexeme::End, span: Span::default() },
        last_output: (NodeKind::Number, Id::NONE),
    };
    loop {
        while yard.due == Due::Operand {
            let Token { lexeme, definition, .. } = yard.read(Due::Operand)?;
            match lexeme {
                Lexeme::Number => yard.output(yard.item(NodeKind::Number, definition, 0))?,
                Lexeme::Name => yard.output(yard.item(NodeKind::Name, definition, 0))?,
                Lexeme::Open => yard.open(Bracket::Group)?,
                // A prefix operator has no left operand to fight over, so it pops nothing.
                Lexeme::Prefix => {
                    yard.push(yard.item(NodeKind::Prefix, definition, 1), yard.powers(definition))?
                }
                Lexeme::Function => yard.call(definition)?,
                _ => yard.no_operand()?,
            }
        }
        while yard.due == Due::Operator {
            let Token { lexeme, definition, .. } = yard.read(Due::Operator)?;
            if lexeme == Lexeme::Infix
                && let row = &rules.table[definition]
                && let Some(Builtin::Strict(Strict::Binary(_))) = row.builtin()
            {
                yard.operator(yard.item(NodeKind::Infix, definition, 2), row.powers)?;
            } else if matches!(lexeme, Lexeme::Close | Lexeme::CloseSquare | Lexeme::Colon) {
                yard.close()?;
            } else if lexeme == Lexeme::End {
                return yard.finish();
            } else {
                yard.other_operator(definition)?;
            }
        }
    }
}

impl<S: Sink> Yard<'_, S> {
    /// The heart of the algorithm: pop what binds tighter than the operator, then push it.
    #[inline(always)]
    fn operator(&mut self, item: Item, powers: Powers) -> Result {
        while self.stack.pull > powers.left {
            self.pop()?;
        }
        if self.stack.pull == powers.left {
            return Err(messages::not_associative(&self.lexer, self.stack.owner().span, item.span));
        }
        self.push(item, powers)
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
        let bracket =
            self.stack.pop_bracket(self.current.lexeme).ok_or_else(|| self.unbalanced())?;
        self.sink.watch(Move::DiscardBracket)?;
        if bracket == Bracket::Group { Ok(()) } else { self.closed(bracket) }
    }

    #[inline(always)]
    fn finish(&mut self) -> Result {
        self.pop_to_bracket()?;
        if self.stack.brackets == 0 { Ok(()) } else { Err(self.unbalanced()) }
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
            operands::check_first(self.lexer.rules, self.lexer.text, item, self.last_output)?;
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

    #[inline(always)]
    fn output(&mut self, item: Item) -> Result {
        (self.last_output, self.due) = ((item.kind, item.definition), Due::Operator);
        self.sink.output(item)
    }

    #[inline(always)]
    fn read(&mut self, due: Due) -> Result<Token> {
        let token = self.lexer.next(due)?;
        self.current = Seen { lexeme: token.lexeme, span: token.span };
        self.sink.watch(Move::Read(token.span)).and(Ok(token))
    }

    /// An item for the current token.
    #[inline(always)]
    fn item(&self, kind: NodeKind, definition: Id, operands: u32) -> Item {
        Item { kind, definition, operands, span: self.current.span }
    }

    #[inline(always)]
    fn powers(&self, definition: Id) -> Powers {
        self.lexer.rules.table.get(definition).map_or(Powers::TIGHTEST, |row| row.powers)
    }

    #[inline(always)]
    fn check_depth(&self, depth: usize) -> Result {
        if depth == self.lexer.rules.max_depth {
            return Err(messages::too_deep(&self.lexer, self.current.span));
        }
        Ok(())
    }

    #[cold]
    fn unbalanced(&self) -> crate::error::Error {
        messages::unbalanced(&self.lexer, self.stack.innermost_bracket(), self.current)
    }
}
