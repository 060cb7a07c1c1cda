//! Stands in for this folder where there is no code generator.

use crate::compile::allocate::Allocation;
use crate::compile::code::Code;
use core::ops::Range;
use fearless_simd::Level;

pub enum Loops {}

pub struct Loop {
    pub instructions: Range<usize>,
    never: Loops,
}

impl Loops {
    pub fn suit(_: Level) -> bool {
        false
    }

    pub fn new(_: &Code, _: bool, _: usize) -> Option<(Self, Allocation)> {
        None
    }

    pub fn all(&self) -> &[Loop] {
        match *self {}
    }
}

impl Loop {
    pub unsafe fn run(&self, _: &[*mut f64], _: *mut f64, _: usize) {
        match self.never {}
    }
}
