//! Runs the properties on seeded bytes, and on all small inputs.

use crate::properties::{
    derivatives, evaluators, grammars, integers, legacy, order, parsing, tokens, types, typing,
};
use fastrand::Rng;
use shuntyard::Grammar;

/// An emulator that runs a test again in another setting takes only the first cases.
fn on_bytes(cases: usize, check: fn(&[u8])) {
    let cases = std::env::var("SHUNTYARD_TEST_CASES").map_or(cases, |it| it.parse().unwrap());
    let mut rng = Rng::with_seed(1961);
    (0..cases).for_each(|_| check(&Vec::from_iter((0..rng.usize(..400)).map(|_| rng.u8(..)))));
}

fn on_pieces(cases: usize, pieces: &str, check: fn(&[u8])) {
    let (mut rng, pieces) = (Rng::with_seed(1961), Vec::from_iter(pieces.split('`')));
    for _ in 0..cases {
        let text =
            String::from_iter((0..rng.usize(..12)).map(|_| rng.choice(&pieces).copied().unwrap()));
        check(&[&[rng.u8(..), rng.u8(..)], text.as_bytes()].concat());
    }
}

#[test]
fn the_yard_agrees_with_a_pratt_parser() {
    on_bytes(20_000, grammars::check);
}

#[test]
fn the_execution_order_computes_the_value() {
    on_bytes(10_000, order::check);
}

#[test]
fn the_yard_agrees_on_every_short_input() {
    const TOKENS: [&str; 12] = ["a", "1", "-", "^", "!", "=", "?", ":", "(", ")", ",", ";"];
    let (grammar, table) = (Grammar::math(), grammars::math());
    for length in 0..=4 {
        for number in 0..TOKENS.len().pow(length) {
            let tokens =
                (0..length).map(|place| TOKENS[number / TOKENS.len().pow(place) % TOKENS.len()]);
            grammars::agree(&grammar, &table, &Vec::from_iter(tokens));
        }
    }
}

#[test]
fn all_evaluators_agree() {
    on_bytes(5000, evaluators::check);
}

#[test]
fn all_lanes_agree_with_the_reference() {
    on_bytes(3000, types::check);
}

#[test]
fn totals_and_gaps_agree_with_plain_rows() {
    on_bytes(2000, types::check_totals);
}

#[test]
fn a_formula_has_one_value_however_its_constants_arrive() {
    on_bytes(600, typing::check_constants);
}

#[test]
fn in_agrees_with_equality_at_any_length() {
    on_bytes(1500, typing::check_membership);
}

#[test]
fn slopes_agree_with_dual_numbers() {
    on_bytes(5000, derivatives::check);
}

#[test]
fn readers_take_any_text() {
    let pieces = "a`a `b `v`1`1 `2 `0`.`,`;`e`x`-`- `+`+ `++`*`=`?`:`(`)`[`]`f `sin`if`u`->` `\n`π`²`·`()`[] `?: ";
    on_pieces(20_000, pieces, parsing::check);
}

#[test]
fn own_tokens_take_any_text() {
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
    on_bytes(10_000, integers::check);
}

#[test]
fn the_legacy_language_takes_any_text() {
    let mut rng = Rng::with_seed(1961);
    for _ in 0..5000 {
        legacy::check(&Vec::from_iter(
            (0..rng.usize(..10)).map(|_| rng.choice(*b"aab1+-*=!(()),BC \xc3").unwrap()),
        ));
    }
}
