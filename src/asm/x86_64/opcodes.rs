//! Opcodes as data, so that instruction selection can use tables. The names follow Intel's manual.

#[derive(Clone, Copy)]
pub struct Opcode {
    /// The opcode map. The maps 0, 1, 2 and 3 have the escape bytes none, `0F`, `0F 38` and `0F 3A`.
    pub map: u8,
    /// Two fields, laid out as in a VEX prefix. The lowest two bits select the mandatory prefix (none, 66, F3 or
    /// F2), and the highest bit is W.
    pub form: u8,
    pub byte: u8,
    /// The vector length in bytes, if the instruction works on less than a full register.
    pub vector_bytes: Option<usize>,
}

pub const WIDE: u8 = 0x80;
pub const PREFIX_66: u8 = 1;

// Each constructor is named after the bytes that Intel's manual writes before the opcode byte.

pub const fn bare(byte: u8) -> Opcode {
    Opcode { map: 0, form: 0, byte, vector_bytes: None }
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
    /// The same instruction with the W bit set, if `is_wide`.
    pub const fn wide(self, is_wide: bool) -> Opcode {
        Opcode { form: self.form | if is_wide { WIDE } else { 0 }, ..self }
    }

    /// The same instruction on the first `bytes` bytes of its vector registers.
    pub const fn on(self, bytes: usize) -> Opcode {
        Opcode { vector_bytes: Some(bytes), ..self }
    }
}

// Instructions on general-purpose registers. Those whose names end in `_32` work on the lower 32 bits.
pub const ADD: Opcode = rex_w(0x03);
pub const LEA: Opcode = rex_w(0x8D);
pub const MOV: Opcode = rex_w(0x8B);
pub const TEST: Opcode = rex_w(0x85);
pub const TEST_32: Opcode = bare(0x85);
pub const XOR_32: Opcode = bare(0x33);

/// An instruction on one register and an immediate.
#[derive(Clone, Copy)]
pub struct WithImmediate {
    pub opcode: Opcode,
    /// The opcode extension in ModRM.reg, which the manual writes as /digit.
    pub digit: u8,
    /// The size of the immediate.
    pub bytes: usize,
}

pub const ADD_IMMEDIATE: WithImmediate = WithImmediate { opcode: rex_w(0x81), digit: 0, bytes: 4 };
pub const SUB_IMMEDIATE: WithImmediate = WithImmediate { digit: 5, ..ADD_IMMEDIATE };
pub const MOV_IMMEDIATE: WithImmediate = WithImmediate { opcode: bare(0xC7), ..ADD_IMMEDIATE };
pub const TEST_IMMEDIATE: WithImmediate = WithImmediate { opcode: bare(0xF7), ..ADD_IMMEDIATE };
pub const SHL: WithImmediate = WithImmediate { opcode: rex_w(0xC1), digit: 4, bytes: 1 };
pub const SHR: WithImmediate = WithImmediate { digit: 5, ..SHL };

// Jumps. A 32-bit displacement follows each opcode.
pub const JMP: &[u8] = &[0xE9];
pub const JB: &[u8] = &[0x0F, 0x82];
pub const JAE: &[u8] = &[0x0F, 0x83];
pub const JZ: &[u8] = &[0x0F, 0x84];
pub const JNZ: &[u8] = &[0x0F, 0x85];

// Complete instructions, except that a 64-bit immediate follows MOV_RAX.
pub const MOV_RAX: &[u8] = &[0x48, 0xB8];
pub const CALL_RAX: &[u8] = &[0xFF, 0xD0];
pub const ENDBR64: &[u8] = &[0xF3, 0x0F, 0x1E, 0xFA];
pub const RET: &[u8] = &[0xC3];
pub const SETNZ_AL: &[u8] = &[0x0F, 0x95, 0xC0];
pub const VZEROUPPER: &[u8] = &[0xC5, 0xF8, 0x77];

// Instructions that the scalar JIT uses on one double.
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

// Instructions on vectors. Those that have a different opcode for each element type are mostly in the tables of
// `batch/jit/recipes.rs` instead.
pub const MOVUPS: Opcode = x0f(0x10);
pub const MOVUPS_OUT: Opcode = x0f(0x11);
pub const MOVD: Opcode = x66_0f(0x6E);
pub const MOVQ_OUT: Opcode = x66_0f(0xD6);
pub const ADDPD: Opcode = x66_0f(0x58);
pub const CVTPS2PD: Opcode = x0f(0x5A);
pub const CVTPD2PS: Opcode = x66_0f(0x5A);
pub const SHUFPS: Opcode = x0f(0xC6);
pub const INSERTF128: Opcode = x66_0f3a(0x18);
pub const EXTRACTF128: Opcode = x66_0f3a(0x19);
pub const INSERTF32X8: Opcode = x66_0f3a(0x1A);
pub const EXTRACTF32X8: Opcode = x66_0f3a(0x1B);
pub const PAND: Opcode = x66_0f(0xDB);
pub const POR: Opcode = x66_0f(0xEB);
pub const PXOR: Opcode = x66_0f(0xEF);
pub const PADDD: Opcode = x66_0f(0xFE);
pub const PADDQ: Opcode = x66_0f(0xD4);
pub const PACKUSWB: Opcode = x66_0f(0x67);
pub const PACKUSDW: Opcode = x66_0f38(0x2B);
pub const PERMD: Opcode = x66_0f38(0x36);
pub const PBROADCASTQ: Opcode = x66_0f38(0x59);
pub const PBLENDVB: Opcode = x66_0f3a(0x4C);
pub const PTERNLOG: Opcode = x66_0f3a(0x25);
pub const PTEST: Opcode = x66_0f38(0x17);
pub const PTESTM: Opcode = x66_0f38(0x27);
/// Sets the zero flag if the OR of two mask registers is 0. Here `on(16)` only selects the VEX encoding with L = 0.
pub const KORTESTW: Opcode = x0f(0x98).on(16);

/// The opcode that shifts each element of `element_bytes` bytes by an immediate. One of the `SHIFT_` constants
/// below goes in ModRM.reg, and selects the kind of shift.
pub const fn shift_by_immediate(element_bytes: usize) -> Opcode {
    x66_0f(0x70 + element_bytes.ilog2() as u8)
}

pub const SHIFT_RIGHT_LOGICAL: u8 = 2;
pub const SHIFT_RIGHT_ARITHMETIC: u8 = 4;
pub const SHIFT_LEFT: u8 = 6;
