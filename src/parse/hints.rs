//! Hints that say what to type instead, which are appended to syntax errors.
//!
//! A wrong hint is worse than none. So each hint has a narrow condition, and suggests only what the current grammar
//! accepts. When a hint shows operands, they are the ones that the user typed.

use super::c_literal;
use super::context::Context;
use super::item::NodeKind;
use super::token::Lexeme;
use crate::error::{InlineText, Message, Span, quoted};
use crate::grammar::Rules;
use crate::grammar::characters::{decode, is_superscript};
use crate::grammar::operations::{Binary, Builtin, SEQUENCE, Strict, Unary, binary, unary};
use crate::grammar::rough;
use crate::grammar::row::Category;
use crate::grammar::table::Id;
use core::f64::consts::PI;
use core::fmt::{self, Write};

/// Whether the rarer hints are left out to save space. They are left out of the size-optimised `small_core` build,
/// except when it is compiled to WebAssembly for the web playground.
pub const IS_TERSE: bool = cfg!(all(small_core, not(target_family = "wasm")));

pub const DEFINING: &str = "; to define a function, use define_formula or shunt --define";

/// Returns a hint for a token that was found where an operand is expected. One hint is for a user who tried to
/// start a comment with `//` or `/*`.
pub fn for_operand(context: &Context) -> Option<Message> {
    let start = context.token.span.start as usize;
    let opens_at = |at: usize| matches!(context.text[at..], [b'/', b'/' | b'*', ..]);
    if context.typed() == b"[" || context.rules.has_statements {
        return context.dialect_hint();
    }
    (!IS_TERSE && (opens_at(start) || opens_at(start.saturating_sub(1))))
        .then(|| "that starts no comment here; a grammar gets comments by define_quotes".into())
}

/// Returns a hint for a token that was found where an operator is expected.
pub fn for_operator(context: &Context) -> Option<Message> {
    let rules = context.rules;
    let word = context.typed();
    let miscased = rules.table.candidates(word).find(|(_, row)| {
        row.category.is_operator()
            && row.spelling.as_bytes() != word
            && row.spelling.as_bytes().eq_ignore_ascii_case(word)
    });
    if let Some((_, row)) = miscased {
        return Some(format!("did you mean {}?", quoted(&*row.spelling)));
    }
    // In `x f(y)`, the mistake is the missing operator and not the call. So for a call, skip the dialect's hint,
    // which would advise on how to call `f`. Python's `if (` and `is (` only look like calls.
    let is_a_call = context.token.lexeme == Lexeme::Function && !matches!(word, b"if" | b"is");
    let advice = (!is_a_call).then(|| context.dialect_hint());
    advice.flatten().or_else(|| for_a_second_operand(context)).or_else(|| {
        if is_likely_a_product(context) && rules.infix_means("*", binary(Binary::Mul)) {
            Some("to multiply, type `*` or turn on the implicit multiplication option".into())
        } else {
            is_at_a_c_suffix(context)
                .then(|| "for that suffix, turn on the C literals option".into())
        }
    })
}

/// Returns a hint for two operands with no operator between them. If the second starts a new line, the user
/// probably forgot a `;`. If the first is a function's name, as in `sin x`, the user forgot the brackets.
fn for_a_second_operand(context: &Context) -> Option<Message> {
    use Lexeme::*;
    let starts_an_operand =
        matches!(context.token.lexeme, Number | Name | Function | Open | Prefix);
    if IS_TERSE || !starts_an_operand {
        return None;
    }
    let Context { rules, text, previous, .. } = *context;
    let between = &text[previous.end as usize..context.token.span.start as usize];
    if has_line_end(between) && !context.stack.in_arguments {
        return to_end_a_statement(rules);
    }
    let is_after_a_function =
        context.last == NodeKind::Name && rules.has(context.awaiting(), Category::Function);
    is_after_a_function.then(|| to_call(rules, text, previous))
}

pub fn has_line_end(text: &[u8]) -> bool {
    text.iter().any(|byte| matches!(byte, b'\n' | b'\r'))
}

/// Returns the hint for a line that was probably meant as a new statement.
pub fn to_end_a_statement(rules: &Rules) -> Option<Message> {
    let sequence = rules.operator_for(Category::Infix, SEQUENCE).filter(|_| !IS_TERSE)?;
    let spelling = quoted(&*rules.table[sequence].spelling);
    Some(format!("to start a new statement, type {spelling} at the end of the line before"))
}

/// Returns the hint for a function's name, at the span `name`, that is not followed by `(`.
pub fn to_call(rules: &Rules, text: &[u8], name: Span) -> Message {
    let function = rules.table.get(rules.find(name.of(text), Category::Function));
    let argument = rough::first_factor(rules, &text[name.end as usize..])
        .filter(|_| function.is_some_and(|row| row.accepts(1)))
        // In `sin cos x`, the next word `cos` is not the whole argument, so we do not suggest `sin(cos)`.
        .filter(|argument| !rules.has(argument, Category::Function));
    match argument.zip(function) {
        Some((argument, row)) => {
            let call = format!("{}({argument})", row.spelling);
            format!("to call the function, type {}", call.quoted())
        }
        None => "to call the function, put its arguments in brackets after its name".into(),
    }
}

