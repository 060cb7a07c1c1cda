//! The class, precedence, associativity and operand count of each character in the legacy language.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Operand,
    Operator,
    Function,
    Other,
}

#[inline]
pub const fn class(byte: u8) -> Class {
    const TABLE: [Class; 256] = {
        let mut table = [Class::Other; 256];
        let mut byte = 0_u8;
        while byte.is_ascii() {
            table[byte as usize] = match byte {
                b'a'..=b'z' | b'0'..=b'9' => Class::Operand,
                b'A'..=b'Z' => Class::Function,
                _ if precedence(byte) > 0 => Class::Operator,
                _ => Class::Other,
            };
            byte += 1;
        }
        table
    };
    TABLE[byte as usize]
}

/// Returns an operator's precedence, from 1 for `=` to 4 for `!`, or 0 for any other byte.
#[inline]
pub const fn precedence(byte: u8) -> u8 {
    const TABLE: [u8; 256] = {
        let mut table = [0; 256];
        table[b'!' as usize] = 4;
        table[b'*' as usize] = 3;
        table[b'/' as usize] = 3;
        table[b'%' as usize] = 3;
        table[b'+' as usize] = 2;
        table[b'-' as usize] = 2;
        table[b'=' as usize] = 1;
        table
    };
    TABLE[byte as usize]
}

#[inline]
pub const fn is_left_associative(byte: u8) -> bool {
    matches!(precedence(byte), 2 | 3)
}

/// Returns the number of operands of an operator or a function. A function's letter gives its
/// count: `A` takes 0, `B` takes 1, and so on. To match the original C example, every byte that is
/// not an operator gives `byte - 'A'`, computed on a C `char`, even if the byte is not a capital
/// letter.
pub const fn operand_count(byte: u8) -> u32 {
    match byte {
        b'!' => 1,
        _ if precedence(byte) > 0 => 2,
        _ => (byte as core::ffi::c_char as i32 - b'A' as i32) as u32,
    }
}
