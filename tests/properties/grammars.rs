//! Checks that the shunting-yard parser agrees with an independent Pratt parser, in the `math`
//! dialect and in random grammars.

use super::choices::Choices;
use super::parsing;
use super::pratt::{self, Operator};
use shuntyard::Fixity::*;
use shuntyard::{Format, Grammar, Meaning};

pub fn check(bytes: &[u8]) {
    let choices = &mut Choices(bytes);
    let (grammar, table) =
        if choices.one_in(3) { (Grammar::math(), math()) } else { random_grammar(choices) };
    let mut tokens = Vec::new();
    formula(choices, &table, 5, &mut tokens);
    if choices.one_in(2) {
        mutate(choices, &table, &mut tokens);
    }
    agree(&grammar, &table, &tokens);
}

/// Checks that both parsers build the same tree from `tokens`, or report an error at the same
/// token. `table` lists the operators of `grammar`.
pub fn agree(grammar: &Grammar, table: &[Operator], tokens: &[&str]) {
    let text = tokens.join(" ");
    let offset = |index: usize| {
        tokens[..index].iter().map(|token| token.len() + 1).sum::<usize>().min(text.len())
    };
    let expr = grammar.parse(&text);
    let found = expr
        .as_ref()
        .map(|expr| expr.write(Format::Sexpr).unwrap())
        .map_err(|error| error.span().unwrap().start);
    assert_eq!(found, pratt::parse(table, tokens).map_err(offset), "{text}\n{table:?}");
    if let Ok(expr) = expr {
        parsing::check_round_trips(grammar, &expr);
        check_brackets_are_needed(grammar, &expr.write(Format::Infix).unwrap(), &found.unwrap());
    }
}

/// Checks that removing any pair of brackets from `infix` changes its tree or makes it invalid.
fn check_brackets_are_needed(grammar: &Grammar, infix: &str, tree: &str) {
    let mut open = Vec::new();
    for (at, bracket) in infix.match_indices(['(', ')']) {
        if bracket == "(" {
            open.push(at);
            continue;
        }
        let opener = open.pop().unwrap();
        let without =
            format!("{} {} {}", &infix[..opener], &infix[opener + 1..at], &infix[at + 1..]);
        let other = grammar.parse(&without).map(|expr| expr.write(Format::Sexpr).unwrap());
        assert_ne!(other.as_deref(), Ok(tree), "{infix} has needless brackets");
    }
}

/// Returns the operators of the `math` dialect as the manual lists them, lowest precedence first.
pub fn math() -> Vec<Operator> {
    let levels = [
        (InfixLeft, ";"),
        (InfixRight, "="),
        (InfixRight, "?"),
        (InfixLeft, "|| or"),
        (InfixLeft, "xor"),
        (InfixLeft, "&& and"),
        (InfixLeft, "|"),
        (InfixLeft, "&"),
        (InfixLeft, "< > <= >= == != <> ≤ ≥ ≠"),
        (InfixLeft, "<< >>"),
        (InfixLeft, "+ - − –"),
        (InfixLeft, "* / % × · ⋅ ∗ ÷"),
        (Prefix, "- + ~ ! not − –"),
        (InfixRight, "^ **"),
        (Postfix, "!"),
    ];
    let operators = |(precedence, (fixity, tokens)): (u32, (_, &'static str))| {
        tokens.split(' ').map(move |token| Operator { token, fixity, precedence })
    };
    (0..).zip(levels).flat_map(operators).collect()
}

/// Returns a grammar with random operators, and the same operators as a table for the Pratt parser.
fn random_grammar(choices: &mut Choices) -> (Grammar, Vec<Operator>) {
    const TOKENS: [&str; 16] =
        ["-", "--", "-+", "+", "*", "!", "!!", "/", "\\", "\"", ".", "..", "?", "=", "op", "∘"];
    let mut grammar = Grammar::new("empty").unwrap();
    let mut table = Vec::<Operator>::new();
    for _ in 0..=choices.below(12) {
        let fixity = choices.pick(&[InfixLeft, InfixRight, InfixNone, Prefix, Postfix]);
        let new =
            Operator { token: choices.pick(&TOKENS), fixity, precedence: choices.below(4) as u32 };
        let meaning = match (new.token, fixity) {
            ("?", _) => Meaning::builtin("if"),
            ("=", _) => Meaning::builtin("assign"),
            (_, Prefix | Postfix) => Meaning::builtin(choices.pick(&["neg", "abs"])),
            _ => Meaning::builtin(choices.pick(&["sub", "div", "and", "pow"])),
        };
        if grammar.define_operator(new.token, fixity, new.precedence, meaning.unwrap()).is_ok() {
            table.retain(|old| {
                old.token != new.token || (old.fixity == Prefix) != (fixity == Prefix)
            });
            table.push(new);
        }
    }
    (grammar, table)
}

const ATOMS: [&str; 8] = ["a", "1", "b", "0", "2", "f", "5.", "sin"];

/// Appends the tokens of a random formula to `out`.
fn formula(choices: &mut Choices, table: &[Operator], depth: u32, out: &mut Vec<&'static str>) {
    let operand = |choices: &mut Choices, out: &mut Vec<_>| formula(choices, table, depth - 1, out);
    match if depth == 0 { 0 } else { choices.below(12) } {
        1 | 2 => {
            out.push("(");
            operand(choices, out);
            out.push(")");
        }
        3 => {
            out.extend([choices.pick(&["f", "g", "sin", "max"]), "("]);
            for argument in 0..choices.below(4) {
                out.extend((argument > 0).then_some(","));
                operand(choices, out);
            }
            out.push(")");
        }
        4 => {
            out.extend(["v", "["]);
            operand(choices, out);
            out.push("]");
        }
        5.. if !table.is_empty() => {
            let operator = choices.pick(table);
            match operator {
                Operator { token: "=", .. } => out.push("a"),
                Operator { fixity: Prefix, .. } => {}
                _ => operand(choices, out),
            }
            out.push(operator.token);
            if operator.token == "?" {
                operand(choices, out);
                out.push(":");
            }
            if operator.fixity != Postfix {
                operand(choices, out);
            }
        }
        _ => out.push(choices.pick(&ATOMS)),
    }
}

/// Inserts, deletes or replaces one token, which usually makes the formula invalid.
fn mutate(choices: &mut Choices, table: &[Operator], tokens: &mut Vec<&'static str>) {
    let mut candidates = vec!["(", ")", "[", "]", ",", ":", "a", "1"];
    candidates.extend(table.iter().map(|operator| operator.token));
    let at = choices.below(tokens.len());
    let removed = choices.below(2);
    tokens.splice(
        at..at + removed,
        (removed == 0 || choices.one_in(2)).then(|| choices.pick(&candidates)),
    );
}
