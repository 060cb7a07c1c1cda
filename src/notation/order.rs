//! Writes the execution order, which is three-address code: one line for each operation, with the
//! temporaries `_00`, `_01` and so on.
//!
//! The right side of each line is a formula in the same grammar, and running the lines in order
//! gives the value of the whole formula. Most operations take one line. The exceptions are:
//!
//! - In `x + (x = 5)`, `x` is first copied to a temporary, because it changes before the sum.
//! - An operand that `&&`, `||` or a conditional may skip has its lines in an `if` block.
//! - The second comparison of `a < b <= c` takes two lines, one for `b <= c` and one for the `&&`.
//! - A node that would mean something else in a temporary, such as the `v[i]` of `v[i] = 1`, gets no line. It is
//!   written inside its parent's line.

use super::spacing::Tokens;
use crate::error::Result;
use crate::expr::inference::NodeTypes;
use crate::expr::traversal::Visit;
use crate::expr::{Expr, Node, Usage};
use crate::grammar::Grammar;
use crate::grammar::operations::{
    AND, ASSIGN, Assignment, Binary, Builtin, COMPLEMENT, Lazy, SEQUENCE, TILDE, binary,
};
use crate::grammar::row::Category;
use crate::grammar::typing::{self, ValueType};
use crate::parse::NodeKind;
use crate::system::hash::{self, Map};
use crate::system::memory::{self, TryPush};
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::{self, Write};

/// The deepest level of indentation. Without a limit, the size of the listing could be quadratic in
/// the length of the formula.
const MAX_INDENT: usize = 8;

impl Grammar {
    /// Lists the operations of infix text in the order they run.
    pub fn execution_order(&self, infix: &str) -> Result<String> {
        self.parse(infix)?.write(super::format::Format::Order)
    }
}

/// How later lines refer to the value of a node: by the node's own token, or by a temporary.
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

/// Where the value of a node is written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Placement {
    /// The node is written inside the line that uses its value.
    Inline,
    /// The node has its own line, which assigns its value to a temporary.
    OwnLine,
}

/// The state of the writer while it traverses the formula.
struct Listing<'a> {
    expr: &'a Expr,
    out: &'a mut dyn Write,
    types: NodeTypes,
    /// The placement of each node, indexed by node.
    placements: Vec<Placement>,
    /// The operand that holds the value of each node written so far, indexed by node.
    results: Vec<Operand<'a>>,
    /// The numbers that temporaries must avoid, because the formula itself uses names such as `_01`.
    taken: Map<u32, ()>,
    next_temporary: u32,
    /// How many `if` blocks are open.
    depth: usize,
}

pub fn write(expr: &Expr, out: &mut dyn Write) -> Result {
    let mut taken = Map::default();
    for node in expr.nodes() {
        if let Some(Ok(number)) = node.token().strip_prefix('_').map(str::parse) {
            hash::insert(&mut taken, number, ())?;
        }
    }
    let types = NodeTypes::of(expr)?;
    let placements = placements(expr, &types)?;
    let mut listing = Listing {
        expr,
        out,
        types,
        placements,
        results: Vec::new(),
        taken,
        next_temporary: 0,
        depth: 0,
    };
    for visit in expr.traverse() {
        if let Some(lazy) = visit.node.lazy().filter(|_| !visit.is_first()) {
            listing.branch(lazy, visit)?;
        }
        if visit.is_last() {
            let result = listing.finish(visit.node)?;
            listing.results.try_push(result)?;
        }
    }
    let result = listing.result(expr.root());
    Ok(writeln!(listing.out, "{result} is a result")?)
}

