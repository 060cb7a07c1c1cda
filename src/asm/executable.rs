//! Generated functions, once they can be run.

use super::processor::assembler::Assembler;
#[cfg(windows)]
use super::processor::unwind::Registered as Pages;
#[cfg(not(windows))]
use crate::system::pages::Pages;

pub struct Executable(Pages);

impl Executable {
    /// `None` if memory is short, or executable memory is denied.
    pub fn new(code: Assembler) -> Option<Self> {
        #[cfg(not(windows))]
        let code = &code.bytes;
        Pages::new(code).map(Executable)
    }

    pub fn at(&self, offset: usize) -> *const u8 {
        self.0.start().wrapping_add(offset)
    }
}
