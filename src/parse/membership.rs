//! Reads `x in items` and `x not in items`.
//!
//! `in` is not an operator in the grammar's table, because a variable may be called `in`. It is parsed with an operator's
//! binding powers, but the item that it outputs is a call: `in_list(x, 1, 2)` for `x in [1, 2]`, and `in_column(x, y)` for
//! `x in y`.

use super::forms::{Operator, Then};
use super::item::{Item, NodeKind};
use super::lexer::Lexer;
use super::stack::Bracket;
use super::token::{Due, Lexeme, Token};
use crate::error::{Error, Result, Status};
use crate::grammar::row::Category;
use crate::grammar::table::Id;

/// If `token` starts `in` or `not in`, describes that operation to the parser.
pub fn operator(lexer: &Lexer, token: Token) -> Option<Operator> {
    let rules = lexer.rules;
    let mut ahead = lexer.clone();
    let is_negated = token.span.of(lexer.text) == b"not";
    let word = if is_negated { ahead.next_outlined(Due::Operator) } else { token };
    if word.span.of(lexer.text) != b"in" || matches!(word.lexeme, Lexeme::Infix | Lexeme::Postfix) {
        return None;
    }
    let next = ahead.next_outlined(Due::Operand);
    let column = (["in_column", "not_in_column"], 2, Then::Items(word.span, None));
    let (names, operands, then) = match next.lexeme {
        Lexeme::Open if is_a_column(ahead) => column,
        opener @ (Lexeme::Open | Lexeme::OpenSquare) => (
            ["in_list", "not_in_list"],
            1,
            Then::Items(next.span, Some(Bracket::List(opener != Lexeme::Open))),
        ),
        _ => column,
    };
    let definition = rules.find(names[usize::from(is_negated)], Category::Function);
    let item = Item { kind: NodeKind::Call, definition, operands, span: token.span.before() };
    Some(Operator {
        item,
        powers: rules.table.get(definition).filter(|it| it.is_of_the_dialect())?.powers,
        then,
    })
}

/// Looks ahead from the `(` of `x in (...)`, and returns whether the brackets hold a column to search rather than a
/// list of items. As in Python, a list needs a comma, so `x in (y)` means `x in y`. The exception is a constant, as
/// in `x in (1)`, which counts as a list of one item.
fn is_a_column(mut ahead: Lexer) -> bool {
    ahead.open_brackets += 1;
    let mut has_variable = false;
    let mut depth = 0_usize;
    let mut due = Due::Operand;
    loop {
        let token = ahead.next_outlined(due);
        match token.lexeme {
            // Stop at a nested `in` or `not in`. Otherwise each level of `a in (b in (c in ...))` would scan the
            // same text again, which takes quadratic time.
            _ if due == Due::Operator && matches!(token.span.of(ahead.text), b"in" | b"not") => {
                return false;
            }
            Lexeme::Name => has_variable |= token.definition == Id::NONE,
            Lexeme::Open | Lexeme::OpenSquare => depth += 1,
            Lexeme::Close if depth == 0 => return has_variable,
            Lexeme::Close | Lexeme::CloseSquare if depth > 0 => depth -= 1,
            Lexeme::Separator if depth > 0 => {}
            Lexeme::Number | Lexeme::Literal | Lexeme::Function => {}
            Lexeme::Prefix | Lexeme::Infix | Lexeme::Postfix => {}
            _ => return false,
        }
        let ends_an_operand = matches!(
            token.lexeme,
            Lexeme::Number
                | Lexeme::Name
                | Lexeme::Literal
                | Lexeme::Postfix
                | Lexeme::Close
                | Lexeme::CloseSquare
        );
        due = if ends_an_operand { Due::Operator } else { Due::Operand };
    }
}

/// Checks the token after the list of `x in [1, 2]`. A list is not a value, so an operator that would take it as an
/// operand is an error, as the `+` is in `x in [1, 2] + 3`.
pub fn check_after_list(lexer: &Lexer, owner: Item) -> Result {
    let table = &lexer.rules.table;
    let next = lexer.clone().next_outlined(Due::Operator);
    let binds_as_tightly = next.lexeme == Lexeme::Infix
        && table[next.definition].powers.left >= table[owner.definition].powers.right;
    // Python reads `x in [1] in y` as `x in [1] and [1] in y`, which also uses the list as an operand.
    let chains = lexer.rules.has_statements && matches!(next.span.of(lexer.text), b"in" | b"not");
    match binds_as_tightly || chains {
        true => Err(Error::at(
            Status::InvalidOperand,
            lexer.text,
            next.span,
            "a list cannot be an operand",
        )),
        false => Ok(()),
    }
}
