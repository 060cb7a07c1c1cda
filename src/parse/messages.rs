//! Builds the messages of syntax errors, which say what was expected and what was found.

use super::context::Context;
use super::hints;
use super::optional;
use super::stack::Bracket;
use super::token::{Lexeme, TokenError};
use crate::error::{Error, Message, Result, Span, Status, quoted};
use crate::grammar::characters::decode;
use crate::grammar::operations::IF;
use crate::grammar::row::Form;
use crate::grammar::{Implicit, Rules};

impl Context<'_> {
    fn found(&self) -> Message {
        match self.token.lexeme {
            Lexeme::End => "the end of the formula".into(),
            _ if self.is_at_a_line_end() => "the end of the line".into(),
            _ => format!("{}", quoted(self.typed())),
        }
    }

    fn error(&self, status: Status, message: Message) -> Error {
        Error::at(status, self.text, self.token.span, message)
    }
}

#[cold]
pub fn operand_due(context: &Context) -> Error {
    let error = lacks_operand(context);
    // In a grammar that quotes names as `[unit price]`, the parser may have mistaken such a name for a subscript.
    // If a space comes before the `[`, the user probably meant a name, so report the missing operator before it.
    let is_spaced = |span: &Span| context.text[span.start as usize - 1] == b' ';
    match name_in_square_brackets(context).filter(is_spaced) {
        Some(name) => misplaced_operand(error.status(), context.text, name),
        None => error,
    }
}

fn lacks_operand(context: &Context) -> Error {
    if let Lexeme::Invalid(problem) = context.token.lexeme {
        return invalid_token(
            context.rules,
            context.text,
            problem,
            context.token.span,
            context.stack.in_arguments,
        );
    }
    let after = match context.awaiting() {
        [] | b"\n" | b"\r" => Message::from(""),
        previous => format!(" after {}", quoted(previous)),
    };
    let message = format!("expected a number, a name or `(`{after}, found {}", context.found());
    context.error(Status::MissingOperand, hinted(message, hints::for_operand(context)))
}

#[cold]
pub fn operator_due(context: &Context) -> Error {
    let error = match context.token.lexeme {
        Lexeme::Invalid(_) => return operand_due(context),
        Lexeme::Separator => misplaced_separator(context),
        Lexeme::Opener => {
            let whole = quotation(context.rules, context.text, context.token.span);
            misplaced_operand(
                Status::MissingOperator,
                context.text,
                whole.unwrap_or(context.token.span),
            )
        }
        _ => {
            let message = format!("expected an operator, found {}", context.found());
            context.error(Status::MissingOperator, hinted(message, hints::for_operator(context)))
        }
    };
    let status = error.status();
    name_in_square_brackets(context)
        .map_or(error, |name| misplaced_operand(status, context.text, name))
}

pub fn misplaced_operand(status: Status, text: &[u8], span: Span) -> Error {
    Error::at(status, text, span, format!("expected an operator, found {}", quoted(span.of(text))))
}

/// Returns the span of the quotation that starts at `opener`, if the grammar has such quotes and they are closed.
pub fn quotation(rules: &Rules, text: &[u8], opener: Span) -> Option<Span> {
    let start = opener.start as usize;
    let length = rules
        .has_custom_tokens
        .then(|| (optional::syntax(rules).quotation_length)(rules, &text[start..]))??;
    Some(Span::new(start, start + length))
}

/// Some grammars quote names in square brackets. If the user omits the operator before such a name, as in
/// `x [unit price]`, the parser mistakes the name for a subscript of `x`. Returns the span of the name if the
/// current token is inside it.
fn name_in_square_brackets(context: &Context) -> Option<Span> {
    let (_, opener) = context.stack.innermost_bracket().filter(|it| it.0 == Bracket::Index)?;
    quotation(context.rules, context.text, opener)
        .filter(|name| context.token.span.start < name.end)
}

pub fn hinted(message: Message, hint: Option<Message>) -> Message {
    match hint {
        Some(hint) => format!("{message}; {hint}"),
        None => message,
    }
}

