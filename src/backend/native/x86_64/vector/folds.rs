//! The registers in which a loop gathers the streams that it folds. They are the last ones.

use super::encoding::Operand::{self, Pool, Vector};
use super::encoding::{Encoder, x66_0f};
use super::operations::{LOAD, OR, REGISTERS, SPARE, STORE, XOR};
use crate::compile::lanes::folds::PART;
use crate::compile::lanes::stages::{Fold, Stage};

#[derive(Clone, Copy)]
pub struct Folded {
    pub stream: u32,
    pub fold: Fold,
    /// A union has one register. The others have two for each part, which take turns, and a sum one for its flip.
    pub first: u8,
}

/// As many as leave half of the registers free.
pub fn of(stage: &Stage) -> Option<impl Iterator<Item = Folded> + Clone> {
    let folds = (0..).zip(&stage.streams).filter_map(|(stream, it)| Some((stream, it.fold?)));
    let fits = folds.clone().map(|it| usize::from(count(it.1))).sum::<usize>()
        <= usize::from(REGISTERS / 2);
    fits.then_some(folds.scan(REGISTERS, move |first, (stream, fold)| {
        *first -= count(fold);
        Some(Folded { stream, fold, first: *first })
    }))
}

fn count(fold: Fold) -> u8 {
    match fold {
        Fold::Any => 1,
        Fold::Count => 2,
        Fold::Sum(_) => 5,
    }
}

impl Folded {
    pub fn start(self, out: &mut Encoder) {
        for (register, _) in self.places(out.bytes) {
            out.put(XOR, [register, register], Vector(register));
        }
        if let Fold::Sum(flip) = self.fold {
            out.put(LOAD, [self.first + 4, 0], Pool(flip));
        }
    }

    /// Takes in the first spare register.
    pub fn add(self, out: &mut Encoder, side: u8) {
        let (value, add) = (SPARE[0], x66_0f(0xD4));
        if self.fold == Fold::Any {
            return out.put(OR, [self.first, self.first], Vector(value));
        }
        let [all, upper] = [0, 2].map(|part| self.first + part + side % 2);
        if self.fold == Fold::Count {
            return out.put(x66_0f(0xFE), [all, all], Vector(value));
        }
        out.is_wide = true;
        out.put(XOR, [value, value], Vector(self.first + 4));
        out.put(add, [all, all], Vector(value));
        out.put_with(x66_0f(0x73), [2, value], Vector(value), &[32]);
        out.put(add, [upper, upper], Vector(value));
    }

    /// `base` points at the stream's slot.
    pub fn finish(self, out: &mut Encoder, base: u8) {
        for (register, offset) in self.places(out.bytes) {
            out.put(
                STORE,
                [register, 0],
                Operand::Memory { base, scale: 0, offset: offset as i32 },
            );
        }
    }

    fn places(self, bytes: usize) -> impl Iterator<Item = (u8, usize)> {
        (self.first..).zip([0, bytes, PART, PART + bytes]).take(count(self.fold).into())
    }
}
