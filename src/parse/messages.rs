//! The wording of syntax errors: what was found, what was expected, and what to type instead.

use super::Span;
use super::lexer::{Due, Lexeme, Lexer, Seen};
use super::yard::Bracket;
use crate::error::{Error, Status, quoted};
use crate::grammar::Rules;
use crate::grammar::characters::{is_superscript, same_letters};

const DECIMAL_COMMA: &str = "the decimal comma option";

fn found(lexer: &Lexer, token: Seen) -> String {
    match token.lexeme {
        Lexeme::End => "the end of the formula".into(),
        _ => quoted(token.span.of(lexer.text)).to_string(),
    }
}

#[cold]
pub fn operand_due(lexer: &Lexer, token: Seen) -> Error {
    let mut earlier = Lexer::new(lexer.rules, &lexer.text[..token.span.start as usize]);
    let earlier = std::iter::from_fn(|| {
        earlier.next(Due::Operand).ok().filter(|token| token.lexeme != Lexeme::End)
    });
    let after = earlier
        .last()
        .map_or(String::new(), |last| format!(" after {}", quoted(last.span.of(lexer.text))));
    let message = format!("expected a number, a name or `(`{after}, found {}", found(lexer, token));
    Error::at(Status::MissingOperand, lexer.text, token.span, message)
}

#[cold]
pub fn operator_due(
    lexer: &Lexer,
    token: Seen,
    open: Option<(Bracket, Span)>,
    could_be_product: bool,
) -> Error {
    let (rules, text, found) = (lexer.rules, lexer.text, found(lexer, token));
    if token.lexeme == Lexeme::Separator {
        let mut message = match open {
            Some((Bracket::Question, _)) => format!("expected `:` to go with `?`, found {found}"),
            _ => format!("expected an operator, found {found}, which separates a call's arguments"),
        };
        if !rules.decimal_comma && between_digits(text, token.span) {
            message += &format!("; for a decimal, type `.` or turn on {DECIMAL_COMMA}");
        }
        return Error::at(Status::MisplacedSeparator, text, token.span, message);
    }
    let mut operators = rules.table.rows().filter(|(_, row)| row.category.is_operator());
    let word = token.span.of(text);
    let miscased =
        operators.find(|(_, row)| row.spelling != word && same_letters(&row.spelling, word));
    let hint = match miscased {
        Some((_, row)) => format!("; did you mean {}?", quoted(&row.spelling)),
        None if could_be_product => {
            "; to multiply, type `*` or turn on the implicit multiplication option".into()
        }
        None => String::new(),
    };
    let message = format!("expected an operator, found {found}{hint}");
    Error::at(Status::MissingOperator, text, token.span, message)
}

/// `token` is a closer or the end, and does not go with the innermost open bracket.
#[cold]
pub fn unbalanced(lexer: &Lexer, open: Option<(Bracket, Span)>, token: Seen) -> Error {
    let (text, found) = (lexer.text, found(lexer, token));
    let error = |span: Span, message: String| Error::at(Status::Unbalanced, text, span, message);
    let Some((bracket, opener)) = open.filter(|_| token.lexeme != Lexeme::Colon) else {
        let partner = match token.lexeme {
            Lexeme::Colon => '?',
            Lexeme::CloseSquare => '[',
            _ => '(',
        };
        return error(token.span, format!("found {found} without a `{partner}` before it"));
    };
    let closer = match bracket {
        Bracket::Group | Bracket::Arguments => ')',
        Bracket::Index => ']',
        Bracket::Question => ':',
    };
    let opened = quoted(opener.of(text));
    if token.lexeme == Lexeme::End && bracket != Bracket::Question {
        return error(
            opener,
            format!("this {opened} is never closed: expected `{closer}`, found {found}"),
        );
    }
    let place = error(opener, String::new());
    let place = format!("line {}, column {}", place.line(), place.column());
    error(token.span, format!("expected `{closer}` for the {opened} at {place}, found {found}"))
}

#[cold]
pub fn sequence_in_arguments(lexer: &Lexer, token: Seen) -> Error {
    let (found, separator) = (found(lexer, token), lexer.rules.separator());
    let option =
        if found == "`;`" { format!(" (`;` needs {DECIMAL_COMMA})") } else { String::new() };
    let message = format!(
        "expected `{separator}` between arguments, found {found}{option}; \
         a sequence in an argument needs brackets of its own"
    );
    Error::at(Status::MisplacedSeparator, lexer.text, token.span, message)
}

#[cold]
pub fn not_associative(lexer: &Lexer, first: Span, second: Span) -> Error {
    let [first_token, second_token] =
        [first, second].map(|span| if span == span.before() { "*" } else { span.of(lexer.text) });
    let message = format!(
        "{} cannot follow {} without brackets: they do not group",
        quoted(second_token),
        quoted(first_token)
    );
    Error::at(Status::NotAssociative, lexer.text, second, message)
}

#[cold]
pub fn too_deep(lexer: &Lexer, span: Span) -> Error {
    let message =
        format!("the formula nests deeper than the limit of {} levels", lexer.rules.max_depth);
    Error::at(Status::TooDeep, lexer.text, span, message)
}

#[cold]
pub fn reserved_name(text: &str, span: Span) -> Error {
    let name = span.of(text);
    let message = format!(
        "{} cannot be a name: RPN writes the prefix {} so",
        quoted(name),
        quoted(&name[1..])
    );
    Error::at(Status::UnknownToken, text, span, message)
}

#[cold]
pub fn unknown_character(rules: &Rules, text: &str, start: usize) -> Error {
    let character = text[start..].chars().next().unwrap_or_default();
    let span = Span::new(start, start + character.len_utf8());
    let hint = match character {
        '√' => "for a square root, type `sqrt(x)`".into(),
        '∛' => "for a cube root, type `cbrt(x)`".into(),
        '∞' => "for infinity, type `inf`".into(),
        '°' => "to turn degrees into radians, type `rad(x)`".into(),
        '{' | '}' => "to group, type `(` and `)`".into(),
        '.' if rules.decimal_comma => format!("with {DECIMAL_COMMA} on, type a decimal as `0,5`"),
        ',' => {
            format!("with {DECIMAL_COMMA} on, type `0,5` for a decimal and `;` between arguments")
        }
        ';' => format!("between arguments, type `,` or turn on {DECIMAL_COMMA}"),
        _ if is_superscript(character) && rules.any_operand => {
            "for a power, type `pow(x, 2)`".into()
        }
        _ if is_superscript(character) => "for a power, type `^`, as in `x^2`".into(),
        _ => String::from("expected a number, a name, an operator or a bracket"),
    };
    let shown = match character {
        '!'..='~' => format!("`{character}`"),
        _ => format!("{} (U+{:04X})", quoted(span.of(text)), character as u32),
    };
    Error::at(Status::UnknownToken, text, span, format!("unexpected character {shown}; {hint}"))
}

fn between_digits(text: &str, span: Span) -> bool {
    let is_digit = |character: char| character.is_ascii_digit();
    text[..span.start as usize].ends_with(is_digit)
        && text[span.end as usize..].starts_with(is_digit)
}