fn misplaced_separator(context: &Context) -> Error {
    let found = context.found();
    let span = context.token.span;
    let mut message = match context.stack.innermost_bracket() {
        Some((Bracket::If, _)) => return unbalanced(context),
        Some((Bracket::Question, _)) => format!("expected `:` to go with `?`, found {found}"),
        _ => format!("expected an operator, found {found}, which separates a call's arguments"),
    };
    let is_digit = |at: u32| context.text.get(at as usize).is_some_and(u8::is_ascii_digit);
    if let Some(advice) = (context.rules.hint_for_token)(context.rules, context.text, span) {
        message = format!("expected an operator, found {found}; {advice}");
    } else if !context.rules.decimal_comma && is_digit(span.start - 1) && is_digit(span.end) {
        message = format!("{message}; for a decimal, type `.` or turn on the decimal comma option");
    }
    context.error(Status::MisplacedSeparator, message)
}

/// Returns the error for a closing bracket that does not match the innermost open bracket, or for the end of the
/// text while a bracket is open.
#[cold]
pub fn unbalanced(context: &Context) -> Error {
    let lexeme = context.token.lexeme;
    let found = context.found();
    let is_of_a_conditional = matches!(lexeme, Lexeme::Colon | Lexeme::Else);
    let open = context.stack.innermost_bracket().filter(|_| !is_of_a_conditional);
    let Some((bracket, opener)) = open else {
        let partner = match lexeme {
            Lexeme::Colon if !context.rules.infix_means("?", IF) => {
                let message = format!("expected an operator, found {found}");
                return context.error(Status::Unbalanced, hinted(message, context.dialect_hint()));
            }
            Lexeme::Colon => "a `?`",
            Lexeme::Else => "an `if`",
            Lexeme::CloseSquare => "a `[`",
            _ => "a `(`",
        };
        let message = format!("found {found} without {partner} before it");
        return context.error(Status::Unbalanced, message);
    };
    let closer = match bracket {
        Bracket::Group | Bracket::Arguments | Bracket::List(false) => ")",
        Bracket::Index | Bracket::List(true) => "]",
        Bracket::Question => ":",
        Bracket::If => "else",
    };
    let opened = quoted(opener.of(context.text));
    if lexeme == Lexeme::End && !matches!(bracket, Bracket::Question | Bracket::If) {
        let message = format!("this {opened} is never closed: expected `{closer}`, found {found}");
        return Error::at(Status::Unbalanced, context.text, opener, message);
    }
    let (line, column) = opener.line_and_column(context.text);
    let message = format!(
        "expected `{closer}` for the {opened} at line {line}, column {column}, found {found}"
    );
    context.error(Status::Unbalanced, message)
}

/// Improves the error for a forgotten `;` when implicit multiplication is on. If the line `a = 1` is followed by
/// the line `b = 2`, the parser reads `a = 1*b = 2`, and complains that `1*b` cannot be assigned to. This function
/// adds the hint to end the first line with `;`. Any other error is returned unchanged.
#[cold]
pub fn with_statement_hint(error: Error, context: &Context) -> Error {
    if hints::IS_TERSE || context.rules.implicit == Implicit::Off {
        return error;
    }
    let before = &context.text[..context.previous.start as usize];
    let last_line = before.trim_ascii_end();
    let ends_an_operand = |&byte: &u8| byte.is_ascii_alphanumeric() || b"_)]".contains(&byte);
    let starts_a_line = hints::has_line_end(&before[last_line.len()..])
        && last_line.last().is_some_and(ends_an_operand);
    match hints::to_end_a_statement(context.rules)
        .filter(|_| starts_a_line && context.typed() == b"=")
    {
        Some(hint) => {
            context.error(error.status(), format!("the target of `=` is read as a product; {hint}"))
        }
        None => error,
    }
}

/// Returns the error for an `=` or a `;` inside brackets or inside the condition of `a if c else b`. Python allows
/// assignments and statement ends only at the top level.
#[cold]
pub fn statement_in_brackets(context: &Context) -> Error {
    if context.rules.form(context.token.definition) == Form::Sequence {
        return unbalanced(context);
    }
    let message = format!(
        "{} cannot assign inside an expression; to compare, type `==`{}",
        context.found(),
        if context.stack.in_arguments {
            "; the only keyword arguments are a reduction's `axis`, `keepdims` and `ddof`"
        } else {
            ""
        }
    );
    context.error(Status::InvalidOperand, message)
}

