//! Built-ins that are composed of several primitives, such as `std(x)` and `log(x, base)`.
//!
//! Such a built-in is called a *composite*. It is defined once, as a list of primitive operations in an
//! [`Expansion`], and both the evaluators and type inference read that list. A program links only the composites
//! that its grammar has.

use super::keywords::Keywords;
use super::operations::{Binary, Reduction, Strict, Unary};
use core::fmt;

pub struct Definition {
    /// The minimum and the maximum number of operands. If the maximum is `VARIADIC`, the operands are combined from
    /// the left, so `f(a, b, c)` is `f(f(a, b), c)`.
    pub arity: (u32, u32),
    /// Whether the composite is a reduction when it has one operand.
    pub reduces: bool,
    pub takes_ddof: bool,
    pub expand: fn(&mut Expansion) -> Slot,
}

/// Two composites are equal if they have the same definition.
#[derive(Clone, Copy)]
pub struct Composite(pub &'static Definition);

impl PartialEq for Composite {
    fn eq(&self, other: &Self) -> bool {
        core::ptr::eq(self.0, other.0)
    }
}

impl fmt::Debug for Composite {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("Composite")
    }
}

/// The index of a value in an [`Expansion`], like a virtual register. The first slots hold the call's operands and
/// keyword arguments. Each later slot holds the result of one primitive operation, in order.
pub type Slot = u8;

/// The first operand.
pub const X: Slot = 0;
/// The second operand.
pub const Y: Slot = 1;
/// The values of the keyword arguments.
pub const AXIS: Slot = 2;
pub const DDOF: Slot = 3;
pub const INPUTS: usize = 4;
/// The size of an array that can hold every slot.
pub const SLOTS: usize = 40;

#[derive(Clone, Copy)]
pub enum Primitive {
    Number(f32),
    Unary(Unary, Slot),
    Binary(Binary, Slot, Slot),
    Fma([Slot; 3]),
    /// Selects the second or the third slot, depending on the condition in the first. Unlike a conditional, it does
    /// not skip any computation.
    Select([Slot; 3]),
}

/// The primitives that compute one call, in order. The last primitive gives the call's value.
pub struct Expansion {
    pub has_two_operands: bool,
    pub keywords: Keywords<()>,
    primitives: [Primitive; SLOTS - INPUTS],
    len: usize,
}

impl Expansion {
    /// Lists the primitives of `operation`, which must be a composite or a reduction.
    pub fn of(operation: Strict, has_two_operands: bool, keywords: Keywords<()>) -> Self {
        let primitives = [Primitive::Number(0.0); _];
        let mut expansion = Expansion { has_two_operands, keywords, primitives, len: 0 };
        match operation {
            Strict::Composite(Composite(definition)) => (definition.expand)(&mut expansion),
            Strict::Unary(Unary::Reduction(reduction)) => expansion.reduce(reduction, X),
            _ => unreachable!("no other operation expands"),
        };
        expansion
    }

    pub fn primitives(&self) -> &[Primitive] {
        &self.primitives[..self.len]
    }

    #[inline(never)]
    fn push(&mut self, primitive: Primitive) -> Slot {
        self.primitives[self.len] = primitive;
        self.len += 1;
        (INPUTS + self.len - 1) as Slot
    }

    pub fn number(&mut self, value: f32) -> Slot {
        self.push(Primitive::Number(value))
    }

    pub fn unary(&mut self, operation: Unary, x: Slot) -> Slot {
        self.push(Primitive::Unary(operation, x))
    }

    pub fn binary(&mut self, operation: Binary, x: Slot, y: Slot) -> Slot {
        self.push(Primitive::Binary(operation, x, y))
    }

    /// Adds `operation` with the constant `y` as its second operand.
    pub fn with_number(&mut self, operation: Binary, x: Slot, y: f32) -> Slot {
        let y = self.number(y);
        self.binary(operation, x, y)
    }

    pub fn fma(&mut self, x: Slot, y: Slot, z: Slot) -> Slot {
        self.push(Primitive::Fma([x, y, z]))
    }

    pub fn select(&mut self, condition: Slot, then: Slot, otherwise: Slot) -> Slot {
        self.push(Primitive::Select([condition, then, otherwise]))
    }

    /// Adds a reduction of `x` that honours the call's `axis` and `keepdims`.
    pub fn reduce(&mut self, reduction: Reduction, x: Slot) -> Slot {
        let marked = match (self.keywords.axis, self.keywords.keeps_dimensions) {
            (None, false) => x,
            (None, true) => self.with_number(Binary::AlongKeepingDimensions, x, f32::NAN),
            (Some(()), false) => self.binary(Binary::Along, x, AXIS),
            (Some(()), true) => self.binary(Binary::AlongKeepingDimensions, x, AXIS),
        };
        self.unary(Unary::Reduction(reduction), marked)
    }
}
