//! AVX2's encoding. With it an instruction is data, and the operations can be a table.

use crate::backend::native::assembler::Assembler;

#[derive(Clone, Copy)]
pub struct Opcode {
    map: u8,
    /// The bits of the prefix that choose among its forms: W, L and pp.
    form: u8,
    byte: u8,
}

const WIDE: u8 = 0x80;
const YMM: u8 = 4;
const PREFIX_66: u8 = 1;

// These are named for what Intel's manual writes between `VEX.256` and the byte.

pub const fn x0f(byte: u8) -> Opcode {
    Opcode { map: 1, form: YMM, byte }
}

pub const fn x66_0f(byte: u8) -> Opcode {
    Opcode { map: 1, form: YMM | PREFIX_66, byte }
}

pub const fn x66_0f38(byte: u8) -> Opcode {
    Opcode { map: 2, ..x66_0f(byte) }
}

pub const fn x66_0f3a(byte: u8) -> Opcode {
    Opcode { map: 3, ..x66_0f(byte) }
}

impl Opcode {
    pub const fn wide(self) -> Opcode {
        Opcode { form: self.form | WIDE, ..self }
    }

    pub const fn on_128_bits(self) -> Opcode {
        Opcode { form: self.form & !YMM, ..self }
    }
}

/// The last operand of an instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operand {
    Ymm(u8),
    /// At a general register, plus RAX times a scale unless that is 0, plus an offset.
    Memory {
        base: u8,
        scale: u8,
        offset: i32,
    },
    /// These bits, four times over.
    Pool(u64),
}

impl Assembler {
    /// `registers` are those of the ModRM byte and of the prefix. Where there is no second, it is 0.
    pub fn avx(&mut self, opcode: Opcode, registers: [u8; 2], last: Operand) {
        self.avx_with(opcode, registers, last, &[]);
    }

    pub fn avx_with(
        &mut self,
        opcode: Opcode,
        [first, second]: [u8; 2],
        last: Operand,
        immediate: &[u8],
    ) {
        match last {
            Operand::Ymm(register) => self.start(opcode, [first, second], register, 3),
            Operand::Pool(bits) => {
                self.start(opcode, [first, second], 0b101, 0);
                self.push_i32(0);
                // The distance counts from the end of the instruction.
                self.patch(self.bytes.len(), self.vector(bits).wrapping_sub(immediate.len()));
            }
            Operand::Memory { base, scale, offset } => {
                let (short, has_index) = (i8::try_from(offset), scale > 0 || base & 7 == 0b100);
                let named = if has_index { base & 8 | 0b100 } else { base };
                self.start(opcode, [first, second], named, if short.is_ok() { 1 } else { 2 });
                if has_index {
                    self.push(
                        scale.checked_ilog2().map_or(0b100 << 3, |it| (it as u8) << 6) | base & 7,
                    );
                }
                match short {
                    Ok(offset) => self.push_i8(offset),
                    Err(_) => self.push_i32(offset),
                }
            }
        }
        self.extend(immediate);
    }

    /// The prefix, the opcode and the ModRM byte.
    fn start(
        &mut self,
        Opcode { map, form, byte }: Opcode,
        [first, second]: [u8; 2],
        last: u8,
        mode: u8,
    ) {
        let (extension, rest) = ((!first & 8) << 4, (!second & 15) << 3 | form);
        match map == 1 && last < 8 && form & WIDE == 0 {
            true => self.extend(&[0xC5, extension | rest]),
            false => self.extend(&[0xC4, extension | 0x40 | (!last & 8) << 2 | map, rest]),
        }
        self.extend(&[byte, mode << 6 | (first & 7) << 3 | last & 7]);
    }
}
