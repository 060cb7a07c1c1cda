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

use super::builtin::{Builtin, IF, SEQUENCE};
use super::definition::{Category, Powers};
use super::grammar::Implicit;
use super::item::Move;
use super::lexer::{Due, Lexeme, Lexer, Token};
use super::table::Id;
use super::{Item, NodeKind, Result, Rules, Sink, Span, complaints, operands};
use crate::memory::TryPush;
use smallvec::SmallVec;

/// Reads `text` and hands its items to `sink` in postfix order.
#[inline]
pub fn run(rules: &Rules, text: &str, sink: &mut impl Sink) -> Result {
    rules.check_length(text.len())?;
    let start = Token { lexeme: Lexeme::End, definition: Id::NONE, span: Span::default() };
    let mut yard = Yard {
        lexer: Lexer::new(rules, text),
        sink,
        stack: &mut SmallVec::new(),
        brackets: 0,
        in_arguments: false,
        previous: start,
        last_output: item(NodeKind::Number, start, 0),
    };
    let mut due = Due::Operand;
    loop {
        let token = yard.read(due)?;
        due = match due {
            Due::Operand => yard.operand_due(token)?,
            Due::Operator if token.lexeme == Lexeme::End => return yard.finish(token),
            Due::Operator => yard.operator_due(token)?,
        };
        yard.previous = token;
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
    previous: Token,
    last_output: Item,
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
    fn operand_due(&mut self, token: Token) -> Result<Due> {
        match token.lexeme {
            Lexeme::Number => self.output(item(NodeKind::Number, token, 0)).and(Ok(Due::Operator)),
            Lexeme::Name => self.output(item(NodeKind::Name, token, 0)).and(Ok(Due::Operator)),
            Lexeme::Open => self.open(Bracket::Group, token),
            // A prefix operator has no left operand to fight over, so it pops nothing.
            Lexeme::Prefix => self.push(item(NodeKind::Prefix, token, 1), self.powers(token)),
            Lexeme::Function => {
                self.push(item(NodeKind::Call, token, 0), Powers::TIGHTEST)?;
                let opener = self.read(Due::Operator)?;
                self.begin_operand()?;
                self.open(Bracket::Arguments, opener)
            }
            Lexeme::Close if self.in_arguments && self.after_opener() => {
                self.owner().operands -= 1;
                self.close(token)
            }
            _ => Err(complaints::operand_due(&self.lexer, self.previous, token)),
        }
    }

    #[inline(always)]
    fn operator_due(&mut self, token: Token) -> Result<Due> {
        let rules = self.lexer.rules;
        match token.lexeme {
            Lexeme::Separator if self.in_arguments => self.next_argument(),
            Lexeme::Infix | Lexeme::Separator if token.definition != Id::NONE => self.infix(token),
            Lexeme::Close | Lexeme::CloseSquare | Lexeme::Colon => self.close(token),
            Lexeme::Postfix => {
                self.operator(item(NodeKind::Postfix, token, 1), self.powers(token))?;
                self.pop().and(Ok(Due::Operator))
            }
            Lexeme::OpenSquare => self.bracketed(NodeKind::Subscript, Bracket::Index, token),
            Lexeme::Open if rules.calls_any_operand() => {
                self.bracketed(NodeKind::IndirectCall, Bracket::Arguments, token)
            }
            _ if rules.implicit != Implicit::Off && implies_product(self.previous, token) => {
                self.implicit_product(token)
            }
            _ => Err(complaints::operator_due(&self.lexer, self.previous, token, self.innermost())),
        }
    }

    /// The heart of the algorithm: pop what binds tighter than the operator, then push it.
    #[inline(always)]
    fn operator(&mut self, item: Item, powers: Powers) -> Result<Due> {
        while let Some(&Waiting::Operator { item: top, pull }) = self.stack.last()
            && pull >= powers.left
        {
            if pull == powers.left {
                return Err(complaints::not_associative(&self.lexer, top, item));
            }
            self.pop()?;
        }
        operands::check_first(self.lexer.rules, self.lexer.text, item, self.last_output)?;
        self.push(item, powers)
    }

    #[inline(always)]
    fn infix(&mut self, token: Token) -> Result<Due> {
        let (binary, powers) = (item(NodeKind::Infix, token, 2), self.powers(token));
        match self.lexer.rules.builtin(token.definition) {
            Some(IF) => self.bracketed(NodeKind::Conditional, Bracket::Question, token),
            Some(Builtin::Member) => self.member(binary),
            // Read as a sequence, `max(1; 2)` would quietly drop an argument.
            Some(SEQUENCE) if self.in_arguments => {
                Err(complaints::sequence_in_arguments(&self.lexer, token))
            }
            Some(SEQUENCE) if token.span.of(self.lexer.text) == ";" && self.lexer.at_end() => {
                Ok(Due::Operator)
            }
            _ => {
                self.operator(binary, powers)?;
                self.sink.between(binary, 1).and(Ok(Due::Operand))
            }
        }
    }

    /// An operator whose second operand stands in brackets: `v[`, `(f)(` or `a ?`.
    fn bracketed(&mut self, kind: NodeKind, bracket: Bracket, opener: Token) -> Result<Due> {
        let row = self.lexer.rules.table.get(opener.definition);
        self.operator(item(kind, opener, 1), row.map_or(Powers::TIGHTEST, |row| row.powers))?;
        self.begin_operand()?;
        self.open(bracket, opener)
    }

    /// `.` and `->` take one name and bind it at once, so that `a.b(c)` calls `a.b`.
    fn member(&mut self, operator: Item) -> Result<Due> {
        self.operator(operator, Powers::TIGHTEST)?;
        self.sink.between(operator, 1)?;
        let name = self.read(Due::Operand)?;
        if !matches!(name.lexeme, Lexeme::Name | Lexeme::Function) {
            return Err(operands::not_a_member(self.lexer.text, operator, name.span));
        }
        self.output(item(NodeKind::Name, Token { definition: Id::NONE, ..name }, 0))?;
        self.pop().and(Ok(Due::Operator))
    }

    fn implicit_product(&mut self, operand: Token) -> Result<Due> {
        let rules = self.lexer.rules;
        let definition = rules.find("*", Category::Infix);
        let star = Token { lexeme: Lexeme::Infix, definition, span: operand.span.before() };
        let (product, powers) = (item(NodeKind::Infix, star, 2), self.powers(star));
        let tight = rules.implicit == Implicit::Tight;
        self.operator(product, if tight { powers.just_tighter() } else { powers })?;
        self.sink.between(product, 1)?;
        self.operand_due(operand)
    }

    fn next_argument(&mut self) -> Result<Due> {
        self.pop_to_bracket()?;
        self.begin_operand().and(Ok(Due::Operand))
    }

    #[inline(always)]
    fn open(&mut self, bracket: Bracket, token: Token) -> Result<Due> {
        if self.brackets == self.lexer.rules.max_depth {
            return Err(complaints::too_deep(&self.lexer, token.span));
        }
        let (span, outer_in_arguments) = (token.span, self.in_arguments);
        self.stack.try_push(Waiting::Bracket { bracket, span, outer_in_arguments })?;
        self.brackets += 1;
        self.in_arguments = bracket == Bracket::Arguments;
        self.sink.watch(Move::PushBracket(span)).and(Ok(Due::Operand))
    }

    #[inline(always)]
    fn close(&mut self, token: Token) -> Result<Due> {
        self.pop_to_bracket()?;
        let bracket = match self.stack.last() {
            Some(&Waiting::Bracket { bracket, outer_in_arguments, .. })
                if bracket.closer() == token.lexeme =>
            {
                self.in_arguments = outer_in_arguments;
                bracket
            }
            _ => return Err(complaints::unbalanced(&self.lexer, self.innermost(), token)),
        };
        self.stack.pop();
        self.brackets -= 1;
        self.sink.watch(Move::DiscardBracket)?;
        match bracket {
            Bracket::Group => Ok(Due::Operator),
            Bracket::Arguments | Bracket::Index => self.pop().and(Ok(Due::Operator)),
            Bracket::Question => self.begin_operand().and(Ok(Due::Operand)),
        }
    }

    fn finish(&mut self, end: Token) -> Result {
        self.pop_to_bracket()?;
        match self.innermost() {
            None => Ok(()),
            open => Err(complaints::unbalanced(&self.lexer, open, end)),
        }
    }

    #[inline(always)]
    fn read(&mut self, due: Due) -> Result<Token> {
        let token = self.lexer.next(due)?;
        self.sink.watch(Move::Read(token.span)).and(Ok(token))
    }

    #[inline(always)]
    fn push(&mut self, item: Item, powers: Powers) -> Result<Due> {
        if self.stack.len() - self.brackets == self.lexer.rules.max_depth {
            return Err(complaints::too_deep(&self.lexer, item.span));
        }
        self.stack.try_push(Waiting::Operator { item, pull: powers.right })?;
        self.sink.watch(Move::PushOperator(item)).and(Ok(Due::Operand))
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

    #[inline(always)]
    fn pop_to_bracket(&mut self) -> Result {
        while let Some(Waiting::Operator { .. }) = self.stack.last() {
            self.pop()?;
        }
        Ok(())
    }

    #[inline(always)]
    fn output(&mut self, item: Item) -> Result {
        self.last_output = item;
        self.sink.output(item)
    }

    /// Counts one more operand for the call, subscript or conditional that is being read.
    fn begin_operand(&mut self) -> Result {
        let owner = self.owner();
        let (item, done) = (*owner, owner.operands);
        owner.operands += 1;
        self.sink.between(item, done)
    }

    /// The topmost operator, which at most its own bracket covers.
    fn owner(&mut self) -> &mut Item {
        match self.stack.as_mut_slice() {
            [.., Waiting::Operator { item, .. }] | [.., Waiting::Operator { item, .. }, _] => item,
            _ => unreachable!("the bracket has an operator beneath it"),
        }
    }

    /// Whether nothing has been read since the innermost call's `(`.
    fn after_opener(&self) -> bool {
        matches!(self.previous.lexeme, Lexeme::Function | Lexeme::Open)
    }

    fn innermost(&self) -> Option<(Bracket, Span)> {
        self.stack.iter().rev().find_map(|waiting| match *waiting {
            Waiting::Bracket { bracket, span, .. } => Some((bracket, span)),
            Waiting::Operator { .. } => None,
        })
    }

    #[inline(always)]
    fn powers(&self, operator: Token) -> Powers {
        self.lexer.rules.table[operator.definition].powers
    }
}

/// Two numbers side by side are never a product: `1 000` is more likely a thousand.
pub fn implies_product(previous: Token, token: Token) -> bool {
    match token.lexeme {
        Lexeme::Number => previous.lexeme != Lexeme::Number,
        lexeme => matches!(lexeme, Lexeme::Name | Lexeme::Function | Lexeme::Open),
    }
}

#[inline(always)]
fn item(kind: NodeKind, token: Token, operands: u32) -> Item {
    Item { kind, definition: token.definition, operands, span: token.span }
}
