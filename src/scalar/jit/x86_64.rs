//! Writes the x86-64 instructions for each scalar operation. It assumes only SSE2.

use super::helpers;
use super::location::{Location, Needs, Pointer};
use crate::asm::x86_64::assembler::{Assembler, At, Jump, MAGNITUDE, ONE, SIGN, rounding_mode};
use crate::asm::x86_64::convention::{
    AFTER_A_NUMBER, ARGUMENTS, FREE_VECTORS, PRESERVED, RAX, RBP, RSP, SHADOW_SPACE,
};
use crate::asm::x86_64::opcodes::*;
use crate::error::Result;
use crate::eval::scope::Array;
use crate::grammar::operations::{Binary, Unary};

/// The first of three scratch registers. The XMM registers below it are available to the register allocator.
pub const SCRATCH: u8 = FREE_VECTORS - 3;
const SECOND: u8 = SCRATCH + 1;
const THIRD: u8 = SCRATCH + 2;

// The predicates of `cmpsd`. Only `NOT_EQUAL` is true if an operand is NaN.
const EQUAL: u8 = 0;
const LESS: u8 = 1;
const LESS_OR_EQUAL: u8 = 2;
const NOT_EQUAL: u8 = 4;

/// Whether this operation has a native instruction. The caller handles `Neg`, `Abs` and `Sqrt` on every target.
pub fn has_instruction(operation: Unary) -> bool {
    rounding_mode(operation).is_some()
}

pub struct Writer {
    pub out: Assembler,
    /// The general-purpose register that holds each `Pointer`.
    pointers: [u8; 4],
    /// The offset in bytes of the first slot in the frame.
    first_slot: i32,
}

impl Writer {
    /// Writes a function's prologue. Returns the writer, and the offset of the function's entry point.
    pub fn new(needs: &Needs) -> Result<(Self, usize)> {
        let mut out = Assembler::new(needs.constants)?;
        let mut pointers = ARGUMENTS;
        let slot_bytes = 8 * needs.stack_slots.unwrap_or(0) as i32;
        if needs.stack_slots.is_some() {
            pointers[Pointer::Frame as usize] = RSP;
        }
        if !needs.has_calls {
            let entry = out.enter(&[], slot_bytes)?;
            return Ok((Writer { out, pointers, first_slot: 0 }, entry));
        }
        // Choose how many callee-saved registers to push. Normally we need one for each pointer that must survive a
        // call. If the code calls the host, push them all, because the unwind table of `callback_trampoline`
        // assumes that.
        let count = if needs.calls_host { PRESERVED.len() } else { needs.pointers().count() };
        // At a call, the stack pointer must be a multiple of 16. So pad the frame, which has 8 bytes for the return
        // address, 8 for each pushed register, and the slots.
        let padding = (8 + 8 * count as i32 + slot_bytes) % 16;
        let stack_bytes = slot_bytes + SHADOW_SPACE + padding;
        let entry = out.enter(&PRESERVED[..count], stack_bytes)?;
        if needs.calls_host {
            out.put(LEA, RBP, At::memory(RSP, stack_bytes));
        }
        for (pointer, preserved) in needs.pointers().zip(PRESERVED) {
            out.put(MOV, preserved, At::Register(pointers[pointer as usize]));
            pointers[pointer as usize] = preserved;
        }
        let first_slot = needs.stack_slots.map_or(0, |_| SHADOW_SPACE);
        Ok((Writer { out, pointers, first_slot }, entry))
    }

    /// Emits a unary operation, and returns the register that holds the result. Like `binary`, it uses the register
    /// `work` if it can.
    pub fn unary(&mut self, operation: Unary, work: u8, x: Location) -> u8 {
        self.load(work, x);
        let out = &mut self.out;
        match (operation, rounding_mode(operation)) {
            (_, Some(mode)) => out.put_with(ROUNDSD, work, At::Register(work), &[mode]),
            (Unary::Neg, _) => out.put(XORPD, work, SIGN),
            (Unary::Abs, _) => out.put(ANDPD, work, MAGNITUDE),
            (Unary::Sqrt, _) => out.put(SQRTSD, work, At::Register(work)),
            _ => unreachable!("{operation:?} is a call"),
        }
        work
    }

    pub fn binary(&mut self, operation: Binary, mut work: u8, x: Location, y: Location) -> u8 {
        let mut x = self.at(x);
        let mut y = self.at(y);
        let out = &mut self.out;
        if y == At::Register(work) && x != y {
            match operation {
                Binary::Add | Binary::Mul => (x, y) = (y, x),
                _ => work = SCRATCH,
            }
        }
        out.load(work, x);
        match operation {
            Binary::Add => out.put(ADDSD, work, y),
            Binary::Sub => out.put(SUBSD, work, y),
            Binary::Mul => out.put(MULSD, work, y),
            Binary::Div => out.put(DIVSD, work, y),
            Binary::Eq => compare(out, work, y, EQUAL),
            Binary::Lt => compare(out, work, y, LESS),
            Binary::Le => compare(out, work, y, LESS_OR_EQUAL),
            Binary::Ne => compare(out, work, y, NOT_EQUAL),
            Binary::Min | Binary::Max => extreme(out, work, y, operation == Binary::Max),
            _ => unreachable!("{operation:?} is a call"),
        }
        work
    }

