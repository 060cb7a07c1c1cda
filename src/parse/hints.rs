//! What to type instead, after a syntax error.
//!
//! A hint that is likely wrong is worse than none. So each has a narrow condition, and names only
//! what the grammar in use has.

use super::c_literal;
use super::item::NodeKind;
use super::scene::Scene;
use super::token::Lexeme;
use crate::error::{Message, quoted};
use crate::grammar::Rules;
use crate::grammar::characters::is_superscript;
use crate::grammar::operations::{Binary, Builtin, Strict, Unary, binary, unary};
use crate::grammar::table::Id;
use core::f64::consts::PI;

/// The small core saves the room of the rarer hints, except where it serves a page.
const IS_TERSE: bool = cfg!(all(small_core, not(target_family = "wasm")));

pub const DEFINING: &str = "; a function is defined apart, by define_formula or shunt --define";

/// For a token that stands where an operand is due. It may be either half of `//` or `/*`.
pub fn for_operand(scene: &Scene) -> Option<Message> {
    let start = scene.token.span.start as usize;
    let opens_at = |at: usize| matches!(scene.text[at..], [b'/', b'/' | b'*', ..]);
    if scene.typed() == b"[" {
        return (scene.rules.instead_of)(scene.rules, b"[");
    }
    (!IS_TERSE && (opens_at(start) || opens_at(start.saturating_sub(1))))
        .then(|| "that starts no comment here; a grammar gets comments by define_quotes".into())
}

/// For a token that stands where an operator is due.
pub fn for_operator(scene: &Scene) -> Option<Message> {
    let (rules, word) = (scene.rules, scene.typed());
    let miscased = rules.table.candidates(word).find(|(_, row)| {
        row.category.is_operator()
            && row.spelling.as_bytes() != word
            && row.spelling.as_bytes().eq_ignore_ascii_case(word)
    });
    if let Some((_, row)) = miscased {
        return Some(format!("did you mean {}?", quoted(&*row.spelling)));
    }
    (rules.instead_of)(rules, word).or_else(|| {
        if is_likely_a_product(scene) && rules.infix_means("*", binary(Binary::Mul)) {
            Some("to multiply, type `*` or turn on the implicit multiplication option".into())
        } else {
            is_at_a_c_suffix(scene).then(|| "for that suffix, turn on the C literals option".into())
        }
    })
}

/// `2x` and `2pi` are products. `10k`, `0xZ`, `2e`, `(int)x` and `x in (1)` are something else.
fn is_likely_a_product(scene: &Scene) -> bool {
    let (previous, token) = (scene.awaiting(), scene.token);
    match (token.lexeme, scene.typed()) {
        (Lexeme::Open, _) => !previous.starts_with(b"@"),
        (Lexeme::Function, _) => token.definition != Id::NONE,
        (Lexeme::Number, _) => previous == b")" && scene.last != NodeKind::Name,
        (Lexeme::Name, _) if scene.last == NodeKind::Name && previous == b")" => false,
        (Lexeme::Name, b"x" | b"y" | b"z") => previous != b"0",
        (Lexeme::Name, name) => token.definition != Id::NONE && name != b"e",
        _ => false,
    }
}

/// Outside the `c` dialect, `10u` could as well be ten microseconds.
fn is_at_a_c_suffix(scene: &Scene) -> bool {
    let is_attached =
        scene.last == NodeKind::Number && scene.previous.end == scene.token.span.start;
    let length = c_literal::suffix_length(scene.awaiting(), scene.typed());
    scene.rules.any_operand && !scene.rules.c_literals && is_attached && length > 0
}

/// For a character that starts no token.
pub fn for_character(rules: &Rules, character: char, in_arguments: bool) -> Option<Message> {
    Some(Message::from(match character {
        '{' | '}' => "to group, type `(` and `)`",
        '.' if rules.decimal_comma => "with the decimal comma option on, type a decimal as `0,5`",
        ',' => "with the decimal comma option on, type `0,5`, or `;` between arguments",
        ';' if in_arguments => "between arguments, type `,` or turn on the decimal comma option",
        _ if IS_TERSE => return None,
        _ => return for_mathematics(rules, character),
    }))
}

fn for_mathematics(rules: &Rules, character: char) -> Option<Message> {
    let (purpose, example) = match character {
        '√' => ("for a square root", rules.example(unary(Unary::Sqrt), None)?),
        '∛' => ("for a cube root", rules.example(unary(Unary::Cbrt), None)?),
        '°' => {
            let to_radians = Builtin::Strict(Strict::Times(PI / 180.0));
            ("to turn degrees into radians", rules.example(to_radians, None)?)
        }
        '∞' => {
            let named =
                rules.table.rows().find(|&(id, _)| rules.constant(id) == Some(f64::INFINITY));
            ("for infinity", named.map_or("1e999", |(_, row)| &row.spelling).into())
        }
        _ if is_superscript(character) => {
            let power = binary(Binary::Pow);
            let (row, example) = (rules.row_for(power, 2)?, rules.example(power, Some("2"))?);
            let (spelling, example) = (quoted(&*row.spelling), example.quoted());
            return Some(format!("for a power, type {spelling}, as in {example}"));
        }
        _ => return None,
    };
    Some(format!("{purpose}, type {}", example.quoted()))
}
