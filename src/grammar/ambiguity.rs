//! Refuses the definitions that would make a grammar ambiguous, in infix text or in RPN.

use super::characters::{is_symbol, is_word};
use super::operations::IF;
use super::quotes::{Pair, Quotes};
use super::row::{Category, Row};
use super::rules::Rules;
use crate::error::{Error, Result, Status, quoted};

macro_rules! refuse_if {
    ($condition:expr, $($reason:tt)+) => {
        if $condition {
            return Err(Error::new(Status::InvalidDefinition, format!($($reason)+)));
        }
    };
}

pub(super) use refuse_if;

/// Whether these two definitions would be ambiguous if they had the same spelling.
pub fn clash(a: &Row, b: &Row) -> bool {
    use Category::*;
    !matches!(
        (a.category, b.category),
        (Prefix, Infix | Postfix)
            | (Infix | Postfix, Prefix)
            | (Constant, Function | Constant)
            | (Function, Constant)
    )
}

pub fn check_operator(rules: &Rules, row: &Row) -> Result {
    let text = &*row.spelling;
    let spelling = quoted(&*row.spelling);
    let is_infix = row.category == Category::Infix;
    let is_symbols = !text.is_empty() && text.chars().all(is_symbol) && text != "?:";
    refuse_if!(
        !(is_symbols || is_word(text) || is_infix && matches!(text, "," | ";")),
        "{spelling} cannot be {}; expected one word, or symbols other than brackets and separators",
        row.category.noun()
    );

    let is_conditional = row.builtin() == Some(IF);
    refuse_if!(
        is_conditional && rules.has_statements,
        "the conditional of this dialect is `a if c else b`, and cannot be defined anew"
    );
    refuse_if!(
        is_conditional && text != "?",
        "only infix `?` can be the conditional, not {spelling}"
    );
    refuse_if!(
        is_conditional && (rules.follows_operand(":") || rules.has(":", Category::Prefix)),
        "the conditional needs `:`, which is an operator; remove it first"
    );
    refuse_if!(
        text == ":" && rules.infix_means("?", IF),
        "`:` belongs to the conditional; remove the infix operator `?` first"
    );

    let old = rules.find(text, row.category);
    for (id, other) in rules.table.rows() {
        refuse_if!(
            is_infix
                && id != old
                && other.category == Category::Infix
                && other.powers.level() == row.powers.level()
                && other.powers != row.powers,
            "{spelling} would group differently from {}, which has the same precedence; \
             remove that or choose another precedence",
            quoted(&*other.spelling)
        );
        refuse_if!(
            text == "." && rules.is_name(&other.spelling) && other.spelling.contains('.'),
            "with the operator `.`, {} would no longer be a name; remove it first",
            quoted(&*other.spelling)
        );
    }
    Ok(())
}

/// Checks that the opening delimiter of each comment or quotation cannot be mistaken for another token, in infix
/// text or in RPN.
pub fn check_openers(rules: &Rules) -> Result {
    for Pair { open, kind, .. } in rules.quotes.iter() {
        let (open, shown) = (&**open, quoted(&**open));
        let operators =
            || rules.table.rows().map(|(_, row)| row).filter(|row| row.category.is_operator());
        if let Some(row) = operators().find(|row| row.spelling.starts_with(open)) {
            let operator = quoted(&*row.spelling);
            let message = format!("the opener {shown} would hide the operator {operator}");
            return Err(Error::new(Status::InvalidDefinition, message));
        }
        let is_taken = match open.as_bytes() {
            b"." | b"(" | b"()" | b"[]" | b"?:" | [b',' | b')' | b']', ..] => true,
            b"[" => *kind == Quotes::Comment,
            [b';', ..] => rules.decimal_comma,
            [b':', ..] => rules.infix_means("?", IF),
            [b'\'', ..] => rules.c_literals,
            [b'(' | b'[', ..] => operators().any(|row| {
                row.category == Category::Prefix && open[1..].starts_with(&*row.spelling)
            }),
            _ => false,
        };
        refuse_if!(is_taken, "{shown} cannot open a quotation: the grammar reads it another way");
    }
    refuse_if!(
        rules.c_literals && rules.table.candidates(b"'").next().is_some(),
        "C literals need `'`, which starts an operator"
    );
    Ok(())
}
