//! Hints for Python syntax that the `pandas` dialect lacks, such as method calls.
//!
//! Where possible, a hint shows the user's whole formula with the correction applied. If that is too long for a
//! message, the hint shows only the corrected part.

use super::methods::{LONGEST_FORMULA, Rewriter};
use super::rough::{self, Piece};
use super::row::Category;
use super::rules::Rules;
use crate::error::{Message, Span, printed};
use core::cell::Cell;

/// Returns the hint for a syntax error at the token at `span`. The hint never suggests an operator or a function
/// that the host has redefined.
pub fn hint_for_token(rules: &Rules, text: &[u8], span: Span) -> Option<Message> {
    let ran_out = &Cell::new(false);
    let rewriter = Rewriter { rules, skips_nan: true, ran_out };
    // A long text may follow the formula, so look only a little past the token.
    let text = rough::valid_start(text, span.end as usize + 2 * LONGEST_FORMULA);
    let token = text.get(span.range())?;
    let corrected = match token {
        "if" | "?" => for_a_conditional(rewriter, text, span),
        _ => for_a_call(rewriter, text, span),
    };
    if ran_out.get() {
        return Some(Message::LOST);
    }
    corrected.or_else(|| {
        let name = token.rsplit('.').next()?;
        let Some(&(_, advice)) = ADVICE.iter().find(|(tokens, _)| tokens.contains(&name)) else {
            let is_reduction = rules.builtin(rules.find(token, Category::Function))?.reduces(1);
            let is_call = text[span.end as usize..].trim_ascii_start().starts_with('(');
            return (is_reduction && is_call)
                .then(|| "an axis is given by keyword, as in axis=0".into());
        };
        let mut code = advice.split('`').skip(1).step_by(2);
        code.all(|it| rewriter.is_valid(it)).then(|| advice.into())
    })
}

/// Pairs of offending tokens and a fixed hint for them. These hints are the fallback when no corrected version of
/// the user's own formula can be shown.
static ADVICE: &[(&[&str], &str)] = &[
    (&["^"], "for a power, type `**`; for an exclusive or of booleans, `!=`"),
    (
        &["="],
        "to compare, type `==`; a formula here cannot assign, and only a reduction takes keywords: axis, keepdims and ddof",
    ),
    (&["!"], "to negate, type `~` or `not`"),
    (&["@"], "a caller's variable is typed as `@name`, where an operand is due"),
    (&["["], "a list can only follow `in` or `not in`"),
    (&["is"], "to compare, use `==` or `!=`; to test for a missing value, call `isnan`"),
    (&["if", "?"], "to choose, call `where` with the condition and the two values"),
    (&["min", "max"], "an axis is given as axis=0; for two values, call `minimum` or `maximum`"),
    (&["ones_like"], "type `1`, which stands for every row"),
    (&["complex", "imag"], "there are only real numbers"),
    (&["contains", "startswith", "endswith"], "text can only be compared, by `==`, `!=` and `in`"),
];

/// Returns the hint for a method call. The failing token may be the method's name, the dot before the name, or a
/// `=`, `[` or `,` among the arguments.
fn for_a_call(rewriter: Rewriter, text: &str, span: Span) -> Option<Message> {
    let unfinished = rough::unfinished(rewriter.rules, &text[..span.start as usize])?;
    let start = match span.of(text) {
        "=" | "[" => unfinished.enclosing?,
        // The comma of a tuple, as in `x.isin((1, 2))`, is nested one bracket deeper than the call's arguments.
        "," => rough::unfinished(rewriter.rules, &text[..unfinished.enclosing?])?.enclosing?,
        // In `@v.mean()`, all of `@v.mean` is read as a variable's name, so the error is at the bracket.
        "(" if text[unfinished.operand..].starts_with('@') => unfinished.operand,
        "(" => return None,
        token if token == "." || text[span.end as usize..].starts_with('(') => unfinished.operand,
        _ => return None,
    };
    let operand = rough::outer_pieces(rewriter.rules, &text[start..]).next()?.text;
    let part = rewriter.rewrite(operand).filter(|it| can_be_shown(it))?;
    let whole = text.trim_ascii();
    let Some(exact) = rewriter.rewrite(whole).filter(|it| can_be_shown(it)) else {
        let (open, close) = if rewriter.is_one_operand(&part) { ("", "") } else { ("(", ")") };
        return Some(format!("for this call, type `{open}{}{close}`", printed(part)));
    };
    let simple = Rewriter { skips_nan: false, ..rewriter }
        .rewrite(whole)
        .filter(|simple| *simple != exact && simple.len() + exact.len() <= LONGEST_FORMULA);
    Some(match simple {
        Some(simple) => {
            format!("type `{}`, or `{}` if no value is NaN", printed(exact), printed(simple))
        }
        None => format!("type `{}`", printed(exact)),
    })
}

/// Returns the hint for a conditional. The failing token is the `if` of `a if c else b`, or the `?` of `c ? a : b`.
fn for_a_conditional(rewriter: Rewriter, text: &str, span: Span) -> Option<Message> {
    let rules = rewriter.rules;
    let start = rough::unfinished(rules, &text[..span.start as usize])?.argument;
    let rest = &text[span.end as usize..];
    let pieces = || rough::outer_pieces(rules, rest).take_while(|it| it.text != rules.separator());
    let mut keywords = pieces().filter(|it| matches!(it.text, "if" | "else" | "?" | ":"));
    let (Some(second), None) = (keywords.next(), keywords.next()) else { return None };
    let end = pieces().last().map(Piece::end)?;
    let first = text[start..span.start as usize].trim_ascii_start();
    let operands = [first, &rest[..second.start], &rest[second.end()..end]].map(str::trim_ascii);
    let template = match (span.of(text), second.text) {
        _ if operands.contains(&"") => return None,
        ("if", "else") => "where($1, $0, $2)",
        ("?", ":") => "where($0, $1, $2)",
        _ => return None,
    };
    let choice = rewriter.fill(template, &operands).filter(|it| can_be_shown(it))?;
    let before = &text[..span.start as usize - first.len()];
    let whole =
        rewriter.spliced(before.trim_ascii_start(), &choice, rest[end..].trim_ascii_end())?;
    Some(match can_be_shown(&whole) {
        true => format!("to choose, type `{}`", printed(whole)),
        false => format!("for this choice, type `{}`", printed(choice)),
    })
}

/// Whether a formula fits in a message. A message has only one line, so a `#` comment would swallow the formula's
/// later lines. A message also replaces control characters, which makes the formula both wrong and longer.
fn can_be_shown(formula: &str) -> bool {
    let comment_hides_lines = formula.contains('#') && formula.contains(['\n', '\r']);
    let has_control_character = formula.contains(|it: char| it.is_control() && !it.is_whitespace());
    formula.len() <= LONGEST_FORMULA && !comment_hides_lines && !has_control_character
}
