//! Collects the bytes of generated functions: first a constant pool, and then the code.
//!
//! There are no labels. The caller keeps each [`Jump`] and patches it once the target is known.

use super::convention::RSP;
use super::opcodes::*;
use crate::grammar::operations::Unary;
use crate::system::memory::{self, OutOfMemory, TryPush};
use alloc::vec::Vec;

/// The operand in an instruction's ModRM.rm field. It is the only operand that may be in memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum At {
    /// A general-purpose or a vector register, whichever the instruction takes.
    Register(u8),
    /// The address `base + scale * RAX + offset`. A `scale` of 0 means that there is no index register.
    Memory { base: u8, scale: u8, offset: i32 },
    /// The constant at this offset in the pool.
    Pool(usize),
}

impl At {
    pub fn memory(base: u8, offset: i32) -> Self {
        At::Memory { base, scale: 0, offset }
    }

    /// Whether the number of the register, or of the address's base register, has bit 3 set. ModRM has only three
    /// bits for that number, so a prefix holds the fourth.
    pub fn is_extended(self) -> bool {
        match self {
            At::Register(register) | At::Memory { base: register, .. } => register & 8 != 0,
            At::Pool(_) => false,
        }
    }
}

// The masks at the start of the pool: the sign bit of a double, all its other bits, and the bits of 1.0. Each entry
// is 16 bytes wide and 16-byte aligned, as packed SSE instructions require.
pub const SIGN: At = At::Pool(0);
pub const MAGNITUDE: At = At::Pool(16);
pub const ONE: At = At::Pool(32);
const MASKS: [u64; 3] = [1 << 63, !(1 << 63), 1.0_f64.to_bits()];

/// The size limit for generated code. It ensures that every jump and every reference to the pool fits a signed
/// 32-bit displacement.
const MAX_BYTES: usize = 1 << 30;

pub struct Assembler {
    pub bytes: Vec<u8>,
    pool_used: usize,
    /// The prologue of each function, in order.
    pub prologues: Vec<Prologue>,
}

/// Describes a function's prologue, which consists of `endbr64`, a two-byte push of each saved register, and a
/// stack allocation.
#[cfg_attr(not(windows), expect(dead_code, reason = "only Windows needs unwind information"))]
pub struct Prologue {
    pub start: usize,
    pub len: u8,
    pub saved: &'static [u8],
    pub stack_bytes: i32,
}

#[cfg(windows)]
impl Prologue {
    /// The offset in a prologue at which the first `count` pushes end.
    pub fn after_pushes(count: usize) -> u8 {
        (ENDBR64.len() + 2 * count) as u8
    }
}

/// A jump whose target is still to be patched. The field is the offset just after the jump's 32-bit displacement.
pub struct Jump(usize);

/// Returns the immediate with which `roundsd` computes this operation. Returns `None` if the instruction cannot
/// compute it, or if the processor lacks SSE4.1.
pub fn rounding_mode(operation: Unary) -> Option<u8> {
    // The immediate 4 uses the current rounding mode, as C's `rint` does. The others are 8, which suppresses the
    // inexact exception, plus 1 to round down, 2 to round up, or 3 to round towards zero.
    let mode = match operation {
        Unary::Rint => 4,
        Unary::Floor => 9,
        Unary::Ceil => 10,
        Unary::Trunc => 11,
        _ => return None,
    };
    std::is_x86_feature_detected!("sse4.1").then_some(mode)
}

impl Assembler {
    /// Starts with a pool that holds `SIGN`, `MAGNITUDE` and `ONE`, and has space for this many 64-bit constants.
    pub fn new(constants: usize) -> Result<Self, OutOfMemory> {
        let pool_used = 16 * MASKS.len();
        let mut bytes = memory::filled(0, (pool_used + 8 * constants).next_multiple_of(64))?;
        for (entry, mask) in bytes.chunks_mut(16).zip(MASKS) {
            entry[..8].copy_from_slice(&mask.to_le_bytes());
        }
        Ok(Assembler { bytes, pool_used, prologues: Vec::new() })
    }

    /// Starts with a finished constant pool, to which nothing can be added.
    pub fn with_pool(pool: Vec<u8>) -> Self {
        Assembler { pool_used: pool.len(), bytes: pool, prologues: Vec::new() }
    }

