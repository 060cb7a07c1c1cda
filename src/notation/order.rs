//! The execution order: one line for each operation, with temporaries `_00`, `_01` and so on.

use super::spacing::Tokens;
use crate::error::Result;
use crate::expr::tour::Visit;
use crate::expr::{Expr, Node, Usage};
use crate::grammar::Grammar;
use crate::grammar::operations::{Lazy, SEQUENCE};
use crate::system::hash::{self, Map};
use crate::system::memory::{self, TryPush};
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::{self, Write};

/// Deeper branches are not indented further, so the listing stays linear in the formula.
const MAX_INDENT: usize = 8;

impl Grammar {
    /// Lists the operations of infix text in the order they run.
    pub fn execution_order(&self, infix: &str) -> Result<String> {
        self.parse(infix)?.write(super::format::Format::Order)
    }
}

/// How later lines refer to a finished operand.
#[derive(Clone, Copy)]
enum Operand<'a> {
    Token(&'a str),
    Temporary(u32),
}

impl fmt::Display for Operand<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Operand::Token(token) => out.write_str(token),
            Operand::Temporary(number) => write!(out, "_{number:02}"),
        }
    }
}

struct Listing<'a> {
    expr: &'a Expr,
    out: &'a mut dyn Write,
    operands: Vec<Operand<'a>>,
    /// The numbers of the temporaries that would clash with the formula's own names.
    taken: Map<u32, ()>,
    next_temporary: u32,
    /// For each node, whether it is a variable whose value must be saved when it is read.
    saved: Vec<bool>,
    depth: usize,
}

pub fn write(expr: &Expr, out: &mut dyn Write) -> Result {
    let mut taken = Map::default();
    for node in expr.nodes() {
        if let Some(Ok(number)) = node.typed().strip_prefix('_').map(str::parse) {
            hash::insert(&mut taken, number, ())?;
        }
    }
    let saved = overwritten_before_use(expr)?;
    let mut listing =
        Listing { expr, out, operands: Vec::new(), taken, next_temporary: 0, saved, depth: 0 };
    for visit in expr.tour() {
        if let Some(lazy) = visit.node.lazy().filter(|_| !visit.is_first()) {
            listing.branch(lazy, visit)?;
        }
        if visit.is_last() {
            listing.operation(visit.node)?;
        }
    }
    Ok(writeln!(listing.out, "{} is a result", listing.operands[0])?)
}

/// In `x + (x = 5)`, the line of the sum comes after `x` has changed.
fn overwritten_before_use(expr: &Expr) -> Result<Vec<bool>> {
    let mut overwritten = memory::filled(false, expr.nodes().len())?;
    let mut next_assignment = Map::default();
    for node in expr.nodes().rev() {
        if let Some(target) = node.target() {
            hash::insert(&mut next_assignment, target.token(), node.index())?;
        } else if let (Some(Usage::Read), Some((parent, _))) = (node.usage(), node.parent()) {
            let changes = next_assignment.get(node.token()).is_some_and(|&at| at < parent.index());
            // A sequence has no line of its own: its value is used further up.
            let is_passed_on = parent.builtin() == Some(SEQUENCE) && parent.parent().is_some();
            overwritten[node.index()] = changes || is_passed_on;
        }
    }
    Ok(overwritten)
}

impl<'a> Listing<'a> {
    /// Puts the lines of an operand that may be skipped into an `if` block.
    fn branch(&mut self, lazy: Lazy, visit: Visit) -> Result {
        let has_block = |position: u32| {
            (1..visit.node.operands()).contains(&position)
                && self.has_lines(visit.node.child(position))
        };
        let (closes, opens) = (has_block(visit.done - 1), has_block(visit.done));
        let condition = self.operands[self.operands.len() - visit.done as usize];
        let not = if lazy.takes(visit.done, true) { "" } else { "!" };
        self.depth -= usize::from(closes);
        match (closes, opens) {
            (true, true) => self.line(format_args!("}} else {{\n"))?,
            (true, false) => self.line(format_args!("}}\n"))?,
            (false, true) => self.line(format_args!("if ({not}{condition}) {{\n"))?,
            (false, false) => {}
        }
        self.depth += usize::from(opens);
        Ok(())
    }

    fn has_lines(&self, node: Node) -> bool {
        !node.kind().is_operand() || self.saved[node.index()]
    }

    fn operation(&mut self, node: Node<'a>) -> Result {
        let first = self.operands.len() - node.operands() as usize;
        let result = if !self.has_lines(node) {
            Operand::Token(node.typed())
        } else if node.builtin() == Some(SEQUENCE) {
            self.operands[first + 1]
        } else {
            let temporary = self.temporary();
            self.line(format_args!("{temporary} = "))?;
            let mut tokens = Tokens::new(self.expr.rules(), self.out);
            for done in 0..=node.operands() {
                tokens.punctuate(Visit { node, done })?;
                match self.operands.get(first + done as usize) {
                    Some(Operand::Token(token)) => tokens.token(token)?,
                    Some(Operand::Temporary(number)) => {
                        tokens.token("_")?;
                        write!(tokens.out, "{number:02}")?;
                    }
                    None => tokens.out.write_str(";\n")?,
                }
            }
            temporary
        };
        self.operands.truncate(first);
        Ok(self.operands.try_push(result)?)
    }

    fn temporary(&mut self) -> Operand<'a> {
        while self.taken.contains_key(&self.next_temporary) {
            self.next_temporary += 1;
        }
        self.next_temporary += 1;
        Operand::Temporary(self.next_temporary - 1)
    }

    fn line(&mut self, start: fmt::Arguments) -> fmt::Result {
        write!(self.out, "{:1$}{start}", "", 2 * self.depth.min(MAX_INDENT))
    }
}
