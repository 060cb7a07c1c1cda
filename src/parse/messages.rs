//! The wording of syntax errors: what was found, what was expected, and what to type instead.
//!
//! A hint that is likely wrong is worse than none, so each has a narrow condition.

use super::c_literal;
use super::item::NodeKind;
use super::stack::{Bracket, Stack};
use super::token::{Flaw, Lexeme, Token};
use crate::error::{Error, Result, Span, Status, quoted};
use crate::grammar::Rules;
use crate::grammar::characters::{decode, is_superscript};
use crate::grammar::table::Id;
use alloc::string::String;

const DECIMAL_COMMA: &str = "the decimal comma option";

/// The facts about the place that the yard has come to.
pub struct Scene<'a> {
    pub rules: &'a Rules,
    pub text: &'a [u8],
    pub token: Token,
    /// The token before; empty at the start.
    pub previous: Span,
    /// The root of the operand that was finished last.
    pub last: NodeKind,
    pub stack: &'a Stack<'a>,
}

impl Scene<'_> {
    pub fn typed(&self) -> &[u8] {
        self.token.span.of(self.text)
    }

    /// The operator, bracket or separator that waits for an operand; empty at the start.
    pub fn awaiting(&self) -> &[u8] {
        self.previous.of(self.text)
    }

    /// Two numbers side by side are never a product: `1 000` is more likely a thousand.
    pub fn is_at_a_factor(&self) -> bool {
        match self.token.lexeme {
            Lexeme::Number => self.last != NodeKind::Number || self.previous.of(self.text) == b")",
            lexeme => matches!(lexeme, Lexeme::Name | Lexeme::Function | Lexeme::Open),
        }
    }

    /// `2x` and `2pi` are products. `10k`, `0xZ`, `2e`, `(int)x` and `x in (1)` are something else.
    fn is_likely_a_product(&self) -> bool {
        let previous = self.previous.of(self.text);
        match (self.token.lexeme, self.typed()) {
            (Lexeme::Open, _) => true,
            (Lexeme::Function, _) => self.token.definition != Id::NONE,
            (Lexeme::Number, _) => previous == b")" && self.last != NodeKind::Name,
            (Lexeme::Name, _) if self.last == NodeKind::Name && previous == b")" => false,
            (Lexeme::Name, b"x" | b"y" | b"z") => previous != b"0",
            (Lexeme::Name, name) => self.token.definition != Id::NONE && name != b"e",
            _ => false,
        }
    }

    /// Outside the `c` dialect, `10u` could as well be ten microseconds.
    fn is_at_a_c_suffix(&self) -> bool {
        let is_attached =
            self.last == NodeKind::Number && self.previous.end == self.token.span.start;
        let length = c_literal::suffix_length(self.previous.of(self.text), self.typed());
        self.rules.any_operand && !self.rules.c_literals && is_attached && length > 0
    }

    fn found(&self) -> String {
        match self.token.lexeme {
            Lexeme::End => "the end of the formula".into(),
            _ => format!("{}", quoted(self.typed())),
        }
    }

    fn error(&self, status: Status, message: String) -> Error {
        Error::at(status, self.text, self.token.span, message)
    }
}

#[cold]
pub fn operand_due(scene: &Scene) -> Error {
    if let Lexeme::Flawed(flaw) = scene.token.lexeme {
        return flawed(scene.rules, scene.text, flaw, scene.token.span, scene.stack.in_arguments);
    }
    let after = match scene.awaiting() {
        [] => String::new(),
        previous => format!(" after {}", quoted(previous)),
    };
    let message = format!("expected a number, a name or `(`{after}, found {}", scene.found());
    scene.error(Status::MissingOperand, message)
}

