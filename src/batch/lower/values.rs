//! The representation of a value in typed code, which is a mask, an integer or a floating-point number. This file
//! also has the conversions between the three, and the operations that accept more than one of them.

use super::builder::{ALL, Builder, NONE, Node, RowFlags};
use super::code::{Operation, RowFlag};
use super::floats::exact_integers;
use super::integers::Int;
use crate::batch::types::Type::{self, Float};
use crate::eval::exact;
use crate::grammar::operations::{Binary, Unary};

/// A node of typed code, together with how its bits are to be interpreted.
#[derive(Clone, Copy)]
pub enum Typed {
    Mask(Node),
    Integer(Int),
    Float(Node, Type),
}

/// A value together with its row flags, which mark the rows where something such as an overflow happened while the
/// value was computed. Every value that is computed from this one inherits those flags.
#[derive(Clone, Copy)]
pub struct Flagged {
    pub form: Typed,
    pub flags: RowFlags,
}

impl From<Typed> for Flagged {
    fn from(form: Typed) -> Self {
        Flagged { form, flags: RowFlags::default() }
    }
}

impl Builder {
    /// Returns `x` without its row flags, for use as an operand. Those flags, such as overflow, are merged into
    /// `self.flags`, so that the operation's result inherits them when `give` is called.
    pub fn take(&mut self, x: Flagged) -> Typed {
        RowFlag::ALL.into_iter().for_each(|flag| self.flag(flag, x.flags[flag as usize]));
        x.form
    }

    /// Completes an operation whose result is `form`. Attaches to that result the row flags, such as overflow, that
    /// have collected in `self.flags` since the previous call, and clears `self.flags` for the next operation.
    pub fn give(&mut self, form: Typed) -> Flagged {
        Flagged { form, flags: core::mem::take(&mut self.flags) }
    }

    pub fn as_mask(&mut self, x: Typed) -> Node {
        match x {
            Typed::Mask(mask) => mask,
            Typed::Integer(x) => {
                let is_zero = self.is_zero(x);
                self.not(is_zero)
            }
            Typed::Float(x, element) => {
                let mask = self.binary(Binary::Ne, element, x, NONE);
                self.boolean(mask)
            }
        }
    }

    pub fn as_int(&mut self, x: Typed) -> Int {
        match x {
            Typed::Mask(mask @ (NONE | ALL)) => self.int((mask == ALL).into()),
            Typed::Mask(mask) => {
                let one = self.int(1);
                Int::new(self.and(mask, one.node), (0, 1))
            }
            Typed::Integer(x) => x,
            Typed::Float(..) => unreachable!("the typing rule says that it is an integer"),
        }
    }

    pub fn as_float(&mut self, x: Typed, element: Type) -> Node {
        match x {
            Typed::Mask(mask) => {
                let mask = self.resize(mask, true, element.size());
                let one = self.float_constant(1.0, element);
                self.and(mask, one)
            }
            Typed::Integer(x) => self.int_to_float_flagged(x, element),
            Typed::Float(x, from) => self.convert(x, from, element),
        }
    }

    /// Computes a binary operation on two booleans directly on their masks. For example, their product is an AND.
    /// Returns `None` if an operand is not a mask, or if the operation is not one of those below, which give a
    /// boolean.
    pub fn logic(&mut self, operation: Binary, x: Typed, y: Typed) -> Option<Typed> {
        use Binary::*;
        let (Typed::Mask(x), Typed::Mask(y)) = (x, y) else { return None };
        Some(Typed::Mask(match operation {
            Mul | Min | Fmin | BitAnd => self.and(x, y),
            Max | Fmax | BitOr => self.or(x, y),
            Ne | BitXor => self.xor(x, y),
            Eq => {
                let y = self.not(y);
                self.xor(x, y)
            }
            _ => return None,
        }))
    }

    pub fn integer_unary(&mut self, operation: Unary, x: Typed) -> Typed {
        let x = self.as_int(x);
        Typed::Integer(match operation {
            Unary::Neg => self.negated(x),
            Unary::Abs => self.abs(x),
            Unary::Sign => self.sign(x),
            Unary::BitNot | Unary::Invert => self.inverted(x),
            Unary::IsNan | Unary::IsInf => return Typed::Mask(NONE),
            Unary::IsFinite => return Typed::Mask(ALL),
            Unary::SignBit => return Typed::Mask(self.is_negative(x)),
            _ => self.check_fits(x),
        })
    }

