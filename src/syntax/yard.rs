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

use super::builtin::{Builtin, IF, SEQUENCE, Strict};
use super::definition::{Category, Powers};
use super::grammar::Implicit;
use super::item::Move;
use super::lexer::{Due, Lexeme, Lexer, Seen, Token};
use super::table::Id;
use super::{Error, Item, NodeKind, Result, Rules, Sink, Span, complaints, operands};
use crate::memory::TryPush;
use smallvec::SmallVec;

/// Reads `text` and hands its items to `sink` in postfix order.
#[inline]
pub fn run(rules: &Rules, text: &str, sink: &mut impl Sink) -> Result {
    rules.check_length(text.len())?;
    let mut yard = Yard {
        lexer: Lexer::new(rules, text),
        sink,
        stack: &mut SmallVec::new(),
        brackets: 0,
        in_arguments: false,
        due: Due::Operand,
        current: Seen { lexeme: Lexeme::End, span: Span::default() },
        last_output: (NodeKind::Number, Id::NONE),
    };
    loop {
        while yard.due == Due::Operand {
            yard.operand_due()?;
        }
        while yard.due == Due::Operator {
            let token = yard.read(Due::Operator)?;
            if token.lexeme == Lexeme::End {
                return yard.finish();
            }
            yard.operator_due(token)?;
        }
    }
}

struct Yard<'a, S> {
    lexer: Lexer<'a>,
    sink: &'a mut S,
    /// The operator stack. Formulas of ordinary depth never take it to the heap.
    stack: &'a mut SmallVec<[Waiting; 256]>,
    /// How many entries of the stack are brackets.
    brackets: usize,
    /// The innermost bracket holds a call's arguments.
    in_arguments: bool,
    /// An operand is due after a push, and an operator after an output.
    due: Due,
    current: Seen,
    /// The root of the operand that was finished last.
    last_output: (NodeKind, Id),
}

#[derive(Clone, Copy)]
enum Waiting {
    /// `pull` is its binding power on the operand to its right.
    Operator {
        item: Item,
        pull: u32,
    },
    Bracket {
        bracket: Bracket,
        span: Span,
        outer_in_arguments: bool,
    },
}

/// Every bracket but a group belongs to the operator beneath it on the stack.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bracket {
    Group,
    Arguments,
    Index,
    /// From `?` to `:`.
    Question,
}

impl Bracket {
    fn closer(self) -> Lexeme {
        match self {
            Bracket::Group | Bracket::Arguments => Lexeme::Close,
            Bracket::Index => Lexeme::CloseSquare,
            Bracket::Question => Lexeme::Colon,
        }
    }
}

