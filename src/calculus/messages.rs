//! Builds the messages of the errors that differentiation reports.

use crate::error::{Error, Message, Status, quoted};
use crate::expr::Node;
use crate::grammar::Grammar;
use crate::grammar::operations::{Builtin, Unary, unary};
use crate::grammar::row::Does;

/// The most nodes that a symbolic derivative may have beyond the number of nodes in the formula.
pub const MOST_ADDED: usize = 1_000_000;

pub fn no_derivative(node: Node) -> Error {
    let why = match node.expr().rules().does(node.item().definition) {
        Does::Callback(_) => "has no partial for that argument; give it one by define_partial",
        Does::Formula(_) => "uses a function that has no derivative with respect to that argument",
        _ => "has no derivative that the built-in functions can express",
    };
    at(node, format!("cannot differentiate: {} {why}", quoted(node.token())))
}

pub fn lacks(node: Node, what: impl Into<Message>) -> Error {
    let what = what.into();
    at(
        node,
        format!(
            "the grammar has no {what}, which the derivative of {} needs",
            quoted(node.token())
        ),
    )
}

/// Names an operation for an error message that begins "the grammar has no". The user's grammar has no spelling for
/// the operation, so this borrows the name from the built-in `math` grammar.
pub fn noun(builtin: Builtin, operands: u32) -> Message {
    let math = Grammar::bare_math();
    let row = math.rules().row_for(builtin, operands);
    match row {
        Some(row) => format!("counterpart of {}", quoted(&*row.spelling)),
        None if builtin == unary(Unary::Digamma) => "function that means `digamma`".into(),
        None => "such operation".into(),
    }
}

fn at(node: Node, message: Message) -> Error {
    Error::at(Status::NotDifferentiable, &*node.expr().text, node.origin(), message)
}

pub fn too_large() -> Error {
    Error::new(
        Status::OutputTooLarge,
        format!("the derivative would add more than {MOST_ADDED} nodes"),
    )
}

pub fn too_dense(rows: usize, columns: usize, limit: usize) -> Error {
    let message = format!(
        "a dense Jacobian of {rows} by {columns} would have more than {limit} entries; \
         ask for a sparse one, with the flag SY_COMPILE_SPARSE, or with sparse=True in Python"
    );
    Error::new(Status::OutputTooLarge, message)
}

pub fn too_many_entries(limit: usize) -> Error {
    let message = format!("the Jacobian would have more than {limit} entries that are not zero");
    Error::new(Status::OutputTooLarge, message)
}

pub fn bad_result(name: &str, problem: &str) -> Error {
    Error::new(Status::InvalidArgument, format!("the result {} {problem}", quoted(name)))
}

pub fn bad_variable(by: &str, problem: impl Into<Message>) -> Error {
    let problem = problem.into();
    Error::new(
        Status::InvalidArgument,
        format!("cannot differentiate by {}: {problem}", quoted(by)),
    )
}

/// Splits a name such as `p[1]` into `p` and `1`.
pub fn split_subscript(by: &str) -> Option<(&str, &str)> {
    by.strip_suffix(']')?.rsplit_once('[')
}