#[cold]
pub fn sequence_in_arguments(context: &Context) -> Error {
    let found = context.found();
    let separator = context.rules.separator();
    let option = if context.typed() == b";" { " (`;` needs the decimal comma option)" } else { "" };
    let message = format!(
        "expected `{separator}` between arguments, found {found}{option}; \
         a sequence in an argument needs brackets of its own"
    );
    context.error(Status::MisplacedSeparator, message)
}

#[cold]
pub fn not_associative(rules: &Rules, text: &[u8], first: Span, second: Span) -> Error {
    let implied = if rules.has_booleans { "in" } else { "*" };
    let shown =
        |span: Span| if span == span.before() { quoted(implied) } else { quoted(span.of(text)) };
    let later = shown(second);
    let earlier = shown(first);
    let message = format!("{later} cannot follow {earlier} without brackets: they do not group");
    let message = hinted(message, (rules.hint_for_token)(rules, text, second));
    Error::at(Status::NotAssociative, text, second, message)
}

#[cold]
pub fn too_deep(text: &[u8], span: Span, limit: usize) -> Error {
    let message = format!("the formula nests deeper than the limit of {limit} levels");
    Error::at(Status::TooDeep, text, span, message)
}

/// Returns the error for the text at `span`, which the lexer could not read as a token.
#[cold]
pub fn invalid_token(
    rules: &Rules,
    text: &[u8],
    problem: TokenError,
    span: Span,
    in_arguments: bool,
) -> Error {
    let typed = span.of(text);
    let shown = quoted(span.of(text));
    let (status, message) = match problem {
        TokenError::Unknown => return unknown(rules, text, span, in_arguments),
        TokenError::Content => {
            let valid = str::from_utf8(typed).map_or_else(|error| error.valid_up_to(), str::len);
            let at = span.start as usize
                + typed.iter().take(valid).take_while(|&&byte| byte != 0).count();
            return unknown(rules, text, Span::new(at, at + 1), in_arguments);
        }
        TokenError::Unclosed => {
            let closer = quoted(rules.opener(typed, false).map_or("", |pair| &pair.close));
            (Status::Unbalanced, format!("this {shown} is never closed: expected {closer}"))
        }
        TokenError::Length => {
            let message =
                "the host's scanner failed, or gave a length past the end or inside a character";
            (Status::Callback, message.into())
        }
        TokenError::Reserved => {
            let word = quoted(&typed[1..]);
            (
                Status::UnknownToken,
                format!("{shown} cannot be a name, because RPN uses it for the prefix {word}"),
            )
        }
        TokenError::Unsupported => {
            let hint = (rules.hint_for_token)(rules, text, span);
            (Status::UnknownToken, hinted(format!("unexpected {shown}"), hint))
        }
        TokenError::LeadingZero => {
            (Status::UnknownToken, "an integer cannot start with 0; octal starts with `0o`".into())
        }
        TokenError::EmptyName => (Status::UnknownToken, "a name cannot be empty".into()),
        TokenError::Octal => {
            (Status::UnknownToken, format!("{shown} starts with 0, but is not octal"))
        }
        TokenError::Character => {
            (Status::UnknownToken, "expected one character or escape, and then `'`".into())
        }
    };
    Error::at(status, text, span, message)
}

fn unknown(rules: &Rules, text: &[u8], span: Span, in_arguments: bool) -> Error {
    let Some(character) = decode(span.of(text)) else { return not_utf8(text, span) };
    let shown = quoted(span.of(text));
    let advice = (rules.hint_for_token)(rules, text, span)
        .or_else(|| hints::for_character(rules, text, span, in_arguments));
    let advice =
        advice.unwrap_or_else(|| "expected a number, a name, an operator or a bracket".into());
    let message = match character {
        '=' if text[..span.start as usize].trim_ascii_end().ends_with(b")") => {
            format!("unexpected character {shown}; {advice}{}", hints::DEFINING)
        }
        '!'..='~' => format!("unexpected character {shown}; {advice}"),
        _ => format!("unexpected character {shown} (U+{:04X}); {advice}", character as u32),
    };
    Error::at(Status::UnknownToken, text, span, message)
}

/// Converts `bytes` to a string, or returns an error that points at the first invalid byte.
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