/// Returns a hint for a call with too few arguments in a grammar that uses the comma as its decimal mark. There,
/// `max(1,2)` has the single argument 1.2, although the user probably meant two. `name` is the span of the
/// function's name.
pub fn for_joined_arguments(rules: &Rules, text: &[u8], name: Span) -> Option<Message> {
    if IS_TERSE || !rules.decimal_comma {
        return None;
    }
    let rest = rough::valid_start(&text[name.end as usize..], 256);
    let arguments = rough::outer_pieces(rules, rest).next()?.text;
    let number = rough::pieces(rules, arguments).find(|piece| {
        piece.text.starts_with(|first: char| first.is_ascii_digit()) && piece.text.contains(',')
    })?;
    Some(format!(
        "with the decimal comma option on, {} is one number; between arguments, type `;`",
        quoted(number.text)
    ))
}

/// Whether the user probably meant an implicit product, as in `2x` or `2pi`. It is false for `10k`, `0xZ`, `2e`,
/// `(int)x` and `x in (1)`, which more likely mean something else.
fn is_likely_a_product(context: &Context) -> bool {
    let previous = context.awaiting();
    let token = context.token;
    match (token.lexeme, context.typed()) {
        (Lexeme::Open, _) => !previous.starts_with(b"@"),
        (Lexeme::Function, _) => token.definition != Id::NONE,
        (Lexeme::Number, _) => previous == b")" && context.last != NodeKind::Name,
        (Lexeme::Name, _) if context.last == NodeKind::Name && previous == b")" => false,
        (Lexeme::Name, b"x" | b"y" | b"z") => previous != b"0",
        (Lexeme::Name, name) => token.definition != Id::NONE && name != b"e",
        _ => false,
    }
}

/// Whether the current token looks like a C integer suffix, such as the `u` of `10u`. This applies only to the `c`
/// dialect, because elsewhere `10u` could just as well mean ten microseconds.
fn is_at_a_c_suffix(context: &Context) -> bool {
    let is_attached =
        context.last == NodeKind::Number && context.previous.end == context.token.span.start;
    let length = c_literal::suffix_length(context.awaiting(), context.typed());
    context.rules.any_operand && !context.rules.c_literals && is_attached && length > 0
}

/// Returns a hint for the character at `span`, which cannot start any token.
pub fn for_character(
    rules: &Rules,
    text: &[u8],
    span: Span,
    in_arguments: bool,
) -> Option<Message> {
    Some(Message::from(match decode(span.of(text))? {
        '{' | '}' => "to group, type `(` and `)`",
        '.' if rules.decimal_comma => "with the decimal comma option on, type `,` in a decimal",
        ',' => "with the decimal comma option on, type `;` between arguments",
        ';' if in_arguments => "between arguments, type `,` or turn on the decimal comma option",
        _ if IS_TERSE => return None,
        character => return for_mathematics(rules, text, span, character),
    }))
}

fn for_mathematics(rules: &Rules, text: &[u8], span: Span, character: char) -> Option<Message> {
    let before = || rough::last_operand(rules, &text[..span.start as usize]);
    let after = || rough::first_factor(rules, &text[span.end as usize..]);
    let (purpose, builtin, operand) = match character {
        '√' => ("for a square root", unary(Unary::Sqrt), after()),
        '∛' => ("for a cube root", unary(Unary::Cbrt), after()),
        '°' => {
            ("to turn degrees into radians", Builtin::Strict(Strict::Times(PI / 180.0)), before())
        }
        '∞' => {
            let named =
                rules.table.rows().find(|&(id, _)| rules.constant(id) == Some(f64::INFINITY));
            let infinity = named.map_or("1e999", |(_, row)| &row.spelling);
            return Some(format!("for infinity, type {}", quoted(infinity)));
        }
        _ if is_superscript(character) => {
            return for_a_power(rules, before(), &text[span.start as usize..]);
        }
        _ => return None,
    };
    Some(match operand {
        Some(operand) => {
            format!("{purpose}, type {}", rules.example(builtin, operand, None)?.quoted())
        }
        None => format!("{purpose}, use {}", quoted(&*rules.row_for(builtin, 1)?.spelling)),
    })
}

/// Returns the hint for an exponent in superscript, as in `x²`. `rest` starts with the superscript.
fn for_a_power(rules: &Rules, base: Option<&str>, rest: &[u8]) -> Option<Message> {
    let power = binary(Binary::Pow);
    let spelling = quoted(&*rules.row_for(power, 2)?.spelling);
    let lowered =
        |raised| "⁰¹²³⁴⁵⁶⁷⁸⁹⁻ⁿ".chars().zip("0123456789-n".chars()).find(|it| it.0 == raised);
    let raised = rough::valid_start(rest, 24).chars().take_while(|&it| is_superscript(it));
    let mut exponent = InlineText::new(format_args!(""));
    let written =
        raised.map(lowered).try_for_each(|pair| exponent.write_char(pair.ok_or(fmt::Error)?.1));
    Some(match base.filter(|_| written.is_ok()) {
        Some(base) => {
            let example = rules.example(power, base, Some(exponent.as_str()))?;
            format!("for a power, type {spelling}, as in {}", example.quoted())
        }
        None => format!("for a power, type {spelling}"),
    })
}
