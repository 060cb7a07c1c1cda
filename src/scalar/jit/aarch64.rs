//! Writes the AArch64 instructions for each scalar operation. It never fuses a multiplication with an addition,
//! because that would change the result's bits.
//!
//! AArch64 arithmetic cannot take an operand from memory. So the most recently used inputs and constants are cached
//! in spare registers.

use super::helpers;
use super::location::{Location, Needs, Pointer};
use crate::asm::aarch64::assembler::{Assembler, Jump, LOAD, STORE};
use crate::asm::aarch64::convention::{
    ARGUMENTS, FIRST_PRESERVED, FREE_VECTORS, SP, SPARE, vector,
};
use crate::error::Result;
use crate::eval::scope::Array;
use crate::grammar::operations::{Binary, Unary};

/// The first of three consecutive scratch registers. The register allocator uses the registers with lower numbers.
/// The registers after these three serve as a cache for inputs and constants.
pub const SCRATCH: u8 = 10;
const SECOND: u8 = SCRATCH + 1;
const THIRD: u8 = SCRATCH + 2;
const KEPT: usize = (FREE_VECTORS - THIRD - 1) as usize;

const FMOV: u32 = 0x1E60_4000;
const FNEG: u32 = 0x1E61_4000;
const FCMP: u32 = 0x1E60_2000;
const FCSEL: u32 = 0x1E60_0C00;

// The condition codes after `fcmp`. Only `NOT_EQUAL` is true if an operand is NaN.
const EQUAL: u32 = 0;
const NOT_EQUAL: u32 = 1;
const LESS: u32 = 4;
const LESS_OR_EQUAL: u32 = 9;
const GREATER: u32 = 12;
/// The offset field that makes a conditional branch skip one instruction. A conditional branch has a short range,
/// so we use it only to skip an unconditional jump.
const SKIP_ONE: u32 = 2 << 5;

/// Whether this operation has a native instruction.
pub fn has_instruction(operation: Unary) -> bool {
    of_unary(operation).is_some()
}

fn of_unary(operation: Unary) -> Option<u32> {
    Some(match operation {
        Unary::Neg => FNEG,
        Unary::Abs => 0x1E60_C000,   // fabs
        Unary::Sqrt => 0x1E61_C000,  // fsqrt
        Unary::Ceil => 0x1E64_C000,  // frintp
        Unary::Floor => 0x1E65_4000, // frintm
        Unary::Trunc => 0x1E65_C000, // frintz
        Unary::Rint => 0x1E67_4000,  // frintx, which follows the host's rounding mode
        _ => return None,
    })
}

pub struct Writer {
    pub out: Assembler,
    /// The general-purpose register that holds each `Pointer`.
    pointers: [u8; 4],
    /// The registers that cache inputs and constants, each with the location whose value it holds. The most
    /// recently used comes first.
    kept: [(u8, Option<Location>); KEPT],
}

impl Writer {
    /// Writes a function's prologue. Returns the writer, and the offset of the function's entry point.
    pub fn new(needs: &Needs) -> Result<(Self, usize)> {
        let mut out = Assembler::new(needs.constants)?;
        let mut pointers = ARGUMENTS;
        let entry = out.enter(needs.has_calls, 8 * needs.stack_slots.unwrap_or(0))?;
        if needs.stack_slots.is_some() {
            pointers[Pointer::Frame as usize] = SP;
        }
        for (pointer, preserved) in
            needs.pointers().filter(|_| needs.has_calls).zip(FIRST_PRESERVED..)
        {
            out.address(preserved, pointers[pointer as usize], 0);
            pointers[pointer as usize] = preserved;
        }
        let kept = core::array::from_fn(|at| (THIRD + 1 + at as u8, None));
        Ok((Writer { out, pointers, kept }, entry))
    }

    /// Emits a unary operation, and returns the register that holds the result. On AArch64, both this method and
    /// `binary` always put the result in the register `work`.
    pub fn unary(&mut self, operation: Unary, work: u8, x: Location) -> u8 {
        let x = self.in_register(x, SECOND);
        self.put(of_unary(operation).expect("it is no call"), [work, x]);
        work
    }

    pub fn binary(&mut self, operation: Binary, work: u8, x: Location, y: Location) -> u8 {
        let all = [work, self.in_register(x, SECOND), self.in_register(y, THIRD)];
        match operation {
            Binary::Mul => self.put(0x1E60_0800, all), // fmul
            Binary::Div => self.put(0x1E60_1800, all), // fdiv
            Binary::Add => self.put(0x1E60_2800, all), // fadd
            Binary::Sub => self.put(0x1E60_3800, all), // fsub
            Binary::Eq => self.compare(all, EQUAL),
            Binary::Ne => self.compare(all, NOT_EQUAL),
            Binary::Lt => self.compare(all, LESS),
            Binary::Le => self.compare(all, LESS_OR_EQUAL),
            Binary::Min | Binary::Max => self.extreme(all, operation == Binary::Max),
            _ => unreachable!("{operation:?} is a call"),
        }
        work
    }

    fn compare(&mut self, [work, x, y]: [u8; 3], condition: u32) {
        self.put(FCMP, [0, x, y]);
        self.out.put(0x1A9F_07E0 | (condition ^ 1) << 12, [SPARE]); // cset w
        self.out.put(0x1E63_0000, [vector(work), SPARE]); // ucvtf d, w
    }

