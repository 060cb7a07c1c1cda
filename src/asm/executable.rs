//! Generated functions in executable memory.

use super::processor::assembler::Assembler;
#[cfg(windows)]
use super::processor::unwind::Registered as Pages;
#[cfg(not(windows))]
use crate::system::pages::Pages;

pub struct Executable(Pages);

impl Executable {
    /// Copies the code into executable pages. Returns `None` if memory is short or the system forbids such pages.
    pub fn new(code: Assembler) -> Option<Self> {
        #[cfg(not(windows))]
        let code = &code.bytes;
        Pages::new(code).map(Executable)
    }

    /// Converts an offset in the assembler's bytes to the address of that byte in the executable pages.
    pub fn at(&self, offset: usize) -> *const u8 {
        self.0.start().wrapping_add(offset)
    }
}