    /// Ensures that `bytes` more bytes can be assembled without an allocation that might abort.
    pub fn reserve(&mut self, bytes: usize) -> Result<(), OutOfMemory> {
        if self.bytes.len() + bytes > MAX_BYTES {
            return Err(OutOfMemory);
        }
        Ok(self.bytes.try_reserve(bytes)?)
    }

    /// Writes a function's prologue, and returns the function's offset.
    pub fn enter(&mut self, saved: &'static [u8], stack_bytes: i32) -> Result<usize, OutOfMemory> {
        self.reserve(256)?;
        let start = self.bytes.len();
        self.extend(ENDBR64);
        for &register in saved {
            // Every push gets a REX prefix, so that all pushes have the same length.
            self.extend(&[0x40 | register >> 3, 0x50 | register & 7]);
        }
        if stack_bytes > 0 {
            self.with_immediate(SUB_IMMEDIATE, RSP, stack_bytes);
        }
        let len = (self.bytes.len() - start) as u8;
        self.prologues.try_push(Prologue { start, len, saved, stack_bytes }).and(Ok(start))
    }

    /// Writes the epilogue of the current function.
    pub fn leave(&mut self) {
        let &Prologue { saved, stack_bytes, .. } =
            self.prologues.last().expect("inside a function");
        if stack_bytes > 0 {
            self.with_immediate(ADD_IMMEDIATE, RSP, stack_bytes);
        }
        for &register in saved.iter().rev() {
            self.extend(&[0x40 | register >> 3, 0x58 | register & 7]);
        }
        self.extend(RET);
    }

    /// Adds a constant to the pool, in the space that `new` reserved.
    pub fn constant(&mut self, bits: u64) -> At {
        self.bytes[self.pool_used..][..8].copy_from_slice(&bits.to_le_bytes());
        self.pool_used += 8;
        At::Pool(self.pool_used - 8)
    }

    /// Writes a jump with no target yet. The caller must set the target with `land` or `aim`.
    pub fn jump(&mut self, opcode: &[u8]) -> Jump {
        self.extend(opcode);
        self.extend(&[0; 4]);
        Jump(self.bytes.len())
    }

    /// Makes the next instruction the target of `jump`.
    pub fn land(&mut self, jump: Jump) {
        self.aim(jump, self.bytes.len());
    }

    /// Patches a jump, so that it goes to the instruction at the offset `target`.
    pub fn aim(&mut self, Jump(end): Jump, target: usize) {
        self.bytes[end - 4..end].copy_from_slice(&(target as i32 - end as i32).to_le_bytes());
    }

    /// Copies one double into a vector register.
    pub fn load(&mut self, target: u8, source: At) {
        match source {
            At::Register(source) if source == target => {}
            At::Register(_) => self.put(MOVAPS, target, source),
            _ => self.put(MOVSD, target, source),
        }
    }

    /// Copies one double out of a vector register.
    pub fn store(&mut self, target: At, source: u8) {
        match target {
            At::Register(target) => self.load(target, At::Register(source)),
            At::Memory { .. } => self.put(MOVSD_OUT, source, target),
            At::Pool(_) => unreachable!("the pool is constant"),
        }
    }

    /// Writes an instruction that has no immediate.
    pub fn put(&mut self, opcode: Opcode, register: u8, last: At) {
        self.put_with(opcode, register, last, &[]);
    }

    /// Writes an instruction on a general-purpose register and an immediate.
    pub fn with_immediate(&mut self, instruction: WithImmediate, register: u8, immediate: i32) {
        let WithImmediate { opcode, digit, bytes } = instruction;
        self.put_with(opcode, digit, At::Register(register), &immediate.to_le_bytes()[..bytes]);
    }

