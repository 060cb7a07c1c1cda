//! What the generator tells a processor's folder.

/// The entry's arguments, in order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pointer {
    Values,
    Assigned,
    Frame,
    Context,
}

/// Where a number is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Location {
    /// Numbers are passed in the first three, and returned in the first.
    Register(u8),
    /// So many numbers after a pointer.
    Memory(Pointer, u32),
    Constant(u64),
}

/// What a function's start must prepare for.
pub struct Needs {
    /// How often a constant is read.
    pub constants: usize,
    pub has_calls: bool,
    pub calls_host: bool,
    pub assigns: bool,
    /// `None` if the frame is the entry's argument.
    pub stack_slots: Option<u32>,
}

impl Needs {
    /// Those that must outlast a call.
    pub fn pointers(&self) -> impl Iterator<Item = Pointer> {
        let all = [Pointer::Values, Pointer::Assigned, Pointer::Frame, Pointer::Context];
        let wanted = [true, self.assigns, self.stack_slots.is_none(), self.calls_host];
        all.into_iter().zip(wanted).filter_map(|(pointer, is_wanted)| is_wanted.then_some(pointer))
    }
}
