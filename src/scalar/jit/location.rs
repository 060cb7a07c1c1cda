//! The types that the code generator shares with the code for each processor.

/// The pointers that a generated function takes as arguments, in order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pointer {
    Values,
    Assigned,
    Frame,
    Context,
}

/// The location of a double in generated code.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Location {
    /// A floating-point register. Registers 0 to 2 pass the arguments of a call, and register 0 its result.
    Register(u8),
    /// A double in memory, at `pointer[index]`. The two fields are the pointer and the index.
    Memory(Pointer, u32),
    Constant(u64),
}

/// The facts about a generated function that decide its prologue: which registers it must save, and how much stack
/// it takes.
pub struct Needs {
    /// An upper bound on the number of entries in the function's constant pool.
    pub constants: usize,
    pub has_calls: bool,
    pub calls_host: bool,
    pub assigns: bool,
    /// The number of frame slots on the stack. It is `None` if the caller passes the frame as an argument.
    pub stack_slots: Option<u32>,
}

impl Needs {
    /// Returns the pointers that the function still needs after a call, and so must keep in callee-saved registers.
    pub fn pointers(&self) -> impl Iterator<Item = Pointer> {
        let all = [Pointer::Values, Pointer::Assigned, Pointer::Frame, Pointer::Context];
        let wanted = [true, self.assigns, self.stack_slots.is_none(), self.calls_host];
        all.into_iter().zip(wanted).filter_map(|(pointer, is_wanted)| is_wanted.then_some(pointer))
    }
}
