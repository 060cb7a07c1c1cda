//! Names the parts of Python that the `python` dialect refuses, and says what to type instead.

use super::rough;
use super::row::Category;
use super::rules::Rules;
use crate::error::{Message, Span, quoted};

/// The Python keywords that cannot be variable names. Keywords that the dialect defines as
/// operators or constants, such as `and` and `True`, are not listed here.
const RESERVED: &str = "None as assert async await break class continue def del elif except finally for from \
    global import in is lambda nonlocal pass raise return try while with yield";

pub fn is_reserved(word: &[u8]) -> bool {
    RESERVED.as_bytes().split(|&byte| byte == b' ').any(|reserved| reserved == word)
}

/// Returns the hint for a syntax error at the token at `span`.
pub fn hint_for_token(rules: &Rules, text: &[u8], span: Span) -> Option<Message> {
    // A long text may follow the formula, so look only a little past the token.
    let text = rough::valid_start(text, span.end as usize + 256);
    let token = text.get(span.range())?;
    let before = &text[..span.start as usize];
    let after = &text[span.end as usize..];
    let follows_a_digit = before.ends_with(|last: char| last.is_ascii_digit() || last == '.');
    Some(Message::from(match token {
        "lambda" => "lambda expressions are not supported",
        "for" => "comprehensions and loops are not supported; a formula applies to every row",
        "[" | "{" if rough::pieces(rules, after).any(|piece| piece.text == "for") => {
            "comprehensions are not supported; a formula applies to every row"
        }
        "[" => "lists are not supported, except after `in` or `not in`",
        "{" | "}" => "sets and dicts are not supported",
        "," => "tuples are not supported, except after `in` or `not in`",
        ":" if after.starts_with('=') => "`:=` is not supported; assign in a statement of its own",
        ":" if is_in_a_subscript(rules, before) => "slices are not supported",
        ":" => "blocks and annotations are not supported",
        "'" | "\"" => "strings are not supported",
        "." => "attributes and method calls are not supported",
        "@" => "matrix multiplication is not supported",
        "*" | "**" if before.trim_ascii_end().ends_with(['(', ',']) => "unpacking is not supported",
        "j" | "J" if follows_a_digit => "complex numbers are not supported",
        "is" => "to compare, use `==` or `!=`; to test for a missing value, call `isnan`",
        "None" => "there are only numbers; a missing number is `nan`",
        "?" | "if" => "a conditional has the form `a if condition else b`",
        "!" => "to negate, type `not`",
        "&" if before.ends_with('&') => "for a logical and, type `and`",
        "|" if before.ends_with('|') => "for a logical or, type `or`",
        "in" => return None,
        _ if is_reserved(token.as_bytes()) => {
            return Some(format!("Python's {} is not supported", quoted(token)));
        }
        _ if after.trim_ascii_start().starts_with('(') => return for_a_call(rules, token),
        _ => return None,
    }))
}

fn is_in_a_subscript(rules: &Rules, before: &str) -> bool {
    let count = |bracket| rough::pieces(rules, before).filter(|it| it.text == bracket).count();
    count("[") > count("]")
}

/// Returns the hint for a call of an unknown function, or for a call with too many arguments.
fn for_a_call(rules: &Rules, name: &str) -> Option<Message> {
    if let Some(function) = rules.builtin(rules.find(name, Category::Function)) {
        return function.reduces(1).then(|| {
            "an axis is given by keyword, as in `axis=0`; for the larger or smaller of two values, \
             call `maximum` or `minimum`"
                .into()
        });
    }
    let (object, method) = name.rsplit_once('.')?;
    if matches!(object.split('.').next(), Some("math" | "np" | "numpy")) {
        return None;
    }
    Some(match rules.has(method, Category::Function) {
        true => format!("method calls are not supported; call the function {}", quoted(method)),
        false => "method calls are not supported".into(),
    })
}
