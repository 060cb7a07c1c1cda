//! Computes a built-in that is defined as a list of primitive operations, such as `std(x)`. A reduction with
//! keyword arguments, such as `sum(x, axis=0)`, is computed in the same way.

use super::domain::Domain;
use crate::error::Result;
use crate::grammar::composite::{AXIS, DDOF, Expansion, INPUTS, Primitive, SLOTS, Slot, Y};
use crate::grammar::keywords::Keywords;
use crate::grammar::operations::Strict;

/// Expands `operation` into primitive operations, and computes them in `domain`. `operands` are all the arguments
/// of the call, with the values of the keyword arguments last.
#[inline(never)]
pub fn compute<D: Domain + ?Sized>(
    domain: &mut D,
    operation: Strict,
    operands: &[D::Value],
    keywords: Keywords<D::Value>,
) -> Result<D::Value> {
    let positional = &operands[..operands.len() - keywords.count as usize];
    let expansion = Expansion::of(operation, positional.len() > 1, keywords.without_values());
    let mut result = positional[0];
    // The expansion runs once for `f(a)` and `f(a, b)`. `f(a, b, c)` is `f(f(a, b), c)`.
    for &second in &positional[usize::from(positional.len() > 1)..] {
        let mut values = [result; SLOTS];
        values[usize::from(Y)] = second;
        values[usize::from(AXIS)] = keywords.axis.unwrap_or(result);
        values[usize::from(DDOF)] = keywords.ddof.unwrap_or(result);
        for (slot, &primitive) in (INPUTS..).zip(expansion.primitives()) {
            let of = |slot: Slot| values[usize::from(slot)];
            result = match primitive {
                Primitive::Number(number) => D::constant(number.into()),
                Primitive::Unary(operation, x) => domain.unary(operation, of(x))?,
                Primitive::Binary(operation, x, y) => domain.binary(operation, of(x), of(y))?,
                Primitive::Fma([x, y, z]) => domain.fma([of(x), of(y), of(z)])?,
                Primitive::Select([condition, x, y]) => {
                    select(domain, of(condition), of(x), of(y))?
                }
            };
            values[slot] = result;
        }
    }
    Ok(result)
}

fn select<D: Domain + ?Sized>(
    domain: &mut D,
    condition: D::Value,
    then: D::Value,
    otherwise: D::Value,
) -> Result<D::Value> {
    match D::known_condition(condition) {
        Some(true) => Ok(D::choose(then, otherwise)),
        Some(false) => Ok(D::choose(otherwise, then)),
        None => {
            domain.begin_then(condition)?;
            domain.begin_else(then)?;
            domain.join(condition, [then, otherwise])
        }
    }
}
