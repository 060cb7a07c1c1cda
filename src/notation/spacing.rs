//! Writes infix tokens, with the brackets, commas and spaces between them. It serves both the infix writer and the
//! writer of the execution order, whose lines are infix too.

use crate::expr::Node;
use crate::expr::traversal::Visit;
use crate::grammar::characters::{continues_name, starts_name};
use crate::grammar::operations::{Binary, Builtin, Strict, binary};
use crate::grammar::quotes::Pair;
use crate::grammar::{Rules, Scanner};
use crate::parse::NodeKind;
use crate::system::memory;
use core::fmt::{self, Write};

const PARENTHESES: [&str; 2] = ["(", ")"];

/// The form of a membership test in infix, such as `x in [1, 2]` or `x not in y`.
#[derive(Default)]
pub struct Membership {
    /// Whether the operator is `not in`.
    is_negated: bool,
    /// Whether the right side is a list in square brackets, rather than a column.
    is_list: bool,
}

/// Returns `Some` if the node is a membership test that can be written with the `in` operator.
pub fn membership(node: Node) -> Option<Membership> {
    match node.builtin()? {
        Builtin::Strict(Strict::InList(is_negated)) => {
            Some(Membership { is_negated, is_list: true })
        }
        Builtin::Strict(Strict::InColumn(is_negated)) if node.child(1).kind().is_operand() => {
            Some(Membership { is_negated, is_list: false })
        }
        _ => None,
    }
}

/// Writes tokens with enough spaces that the lexer will split the text at the same positions.
pub struct Tokens<'a> {
    rules: &'a Rules,
    pub out: &'a mut dyn Write,
    /// The previous token, or an empty string if a space has been written since.
    previous: &'a str,
}

impl<'a> Tokens<'a> {
    pub fn new(rules: &'a Rules, out: &'a mut dyn Write) -> Self {
        Tokens { rules, out, previous: "" }
    }

    /// Writes a token. A space goes before it only if the lexer would otherwise merge it with the
    /// previous token.
    pub fn token(&mut self, token: &'a str) -> fmt::Result {
        if self.forms_custom_token(token)? || self.merges_with_previous(token) {
            self.space()?;
        }
        self.previous = token;
        self.out.write_str(token)
    }

    /// Writes the tokens that belong to the visited node itself, and not to its children. A traversal visits a node
    /// before its first child and again after each child. For `f(a, b)`, those three visits write `f(`, `, ` and
    /// `)`.
    pub fn punctuate(&mut self, visit: Visit<'a>) -> fmt::Result {
        let node = visit.node;
        let token = node.typed();
        let is_word = token.starts_with(starts_name);
        let is_power = !is_word && node.builtin() == Some(binary(Binary::Pow));
        let is_tight =
            node.builtin() == Some(Builtin::Member) || is_power && node.expr().has_tight_powers;
        match (node.kind(), visit.done) {
            (kind, _) if kind.is_operand() => self.token(token),
            (NodeKind::Call, done) if membership(node).is_some() => {
                let Membership { is_negated, is_list } = membership(node).unwrap_or_default();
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
            (NodeKind::Prefix, 0) => self.spaced(false, token, is_word && !node.is_keyword()),
            (NodeKind::Postfix, 1) => self.spaced(is_word, token, false),
            (NodeKind::Infix, 1) if is_tight => self.token(token),
            (NodeKind::Infix, 1) => self.spaced(!matches!(token, "," | ";"), token, true),
            (NodeKind::Conditional, done @ (1 | 2)) if node.is_trailing_conditional() => {
                self.spaced(true, if done == 1 { "if" } else { "else" }, true)
            }
            (NodeKind::Conditional, 1) => self.spaced(true, "?", true),
            (NodeKind::Conditional, 2) => self.spaced(true, ":", true),
            (NodeKind::Subscript, 1) => self.token("["),
            (NodeKind::Subscript, 2) => self.token("]"),
            (NodeKind::Call, 0) => {
                self.token(token).and_then(|()| self.arguments(visit, true, PARENTHESES))
            }
            (NodeKind::Call, _) => self.arguments(visit, false, PARENTHESES),
            (NodeKind::IndirectCall, 1..) => self.arguments(visit, visit.done == 1, PARENTHESES),
            _ => Ok(()),
        }
    }

    /// Writes what comes next in a list of arguments: the opening bracket, a separator, or the
    /// closing bracket.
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

    /// Writes a token, with a space `before` it and `after` it as requested.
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

    /// Whether the previous token and `next`, with no space between them, would start a token that
    /// the host has defined. For example, `-` and `-` might open a comment, and the host's scanner
    /// might read `-` and `1` as one literal.
    fn forms_custom_token(&self, next: &str) -> Result<bool, fmt::Error> {
        let opens = |pair: &Pair| {
            let rest = pair.open.strip_prefix(self.previous).unwrap_or_default();
            !rest.is_empty() && (rest.starts_with(next) || next.starts_with(rest))
        };
        if !self.rules.has_custom_tokens || self.previous.is_empty() || next.is_empty() {
            return Ok(false);
        }
        if self.rules.quotes.iter().any(opens) {
            return Ok(true);
        }
        let Some(Scanner(scan)) = &self.rules.scanner else { return Ok(false) };
        let both = memory::written(|out| write!(out, "{}{next}", self.previous))?;
        Ok(scan(both.as_bytes()) > self.previous.len())
    }

    /// Whether the previous token and the start of `next` would be read as a longer number or
    /// operator, as `<` and `-` would be if the grammar had a `<-`.
    fn merges_with_previous(&self, next: &str) -> bool {
        let previous = self.previous;
        let Some(first) = next.chars().next() else { return false };
        let has_point_between = first == '.' || previous.ends_with('.');
        if previous.is_empty() || previous.starts_with(continues_name) && !has_point_between {
            return false;
        }
        let is_number = previous.trim_start_matches('.').starts_with(|c: char| c.is_ascii_digit());
        if is_number && first == '.' || previous.ends_with('.') && first.is_ascii_digit() {
            return true;
        }
        // A number cannot merge into an operator, except through a trailing point: the `.` of `5.` could join
        // `next` to form an operator. So for a number, test only the `.`.
        let previous = if is_number { "." } else { previous };
        self.rules.table.candidates(previous.as_bytes()).any(|(_, row)| {
            let rest = row.spelling.strip_prefix(previous);
            row.category.is_operator() && rest.is_some_and(|rest| rest.starts_with(first))
        })
    }
}