    pub fn integer_binary(&mut self, operation: Binary, x: Typed, y: Typed) -> Typed {
        use Binary::*;
        let (x, y) = (self.as_int(x), self.as_int(y));
        if operation.compares() {
            let holds = match operation {
                Eq | Ne => self.equal(x, y),
                Lt | Ge => self.less(x, y),
                _ => self.less(y, x),
            };
            return Typed::Mask(
                self.xor(holds, if matches!(operation, Ne | Ge | Le) { ALL } else { NONE }),
            );
        }
        let known =
            x.constant().zip(y.constant()).and_then(|(x, y)| exact::binary(operation, x, y));
        Typed::Integer(match (operation, known.filter(|it| exact::RANGE.contains(it))) {
            (_, Some(known)) => self.int(known),
            (Add | Sub, _) => self.sum(operation, x, y),
            (Mul, _) => self.product(x, y),
            (Pow, _) => self.power(x, y),
            (FloorDiv, _) => self.quotient(x, y),
            (Mod, _) => self.modulo(x, y),
            (Fmod, _) => self.remainder(x, y),
            (Min | Fmin, _) => self.min_or_max(Min, x, y),
            (Max | Fmax, _) => self.min_or_max(Max, x, y),
            (BitAnd | BitOr | BitXor, _) => self.bitwise(operation, x, y),
            (Shl | Shr, _) => self.shift(operation, x, y),
            // The only operation that gets here is IEEE `remainder`, which has no vector code for integers or for
            // doubles. Flagging every row as overflowing makes the batch fall back to computing one row at a time.
            _ => self.require_wider_integers(),
        })
    }

    /// Compares `x` with `y` in the floating-point type `element`. The comparison is done in float32 instead if
    /// that gives the same result and lets a vector hold more rows.
    pub fn compare(&mut self, operation: Binary, x: Typed, y: Typed, element: Type) -> Typed {
        let fits_float32 = [x, y].map(|it| match it {
            Typed::Mask(_) => true,
            Typed::Integer(x) => x.is_within(exact_integers(Float)),
            Typed::Float(x, element) => {
                let value = self.bits(x).map(f64::from_bits);
                element == Float || value.is_some_and(|it| f64::from(it as f32) == it)
            }
        });
        let is_narrow =
            element != Float && self.width.bytes < element.size() && fits_float32.contains(&true);
        let mut operands = [x, y].map(|it| self.as_float(it, element));
        let mut is_fixed =
            (0..2).map(|side| fits_float32[side] || self.axes[operands[side] as usize] == 0);
        let element = if is_narrow && is_fixed.all(|it| it) {
            for (side, form) in [x, y].into_iter().enumerate() {
                operands[side] = match fits_float32[side] {
                    true => self.as_float(form, Float),
                    false => self.float_bound(operation, operands[side], side == 0),
                };
            }
            Float
        } else {
            element
        };
        let mask = self.emit(Operation::Binary(operation), element, element.size(), &operands);
        Typed::Mask(self.boolean(mask))
    }

    /// Computes `condition ? branches[0] : branches[1]`. If both branches are masks, so is the result. Otherwise
    /// the branches are converted to the type `float`, or to integers if `float` is `None`.
    ///
    /// In each row, the result inherits the row flags of only the branch that is taken. So an overflow in the other
    /// branch is ignored.
    pub fn choose(
        &mut self,
        condition: Flagged,
        branches: [Flagged; 2],
        float: Option<Type>,
    ) -> Flagged {
        let are_masks = branches.iter().all(|it| matches!(it.form, Typed::Mask(_)));
        let is_signed =
            branches.iter().any(|it| matches!(it.form, Typed::Integer(x) if x.is_signed()));
        let [then, otherwise] = branches.map(|branch| {
            let form = match (self.take(branch), float) {
                (form, _) if are_masks => form,
                (form, Some(element)) => Typed::Float(self.as_float(form, element), element),
                (form, None) => {
                    let x = self.as_int(form);
                    Typed::Integer(self.check_within(x, self.integer_type(is_signed).range()))
                }
            };
            self.give(form)
        });
        let condition = self.take(condition);
        let mask = self.as_mask(condition);
        for flag in RowFlag::ALL {
            let rows = self.select(mask, then.flags[flag as usize], otherwise.flags[flag as usize]);
            self.flag(flag, rows);
        }
        let form = match (then.form, otherwise.form) {
            (Typed::Mask(x), Typed::Mask(y)) => Typed::Mask(self.select(mask, x, y)),
            (Typed::Float(x, element), Typed::Float(y, _)) => {
                let mask = self.resize(mask, true, element.size());
                Typed::Float(self.select(mask, x, y), element)
            }
            (Typed::Integer(x), Typed::Integer(y)) => Typed::Integer(self.select_int(mask, x, y)),
            _ => unreachable!("both branches have been converted to one form"),
        };
        self.give(form)
    }
}