impl<S: Sink> Yard<'_, S> {
    #[inline(always)]
    fn operand_due(&mut self) -> Result {
        let token = self.read(Due::Operand)?;
        match token.lexeme {
            Lexeme::Number => self.output(item(NodeKind::Number, token, 0)),
            Lexeme::Name => self.output(item(NodeKind::Name, token, 0)),
            Lexeme::Open => self.open(Bracket::Group),
            // A prefix operator has no left operand to fight over, so it pops nothing.
            Lexeme::Prefix => {
                self.push(item(NodeKind::Prefix, token, 1), self.powers(token.definition))
            }
            Lexeme::Function => self.call(token.definition),
            Lexeme::Close if self.in_arguments && self.follows('(') => self.close_empty_call(),
            _ => Err(complaints::operand_due(&self.lexer, self.current)),
        }
    }

    #[inline(always)]
    fn operator_due(&mut self, token: Token) -> Result {
        let rules = self.lexer.rules;
        match token.lexeme {
            Lexeme::Infix => self.infix(token),
            Lexeme::Close | Lexeme::CloseSquare | Lexeme::Colon => self.close(),
            Lexeme::Postfix => self.postfix(token.definition),
            Lexeme::Separator => self.separator(token.definition),
            Lexeme::OpenSquare => self.bracketed(NodeKind::Subscript, Id::NONE, Bracket::Index),
            Lexeme::Open if rules.calls_any_operand() => {
                self.bracketed(NodeKind::IndirectCall, Id::NONE, Bracket::Arguments)
            }
            _ if rules.implicit != Implicit::Off && self.implies_product() => {
                self.implicit_product()
            }
            _ => Err(self.unexpected()),
        }
    }

    /// The heart of the algorithm: pop what binds tighter than the operator, then push it.
    #[inline(always)]
    fn operator(&mut self, item: Item, powers: Powers) -> Result {
        while let Some(&Waiting::Operator { item: Item { span: top, .. }, pull }) =
            self.stack.last()
            && pull >= powers.left
        {
            if pull == powers.left {
                return Err(complaints::not_associative(&self.lexer, top, item.span));
            }
            self.pop()?;
        }
        self.push(item, powers)
    }

    #[inline(always)]
    fn infix(&mut self, token: Token) -> Result {
        let row = &self.lexer.rules.table[token.definition];
        match row.builtin() {
            Some(Builtin::Strict(Strict::Binary(_))) => {
                self.operator(item(NodeKind::Infix, token, 2), row.powers)
            }
            _ => self.other_infix(token.definition),
        }
    }

    #[inline(never)]
    fn other_infix(&mut self, definition: Id) -> Result {
        let binary = self.here(NodeKind::Infix, definition, 2);
        match self.lexer.rules.builtin(definition) {
            Some(IF) => self.bracketed(NodeKind::Conditional, definition, Bracket::Question),
            Some(Builtin::Member) => self.member(binary),
            // Read as a sequence, `max(1; 2)` would quietly drop an argument.
            Some(SEQUENCE) if self.in_arguments => {
                Err(complaints::sequence_in_arguments(&self.lexer, self.current))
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

    /// As `operator`, for one that may not take just any left operand.
    #[inline(never)]
    fn checked_operator(&mut self, item: Item, powers: Powers) -> Result {
        self.operator(item, powers)?;
        operands::check_first(self.lexer.rules, self.lexer.text, item, self.last_output)
    }

    #[inline(never)]
    fn postfix(&mut self, definition: Id) -> Result {
        self.checked_operator(
            self.here(NodeKind::Postfix, definition, 1),
            self.powers(definition),
        )?;
        self.complete()
    }

    #[inline(never)]
    fn call(&mut self, function: Id) -> Result {
        self.push(self.here(NodeKind::Call, function, 0), Powers::TIGHTEST)?;
        self.read(Due::Operator)?;
        self.begin_operand()?;
        self.open(Bracket::Arguments)
    }

    #[inline(never)]
    fn separator(&mut self, definition: Id) -> Result {
        if !self.in_arguments {
            return if definition == Id::NONE {
                Err(self.unexpected())
            } else {
                self.other_infix(definition)
            };
        }
        self.pop_to_bracket()?;
        self.begin_operand()
    }

    /// An operator whose second operand stands in brackets: `v[`, `(f)(` or `a ?`.
    #[inline(never)]
    fn bracketed(&mut self, kind: NodeKind, definition: Id, bracket: Bracket) -> Result {
        self.checked_operator(self.here(kind, definition, 1), self.powers(definition))?;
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
        self.output(self.here(NodeKind::Name, Id::NONE, 0))?;
        self.complete()
    }

    /// Acts as if a `*` stood before the current token, which is then read again.
    #[inline(never)]
    fn implicit_product(&mut self) -> Result {
        let rules = self.lexer.rules;
        let (definition, span) = (rules.find("*", Category::Infix), self.current.span.before());
        let (product, powers) = (
            Item { kind: NodeKind::Infix, definition, operands: 2, span },
            self.powers(definition),
        );
        let tight = rules.implicit == Implicit::Tight;
        self.checked_operator(product, if tight { powers.just_tighter() } else { powers })?;
        self.lexer.back_to(span);
        self.sink.between(product, 1)
    }

    #[inline(always)]
    fn open(&mut self, bracket: Bracket) -> Result {
        let (span, outer_in_arguments) = (self.current.span, self.in_arguments);
        if self.brackets == self.lexer.rules.max_depth {
            return Err(complaints::too_deep(&self.lexer, span));
        }
        self.stack.try_push(Waiting::Bracket { bracket, span, outer_in_arguments })?;
        self.brackets += 1;
        self.in_arguments = bracket == Bracket::Arguments;
        self.due = Due::Operand;
        self.sink.watch(Move::PushBracket(span))
    }

    #[inline(always)]
    fn close(&mut self) -> Result {
        self.pop_to_bracket()?;
        let bracket = match self.stack.last() {
            Some(&Waiting::Bracket { bracket, outer_in_arguments, .. })
                if bracket.closer() == self.current.lexeme =>
            {
                self.in_arguments = outer_in_arguments;
                bracket
            }
            _ => return Err(complaints::unbalanced(&self.lexer, self.innermost(), self.current)),
        };
        self.stack.pop();
        self.brackets -= 1;
        self.sink.watch(Move::DiscardBracket)?;
        match bracket {
            Bracket::Group => Ok(()),
            Bracket::Arguments | Bracket::Index => self.complete(),
            Bracket::Question => self.begin_operand(),
        }
    }

    #[inline(never)]
    fn close_empty_call(&mut self) -> Result {
        self.owner().operands -= 1;
        self.close()
    }

    #[inline(always)]
    fn finish(&mut self) -> Result {
        self.pop_to_bracket()?;
        match self.brackets {
            0 => Ok(()),
            _ => Err(complaints::unbalanced(&self.lexer, self.innermost(), self.current)),
        }
    }

    #[inline(always)]
    fn read(&mut self, due: Due) -> Result<Token> {
        let token = self.lexer.next(due)?;
        self.current = Seen { lexeme: token.lexeme, span: token.span };
        self.sink.watch(Move::Read(token.span)).and(Ok(token))
    }

    #[inline(always)]
    fn push(&mut self, item: Item, powers: Powers) -> Result {
        if self.stack.len() - self.brackets == self.lexer.rules.max_depth {
            return Err(complaints::too_deep(&self.lexer, item.span));
        }
        self.stack.try_push(Waiting::Operator { item, pull: powers.right })?;
        self.due = Due::Operand;
        self.sink.watch(Move::PushOperator(item))
    }

    /// Moves the operator on top of the stack to the output.
    #[inline(always)]
    fn pop(&mut self) -> Result {
        let Some(Waiting::Operator { item, .. }) = self.stack.pop() else {
            unreachable!("an operator is on top")
        };
        if item.kind == NodeKind::Prefix {
            operands::check_first(self.lexer.rules, self.lexer.text, item, self.last_output)?;
        }
        self.output(item)
    }

    /// The operator on top of the stack has all its operands.
    #[inline(never)]
    fn complete(&mut self) -> Result {
        self.pop()
    }

    #[inline(always)]
    fn pop_to_bracket(&mut self) -> Result {
        while let Some(Waiting::Operator { .. }) = self.stack.last() {
            self.pop()?;
        }
        Ok(())
    }

    #[inline(always)]
    fn output(&mut self, item: Item) -> Result {
        (self.last_output, self.due) = ((item.kind, item.definition), Due::Operator);
        self.sink.output(item)
    }

    /// Counts one more operand for the call, subscript or conditional that is being read.
    fn begin_operand(&mut self) -> Result {
        let owner = self.owner();
        let (item, done) = (*owner, owner.operands);
        owner.operands += 1;
        self.due = Due::Operand;
        self.sink.between(item, done)
    }

    /// The topmost operator, which at most its own bracket covers.
    fn owner(&mut self) -> &mut Item {
        match self.stack.as_mut_slice() {
            [.., Waiting::Operator { item, .. }] | [.., Waiting::Operator { item, .. }, _] => item,
            _ => unreachable!("the bracket has an operator beneath it"),
        }
    }

    /// An item for the current token.
    fn here(&self, kind: NodeKind, definition: Id, operands: u32) -> Item {
        Item { kind, definition, operands, span: self.current.span }
    }

    /// Whether the current token comes right after this bracket.
    fn follows(&self, bracket: char) -> bool {
        self.lexer.text[..self.current.span.start as usize].trim_end().ends_with(bracket)
    }

    /// Two numbers side by side are never a product: `1 000` is more likely a thousand.
    fn implies_product(&self) -> bool {
        match self.current.lexeme {
            Lexeme::Number => self.last_output.0 != NodeKind::Number || self.follows(')'),
            lexeme => matches!(lexeme, Lexeme::Name | Lexeme::Function | Lexeme::Open),
        }
    }

    #[cold]
    fn unexpected(&self) -> Error {
        complaints::operator_due(
            &self.lexer,
            self.current,
            self.innermost(),
            self.implies_product(),
        )
    }

    fn innermost(&self) -> Option<(Bracket, Span)> {
        self.stack.iter().rev().find_map(|waiting| match *waiting {
            Waiting::Bracket { bracket, span, .. } => Some((bracket, span)),
            Waiting::Operator { .. } => None,
        })
    }

    #[inline(always)]
    fn powers(&self, definition: Id) -> Powers {
        self.lexer.rules.table.get(definition).map_or(Powers::TIGHTEST, |row| row.powers)
    }
}

#[inline(always)]
fn item(kind: NodeKind, token: Token, operands: u32) -> Item {
    Item { kind, definition: token.definition, operands, span: token.span }
}