    /// Writes an instruction in the legacy encoding, which has no VEX prefix.
    #[allow(
        clippy::disallowed_methods,
        reason = "the caller has reserved room for the instruction"
    )]
    pub fn put_with(&mut self, opcode: Opcode, register: u8, last: At, immediate: &[u8]) {
        let Opcode { map, form, byte, .. } = opcode;
        let rex = (form & WIDE) >> 4 | (register & 8) >> 1 | u8::from(last.is_extended());
        let prefixes = [
            [0, 0x66, 0xF3, 0xF2][usize::from(form & 3)],
            if rex > 0 { 0x40 | rex } else { 0 },
            if map > 0 { 0x0F } else { 0 },
            [0, 0, 0x38, 0x3A][usize::from(map)],
        ];
        self.bytes.extend(prefixes.into_iter().filter(|&it| it != 0));
        self.finish(byte, register, last, true, immediate);
    }

    /// Writes the bytes that follow the prefixes in every encoding: the opcode byte, ModRM, SIB, the displacement
    /// and the immediate. If `allows_short_offset` is false, any displacement other than 0 is written with 32 bits
    /// instead of 8.
    pub fn finish(
        &mut self,
        byte: u8,
        register: u8,
        last: At,
        allows_short_offset: bool,
        immediate: &[u8],
    ) {
        let mod_rm = |mode: u8, rm: u8| mode << 6 | (register & 7) << 3 | rm & 7;
        match last {
            At::Register(last) => self.extend(&[byte, mod_rm(3, last)]),
            At::Pool(offset) => {
                let distance = self.jump(&[byte, mod_rm(0, 0b101)]);
                // A RIP-relative displacement counts from the end of the instruction, which is after the immediate.
                self.aim(distance, offset.wrapping_sub(immediate.len()));
            }
            At::Memory { base, scale, offset } => {
                let short = i8::try_from(offset).ok().filter(|&it| allows_short_offset || it == 0);
                let mode = if short.is_some() { 1 } else { 2 };
                // In ModRM.rm, RSP's number means that a SIB byte follows. In SIB.index it means "no index".
                if scale > 0 || base & 7 == RSP {
                    let index = scale.checked_ilog2().map_or(RSP << 3, |it| (it as u8) << 6);
                    self.extend(&[byte, mod_rm(mode, RSP), index | base & 7]);
                } else {
                    self.extend(&[byte, mod_rm(mode, base)]);
                }
                match short {
                    Some(offset) => self.extend(&offset.to_le_bytes()),
                    None => self.extend(&offset.to_le_bytes()),
                }
            }
        }
        self.extend(immediate);
    }

    #[allow(
        clippy::disallowed_methods,
        reason = "the caller has reserved room for the instruction"
    )]
    pub fn extend(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Writes = fn(&mut Assembler);

    /// Each case has an instruction's text, the calls that assemble it, and the expected bytes. GNU's disassembler
    /// decodes those bytes to that text.
    #[test]
    fn instructions_have_their_bytes() {
        let cases: [(&str, Writes, &[u8]); 10] = [
            ("addsd xmm1, xmm2", |it| it.put(ADDSD, 1, At::Register(2)), b"\xF2\x0F\x58\xCA"),
            ("movaps xmm9, xmm15", |it| it.load(9, At::Register(15)), b"\x45\x0F\x28\xCF"),
            ("movsd xmm0, [r13]", |it| it.load(0, At::memory(13, 0)), b"\xF2\x41\x0F\x10\x45\0"),
            (
                "movsd [rsp + 127], xmm1",
                |it| it.store(At::memory(RSP, 127), 1),
                b"\xF2\x0F\x11\x4C\x24\x7F",
            ),
            (
                "lea r8, [r12 + 128]",
                |it| it.put(LEA, 8, At::memory(12, 128)),
                b"\x4D\x8D\x84\x24\x80\0\0\0",
            ),
            (
                "mov rcx, [rsi + 8 * rax - 1]",
                |it| it.put(MOV, 1, At::Memory { base: 6, scale: 8, offset: -1 }),
                b"\x48\x8B\x4C\xC6\xFF",
            ),
            (
                "roundsd xmm8, xmm8, 9",
                |it| it.put_with(ROUNDSD, 8, At::Register(8), &[9]),
                b"\x66\x45\x0F\x3A\x0B\xC0\x09",
            ),
            (
                "cmpsd xmm0, [rip - 73], 4",
                |it| it.put_with(CMPSD, 0, SIGN, &[4]),
                b"\xF2\x0F\xC2\x05\xB7\xFF\xFF\xFF\x04",
            ),
            ("shr r11, 7", |it| it.with_immediate(SHR, 11, 7), b"\x49\xC1\xEB\x07"),
            (
                "mov r9d, 258",
                |it| it.with_immediate(MOV_IMMEDIATE, 9, 258),
                b"\x41\xC7\xC1\x02\x01\0\0",
            ),
        ];
        for (text, write, bytes) in cases {
            let mut out = Assembler::new(0).unwrap();
            let start = out.bytes.len();
            write(&mut out);
            assert_eq!(&out.bytes[start..], bytes, "{text}");
        }
    }
}
