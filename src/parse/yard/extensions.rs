//! Extends the textbook shunting-yard algorithm to subscripts, conditionals, chained comparisons, keyword arguments
//! and similar constructs.
//!
//! `forms.rs` describes a subscript, a conditional or a similar form as an operator, and this file puts that
//! operator on the stack. The methods that the main loop calls take the fields of a token as separate parameters,
//! so that the loop can keep those fields in registers.

use super::Yard;
use crate::error::{Error, Result, Span};
use crate::grammar::row::{Form, Powers};
use crate::grammar::table::Id;
use crate::parse::context::Context;
use crate::parse::forms::{self, Operator, Then};
use crate::parse::item::{Item, NodeKind};
use crate::parse::keywords::SeenKeywords;
use crate::parse::lexer::Lexer;
use crate::parse::sink::{Move, Sink};
use crate::parse::stack::Bracket;
use crate::parse::token::{Due, Lexeme, Token};
use crate::parse::{messages, operands, optional};

impl<S: Sink + ?Sized> Yard<'_, S> {
    /// Handles two non-associative operators of the same precedence in a row, as in `a < b <= c`. That is an error,
    /// unless the grammar chains comparisons as Python does. In that case the first comparison is output, and the
    /// second is replaced by a special operator that continues the chain.
    #[cold]
    #[inline(never)]
    pub(super) fn tie(&mut self, second: Id, span: Span, powers: Powers) -> Result {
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

    /// Handles a token that is not an operand, although an operand is expected. That is an error, except for a `;`
    /// after an empty statement, and for the closing bracket of `f()` or `[1,]`. Returns whether an operand or an
    /// operator is expected next.
    #[inline(never)]
    pub(super) fn no_operand(&mut self, lexeme: Lexeme, definition: Id, span: Span) -> Result<Due> {
        let context = self.context(Token { lexeme, definition, span });
        if forms::is_early_semicolon(&context) {
            return Ok(Due::Operand);
        }
        if !forms::lacks_a_last_operand(&context) {
            return Err(messages::operand_due(&context));
        }
        self.stack.owner().operands -= 1;
        self.other_operator(lexeme, Id::NONE, span)
    }

    /// Handles an uncommon token after an operand, such as `[`, `?` or `=`, which the parser's main loop does not
    /// handle itself. Returns whether an operand or an operator is expected next.
    #[inline(never)]
    pub(super) fn other_operator(
        &mut self,
        lexeme: Lexeme,
        definition: Id,
        span: Span,
    ) -> Result<Due> {
        let starts_last_branch = matches!(lexeme, Lexeme::Colon | Lexeme::Else);
        if starts_last_branch || matches!(lexeme, Lexeme::Close | Lexeme::CloseSquare) {
            let continues = starts_last_branch && self.stack.brackets > 0;
            self.close(lexeme, span)?;
            return Ok(if continues { Due::Operand } else { Due::Operator });
        }
        let token = Token { lexeme, definition, span };
        let Some(operator) = self.operator_for(token)? else { return Ok(Due::Operator) };
        self.operator(operator.item, operator.powers)?;
        self.continue_after(&operator, token)
    }

    /// Returns the operator that `token` stands for, or `None` in two cases. If the token is a trailing `;`, it is
    /// simply skipped. Otherwise the token is the start of unrelated text after the formula, and the lexer is
    /// stopped before it.
    #[inline(never)]
    fn operator_for(&mut self, token: Token) -> Result<Option<Operator>> {
        let operator = forms::operator(&self.context(token), &self.lexer)?;
        if operator.is_none() && self.rules().form(token.definition) != Form::Sequence {
            self.lexer.stop();
        }
        Ok(operator)
    }

    /// Continues after `operator` has been pushed for `token`. It checks the left operand, which for `=` must be a
    /// name. Then it reads whatever else belongs to the operator, such as the name after `.`.
    #[inline(never)]
    fn continue_after(&mut self, operator: &Operator, token: Token) -> Result<Due> {
        let item = operator.item;
        let span = token.span;
        if let Err(error) =
            operands::check_first(self.rules(), self.lexer.text, item, self.last_output)
        {
            self.stack.pop_operator();
            let error = messages::with_statement_hint(error, &self.context(token));
            return self.end_early(error).and(Ok(Due::Operator));
        }
        match operator.then {
            Then::Nothing => return self.complete().and(Ok(Due::Operator)),
            Then::Operand => self.sink.between(item, 1)?,
            Then::Bracket(bracket) => {
                self.begin_operand()?;
                self.open(bracket, span)?;
            }
            Then::Items(after, None) => {
                self.lexer.position = after.end as usize;
                self.sink.between(item, 1)?;
            }
            Then::Items(after, Some(bracket)) => {
                self.lexer.position = after.end as usize;
                self.begin_operand()?;
                self.sink.watch(Move::Read(after))?;
                self.open(bracket, after)?;
            }
            Then::SameToken => {
                self.sink.between(item, 1)?;
                self.lexer.position = span.start as usize;
            }
            Then::Member => {
                self.sink.between(item, 1)?;
                let name = self.lexer.next_outlined(Due::Operand);
                self.sink.watch(Move::Read(name.span))?;
                self.output(forms::member(&self.context(name), item)?)?;
                return self.complete().and(Ok(Due::Operator));
            }
        }
        Ok(Due::Operand)
    }

    /// Continues after the closing bracket of a subscript or a list, or after the `:` or `else` of a conditional.
    #[inline(never)]
    pub(super) fn close_other(&mut self, bracket: Bracket) -> Result {
        match bracket {
            Bracket::Question | Bracket::If => self.begin_operand(),
            Bracket::List(_) => {
                (optional::syntax(self.rules()).check_after_list)(
                    &self.lexer,
                    *self.stack.owner(),
                )?;
                self.complete()
            }
            _ => self.complete(),
        }
    }

    /// Checks the next argument of a call. If it is a keyword argument such as `axis=0`, then `axis=` is pushed as
    /// a prefix operator, whose operand will be the value.
    #[inline(never)]
    pub(super) fn keyword_argument(&mut self) -> Result {
        let rules = self.rules();
        let call = *self.stack.owner();
        if rules.keyword(self.last_output.1).is_none() {
            self.keywords = SeenKeywords::default();
        }
        let found =
            (optional::syntax(rules).next_keyword)(&mut self.lexer, &mut self.keywords, call)?;
        let Some((operator, span)) = found else { return Ok(()) };
        self.sink.watch(Move::Read(span))?;
        self.push(operator, rules.table[operator.definition].powers)
    }

    /// Returns `error`, unless the formula is allowed to be followed by other text, as in `sy_parse_leading`. In
    /// that case, an unexpected token outside all brackets is not an error, and the formula ends before it.
    #[cold]
    pub(super) fn end_early(&mut self, error: Error) -> Result {
        if !self.lexer.is_leading || self.stack.brackets > 0 {
            return Err(error);
        }
        self.lexer.stop();
        Ok(())
    }

    #[cold]
    pub(super) fn unbalanced(&self, lexeme: Lexeme, span: Span) -> Error {
        messages::unbalanced(&self.context(Token { lexeme, definition: Id::NONE, span }))
    }

    fn context(&self, token: Token) -> Context<'_> {
        let Lexer { rules, text, previous, .. } = self.lexer;
        Context { rules, text, token, previous, last: self.last_output.0, stack: &self.stack }
    }
}
