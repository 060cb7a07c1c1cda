//! Recognises what may follow an operand other than an ordinary infix operator: `!`, `=`, `?`, `[`, `.`, `;`, `in`,
//! the `(` of C's indirect call, and the second factor of an implicit product.
//!
//! Each of these constructs is described to the parser as an operator with binding powers, so the ordinary
//! shunting-yard algorithm handles them all.

use super::context::Context;
use super::item::{Item, NodeKind};
use super::lexer::Lexer;
use super::messages;
use super::operands;
use super::optional;
use super::stack::Bracket;
use super::token::{Lexeme, TokenError};
use crate::error::{Result, Span};
use crate::grammar::Implicit;
use crate::grammar::row::{Category, Form, Powers};
use crate::grammar::table::Id;

pub struct Operator {
    pub item: Item,
    pub powers: Powers,
    pub then: Then,
}

/// What the parser must read after an operator's token.
pub enum Then {
    /// The operator is complete, as in `a!`.
    Nothing,
    /// An ordinary operand follows, as in `a = b`.
    Operand,
    /// The token opens a bracket that holds the next operand, as in `v[i]`, `(f)(x)` and `a ? b : c`.
    Bracket(Bracket),
    /// The right side of `x in y` or `x in [1, 2]` follows. The span is the last token that belongs to the
    /// operator: the word `in` in the first case, and the list's opening bracket in the second. Only a list has a
    /// `Bracket`.
    Items(Span, Option<Bracket>),
    /// The operator is implicit, as in `2x`, so the current token must be read again as the next operand.
    SameToken,
    /// A member's name follows, as in `a.b`. The operator is output as soon as that name is read, so that `a.b(c)`
    /// calls `a.b`.
    Member,
}

/// Returns the operator that the current token stands for or implies.
///
/// The result is `None` in two cases. One is a trailing `;`, with no statement after it. The other arises when the
/// formula is only the start of a longer text: a token that cannot continue the formula then ends it.
pub fn operator(context: &Context, lexer: &Lexer) -> Result<Option<Operator>> {
    let Context { rules, token, .. } = *context;
    if rules.has_booleans
        && let Some(found) = (optional::syntax(rules).membership)(lexer, token)
    {
        return Ok(Some(found));
    }
    let may_end = lexer.is_leading && context.stack.brackets == 0;
    let powers = rules.table.get(token.definition).map_or(Powers::TIGHTEST, |row| row.powers);
    let plain = |kind, operands, then| Operator { item: token.item(kind, operands), powers, then };
    let bracketed = |kind, bracket| plain(kind, 1, Then::Bracket(bracket));
    Ok(Some(match token.lexeme {
        Lexeme::Postfix => plain(NodeKind::Postfix, 1, Then::Nothing),
        Lexeme::Infix | Lexeme::Separator if token.definition != Id::NONE => {
            match rules.form(token.definition) {
                Form::Conditional if rules.is_trailing_conditional(token.definition) => {
                    bracketed(NodeKind::Conditional, Bracket::If)
                }
                Form::Conditional => bracketed(NodeKind::Conditional, Bracket::Question),
                Form::Member => {
                    Operator { powers: Powers::TIGHTEST, ..plain(NodeKind::Infix, 2, Then::Member) }
                }
                Form::Sequence | Form::Assignment
                    if rules.has_statements && context.stack.brackets > 0 =>
                {
                    return Err((optional::syntax(rules).statement_in_brackets)(context));
                }
                // If `;` were read as the sequence operator here, `max(1; 2)` would silently drop an argument.
                Form::Sequence if context.stack.in_arguments => {
                    return Err(messages::sequence_in_arguments(context));
                }
                Form::Sequence
                    if ends_a_statement(context.typed()) && lexer.is_statement_empty() =>
                {
                    return Ok(None);
                }
                // A line end acts as `;` here. An item with an empty span is written with its operator's spelling
                // instead of its source text, so RPN and the other output formats show `;` and not a line break.
                Form::Sequence if context.is_at_a_line_end() => {
                    let item = Item { span: token.span.before(), ..token.item(NodeKind::Infix, 2) };
                    Operator { item, powers, then: Then::Operand }
                }
                _ => plain(NodeKind::Infix, 2, Then::Operand),
            }
        }
        Lexeme::OpenSquare if may_end && context.last != NodeKind::Name && !rules.any_operand => {
            return Ok(None);
        }
        Lexeme::OpenSquare => bracketed(NodeKind::Subscript, Bracket::Index),
        Lexeme::Open if rules.calls_any_operand() => {
            bracketed(NodeKind::IndirectCall, Bracket::Arguments)
        }
        _ if rules.implicit != Implicit::Off && context.is_at_a_factor() => product(context),
        _ if may_end && token.lexeme != Lexeme::Invalid(TokenError::Unclosed) => return Ok(None),
        _ => return Err(messages::operator_due(context)),
    }))
}

/// Whether the current token closes a bracket that may end without an operand, as in `f()`, `[]` or `[1,]`.
pub fn lacks_a_last_operand(context: &Context) -> bool {
    let awaiting = context.awaiting();
    let closer = context.token.lexeme;
    context.stack.in_arguments
        && match context.stack.innermost_bracket() {
            Some((Bracket::List(_), _)) => {
                context.stack.top_power == 0
                    && matches!(closer, Lexeme::Close | Lexeme::CloseSquare)
            }
            _ => {
                let is_after_a_comma = context.rules.allows_trailing_comma
                    && awaiting == context.rules.separator().as_bytes();
                closer == Lexeme::Close && (awaiting == b"(" || is_after_a_comma)
            }
        }
}

/// Whether the current token is a `;` or a line end that has only an empty statement before it.
pub fn is_early_semicolon(context: &Context) -> bool {
    ends_a_statement(context.typed())
        && context.rules.form(context.token.definition) == Form::Sequence
        && (matches!(context.awaiting(), b"" | b"(") || ends_a_statement(context.awaiting()))
        && !context.stack.in_arguments
}

fn ends_a_statement(token: &[u8]) -> bool {
    matches!(token, b";" | b"\n" | b"\r")
}

/// Returns the implicit `*` before the current token.
fn product(Context { rules, token, .. }: &Context) -> Operator {
    let definition = rules.find("*", Category::Infix);
    let span = token.span.before();
    let powers = rules.table[definition].powers;
    Operator {
        item: Item { kind: NodeKind::Infix, definition, operands: 2, span },
        powers: if rules.implicit == Implicit::Tight { powers.just_tighter() } else { powers },
        then: Then::SameToken,
    }
}

/// Returns the item for the name after `.` or `->`. Such a name never refers to a constant or a function of the
/// grammar.
pub fn member(context: &Context, operator: Item) -> Result<Item> {
    let name = context.token;
    match name.lexeme {
        Lexeme::Name | Lexeme::Function => {
            Ok(Item { definition: Id::NONE, ..name.item(NodeKind::Name, 0) })
        }
        Lexeme::Invalid(_) => Err(messages::operand_due(context)),
        _ => Err(operands::not_a_member(context.text, operator, name.span)),
    }
}
