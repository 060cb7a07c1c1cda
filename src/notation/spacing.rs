//! Lays out the tokens of one operation in infix form, for the infix and order notations.

use crate::expr::Node;
use crate::expr::traversal::Visit;
use crate::grammar::characters::{continues_name, starts_name};
use crate::grammar::operations::{Binary, Builtin, Strict, binary};
use crate::grammar::quotes::Pair;
use crate::grammar::{Rules, Scanner};
use crate::parse::NodeKind;
use crate::system::memory;
use core::fmt::{self, Write};

/// Writes tokens so that the lexer will cut them at the same places.
const ROUND: [&str; 2] = ["(", ")"];

/// If it can be written with `in`: whether that is `not in`, and whether a list follows.
pub fn membership(node: Node) -> Option<(bool, bool)> {
    match node.builtin()? {
        Builtin::Strict(Strict::InList(is_negated)) => Some((is_negated, true)),
        Builtin::Strict(Strict::InColumn(is_negated)) if node.child(1).kind().is_operand() => {
            Some((is_negated, false))
        }
        _ => None,
    }
}

pub struct Tokens<'a> {
    rules: &'a Rules,
    pub out: &'a mut dyn Write,
    /// The last token, unless a space followed it.
    previous: &'a str,
}

impl<'a> Tokens<'a> {
    pub fn new(rules: &'a Rules, out: &'a mut dyn Write) -> Self {
        Tokens { rules, out, previous: "" }
    }

    /// Writes a token, after a space only if it would run into the one before.
    pub fn token(&mut self, token: &'a str) -> fmt::Result {
        if self.makes_an_own_token(token)? || self.runs_into(token) {
            self.space()?;
        }
        self.previous = token;
        self.out.write_str(token)
    }

    /// Writes what stands between the children of a node at this stop of the tour.
    pub fn punctuate(&mut self, visit: Visit<'a>) -> fmt::Result {
        let (node, token) = (visit.node, visit.node.typed());
        let is_word = token.starts_with(starts_name);
        let is_power = !is_word && node.builtin() == Some(binary(Binary::Pow));
        let is_tight =
            node.builtin() == Some(Builtin::Member) || is_power && node.expr().has_tight_powers;
        match (node.kind(), visit.done) {
            (kind, _) if kind.is_operand() => self.token(token),
            (NodeKind::Call, done) if membership(node).is_some() => {
                let (is_negated, is_list) = membership(node).unwrap_or_default();
                if done == 1 {
                    self.spaced(true, if is_negated { "not in" } else { "in" }, true)?;
                }
                if is_list && done > 0 {
                    self.arguments(visit, done == 1, ["[", "]"])
                } else {
                    Ok(())
                }
            }
            (NodeKind::Infix, 1) if node.is_link() => {
                self.spaced(true, token.trim_start_matches('&'), true)
            }
            (NodeKind::Prefix, 0) => self.spaced(false, token, is_word),
            (NodeKind::Postfix, 1) => self.spaced(is_word, token, false),
            (NodeKind::Infix, 1) if is_tight => self.token(token),
            (NodeKind::Infix, 1) => self.spaced(!matches!(token, "," | ";"), token, true),
            (NodeKind::Conditional, 1) => self.spaced(true, "?", true),
            (NodeKind::Conditional, 2) => self.spaced(true, ":", true),
            (NodeKind::Subscript, 1) => self.token("["),
            (NodeKind::Subscript, 2) => self.token("]"),
            (NodeKind::Call, 0) => {
                self.token(token).and_then(|()| self.arguments(visit, true, ROUND))
            }
            (NodeKind::Call, _) => self.arguments(visit, false, ROUND),
            (NodeKind::IndirectCall, 1..) => self.arguments(visit, visit.done == 1, ROUND),
            _ => Ok(()),
        }
    }

    fn arguments(
        &mut self,
        visit: Visit,
        opening: bool,
        [open, close]: [&'a str; 2],
    ) -> fmt::Result {
        if opening {
            self.token(open)?;
        }
        match visit.is_last() {
            true => self.token(close),
            false if opening => Ok(()),
            false => self.spaced(false, self.rules.separator(), true),
        }
    }

    fn spaced(&mut self, before: bool, token: &'a str, after: bool) -> fmt::Result {
        if before {
            self.space()?;
        }
        self.token(token)?;
        if after { self.space() } else { Ok(()) }
    }

    fn space(&mut self) -> fmt::Result {
        self.previous = "";
        self.out.write_str(" ")
    }

    /// As `-` and `-` might open a comment, or `-` and `1` be one literal to the scanner.
    fn makes_an_own_token(&self, next: &str) -> Result<bool, fmt::Error> {
        let opens = |pair: &Pair| {
            let rest = pair.open.strip_prefix(self.previous).unwrap_or_default();
            !rest.is_empty() && (rest.starts_with(next) || next.starts_with(rest))
        };
        if !self.rules.has_own_tokens || self.previous.is_empty() || next.is_empty() {
            return Ok(false);
        }
        if self.rules.quotes.iter().any(opens) {
            return Ok(true);
        }
        let Some(Scanner(scan)) = &self.rules.scanner else { return Ok(false) };
        let both = memory::written(|out| write!(out, "{}{next}", self.previous))?;
        Ok(scan(both.as_bytes()) > self.previous.len())
    }

    fn runs_into(&self, next: &str) -> bool {
        let (previous, Some(first)) = (self.previous, next.chars().next()) else { return false };
        if previous.is_empty()
            || previous.starts_with(continues_name) && first != '.' && !previous.ends_with('.')
        {
            return false;
        }
        let is_number = previous.trim_start_matches('.').starts_with(|c: char| c.is_ascii_digit());
        if is_number && first == '.' || previous.ends_with('.') && first.is_ascii_digit() {
            return true;
        }
        // The point of `5.` could start an operator, too.
        let previous = if is_number { "." } else { previous };
        self.rules.table.candidates(previous.as_bytes()).any(|(_, row)| {
            let rest = row.spelling.strip_prefix(previous);
            row.category.is_operator() && rest.is_some_and(|rest| rest.starts_with(first))
        })
    }
}