#[cold]
pub fn operator_due(scene: &Scene) -> Error {
    let (rules, word) = (scene.rules, scene.typed());
    match scene.token.lexeme {
        Lexeme::Flawed(_) => return operand_due(scene),
        Lexeme::Separator => return misplaced_separator(scene),
        _ => {}
    }
    let miscased = rules.table.candidates(word).find(|(_, row)| {
        row.category.is_operator()
            && row.spelling.as_bytes() != word
            && row.spelling.as_bytes().eq_ignore_ascii_case(word)
    });
    let hint = match (rules.instead_of)(word) {
        Some(advice) => advice,
        None if scene.is_likely_a_product() && rules.follows_operand("*") => {
            "to multiply, type `*` or turn on the implicit multiplication option"
        }
        None if scene.is_at_a_c_suffix() => "for that suffix, turn on the C literals option",
        None => "",
    };
    let found = quoted(word);
    let message = match miscased {
        Some((_, row)) => {
            format!("expected an operator, found {found}; did you mean {}?", quoted(&*row.spelling))
        }
        None => format!("expected an operator, found {found}{}{hint}", before(hint)),
    };
    scene.error(Status::MissingOperator, message)
}

/// What stands between a message and its hint, which may be empty.
fn before(hint: &str) -> &'static str {
    if hint.is_empty() { "" } else { "; " }
}

fn misplaced_separator(scene: &Scene) -> Error {
    let (found, span) = (scene.found(), scene.token.span);
    let mut message = match scene.stack.innermost_bracket() {
        Some((Bracket::Question, _)) => format!("expected `:` to go with `?`, found {found}"),
        _ => format!("expected an operator, found {found}, which separates a call's arguments"),
    };
    let is_digit = |at: u32| scene.text.get(at as usize).is_some_and(u8::is_ascii_digit);
    if !scene.rules.decimal_comma && is_digit(span.start - 1) && is_digit(span.end) {
        message = format!("{message}; for a decimal, type `.` or turn on {DECIMAL_COMMA}");
    }
    scene.error(Status::MisplacedSeparator, message)
}

/// The token is a closer or the end, and does not go with the innermost open bracket.
#[cold]
pub fn unbalanced(scene: &Scene) -> Error {
    let (lexeme, found) = (scene.token.lexeme, scene.found());
    let open = scene.stack.innermost_bracket().filter(|_| lexeme != Lexeme::Colon);
    let Some((bracket, opener)) = open else {
        let partner = match lexeme {
            Lexeme::Colon => "?",
            Lexeme::CloseSquare => "[",
            _ => "(",
        };
        let message = format!("found {found} without a `{partner}` before it");
        return scene.error(Status::Unbalanced, message);
    };
    let closer = match bracket {
        Bracket::Group | Bracket::Arguments => ")",
        Bracket::Index => "]",
        Bracket::Question => ":",
    };
    let opened = quoted(opener.of(scene.text));
    if lexeme == Lexeme::End && bracket != Bracket::Question {
        let message = format!("this {opened} is never closed: expected `{closer}`, found {found}");
        return Error::at(Status::Unbalanced, scene.text, opener, message);
    }
    let (line, column) = opener.line_and_column(scene.text);
    let message = format!(
        "expected `{closer}` for the {opened} at line {line}, column {column}, found {found}"
    );
    scene.error(Status::Unbalanced, message)
}

#[cold]
pub fn sequence_in_arguments(scene: &Scene) -> Error {
    let (found, separator) = (scene.found(), scene.rules.separator());
    let option = if scene.typed() == b";" { " (`;` needs the decimal comma option)" } else { "" };
    let message = format!(
        "expected `{separator}` between arguments, found {found}{option}; \
         a sequence in an argument needs brackets of its own"
    );
    scene.error(Status::MisplacedSeparator, message)
}

#[cold]
pub fn not_associative(rules: &Rules, text: &[u8], first: Span, second: Span) -> Error {
    let shown =
        |span: Span| if span == span.before() { quoted("*") } else { quoted(span.of(text)) };
    let hint = (rules.instead_of)(second.of(text)).unwrap_or("");
    let message = format!(
        "{} cannot follow {} without brackets: they do not group{}{hint}",
        shown(second),
        shown(first),
        before(hint)
    );
    Error::at(Status::NotAssociative, text, second, message)
}