    /// Emits a minimum or a maximum that matches the interpreter's (in `primitives.rs`) bit for bit, even for NaN.
    /// For a minimum, it computes both `x < y ? x : y` and `y < x ? y : x`, and ORs their bits. For a maximum, it
    /// selects with `>`, negates both results before the OR, and negates again afterwards.
    fn extreme(&mut self, [work, x, y]: [u8; 3], is_max: bool) {
        let (one_way, other_way) = if is_max { (GREATER, LESS) } else { (LESS, GREATER) };
        self.put(FCMP, [0, x, y]);
        self.put(FCSEL | one_way << 12, [SCRATCH, x, y]);
        self.put(FCSEL | other_way << 12, [THIRD, y, x]);
        if is_max {
            self.put(FNEG, [SCRATCH, SCRATCH]);
            self.put(FNEG, [THIRD, THIRD]);
        }
        self.put(0x0EA0_1C00, [work, SCRATCH, THIRD]); // orr v.8b
        if is_max {
            self.put(FNEG, [work, work]);
        }
    }

    pub fn load(&mut self, target: u8, x: Location) {
        match x {
            Location::Register(source) if source == target => {}
            Location::Register(source) => self.put(FMOV, [target, source]),
            Location::Memory(base, index) => {
                self.out.transfer(LOAD, vector(target), self.pointers[base as usize], index)
            }
            Location::Constant(bits) => self.out.constant(vector(target), bits),
        }
    }

    /// Returns a register that holds `x`. If `x` is in the frame, it is loaded into `spare`.
    pub fn in_register(&mut self, x: Location, spare: u8) -> u8 {
        match x {
            Location::Register(register) => register,
            Location::Memory(Pointer::Values, _) | Location::Constant(_) => {
                let found = self.kept.iter().position(|it| it.1 == Some(x));
                self.kept[..=found.unwrap_or(KEPT - 1)].rotate_right(1);
                if self.kept[0].1.replace(x) != Some(x) {
                    self.load(self.kept[0].0, x);
                }
                self.kept[0].0
            }
            Location::Memory(..) => {
                self.load(spare, x);
                spare
            }
        }
    }

    pub fn store(&mut self, target: Location, source: u8) {
        match target {
            Location::Register(target) => self.load(target, Location::Register(source)),
            Location::Memory(base, index) => {
                self.out.transfer(STORE, vector(source), self.pointers[base as usize], index)
            }
            Location::Constant(_) => unreachable!("a constant cannot be written"),
        }
    }

    /// Loads the address and the length of an array as arguments for `helpers::element`. They go in the first two
    /// integer argument registers, because the argument before them is a double.
    pub fn pass_array(&mut self, array: Array) {
        self.out.address(ARGUMENTS[0], self.pointers[Pointer::Values as usize], array.first);
        self.out.integer(ARGUMENTS[1], array.len.into());
    }

    pub fn call(&mut self, address: usize) {
        self.out.integer(SPARE, address as u64);
        self.out.put(0xD63F_0000, [0, SPARE]); // blr
        self.forget();
    }

    /// Emits a call of a host callback, whose `len` arguments are in the frame slots that start at `first`.
    pub fn call_host(&mut self, callback: u32, first: u32, len: u32) {
        let [.., frame, context] = self.pointers;
        self.out.address(ARGUMENTS[0], context, 0);
        self.out.integer(ARGUMENTS[1], callback.into());
        self.out.address(ARGUMENTS[2], frame, first);
        self.out.integer(ARGUMENTS[3], len.into());
        self.call((callback_trampoline as *const ()).expose_provenance());
    }

    pub fn jump(&mut self) -> Jump {
        self.out.jump()
    }

    /// Emits a jump that is taken if the register `value` is zero. It is not taken for NaN.
    pub fn jump_if_zero(&mut self, value: u8) -> Jump {
        self.put(FCMP | 8, [0, value]); // with #0.0
        self.out.put(0x5400_0000 | SKIP_ONE | NOT_EQUAL, []); // b.ne
        self.out.jump()
    }

    pub fn jump_if_null(&mut self, pointer: Pointer) -> Jump {
        self.out.put(0xB500_0000 | SKIP_ONE, [self.pointers[pointer as usize]]); // cbnz
        self.out.jump()
    }

    pub fn land(&mut self, jump: Jump) {
        self.out.land(jump);
        self.forget();
    }

    fn forget(&mut self) {
        self.kept.iter_mut().for_each(|it| it.1 = None);
    }

    fn put<const N: usize>(&mut self, instruction: u32, vectors: [u8; N]) {
        self.out.put(instruction, vectors.map(vector));
    }
}

/// Calls `call_host` on behalf of generated code.
///
/// This function exists so that a backtrace from inside a callback can reach the host's frames. Generated code has
/// no unwind tables, so this function's table covers both its own frame and that of the generated function.
///
/// # Safety
/// The requirements of `call_host` apply. The caller must have the frame that `Assembler::enter` makes for a
/// function with calls.
#[unsafe(naked)]
unsafe extern "C" fn callback_trampoline() {
    core::arch::naked_asm!(
        ".cfi_startproc",
        ".cfi_def_cfa x29, 48",
        ".cfi_offset x29, -48",
        ".cfi_offset x30, -40",
        ".cfi_offset x19, -32",
        ".cfi_offset x20, -24",
        ".cfi_offset x21, -16",
        ".cfi_offset x22, -8",
        "hint #34", // bti c
        "str x30, [sp, #-16]!",
        "bl {}",
        "ldr x30, [sp], #16",
        "ret",
        ".cfi_endproc",
        sym helpers::call_host,
    )
}
