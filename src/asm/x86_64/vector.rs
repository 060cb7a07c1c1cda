//! The VEX and EVEX encodings, in which AVX2 and AVX-512 instructions are written.
//!
//! Most instructions have the same opcode in both, so one code generator serves both vector sizes.

use super::assembler::{Assembler, At};
use super::opcodes::*;

/// The size of the vector registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VectorSize {
    Avx2,
    Avx512,
}

impl VectorSize {
    pub fn bytes(self) -> usize {
        if self == VectorSize::Avx512 { 64 } else { 32 }
    }

    pub fn registers(self) -> u8 {
        if self == VectorSize::Avx512 { 32 } else { 16 }
    }
}

/// An AVX-512 comparison or test writes one bit for each lane to this mask register, K1.
pub const MASK_REGISTER: u8 = 1;

/// Writes vector instructions. Even with AVX-512, an instruction on fewer than 64 bytes gets the VEX encoding, and
/// so can name only the first 16 registers.
pub struct VectorEncoder<'a> {
    out: &'a mut Assembler,
    pub size: VectorSize,
    /// Whether the elements have 64 bits. EVEX requires the W bit on most instructions with such elements, whereas
    /// VEX ignores that bit on them.
    has_64_bit_elements: bool,
}

impl<'a> VectorEncoder<'a> {
    /// Returns an encoder for instructions whose source elements have `element_bytes` each.
    pub fn new(out: &'a mut Assembler, size: VectorSize, element_bytes: usize) -> Self {
        VectorEncoder { out, size, has_64_bit_elements: element_bytes == 8 }
    }

    /// Writes `opcode target, first, second`.
    pub fn binary(&mut self, opcode: Opcode, target: u8, first: u8, second: At) {
        self.put(opcode, [target, first], second, None);
    }

    /// Copies a whole vector into a register, unless it is there already.
    pub fn load(&mut self, target: u8, source: At) {
        if source != At::Register(target) {
            self.put(MOVUPS, [target, 0], source, None);
        }
    }

    /// Copies a whole vector out of a register.
    pub fn store(&mut self, target: At, source: u8) {
        match target {
            At::Register(target) => self.load(target, At::Register(source)),
            _ => self.put(MOVUPS_OUT, [source, 0], target, None),
        }
    }

    /// Loads `bytes` bytes from memory into the start of a register.
    pub fn load_part(&mut self, target: u8, source: At, bytes: usize) {
        let opcode = match bytes {
            4 | 8 => MOVD.wide(bytes == 8).on(16),
            _ => MOVUPS.on(bytes),
        };
        self.put(opcode, [target, 0], source, None);
    }

    /// Stores the first `bytes` bytes of a register in memory.
    pub fn store_part(&mut self, target: At, source: u8, bytes: usize) {
        let opcode = match bytes {
            4 => MOVD_OUT.on(16),
            8 => MOVQ_OUT.on(16),
            _ => MOVUPS_OUT.on(bytes),
        };
        self.put(opcode, [source, 0], target, None);
    }

    /// Copies the upper half of `source` to the lower half of `target`.
    pub fn extract_upper_half(&mut self, target: u8, source: u8) {
        let opcode = if self.size == VectorSize::Avx512 { EXTRACTF32X8 } else { EXTRACTF128 };
        self.put(opcode, [source, 0], At::Register(target), Some(1));
    }

    /// Copies the lower half of `lower` to the lower half of `target`, and the lower half of `upper` to its upper
    /// half.
    pub fn join_halves(&mut self, target: u8, lower: u8, upper: u8) {
        // If this encoder is set for 64-bit elements, it sets the W bit, which turns `vinsertf32x8` into
        // `vinsertf64x4`. That is harmless, because both instructions move the same 32 bytes.
        let opcode = if self.size == VectorSize::Avx512 { INSERTF32X8 } else { INSERTF128 };
        self.put(opcode, [target, lower], At::Register(upper), Some(1));
    }

    /// Sets the processor's zero flag if `first & second` is zero in every lane, and clears it otherwise.
    pub fn test(&mut self, first: u8, second: At) {
        if self.size == VectorSize::Avx2 {
            return self.put(PTEST, [first, 0], second, None);
        }
        self.binary(PTESTM, MASK_REGISTER, first, second);
        self.put(KORTESTW, [MASK_REGISTER, 0], At::Register(MASK_REGISTER), None);
    }

    /// Returns the register that holds `source`, which is loaded into `scratch` if it is in memory.
    pub fn in_register(&mut self, source: At, scratch: u8) -> u8 {
        if let At::Register(register) = source {
            return register;
        }
        self.load(scratch, source);
        scratch
    }

    /// Writes any instruction. `registers[0]` goes in ModRM.reg, `registers[1]` in the prefix's vvvv field, and
    /// `last` in ModRM.rm. If the instruction does not use vvvv, pass 0 for `registers[1]`.
    pub fn put(&mut self, opcode: Opcode, registers: [u8; 2], last: At, immediate: Option<u8>) {
        let bytes = opcode.vector_bytes.unwrap_or(self.size.bytes());
        if bytes == 64 {
            self.evex_prefix(opcode, registers, last);
        } else {
            self.vex_prefix(opcode, registers, last, bytes);
        }
        // EVEX multiplies an 8-bit displacement by a factor that depends on the instruction. Using 32-bit
        // displacements with EVEX avoids the need to know that factor.
        let allows_short_offset = bytes < 64;
        self.out.finish(opcode.byte, registers[0], last, allows_short_offset, immediate.as_slice());
    }

    // Writes a VEX prefix, in its two-byte form if possible. Like EVEX, it stores the upper bits of the register
    // numbers inverted.

    fn vex_prefix(&mut self, opcode: Opcode, [reg, vvvv]: [u8; 2], last: At, bytes: usize) {
        debug_assert!(reg < 16 && vvvv < 16 && !matches!(last, At::Register(16..)));
        let r = (!reg & 8) << 4;
        let length = u8::from(bytes == 32) << 2;
        let last_byte = (!vvvv & 15) << 3 | length | opcode.form;
        let has_short_prefix = opcode.map == 1 && !last.is_extended() && opcode.form & WIDE == 0;
        if has_short_prefix {
            self.out.extend(&[0xC5, r | last_byte]);
        } else {
            let b = u8::from(!last.is_extended()) << 5;
            self.out.extend(&[0xC4, r | 0x40 | b | opcode.map, last_byte]);
        }
    }

    fn evex_prefix(&mut self, opcode: Opcode, [reg, vvvv]: [u8; 2], last: At) {
        let r = (!reg & 8) << 4 | !reg & 16;
        // If ModRM.rm names a register, the X bit holds bit 4 of that register's number, inverted.
        let x = u8::from(!matches!(last, At::Register(16..))) << 6;
        let b = u8::from(!last.is_extended()) << 5;
        let w = if self.has_64_bit_elements && opcode.form == PREFIX_66 { WIDE } else { 0 };
        let length_512 = 0x40;
        self.out.extend(&[
            0x62,
            r | x | b | opcode.map,
            w | (!vvvv & 15) << 3 | 4 | opcode.form,
            length_512 | (!vvvv & 16) >> 1,
        ]);
    }
}
