//! What may follow an operand besides a plain infix operator: `!`, `=`, `?`, `[`, `.`, `;`, C's
//! `(`, and the factor of an implied product. Each is described to the yard as an operator.

use super::item::{Item, NodeKind};
use super::lexer::Lexer;
use super::messages;
use super::operands;
use super::scene::Scene;
use super::stack::Bracket;
use super::token::{Flaw, Lexeme};
use crate::error::Result;
use crate::grammar::Implicit;
use crate::grammar::row::{Category, Form, Powers};
use crate::grammar::table::Id;

pub struct Operator {
    pub item: Item,
    pub powers: Powers,
    pub then: Then,
}

/// What comes after an operator's token.
pub enum Then {
    /// `a!` is complete.
    Nothing,
    /// `a = b`
    Operand,
    /// `v[i]`, `(f)(x)` and `a ? b :` have an operand in brackets, which the token opens.
    Bracket(Bracket),
    /// In `2x`, the token is itself the next operand.
    SameToken,
    /// `a.b` takes one name and binds it at once, so that `a.b(c)` calls `a.b`.
    Member,
}

/// The operator that the current token is or implies. `None` for a `;` that no statement follows,
/// and before a token that cannot continue a leading formula.
pub fn operator(scene: &Scene, lexer: &Lexer) -> Result<Option<Operator>> {
    let Scene { rules, token, .. } = *scene;
    let may_end = lexer.is_leading && scene.stack.brackets == 0;
    let powers = rules.table.get(token.definition).map_or(Powers::TIGHTEST, |row| row.powers);
    let plain = |kind, operands, then| Operator { item: token.item(kind, operands), powers, then };
    let bracketed = |kind, bracket| plain(kind, 1, Then::Bracket(bracket));
    Ok(Some(match token.lexeme {
        Lexeme::Postfix => plain(NodeKind::Postfix, 1, Then::Nothing),
        Lexeme::Infix | Lexeme::Separator if token.definition != Id::NONE => {
            match rules.form(token.definition) {
                Form::Conditional => bracketed(NodeKind::Conditional, Bracket::Question),
                Form::Member => {
                    Operator { powers: Powers::TIGHTEST, ..plain(NodeKind::Infix, 2, Then::Member) }
                }
                // Read as a sequence, `max(1; 2)` would quietly drop an argument.
                Form::Sequence if scene.stack.in_arguments => {
                    return Err(messages::sequence_in_arguments(scene));
                }
                Form::Sequence if scene.typed() == b";" && lexer.is_statement_empty() => {
                    return Ok(None);
                }
                _ => plain(NodeKind::Infix, 2, Then::Operand),
            }
        }
        Lexeme::OpenSquare if may_end && scene.last != NodeKind::Name && !rules.any_operand => {
            return Ok(None);
        }
        Lexeme::OpenSquare => bracketed(NodeKind::Subscript, Bracket::Index),
        Lexeme::Open if rules.calls_any_operand() => {
            bracketed(NodeKind::IndirectCall, Bracket::Arguments)
        }
        _ if rules.implicit != Implicit::Off && scene.is_at_a_factor() => product(scene),
        _ if may_end && token.lexeme != Lexeme::Flawed(Flaw::Unclosed) => return Ok(None),
        _ => return Err(messages::operator_due(scene)),
    }))
}

/// Whether the token, which stands where an operand is due, is a `;` before the first statement.
pub fn is_early_semicolon(scene: &Scene) -> bool {
    scene.typed() == b";"
        && scene.rules.form(scene.token.definition) == Form::Sequence
        && matches!(scene.awaiting(), b"" | b"(" | b";")
        && !scene.stack.in_arguments
}

/// The `*` that could stand before the current token.
fn product(Scene { rules, token, .. }: &Scene) -> Operator {
    let (definition, span) = (rules.find("*", Category::Infix), token.span.before());
    let powers = rules.table[definition].powers;
    Operator {
        item: Item { kind: NodeKind::Infix, definition, operands: 2, span },
        powers: if rules.implicit == Implicit::Tight { powers.just_tighter() } else { powers },
        then: Then::SameToken,
    }
}

/// The item for the name after `.` or `->`. It is never the grammar's constant or function.
pub fn member(scene: &Scene, operator: Item) -> Result<Item> {
    let name = scene.token;
    match name.lexeme {
        Lexeme::Name | Lexeme::Function => {
            Ok(Item { definition: Id::NONE, ..name.item(NodeKind::Name, 0) })
        }
        Lexeme::Flawed(_) => Err(messages::operand_due(scene)),
        _ => Err(operands::not_a_member(scene.text, operator, name.span)),
    }
}