/// Decides for each node whether it is written inline or in its own line.
fn placements(expr: &Expr, types: &NodeTypes) -> Result<Vec<Placement>> {
    let is_boolean = find_booleans(expr, types)?;
    let mut placements = memory::filled(Placement::OwnLine, expr.nodes().len())?;
    let mut next_assignment = Map::default();
    for node in expr.nodes().rev() {
        if let Some(target) = node.target() {
            hash::insert(&mut next_assignment, target.token(), node.index())?;
        }
        let is_inline = match (node.usage(), node.parent()) {
            (Some(Usage::Read | Usage::Updated), Some((parent, position))) => {
                let user = last_user(parent, position, &placements);
                // A variable cannot be inline if it is assigned before the line that reads it. In `x + (x = 5)`,
                // for example, the line of the sum runs after `x` has changed.
                let changes =
                    next_assignment.get(node.token()).is_some_and(|&at| at < user.index());
                // A variable also cannot be inline if it is an operand of a nested `;`. That operator gets no line,
                // and just hands its operand to the node above it. The variable would be read only in that outer
                // node's line, by which time it may have changed.
                let is_passed_on = parent.builtin() == Some(SEQUENCE) && parent.parent().is_some();
                !changes && !is_passed_on
            }
            _ if is_in_a_keyword_argument(node) => true,
            // In the `pandas` dialect, `~n` on an integer is allowed only directly under `&`, as in `a & ~n`, where
            // it is bitwise. A line `_00 = ~n` would lose that context, so keep the `~` inline.
            _ if node.is_inverted_for_and() => !is_boolean[node.child(0).index()],
            _ => node.kind().is_operand() || is_assigned_location(node),
        };
        if is_inline {
            placements[node.index()] = Placement::Inline;
        }
    }
    Ok(placements)
}

/// Returns, for each node, whether its value is always 0 or 1. That is stricter than having a
/// boolean type: pandas' `x & (y < 0)` has that type, but it is NaN if `x` is NaN.
fn find_booleans(expr: &Expr, types: &NodeTypes) -> Result<Vec<bool>> {
    let mut is_boolean = memory::filled(false, expr.nodes().len())?;
    for node in expr.nodes() {
        let operands = node.children().map(|child| match is_boolean[child.index()] {
            true => types.value_type(child),
            false => ValueType::DOUBLE,
        });
        let follows_from_operands = match node.builtin() {
            _ if node.is_inverted_for_and() => is_boolean[node.child(0).index()],
            Some(TILDE) | None => true,
            Some(builtin) => typing::builtin(builtin, operands).is_boolean(),
        };
        is_boolean[node.index()] = follows_from_operands && types.value_type(node).is_boolean();
    }
    Ok(is_boolean)
}

/// Returns the node whose line of output is the last to read a given operand, which is child number `position` of
/// `parent`. Usually that node is `parent` itself. It is the operand's grandparent in two cases: if `parent` is
/// inline and so has no line, or if the operand is the `b` of `a < b <= c`, which both comparisons read.
fn last_user<'a>(parent: Node<'a>, position: u32, placements: &[Placement]) -> Node<'a> {
    match parent.parent() {
        Some((outer, _)) if placements[parent.index()] == Placement::Inline => outer,
        Some((outer, 0)) if outer.is_link() && position == 1 => outer,
        _ => parent,
    }
}

/// Whether the node is a `v[i]` or a `p.x` on the left of an assignment. Such a node must stay
/// inline, because assigning to a temporary would change only a copy.
fn is_assigned_location(node: Node) -> bool {
    let is_location = node.kind() == NodeKind::Subscript || node.builtin() == Some(Builtin::Member);
    let assigns = |parent: Node| matches!(parent.builtin(), Some(Builtin::Assignment(_)));
    is_location && matches!(node.parent(), Some((parent, 0)) if assigns(parent))
}

/// Whether the node is a keyword argument or its value, such as the `axis=` or the `-` of `axis=-1`. These nodes
/// must stay inline, because the value must be a constant and cannot be a temporary.
fn is_in_a_keyword_argument(node: Node) -> bool {
    node.is_keyword() || node.parent().is_some_and(|(parent, _)| parent.is_keyword())
}

