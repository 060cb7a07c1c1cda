//! The forms that a value of register code can have in lanes, and its operations in each arithmetic.

use super::builder::{ALL, Builder, Marks, NONE, Node};
use super::code::{Mark, Operation};
use super::conversions::dense;
use super::integers::Int;
use crate::batch::types::Type::{self, Float};
use crate::eval::whole;
use crate::grammar::operations::{Binary, Unary};

#[derive(Clone, Copy)]
pub enum Form {
    Truth(Node),
    Whole(Int),
    Real(Node, Type),
}

/// A value, and the marks that it brings to whatever uses it.
#[derive(Clone, Copy)]
pub struct Marked {
    pub form: Form,
    pub marks: Marks,
}

impl From<Form> for Marked {
    fn from(form: Form) -> Self {
        Marked { form, marks: Marks::default() }
    }
}

impl Builder {
    /// Makes `x` an operand of the value that is being worked out.
    pub fn take(&mut self, x: Marked) -> Form {
        Mark::ALL.into_iter().for_each(|mark| self.mark(mark, x.marks[mark as usize]));
        x.form
    }

    /// Ends the work on a value.
    pub fn give(&mut self, form: Form) -> Marked {
        Marked { form, marks: core::mem::take(&mut self.marks) }
    }

    pub fn as_truth(&mut self, x: Form) -> Node {
        match x {
            Form::Truth(mask) => mask,
            Form::Whole(x) => {
                let is_zero = self.is_zero(x);
                self.not(is_zero)
            }
            Form::Real(x, lane) => {
                let mask = self.binary(Binary::Ne, lane, x, NONE);
                self.truth(mask)
            }
        }
    }

    pub fn as_int(&mut self, x: Form) -> Int {
        match x {
            Form::Truth(mask @ (NONE | ALL)) => self.int((mask == ALL).into()),
            Form::Truth(mask) => {
                let one = self.int(1);
                Int::new(self.and(mask, one.node), (0, 1))
            }
            Form::Whole(x) => x,
            Form::Real(..) => unreachable!("its class is whole"),
        }
    }

    pub fn as_real(&mut self, x: Form, lane: Type) -> Node {
        match x {
            Form::Truth(mask) => {
                let (mask, one) = (self.resize(mask, true, lane.size()), self.number(1.0, lane));
                self.and(mask, one)
            }
            Form::Whole(x) => self.rounded(x, lane),
            Form::Real(x, from) => self.convert(x, from, lane),
        }
    }

    /// The operation on masks, if it is one of logic and both operands are truth values.
    pub fn logic(&mut self, operation: Binary, x: Form, y: Form) -> Option<Form> {
        use Binary::*;
        let (Form::Truth(x), Form::Truth(y)) = (x, y) else { return None };
        Some(Form::Truth(match operation {
            Mul | Min | BitAnd => self.and(x, y),
            Max | BitOr => self.or(x, y),
            Ne | BitXor => self.xor(x, y),
            Eq => {
                let y = self.not(y);
                self.xor(x, y)
            }
            _ => return None,
        }))
    }

    pub fn whole_unary(&mut self, operation: Unary, x: Form) -> Form {
        let x = self.as_int(x);
        Form::Whole(match operation {
            Unary::Neg => self.negated(x),
            Unary::Abs => self.abs(x),
            Unary::Sign => self.sign(x),
            Unary::BitNot | Unary::Invert => self.inverted(x),
            Unary::IsNan | Unary::IsInf => return Form::Truth(NONE),
            Unary::IsFinite => return Form::Truth(ALL),
            Unary::SignBit => return Form::Truth(self.is_negative(x)),
            _ => self.fitted(x),
        })
    }

