//! Opcodes as data, so that the operations can be tables. The names are those of Intel's manual.

#[derive(Clone, Copy)]
pub struct Opcode {
    /// What comes before the byte: nothing, 0F, 0F 38 or 0F 3A.
    pub map: u8,
    /// What stands for the prefix, and the bit W.
    pub form: u8,
    pub byte: u8,
    /// Unless it is for whole vectors.
    pub bytes: Option<usize>,
}

pub const WIDE: u8 = 0x80;
pub const PREFIX_66: u8 = 1;

// These are named for what Intel's manual writes before the byte.

pub const fn bare(byte: u8) -> Opcode {
    Opcode { map: 0, form: 0, byte, bytes: None }
}

pub const fn rex_w(byte: u8) -> Opcode {
    bare(byte).wide(true)
}

pub const fn x0f(byte: u8) -> Opcode {
    Opcode { map: 1, ..bare(byte) }
}

pub const fn xf2_0f(byte: u8) -> Opcode {
    Opcode { form: 3, ..x0f(byte) }
}

pub const fn x66_0f(byte: u8) -> Opcode {
    Opcode { form: PREFIX_66, ..x0f(byte) }
}

pub const fn x66_0f38(byte: u8) -> Opcode {
    Opcode { map: 2, ..x66_0f(byte) }
}

pub const fn xf3_0f38(byte: u8) -> Opcode {
    Opcode { form: 2, ..x66_0f38(byte) }
}

pub const fn x66_0f3a(byte: u8) -> Opcode {
    Opcode { map: 3, ..x66_0f(byte) }
}

impl Opcode {
    pub const fn wide(self, is_wide: bool) -> Opcode {
        Opcode { form: self.form | if is_wide { WIDE } else { 0 }, ..self }
    }

    /// On a register of 16 bytes or 32.
    pub const fn on(self, bytes: usize) -> Opcode {
        Opcode { bytes: Some(bytes), ..self }
    }
}

// On general registers. Those that end in 32 take the lower half.
pub const ADD: Opcode = rex_w(0x03);
pub const LEA: Opcode = rex_w(0x8D);
pub const MOV: Opcode = rex_w(0x8B);
pub const TEST: Opcode = rex_w(0x85);
pub const TEST_32: Opcode = bare(0x85);
pub const XOR_32: Opcode = bare(0x33);

/// An instruction on one register. A digit in the place of the other completes its opcode.
#[derive(Clone, Copy)]
pub struct WithNumber {
    pub opcode: Opcode,
    pub digit: u8,
    /// The size of the number.
    pub bytes: usize,
}

pub const ADD_NUMBER: WithNumber = WithNumber { opcode: rex_w(0x81), digit: 0, bytes: 4 };
pub const SUB_NUMBER: WithNumber = WithNumber { digit: 5, ..ADD_NUMBER };
pub const CMP_NUMBER: WithNumber = WithNumber { digit: 7, ..ADD_NUMBER };
pub const MOV_NUMBER: WithNumber = WithNumber { opcode: bare(0xC7), ..ADD_NUMBER };
pub const TEST_NUMBER: WithNumber = WithNumber { opcode: bare(0xF7), ..ADD_NUMBER };
pub const SHL: WithNumber = WithNumber { opcode: rex_w(0xC1), digit: 4, bytes: 1 };
pub const SHR: WithNumber = WithNumber { digit: 5, ..SHL };

// Each is followed by a distance of 32 bits.
pub const JMP: &[u8] = &[0xE9];
pub const JB: &[u8] = &[0x0F, 0x82];
pub const JAE: &[u8] = &[0x0F, 0x83];
pub const JZ: &[u8] = &[0x0F, 0x84];
pub const JNZ: &[u8] = &[0x0F, 0x85];

// These are whole instructions, but for the address that follows the first.
pub const MOV_RAX: &[u8] = &[0x48, 0xB8];
pub const CALL_RAX: &[u8] = &[0xFF, 0xD0];
pub const ENDBR64: &[u8] = &[0xF3, 0x0F, 0x1E, 0xFA];
pub const RET: &[u8] = &[0xC3];
pub const VZEROUPPER: &[u8] = &[0xC5, 0xF8, 0x77];

// On one double.
pub const MOVAPS: Opcode = x0f(0x28);
pub const MOVSD: Opcode = xf2_0f(0x10);
pub const MOVSD_OUT: Opcode = xf2_0f(0x11);
pub const MOVD_OUT: Opcode = x66_0f(0x7E);
pub const SQRTSD: Opcode = xf2_0f(0x51);
pub const ADDSD: Opcode = xf2_0f(0x58);
pub const MULSD: Opcode = xf2_0f(0x59);
pub const SUBSD: Opcode = xf2_0f(0x5C);
pub const MINSD: Opcode = xf2_0f(0x5D);
pub const DIVSD: Opcode = xf2_0f(0x5E);
pub const CMPSD: Opcode = xf2_0f(0xC2);
pub const ROUNDSD: Opcode = x66_0f3a(0x0B);
pub const ANDPD: Opcode = x66_0f(0x54);
pub const ORPD: Opcode = x66_0f(0x56);
pub const XORPD: Opcode = x66_0f(0x57);
