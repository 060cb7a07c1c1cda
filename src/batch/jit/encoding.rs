//! The encodings of AVX2 and AVX-512.
//!
//! Most instructions have the same opcode in both. Only the first 16 registers are used.

use crate::asm::x86_64::assembler::{Assembler, At};
use crate::asm::x86_64::opcodes::{Opcode, PREFIX_66, WIDE};

/// The last operand of an instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operand {
    Vector(u8),
    /// At a general register, plus RAX times a scale unless that is 0, plus an offset.
    Memory {
        base: u8,
        scale: u8,
        offset: i32,
    },
    /// These bits, over and over.
    Pool(u64),
}

pub struct Encoder<'a> {
    pub out: &'a mut Assembler,
    /// Of a vector: 32, or 64 with AVX-512.
    pub bytes: usize,
    /// Whether the operands have lanes of 64 bits. Only AVX-512 must be told of each instruction.
    pub is_wide: bool,
}

impl Encoder<'_> {
    /// `registers` are those of the ModRM byte and of the prefix. Where there is no second, it is 0.
    pub fn put(&mut self, opcode: Opcode, registers: [u8; 2], last: Operand) {
        self.put_with(opcode, registers, last, &[]);
    }

    pub fn put_with(
        &mut self,
        opcode: Opcode,
        registers: [u8; 2],
        last: Operand,
        immediate: &[u8],
    ) {
        let last = match last {
            Operand::Vector(register) => At::Register(register),
            Operand::Memory { base, scale, offset } => At::Memory { base, scale, offset },
            Operand::Pool(bits) => At::Pool(self.out.vector(bits)),
        };
        self.prefix(opcode, registers, last.is_extended());
        // AVX-512 would multiply a short offset, by a size that depends on the instruction.
        self.out.finish(opcode.byte, registers[0], last, self.bytes < 64, immediate);
    }

    fn prefix(&mut self, opcode: Opcode, [first, second]: [u8; 2], is_last_extended: bool) {
        let Opcode { map, form, bytes, .. } = opcode;
        let extensions = (!first & 8) << 4 | 0x40 | u8::from(!is_last_extended) << 5;
        let (bytes, wide) =
            (bytes.unwrap_or(self.bytes), if self.is_wide && form == PREFIX_66 { WIDE } else { 0 });
        let rest = (!second & 15) << 3 | if bytes > 16 { 4 } else { 0 } | form;
        match bytes {
            64 => self.out.extend(&[0x62, extensions | 0x10 | map, rest | wide, 0x48]),
            _ if map == 1 && !is_last_extended && form & WIDE == 0 => {
                self.out.extend(&[0xC5, extensions & 0x80 | rest])
            }
            _ => self.out.extend(&[0xC4, extensions | map, rest]),
        }
    }
}