    pub fn whole_binary(&mut self, operation: Binary, x: Form, y: Form) -> Form {
        use Binary::*;
        let (x, y) = (self.as_int(x), self.as_int(y));
        if operation.compares() {
            let holds = match operation {
                Eq | Ne => self.equal(x, y),
                Lt | Ge => self.less(x, y),
                _ => self.less(y, x),
            };
            return Form::Truth(
                self.xor(holds, if matches!(operation, Ne | Ge | Le) { ALL } else { NONE }),
            );
        }
        let known =
            x.constant().zip(y.constant()).and_then(|(x, y)| whole::binary(operation, x, y));
        Form::Whole(match (operation, known.filter(|it| whole::RANGE.contains(it))) {
            (_, Some(known)) => self.int(known),
            (Add | Sub, _) => self.sum(operation, x, y),
            (Mul, _) => self.product(x, y),
            (Pow, _) => self.power(x, y.low as u64),
            (FloorDiv, _) => self.quotient(x, y),
            (Mod, _) => self.modulo(x, y),
            (Fmod, _) => self.remainder(x, y),
            (Min | Fmin, _) => self.extreme(Min, x, y),
            (Max | Fmax, _) => self.extreme(Max, x, y),
            (BitAnd | BitOr | BitXor, _) => self.bitwise(operation, x, y),
            (Shl | Shr, _) => self.shift(operation, x, y),
            // On doubles too, `remainder` goes row by row.
            _ => self.hopeless(),
        })
    }

    /// Compares in `lane`, or as floats if that is narrow enough to matter and gives the same.
    pub fn compare(&mut self, operation: Binary, x: Form, y: Form, lane: Type) -> Form {
        let is_float = [x, y].map(|it| match it {
            Form::Truth(_) => true,
            Form::Whole(x) => x.is_within(dense(Float)),
            Form::Real(x, lane) => {
                let value = self.bits(x).map(f64::from_bits);
                lane == Float || value.is_some_and(|it| f64::from(it as f32) == it)
            }
        });
        let is_narrow = lane != Float && self.width.bytes < lane.size() && is_float.contains(&true);
        let mut operands = [x, y].map(|it| self.as_real(it, lane));
        let mut is_fixed =
            (0..2).map(|side| is_float[side] || self.axes[operands[side] as usize] == 0);
        let lane = if is_narrow && is_fixed.all(|it| it) {
            for (side, form) in [x, y].into_iter().enumerate() {
                operands[side] = match is_float[side] {
                    true => self.as_real(form, Float),
                    false => self.float_bound(operation, operands[side], side == 0),
                };
            }
            Float
        } else {
            lane
        };
        let mask = self.emit(Operation::Binary(operation), lane, lane.size(), &operands);
        Form::Truth(self.truth(mask))
    }

    /// A choice, in the lane `real` or else as whole values. It has the marks of the branch that is taken.
    pub fn choose(
        &mut self,
        condition: Marked,
        branches: [Marked; 2],
        real: Option<Type>,
    ) -> Marked {
        let are_truths = branches.iter().all(|it| matches!(it.form, Form::Truth(_)));
        let is_signed =
            branches.iter().any(|it| matches!(it.form, Form::Whole(x) if x.is_signed()));
        let [then, otherwise] = branches.map(|branch| {
            let form = match (self.take(branch), real) {
                (form, _) if are_truths => form,
                (form, Some(lane)) => Form::Real(self.as_real(form, lane), lane),
                (form, None) => {
                    let x = self.as_int(form);
                    Form::Whole(self.within(x, self.lane(is_signed).range()))
                }
            };
            self.give(form)
        });
        let condition = self.take(condition);
        let mask = self.as_truth(condition);
        for mark in Mark::ALL {
            let rows = self.select(mask, then.marks[mark as usize], otherwise.marks[mark as usize]);
            self.mark(mark, rows);
        }
        let form = match (then.form, otherwise.form) {
            (Form::Truth(x), Form::Truth(y)) => Form::Truth(self.select(mask, x, y)),
            (Form::Real(x, lane), Form::Real(y, _)) => {
                let mask = self.resize(mask, true, lane.size());
                Form::Real(self.select(mask, x, y), lane)
            }
            (Form::Whole(x), Form::Whole(y)) => Form::Whole(self.choice(mask, x, y)),
            _ => unreachable!("they are alike"),
        };
        self.give(form)
    }
}
