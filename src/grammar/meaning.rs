//! [`Meaning`], which says what an operator or a function computes: a built-in operation, a callback into the host
//! program, or nothing.

use super::callback::Callback;
use super::dialects::MATH;
use super::formula::Formula;
use super::operations::*;
use super::reductions::REDUCTIONS;
use super::row::{Category, Does};
use crate::error::{Error, Result, Status, quoted};
use crate::system::memory::{self, OutOfMemory, TryPush};
use crate::system::scratch::{InlineBuffer, Scratch};
use crate::system::sharing::Shared;

/// What an operator or a function computes.
#[derive(Clone, Debug)]
pub struct Meaning(
    // If there was no memory to store a callback, the error is kept here. It is reported when the meaning is used
    // in a definition.
    pub(super) Result<Does, OutOfMemory>,
);

impl Meaning {
    /// Returns the meaning for an operator or a function that has only syntax and computes nothing. A formula that
    /// uses it can be parsed and converted to RPN, but evaluating that formula is an error.
    pub fn none() -> Self {
        Meaning(Ok(Does::Nothing))
    }

    /// Looks up one of the library's own operations, for use in a definition. `name` is a function of the `math`
    /// dialect, such as `sqrt`, or the name of an operator's operation, such as `add` or `neg`. docs/grammars.md
    /// lists the names.
    pub fn builtin(name: &str) -> Result<Self> {
        let function = || MATH.builtin(MATH.find(name, Category::Function));
        match operation(name).or_else(function) {
            Some(builtin) => Ok(Meaning(Ok(Does::Builtin(builtin)))),
            None => Err(Error::new(
                Status::InvalidDefinition,
                format!(
                    "no built-in is called {}; expected a math function or an operation such as `add`",
                    quoted(name)
                ),
            )),
        }
    }

    /// Wraps a callback whose result depends only on its arguments. The library may compute a call with constant
    /// arguments in advance, and may merge equal calls.
    pub fn pure(callback: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Meaning(Callback::new(callback, true).map(Does::Callback))
    }

    /// Wraps a callback that has side effects. It is called each time evaluation reaches it, in order from left to
    /// right.
    pub fn impure(callback: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Meaning(Callback::new(callback, false).map(Does::Callback))
    }

    /// Like [`pure`](Self::pure), for a callback that computes many rows of a batch in one call.
    ///
    /// The callback receives one slice for each argument, and a slice to fill with the results. All the slices have
    /// one element for each row. Rows are left out if an argument is missing, or if the call is in a branch that
    /// the row does not take. Outside a batch there is one row. If the callback returns an error, the evaluation
    /// ends with that status.
    pub fn pure_on_blocks(
        callback: impl Fn(&[&[f64]], &mut [f64]) -> Result<(), Status> + Send + Sync + 'static,
    ) -> Self {
        Meaning::on_blocks(callback, true)
    }

    /// Like [`pure_on_blocks`](Self::pure_on_blocks), but for a callback with side effects, so calls are never
    /// computed in advance or merged. A batch processes its rows in blocks. For `f(x) + g(x)`, it calls `f` on a
    /// whole block, then `g` on the same block, and then goes on to the next block.
    pub fn impure_on_blocks(
        callback: impl Fn(&[&[f64]], &mut [f64]) -> Result<(), Status> + Send + Sync + 'static,
    ) -> Self {
        Meaning::on_blocks(callback, false)
    }

    fn on_blocks(
        callback: impl Fn(&[&[f64]], &mut [f64]) -> Result<(), Status> + Send + Sync + 'static,
        pure: bool,
    ) -> Self {
        let split_arguments = move |arguments: &[f64], results: &mut [f64]| {
            let buffer = &mut InlineBuffer::<&[f64], { memory::inline(64) }>::default();
            let mut slices = Scratch::new(buffer);
            for argument in arguments.chunks(results.len()) {
                slices.try_push(argument).map_err(|_| Status::OutOfMemory)?;
            }
            callback(&slices, results)
        };
        Meaning(Callback::on_blocks(split_arguments, pure).map(Does::Callback))
    }

    /// Makes a batch call this callback in row order, as it does an [`impure`](Self::impure) one: all the calls for
    /// one row come before any call for the next row. If a formula has several impure calls, as in `f(x) + g(x)`,
    /// the callback then receives only one row at a time.
    #[must_use]
    pub fn in_row_order(mut self) -> Self {
        if let Ok(Does::Callback(callback)) = &mut self.0 {
            callback.keeps_row_order = true;
        }
        self
    }

    pub(crate) fn formula(formula: Shared<Formula>) -> Self {
        Meaning(Ok(Does::Formula(formula)))
    }

    /// Allows a batch to call this callback from the threads that the batch starts.
    #[must_use]
    pub fn any_thread(mut self) -> Self {
        if let Ok(Does::Callback(callback)) = &mut self.0 {
            callback.any_thread = true;
        }
        self
    }
}

/// Looks up a built-in operation that the `math` dialect does not offer as a function, such as `add` or `digamma`.
fn operation(name: &str) -> Option<Builtin> {
    Some(match name {
        "neg" => unary(Unary::Neg),
        "pos" => IDENTITY,
        "not" => NOT,
        "bitnot" => unary(Unary::BitNot),
        "factorial" => unary(Unary::Factorial),
        "digamma" => unary(Unary::Digamma),
        "add" => binary(Binary::Add),
        "sub" => binary(Binary::Sub),
        "mul" => binary(Binary::Mul),
        "div" => binary(Binary::Div),
        "floordiv" => binary(Binary::FloorDiv),
        "lt" => binary(Binary::Lt),
        "le" => binary(Binary::Le),
        "gt" => binary(Binary::Gt),
        "ge" => binary(Binary::Ge),
        "eq" => binary(Binary::Eq),
        "ne" => binary(Binary::Ne),
        "bitand" => binary(Binary::BitAnd),
        "bitor" => binary(Binary::BitOr),
        "shl" => binary(Binary::Shl),
        "shr" => binary(Binary::Shr),
        "and" => AND,
        "or" => OR,
        "xor" => XOR,
        "assign" => ASSIGN,
        "increment" => INCREMENT,
        "decrement" => DECREMENT,
        "sequence" => SEQUENCE,
        _ => {
            let reduction = name.strip_prefix("column_")?;
            REDUCTIONS.iter().find(|it| it.0 == reduction)?.1
        }
    })
}