    pub fn load(&mut self, target: u8, x: Location) {
        let x = self.at(x);
        self.out.load(target, x);
    }

    /// Returns a register that holds `x`. If `x` is in memory, it is loaded into `spare`.
    pub fn in_register(&mut self, x: Location, spare: u8) -> u8 {
        let register = if let Location::Register(own) = x { own } else { spare };
        self.load(register, x);
        register
    }

    pub fn store(&mut self, target: Location, source: u8) {
        let target = self.at(target);
        self.out.store(target, source);
    }

    /// Loads the address and the length of an array as the second and third arguments of `helpers::element`.
    pub fn pass_array(&mut self, array: Array) {
        let values = self.pointers[Pointer::Values as usize];
        self.out.put(LEA, AFTER_A_NUMBER[0], At::memory(values, 8 * array.first as i32));
        self.out.with_immediate(MOV_IMMEDIATE, AFTER_A_NUMBER[1], array.len as i32);
    }

    pub fn call(&mut self, address: usize) {
        self.out.extend(MOV_RAX);
        self.out.extend(&address.to_le_bytes());
        self.out.extend(CALL_RAX);
    }

    /// Emits a call of a host callback, whose `len` arguments are in the frame slots that start at `first`.
    pub fn call_host(&mut self, callback: u32, first: u32, len: u32) {
        let [.., frame, context] = self.pointers;
        self.out.put(MOV, ARGUMENTS[0], At::Register(context));
        self.out.with_immediate(MOV_IMMEDIATE, ARGUMENTS[1], callback as i32);
        self.out.put(LEA, ARGUMENTS[2], At::memory(frame, self.first_slot + 8 * first as i32));
        self.out.with_immediate(MOV_IMMEDIATE, ARGUMENTS[3], len as i32);
        self.call((callback_trampoline as *const ()).expose_provenance());
    }

    pub fn jump(&mut self) -> Jump {
        self.out.jump(JMP)
    }

    /// Emits a jump that is taken if the register `value` is zero. It is not taken for NaN.
    pub fn jump_if_zero(&mut self, value: u8) -> Jump {
        self.out.put(XORPD, SECOND, At::Register(SECOND));
        self.out.put_with(CMPSD, SECOND, At::Register(value), &[NOT_EQUAL]);
        self.out.put(MOVD_OUT, SECOND, At::Register(RAX));
        self.out.put(TEST_32, RAX, At::Register(RAX));
        self.out.jump(JZ)
    }

    pub fn jump_if_null(&mut self, pointer: Pointer) -> Jump {
        let pointer = self.pointers[pointer as usize];
        self.out.put(TEST, pointer, At::Register(pointer));
        self.out.jump(JZ)
    }

    pub fn land(&mut self, jump: Jump) {
        self.out.land(jump);
    }

    fn at(&mut self, location: Location) -> At {
        match location {
            Location::Register(register) => At::Register(register),
            Location::Memory(pointer, index) => {
                let first = if pointer == Pointer::Frame { self.first_slot } else { 0 };
                At::memory(self.pointers[pointer as usize], first + 8 * index as i32)
            }
            Location::Constant(bits) => self.out.constant(bits),
        }
    }
}

fn compare(out: &mut Assembler, work: u8, y: At, predicate: u8) {
    out.load(SECOND, y);
    out.put_with(CMPSD, work, At::Register(SECOND), &[predicate]);
    out.put(ANDPD, work, ONE);
}

/// Emits a minimum that matches the interpreter's (in `primitives.rs`) bit for bit. For NaN and for zeros of either
/// sign, the result of `minsd` depends on the order of its operands. So this runs it in both orders, and ORs the
/// two results. If `negated` is true, it computes the maximum instead, as `-min(-x, -y)`.
fn extreme(out: &mut Assembler, work: u8, y: At, negated: bool) {
    out.load(SECOND, y);
    if negated {
        out.put(XORPD, work, SIGN);
        out.put(XORPD, SECOND, SIGN);
    }
    out.load(THIRD, At::Register(SECOND));
    out.put(MINSD, THIRD, At::Register(work));
    out.put(MINSD, work, At::Register(SECOND));
    out.put(ORPD, work, At::Register(THIRD));
    if negated {
        out.put(XORPD, work, SIGN);
    }
}

#[cfg(windows)]
use helpers::call_host as callback_trampoline;

/// Calls `call_host` on behalf of generated code.
///
/// This function exists so that a backtrace from inside a callback can reach the host's frames. Generated code has
/// no unwind tables, so this function's table covers both its own frame and that of the generated function. The
/// alternative, registering each generated function with the unwinder, would make every C++ exception in the host
/// take a lock.
///
/// # Safety
/// The requirements of `call_host` apply. The caller must have pushed all of `PRESERVED`, and RBP must point at the
/// last of them.
#[cfg(not(windows))]
#[unsafe(naked)]
unsafe extern "C" fn callback_trampoline() {
    core::arch::naked_asm!(
        ".cfi_startproc",
        ".cfi_def_cfa rbp, 48",
        ".cfi_offset rbx, -16",
        ".cfi_offset r13, -24",
        ".cfi_offset r14, -32",
        ".cfi_offset r15, -40",
        ".cfi_offset rbp, -48",
        "endbr64",
        "push rax",
        "call {}",
        "pop rax",
        "ret",
        ".cfi_endproc",
        sym helpers::call_host,
    )
}