impl<'a> Listing<'a> {
    /// Opens or closes the `if` block around an operand that `&&`, `||` or a conditional may skip.
    fn branch(&mut self, lazy: Lazy, visit: Visit) -> Result {
        let has_block = |position: u32| {
            (1..visit.node.operands()).contains(&position)
                && !self.is_inline(visit.node.child(position))
        };
        let closes = has_block(visit.done - 1);
        let opens = has_block(visit.done);
        let condition = self.result(visit.node.child(0));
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

    fn is_inline(&self, node: Node) -> bool {
        self.placements[node.index()] == Placement::Inline
    }

    fn result(&self, node: Node) -> Operand<'a> {
        self.results[node.index()]
    }

    /// Writes the lines of a node whose children have been written, and returns the operand that
    /// holds the node's value.
    fn finish(&mut self, node: Node<'a>) -> Result<Operand<'a>> {
        let operand = |position| self.result(node.child(position));
        match node.builtin() {
            _ if self.is_inline(node) => Ok(Operand::Token(node.typed())),
            Some(SEQUENCE) => Ok(operand(1)),
            // `~` on a boolean is a logical not. Nothing in the listing says that a temporary holds a boolean, so
            // `~_00` would be read as bitwise. Write `_00 == 0` instead.
            Some(COMPLEMENT) if self.types.value_type(node.child(0)).is_boolean() => self
                .infix_line(
                    operand(0),
                    self.spelling(binary(Binary::Eq), "=="),
                    Operand::Token("0"),
                ),
            Some(Builtin::Link(comparison)) => {
                let earlier = operand(0);
                let middle = self.result(node.child(0).child(1));
                let compares =
                    self.spelling(binary(comparison), node.typed().trim_start_matches('&'));
                let later = self.infix_line(middle, compares, operand(1))?;
                let and = self.spelling(Builtin::Lazy(Lazy::AndOperand), self.spelling(AND, "&&"));
                self.infix_line(earlier, and, later)
            }
            // In `x += (x = 5)`, the old `x` has been copied to a temporary, and the sum must use that copy. So
            // write the `+=` as two lines: the sum, and then a plain assignment to `x`.
            Some(Builtin::Assignment(Assignment::Compound(operation)))
                if !self.is_inline(node.child(0)) =>
            {
                let updates = self.spelling(binary(operation), node.typed().trim_end_matches('='));
                let value = self.infix_line(operand(0), updates, operand(1))?;
                let target = Operand::Token(node.child(0).typed());
                self.infix_line(target, self.spelling(ASSIGN, "="), value)
            }
            _ => self.operation_line(node),
        }
    }

    /// Returns the spelling of the grammar's infix operator for `builtin`, or `usual` if the host
    /// has removed that operator.
    fn spelling(&self, builtin: Builtin, usual: &'a str) -> &'a str {
        let rules = self.expr.rules();
        rules.operator_for(Category::Infix, builtin).map_or(usual, |id| &rules.table[id].spelling)
    }

    fn infix_line(&mut self, left: Operand, operator: &str, right: Operand) -> Result<Operand<'a>> {
        let temporary = self.temporary();
        self.line(format_args!("{temporary} = {left} {operator} {right};\n"))?;
        Ok(temporary)
    }

    /// Writes a line that assigns the node to a new temporary. Inline descendants are written out,
    /// and the other descendants appear as their temporaries.
    fn operation_line(&mut self, node: Node<'a>) -> Result<Operand<'a>> {
        let temporary = self.temporary();
        self.line(format_args!("{temporary} = "))?;
        let mut tokens = Tokens::new(self.expr.rules(), self.out);
        let mut next = Some(Visit::entering(node));
        while let Some(visit) = next {
            let index = visit.node.index();
            if index != node.index() && self.placements[index] == Placement::OwnLine {
                match self.results[index] {
                    Operand::Token(token) => tokens.token(token)?,
                    Operand::Temporary(number) => {
                        tokens.token("_")?;
                        write!(tokens.out, "{number:02}")?;
                    }
                }
                next = visit.leave_in_text_order();
            } else {
                tokens.punctuate(visit)?;
                next = visit
                    .next_in_text_order()
                    .filter(|_| index != node.index() || !visit.is_last());
            }
        }
        self.out.write_str(";\n")?;
        Ok(temporary)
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
