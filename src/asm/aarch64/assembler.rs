//! Collects the bytes of a generated function: first a constant pool, and then the code.

use super::convention::{SP, SPARE};
use crate::system::memory::{self, OutOfMemory};
use alloc::vec::Vec;

/// The size limit for generated code, which is as far as the branch instruction `b` can reach. A formula that needs
/// more stays interpreted.
const MAX_BYTES: usize = 1 << 27;
/// The greatest distance in bytes from a PC-relative `ldr` back to the constant that it loads.
const LITERAL_REACH: usize = 1 << 20;
/// The most constants in the pool. Any others are built from immediates.
const MOST_POOLED: usize = 1 << 14;

// Instruction templates. Their register and immediate fields are zero, and are filled in with OR.
pub const LOAD: u32 = 0xFD40_0000; // ldr d, [x, #8 * imm]
pub const STORE: u32 = 0xFD00_0000; // str d, [x, #8 * imm]
const ADD: u32 = 0x9100_0000; // add x, x, #imm
const SUB: u32 = 0xD100_0000; // sub x, x, #imm
const BRANCH: u32 = 0x1400_0000; // b

pub struct Assembler {
    pub bytes: Vec<u8>,
    pool_used: usize,
    pool_len: usize,
    has_calls: bool,
    stack_bytes: u32,
}

/// The offset of a `b` whose displacement is still to be patched.
pub struct Jump(usize);

impl Assembler {
    /// Starts with a pool that has space for this many 64-bit constants.
    pub fn new(constants: usize) -> Result<Self, OutOfMemory> {
        let pool_len = (8 * constants.min(MOST_POOLED)).next_multiple_of(64);
        let bytes = memory::filled(0, pool_len)?;
        Ok(Assembler { bytes, pool_used: 0, pool_len, has_calls: false, stack_bytes: 0 })
    }

    /// Ensures that `bytes` more bytes can be assembled without an allocation that might abort.
    pub fn reserve(&mut self, bytes: usize) -> Result<(), OutOfMemory> {
        if self.bytes.len() + bytes > MAX_BYTES {
            return Err(OutOfMemory);
        }
        Ok(self.bytes.try_reserve(bytes)?)
    }

    /// Writes an instruction. Its target and up to two source registers go in the fields Rd, Rn and Rm.
    #[allow(
        clippy::disallowed_methods,
        reason = "the caller has reserved room for the instruction"
    )]
    pub fn put<const N: usize>(&mut self, instruction: u32, registers: [u8; N]) {
        let fields =
            registers.into_iter().zip([0, 5, 16]).map(|(it, shift)| u32::from(it) << shift);
        self.bytes.extend(fields.fold(instruction, |all, it| all | it).to_le_bytes());
    }

    /// Writes the prologue, and returns the function's offset. `stack_bytes` must be less than 4 KiB.
    pub fn enter(&mut self, has_calls: bool, stack_bytes: u32) -> Result<usize, OutOfMemory> {
        self.reserve(256)?;
        let start = self.bytes.len();
        self.has_calls = has_calls;
        self.stack_bytes = stack_bytes.next_multiple_of(16);
        self.put(0xD503_245F, []); // bti c
        if has_calls {
            self.put(0xA9BD_7BFD, []); // stp x29, x30, [sp, #-48]!
            self.put(ADD, [29, SP]);
            self.put(0xA901_53F3, []); // stp x19, x20, [sp, #16]
            self.put(0xA902_5BF5, []); // stp x21, x22, [sp, #32]
        }
        if stack_bytes > 0 {
            self.put(SUB | self.stack_bytes << 10, [SP, SP]);
        }
        Ok(start)
    }

    /// Writes the epilogue.
    pub fn leave(&mut self) {
        if self.stack_bytes > 0 {
            self.put(ADD | self.stack_bytes << 10, [SP, SP]);
        }
        if self.has_calls {
            self.put(0xA941_53F3, []); // ldp x19, x20, [sp, #16]
            self.put(0xA942_5BF5, []); // ldp x21, x22, [sp, #32]
            self.put(0xA8C3_7BFD, []); // ldp x29, x30, [sp], #48
        }
        self.put(0xD65F_03C0, []); // ret
    }

    /// Writes the instructions that load the constant `bits` into a general-purpose register, 16 bits at a time.
    pub fn integer(&mut self, target: u8, bits: u64) {
        for part in (0..4).filter(|&part| part == 0 || (bits >> (16 * part)) as u16 != 0) {
            let instruction = if part == 0 { 0xD280_0000 } else { 0xF280_0000 }; // movz, movk
            let half = u32::from((bits >> (16 * part)) as u16);
            self.put(instruction | part << 21 | half << 5, [target]);
        }
    }

    /// Loads a constant double into a vector register. The constant goes in the pool if the pool has space and is
    /// within reach. Otherwise it is built from immediates.
    pub fn constant(&mut self, target: u8, bits: u64) {
        let back = self.bytes.len() - self.pool_used;
        if self.pool_used == self.pool_len || back > LITERAL_REACH {
            self.integer(SPARE, bits);
            return self.put(0x9E67_0000, [target, SPARE]); // fmov d, x
        }
        self.bytes[self.pool_used..][..8].copy_from_slice(&bits.to_le_bytes());
        self.pool_used += 8;
        let words = (back as u32 / 4).wrapping_neg() & 0x7_FFFF;
        self.put(0x5C00_0000 | words << 5, [target]); // ldr d, literal
    }

    /// Computes the address of `base[index]`, where `base` points to doubles.
    pub fn address(&mut self, target: u8, base: u8, index: u32) {
        if index < 512 {
            return self.put(ADD | (8 * index) << 10, [target, base]);
        }
        self.integer(SPARE, index.into());
        self.put(0x8B20_6C00, [target, base, SPARE]); // add x, x, x, uxtx #3
    }

    /// Writes a `LOAD` or a `STORE` of the double `base[index]`.
    pub fn transfer(&mut self, instruction: u32, vector: u8, base: u8, index: u32) {
        if index < 4096 {
            return self.put(instruction | index << 10, [vector, base]);
        }
        self.address(SPARE, base, index);
        self.put(instruction, [vector, SPARE]);
    }

    /// Writes a branch with no target yet. The caller must set the target with `land`.
    pub fn jump(&mut self) -> Jump {
        self.put(BRANCH, []);
        Jump(self.bytes.len() - 4)
    }

    /// Makes the next instruction the target of a branch.
    pub fn land(&mut self, Jump(from): Jump) {
        let words = (self.bytes.len() - from) as u32 / 4;
        self.bytes[from..][..4].copy_from_slice(&(BRANCH | words).to_le_bytes());
    }
}
