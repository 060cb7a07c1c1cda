//! The symbolic derivative of `sum(f)` and `mean(f)`, which is the same reduction of the derivative of `f`.
//!
//! The variable of differentiation is taken to have one value for all rows. One difficulty is that the derivative
//! of `f` may no longer mention the columns that determined how many rows `f` has. For example, the derivative of
//! `sum(y - m)` with respect to `m` is not `sum(-1)`, which would sum only one row. It is written
//! `sum(where(y - m, -1, -1))` instead. That `where` is always -1, but it has as many rows as `y`.

use super::terms::{Form, Terms};
use crate::compile::code::Operand;
use crate::error::Result;
use crate::grammar::operations::{Builtin, Reduction, Strict, Unary};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

/// A bit set of the inputs whose shapes broadcast to give a term's shape. For `x + y`, it has the bits of `x` and
/// `y`. The highest bit stands for any other source of rows, including an input whose index is too large to have a
/// bit of its own.
type Sources = u64;

const OTHER_SOURCE: Sources = 1 << (Sources::BITS - 1);

/// For each term, by its index, the set of inputs whose shapes determine the term's shape.
#[derive(Default)]
pub struct Rows(Vec<Sources>);

/// Whether a term of this form is a sum or a mean, with or without keyword arguments.
pub fn is_linear(terms: &Terms, form: Form) -> bool {
    let reduction = match form {
        Form::Unary(operation) => Strict::Unary(operation),
        Form::Opaque(index) => terms.opaque[index as usize],
        _ => return false,
    };
    matches!(reduction, Strict::Unary(Unary::Reduction(Reduction::Sum | Reduction::Mean)))
}

impl Rows {
    /// Builds the derivative of a sum or a mean such as `sum(f)`, by applying the same reduction to `derivative`,
    /// which is the derivative of `f`. The new reduction covers the same rows as the original.
    ///
    /// `form` and `operands` are those of the original reduction. `variable` is the input that the derivative is
    /// taken with respect to.
    pub fn reduce(
        &mut self,
        terms: &mut Terms,
        form: Form,
        operands: &[Operand],
        derivative: Operand,
        variable: Operand,
    ) -> Result<Operand> {
        self.catch_up(terms)?;
        let original = operands[0];
        let covered = (self.of(derivative) | self.of(variable)) & !OTHER_SOURCE;
        let mut operands = memory::collect(operands.iter().copied())?;
        operands[0] = match self.of(original) & !covered {
            0 => derivative,
            _ => terms.make(Form::Choice, &[original, derivative, derivative])?,
        };
        terms.make(form, &operands)
    }

    fn catch_up(&mut self, terms: &Terms) -> Result {
        for term in &terms.all[self.0.len()..] {
            let of_operands =
                terms.operands(&term.operands).iter().fold(0, |all, &x| all | self.of(x));
            self.0.try_push(match term.form {
                Form::Unary(Unary::Reduction(_)) => 0,
                // A reduction along an axis gives an array, whose rows do not match those of any input.
                Form::Opaque(index) if Builtin::Strict(terms.opaque[index as usize]).reduces(1) => {
                    if term.operands.len() > 1 {
                        OTHER_SOURCE
                    } else {
                        0
                    }
                }
                _ => of_operands,
            })?;
        }
        Ok(())
    }

    fn of(&self, x: Operand) -> Sources {
        match x {
            Operand::Register(term) => self.0[term as usize],
            Operand::Input(input) => 1 << input.min(Sources::BITS - 1),
            Operand::Constant(_) => 0,
        }
    }
}
