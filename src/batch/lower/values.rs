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

/// A value with its row flags, such as overflow. Every value that is computed from it inherits those flags.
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
    /// Unwraps `x` for use as an operand, and adds the flags of `x` to those of the value that is being computed.
    pub fn take(&mut self, x: Flagged) -> Typed {
        RowFlag::ALL.into_iter().for_each(|flag| self.flag(flag, x.flags[flag as usize]));
        x.form
    }

    /// Finishes the value that is being computed. It gets all the flags that have been raised since the previous
    /// call of `give`.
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

    /// Computes the operation on masks, if both operands are masks and the result is a boolean.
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
            // The only operation that gets here is IEEE `remainder`. It has no vector code for integers or for
            // doubles, so every row is flagged and is then computed on its own.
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

    /// Computes `condition ? branches[0] : branches[1]`. The branches are converted to the type `float` if it is
    /// given, and otherwise to integers, except that two masks stay masks. Each row gets the flags of the branch
    /// that it takes.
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
