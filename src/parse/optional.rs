//! The parts of the parser that the unchanged `math` dialect never uses.
//!
//! The parser calls these functions through a table of pointers. A C program that only uses the default grammar, by
//! passing NULL, never refers to the table, so the linker can drop the functions. `eval/optional.rs` explains how
//! the other grammars get the table.

use super::context::Context;
use super::forms::Operator;
use super::item::Item;
use super::keywords::{self, SeenKeywords};
use super::lexer::Lexer;
use super::sink::Sink;
use super::token::{Due, Lexeme, Token};
use super::{custom_tokens, membership, messages, reorder};
use crate::error::{Error, Result, Span};
use crate::grammar::Rules;

/// Pointers to the parser functions that the default grammar does not need. [`OPTIONAL_SYNTAX`] shows which
/// function each field points to, and the documentation is on those functions.
pub struct OptionalSyntax {
    pub(super) token: fn(&Rules, &[u8], Due) -> Option<Measured>,
    pub(super) comment: fn(&Rules, &[u8], Due) -> usize,
    pub(super) quotation_length: fn(&Rules, &[u8]) -> Option<usize>,
    pub(super) c_number: fn(&[u8], usize) -> Measured,
    pub(super) python_number: fn(&[u8], usize) -> Measured,
    pub(super) membership: fn(&Lexer, Token) -> Option<Operator>,
    pub(super) check_after_list: fn(&Lexer, Item) -> Result,
    pub(super) next_keyword: NextKeyword,
    pub(super) parse_and_reorder: fn(&Rules, &[u8], bool, &mut dyn Sink) -> Result<usize>,
    pub(super) statement_in_brackets: fn(&Context) -> Error,
}

/// The kind of a token, and its length in bytes.
type Measured = (Lexeme, usize);
type NextKeyword = fn(&mut Lexer, &mut SeenKeywords, Item) -> Result<Option<(Item, Span)>>;

pub static OPTIONAL_SYNTAX: OptionalSyntax = OptionalSyntax {
    token: custom_tokens::token,
    comment: custom_tokens::comment,
    quotation_length: custom_tokens::quotation_length,
    c_number: custom_tokens::c_number,
    python_number: custom_tokens::python_number,
    membership: membership::operator,
    check_after_list: membership::check_after_list,
    next_keyword: keywords::next,
    parse_and_reorder: reorder::parse_and_reorder,
    statement_in_brackets: messages::statement_in_brackets,
};

/// Returns the table of optional parser functions. This panics for the default grammar, which has no table. So call
/// it only after checking an option that the default grammar lacks, such as `has_custom_tokens`.
#[inline(never)]
pub(super) fn syntax(rules: &Rules) -> &'static OptionalSyntax {
    rules.optional_code()
}