#[cold]
pub fn too_deep(text: &[u8], span: Span, limit: usize) -> Error {
    let message = format!("the formula nests deeper than the limit of {limit} levels");
    Error::at(Status::TooDeep, text, span, message)
}

/// The lexer could make no token of `span`.
#[cold]
pub fn flawed(rules: &Rules, text: &[u8], flaw: Flaw, span: Span, in_arguments: bool) -> Error {
    let (typed, shown) = (span.of(text), quoted(span.of(text)));
    let (status, message) = match flaw {
        Flaw::Unknown => return unknown(rules, text, span, in_arguments),
        Flaw::Content => {
            let valid = typed.utf8_chunks().next().map_or("", |chunk| chunk.valid());
            let at = span.start as usize + valid.bytes().take_while(|&byte| byte != 0).count();
            return unknown(rules, text, Span::new(at, at + 1), in_arguments);
        }
        Flaw::Unclosed => {
            let closer = quoted(rules.opener(typed, false).map_or("", |pair| &pair.close));
            (Status::Unbalanced, format!("this {shown} is never closed: expected {closer}"))
        }
        Flaw::Length => {
            let message =
                "the host's scanner failed, or gave a length past the end or inside a character";
            (Status::Callback, message.into())
        }
        Flaw::Reserved => {
            let word = quoted(&typed[1..]);
            (
                Status::UnknownToken,
                format!("{shown} cannot be a name: RPN writes the prefix {word} so"),
            )
        }
        Flaw::EmptyName => (Status::UnknownToken, "a name cannot be empty".into()),
        Flaw::Octal => (Status::UnknownToken, format!("{shown} starts with 0, but is not octal")),
        Flaw::Character => {
            (Status::UnknownToken, "expected one character or escape, and then `'`".into())
        }
    };
    Error::at(status, text, span, message)
}

fn unknown(rules: &Rules, text: &[u8], span: Span, in_arguments: bool) -> Error {
    let Some(character) = decode(span.of(text)) else { return not_utf8(text, span) };
    let (typed, shown) = (span.of(text), quoted(span.of(text)));
    let advice = (rules.instead_of)(typed).unwrap_or(advice(rules, character, in_arguments));
    let message = match character {
        '!'..='~' => format!("unexpected character {shown}; {advice}"),
        _ => format!("unexpected character {shown} (U+{:04X}); {advice}", character as u32),
    };
    Error::at(Status::UnknownToken, text, span, message)
}

/// `bytes` as text, or the error for its first byte that is not UTF-8.
pub fn utf8(bytes: &[u8]) -> Result<&str> {
    str::from_utf8(bytes).map_err(|error| {
        let start = error.valid_up_to();
        not_utf8(bytes, Span::new(start, error.error_len().map_or(bytes.len(), |it| start + it)))
    })
}

#[cold]
fn not_utf8(text: &[u8], span: Span) -> Error {
    let message = format!("expected UTF-8, found the byte 0x{:02X}", u32::from(span.of(text)[0]));
    Error::at(Status::InvalidUtf8, text, span, message)
}

fn advice(rules: &Rules, character: char, in_arguments: bool) -> &'static str {
    match character {
        '√' => "for a square root, type `sqrt(x)`",
        '∛' => "for a cube root, type `cbrt(x)`",
        '∞' => "for infinity, type `inf`",
        '°' => "to turn degrees into radians, type `rad(x)`",
        '{' | '}' => "to group, type `(` and `)`",
        '.' if rules.decimal_comma => "with the decimal comma option on, type a decimal as `0,5`",
        ',' => {
            "with the decimal comma option on, type `0,5` for a decimal and `;` between arguments"
        }
        ';' if in_arguments => "between arguments, type `,` or turn on the decimal comma option",
        _ if is_superscript(character) && rules.any_operand => "for a power, type `pow(x, 2)`",
        _ if is_superscript(character) => "for a power, type `^`, as in `x^2`",
        _ => "expected a number, a name, an operator or a bracket",
    }
}
