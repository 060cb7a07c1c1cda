//! What may follow an operand besides a plain infix operator: `!`, `=`, `?`, `[`, `.`, `;`, `in`, C's
//! `(`, and the factor of an implied product. Each is described to the yard as an operator.

use super::context::Context;
use super::item::{Item, NodeKind};
use super::lexer::Lexer;
use super::messages;
use super::operands;
use super::stack::Bracket;
use super::token::{Due, Flaw, Lexeme, Token};
use crate::error::{Error, Result, Span, Status};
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
    /// `x in y` or `x in [1, 2]`. The span is the last of the words, or the bracket after them.
    Items(Span, Option<Bracket>),
    /// In `2x`, the token is itself the next operand.
    SameToken,
    /// `a.b` takes one name and binds it at once, so that `a.b(c)` calls `a.b`.
    Member,
}

/// The operator that the current token is or implies. `None` for a `;` that no statement follows,
/// and before a token that cannot continue a leading formula.
pub fn operator(context: &Context, lexer: &Lexer) -> Result<Option<Operator>> {
    let Context { rules, token, .. } = *context;
    if let Some(found) = rules.has_booleans.then(|| membership(lexer, token)).flatten() {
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
                    return Err(messages::statement_in_brackets(context));
                }
                // Read as a sequence, `max(1; 2)` would quietly drop an argument.
                Form::Sequence if context.stack.in_arguments => {
                    return Err(messages::sequence_in_arguments(context));
                }
                Form::Sequence
                    if ends_a_statement(context.typed()) && lexer.is_statement_empty() =>
                {
                    return Ok(None);
                }
                // An empty span makes the notations write `;` for a line end.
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
        _ if may_end && token.lexeme != Lexeme::Flawed(Flaw::Unclosed) => return Ok(None),
        _ => return Err(messages::operator_due(context)),
    }))
}

/// `in` or `not in`, as a call of the function that stands for it.
fn membership(lexer: &Lexer, token: Token) -> Option<Operator> {
    let (rules, mut ahead) = (lexer.rules, lexer.clone());
    let is_negated = token.span.of(lexer.text) == b"not";
    let word = if is_negated { ahead.next_rare(Due::Operator) } else { token };
    if word.span.of(lexer.text) != b"in" || matches!(word.lexeme, Lexeme::Infix | Lexeme::Postfix) {
        return None;
    }
    let next = ahead.next_rare(Due::Operand);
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

/// Whether the `(` just read only groups a column, as in `x in (y)`. As in Python, it takes a comma to
/// make a tuple. But a constant alone, as in `x in (1)`, is a list of one item.
fn is_a_column(mut ahead: Lexer) -> bool {
    ahead.open_brackets += 1;
    let mut has_variable = false;
    let mut depth = 0_usize;
    let mut due = Due::Operand;
    loop {
        let token = ahead.next_rare(due);
        match token.lexeme {
            // Stopping at the next `in` keeps the time linear.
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

/// Refuses an operator after the list of `x in [1, 2]`, if that operator would take the list as its operand.
pub fn check_after_list(lexer: &Lexer, owner: Item) -> Result {
    let table = &lexer.rules.table;
    let next = lexer.clone().next_rare(Due::Operator);
    let binds_as_tightly = next.lexeme == Lexeme::Infix
        && table[next.definition].powers.left >= table[owner.definition].powers.right;
    // Python reads `x in [1] in y` as a chain, which looks for the list in `y`.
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

/// Whether the token, which stands where an operand is due, ends `f()`, `[]` or `[1,]`.
pub fn lacks_a_last_operand(context: &Context) -> bool {
    let (awaiting, closer) = (context.awaiting(), context.token.lexeme);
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

/// Whether the token, which stands where an operand is due, is a `;` before the first statement.
pub fn is_early_semicolon(context: &Context) -> bool {
    ends_a_statement(context.typed())
        && context.rules.form(context.token.definition) == Form::Sequence
        && (matches!(context.awaiting(), b"" | b"(") || ends_a_statement(context.awaiting()))
        && !context.stack.in_arguments
}

fn ends_a_statement(token: &[u8]) -> bool {
    matches!(token, b";" | b"\n" | b"\r")
}

/// The `*` that could stand before the current token.
fn product(Context { rules, token, .. }: &Context) -> Operator {
    let (definition, span) = (rules.find("*", Category::Infix), token.span.before());
    let powers = rules.table[definition].powers;
    Operator {
        item: Item { kind: NodeKind::Infix, definition, operands: 2, span },
        powers: if rules.implicit == Implicit::Tight { powers.just_tighter() } else { powers },
        then: Then::SameToken,
    }
}

/// The item for the name after `.` or `->`. It is never the grammar's constant or function.
pub fn member(context: &Context, operator: Item) -> Result<Item> {
    let name = context.token;
    match name.lexeme {
        Lexeme::Name | Lexeme::Function => {
            Ok(Item { definition: Id::NONE, ..name.item(NodeKind::Name, 0) })
        }
        Lexeme::Flawed(_) => Err(messages::operand_due(context)),
        _ => Err(operands::not_a_member(context.text, operator, name.span)),
    }
}
