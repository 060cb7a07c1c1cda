//! Runs the checks in `tests/properties` on seeded random inputs, and on all short inputs.

use crate::properties::{
    derivatives, evaluators, grammars, integers, legacy, order, parsing, systems, tokens, types,
    typing,
};
use fastrand::Rng;
use shuntyard::Grammar;

/// Calls `check` with `cases` random byte strings. SHUNTYARD_TEST_CASES overrides the count, to
/// shorten repeated runs under an emulator.
fn check_random_bytes(cases: usize, check: fn(&[u8])) {
    let cases = std::env::var("SHUNTYARD_TEST_CASES").map_or(cases, |it| it.parse().unwrap());
    let mut rng = Rng::with_seed(1961);
    (0..cases).for_each(|_| check(&Vec::from_iter((0..rng.usize(..400)).map(|_| rng.u8(..)))));
}

/// Calls `check` with texts joined from random `pieces`, which are separated by backticks. Two
/// random bytes before each text select the grammar.
fn check_random_text(cases: usize, pieces: &str, check: fn(&[u8])) {
    let mut rng = Rng::with_seed(1961);
    let pieces = Vec::from_iter(pieces.split('`'));
    for _ in 0..cases {
        let text =
            String::from_iter((0..rng.usize(..12)).map(|_| rng.choice(&pieces).copied().unwrap()));
        check(&[&[rng.u8(..), rng.u8(..)], text.as_bytes()].concat());
    }
}

#[test]
fn the_parser_agrees_with_a_pratt_parser() {
    check_random_bytes(20_000, grammars::check);
}

#[test]
fn the_execution_order_computes_the_value() {
    check_random_bytes(10_000, order::check);
}

#[test]
fn the_parser_agrees_with_a_pratt_parser_on_every_short_input() {
    const TOKENS: [&str; 12] = ["a", "1", "-", "^", "!", "=", "?", ":", "(", ")", ",", ";"];
    let grammar = Grammar::math();
    let table = grammars::math();
    for length in 0..=4 {
        for number in 0..TOKENS.len().pow(length) {
            let tokens = (0..length)
                .map(|position| TOKENS[number / TOKENS.len().pow(position) % TOKENS.len()]);
            grammars::agree(&grammar, &table, &Vec::from_iter(tokens));
        }
    }
}

#[test]
fn all_evaluators_agree() {
    check_random_bytes(5000, evaluators::check);
}

#[test]
fn all_element_types_agree_with_the_reference() {
    check_random_bytes(3000, types::check);
}

#[test]
fn reductions_and_missing_values_agree_with_row_by_row_results() {
    check_random_bytes(2000, types::check_reductions);
}

#[test]
fn a_formula_has_one_value_however_its_constants_arrive() {
    check_random_bytes(600, typing::check_constants);
}

#[test]
fn in_agrees_with_equality_at_any_length() {
    check_random_bytes(1500, typing::check_membership);
}

#[test]
fn derivatives_agree_with_dual_numbers() {
    check_random_bytes(5000, derivatives::check);
}

#[test]
fn parsing_handles_any_text() {
    let pieces = "a`a `b `v`1`1 `2 `0`.`,`;`e`x`-`- `+`+ `++`*`=`?`:`(`)`[`]`f `sin`if`u`->` `\n`π`²`·`()`[] `?: ";
    check_random_text(20_000, pieces, parsing::check);
}

#[test]
fn the_python_dialect_handles_any_text() {
    let pieces = "a`a `b `v`1`1 `0`.`,`;`\n`-`+`**`=`+=`<`==`~`&`(`)`[`]` if ` else ` and ` or `not ` in `\
        sum(`max(`np.std(`round(`, axis=0`, ddof=1`, keepdims=True`axis=`#`\\`lambda`:`True";
    check_random_text(20_000, pieces, parsing::check_python);
}

#[test]
fn each_row_of_a_jacobian_is_the_gradient_of_its_result() {
    check_random_bytes(600, systems::check);
}

#[test]
fn custom_quotes_and_scanners_handle_any_text() {
    let mut rng = Rng::with_seed(1961);
    let pieces = "a|a |v|f(|1|2 |010|0x1u|+|+ |-|*| * |=|;|,|(|)|[|]|`|`a b`|\"|\"#\"|'|'a'|\\|#|\n|/*|*/|$1|%1|.x|{|}|«|»|π|?|:| |u-";
    let pieces = Vec::from_iter(pieces.split('|'));
    for _ in 0..60_000 {
        let text =
            String::from_iter((0..rng.usize(..9)).map(|_| rng.choice(&pieces).copied().unwrap()));
        tokens::check(&[&[0; 6].map(|_| rng.u8(..)), text.as_bytes()].concat());
    }
}

#[test]
fn integers_follow_the_rules_of_c() {
    check_random_bytes(10_000, integers::check);
}

#[test]
fn the_legacy_language_handles_any_text() {
    let mut rng = Rng::with_seed(1961);
    for _ in 0..5000 {
        legacy::check(&Vec::from_iter(
            (0..rng.usize(..10)).map(|_| rng.choice(*b"aab1+-*=!(()),BC \xc3").unwrap()),
        ));
    }
}
