//! Checks that the legacy converter loses no token, and that on well-formed input it agrees with
//! the main parser.

use super::parsing::check_error;
use shuntyard::legacy::{Operands, execution_order, shunting_yard};
use shuntyard::{Fixity, Format, Grammar, Meaning, Node, NodeKind};

pub fn check(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let rpn = shunting_yard(&text).inspect_err(|error| check_error(error, &text));
    if let Ok(rpn) = &rpn {
        assert_eq!(sorted_tokens(rpn), sorted_tokens(&text), "{text}");
        // The two parsers are comparable only if every token is one character, and capital letters
        // are used for all functions and nothing else.
        let is_shared = |node: Node| {
            node.token().len() == 1
                && (node.kind() == NodeKind::Call) == node.token().starts_with(char::is_uppercase)
        };
        if let Some(expr) =
            equivalent_grammar().parse(&text).ok().filter(|expr| expr.nodes().all(is_shared))
        {
            assert_eq!(*rpn, expr.write(Format::Rpn).unwrap().replace(' ', ""), "{text}");
        }
    }
    let rpn = rpn.as_deref().unwrap_or(&text);
    let [reversed, natural] =
        [Operands::Reversed, Operands::Natural].map(|order| execution_order(rpn, order));
    let steps = |listing: String| sorted_tokens(listing.split_once('\n').unwrap().1);
    assert_eq!(
        reversed.inspect_err(|error| check_error(error, rpn)).map(steps),
        natural.map(steps)
    );
}

fn sorted_tokens(text: &str) -> Vec<char> {
    let mut tokens = Vec::from_iter(text.chars().filter(|token| !" (),".contains(*token)));
    tokens.sort_unstable();
    tokens
}

/// Returns a grammar with the operators and precedences of the legacy language.
fn equivalent_grammar() -> Grammar {
    let mut grammar = Grammar::new("empty").unwrap();
    let left = "*/%+-"
        .matches(|_| true)
        .map(|token| (token, Fixity::InfixLeft, if "+-".contains(token) { 2 } else { 3 }));
    for (token, fixity, precedence) in
        left.chain([("!", Fixity::Prefix, 4), ("=", Fixity::InfixRight, 1)])
    {
        grammar.define_operator(token, fixity, precedence, Meaning::none()).unwrap();
    }
    grammar
}
