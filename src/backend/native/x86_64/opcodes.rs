//! An opcode as data, so that the operations can be a table.

#[derive(Clone, Copy)]
pub struct Opcode {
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

pub const fn x0f(byte: u8) -> Opcode {
    Opcode { map: 1, form: 0, byte, bytes: None }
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
