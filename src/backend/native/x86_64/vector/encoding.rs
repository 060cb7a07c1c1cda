//! The encodings of AVX2 and AVX-512.
//!
//! Most instructions have the same opcode in both. Only the first 16 registers are used.

use crate::backend::native::x86_64::assembler::Assembler;
use crate::backend::native::x86_64::opcodes::{Opcode, PREFIX_66, WIDE};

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
        match last {
            Operand::Vector(register) => self.start(opcode, registers, register, 3),
            Operand::Pool(bits) => {
                self.start(opcode, registers, 0b101, 0);
                self.out.push_i32(0);
                // The distance counts from the end of the instruction.
                self.out.patch(
                    self.out.bytes.len(),
                    self.out.vector(bits).wrapping_sub(immediate.len()),
                );
            }
            Operand::Memory { base, scale, offset } => {
                // AVX-512 would multiply a short offset, by a size that depends on the instruction.
                let short = i8::try_from(offset).ok().filter(|&it| self.bytes < 64 || it == 0);
                let has_index = scale > 0 || base & 7 == 0b100;
                let named = if has_index { base & 8 | 0b100 } else { base };
                self.start(opcode, registers, named, if short.is_some() { 1 } else { 2 });
                if has_index {
                    self.out.push(
                        scale.checked_ilog2().map_or(0b100 << 3, |it| (it as u8) << 6) | base & 7,
                    );
                }
                match short {
                    Some(offset) => self.out.push_i8(offset),
                    None => self.out.push_i32(offset),
                }
            }
        }
        self.out.extend(immediate);
    }

    /// The prefix, the opcode and the ModRM byte.
    fn start(
        &mut self,
        Opcode { map, form, byte, bytes }: Opcode,
        [first, second]: [u8; 2],
        last: u8,
        mode: u8,
    ) {
        let extensions = (!first & 8) << 4 | 0x40 | (!last & 8) << 2;
        let (bytes, wide) =
            (bytes.unwrap_or(self.bytes), if self.is_wide && form == PREFIX_66 { WIDE } else { 0 });
        let rest = (!second & 15) << 3 | if bytes > 16 { 4 } else { 0 } | form;
        match bytes {
            64 => self.out.extend(&[0x62, extensions | 0x10 | map, rest | wide, 0x48]),
            _ if map == 1 && last < 8 && form & WIDE == 0 => {
                self.out.extend(&[0xC5, extensions & 0x80 | rest])
            }
            _ => self.out.extend(&[0xC4, extensions | map, rest]),
        }
        self.out.extend(&[byte, mode << 6 | (first & 7) << 3 | last & 7]);
    }
}
