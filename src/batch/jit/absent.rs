//! Replaces the batch JIT in builds that have none, so that every stage runs on the portable kernels.

use crate::batch::lower::frame::Frame;
use crate::batch::lower::stages::Stage;
use alloc::vec::Vec;
use core::ops::Range;
use fearless_simd::Level;

pub struct Loops {
    pub all: Vec<(Range<usize>, Loop)>,
    pub accumulates: bool,
}

#[derive(Clone, Copy)]
pub enum Loop {}

impl Loops {
    pub fn new(_: &Stage, _: Level, _: bool) -> Option<(Self, Frame)> {
        None
    }
}

impl Loop {
    pub unsafe fn run(self, _: *const *mut u8, _: *mut u8, _: usize) -> bool {
        match self {}
    }
}
