//! Writes Unicode's identifier characters as runs, in a fifth of the bytes of `unicode-ident`.
//!
//! A run is a number in base 128, low digit first, whose last digit has no top bit. Its two lowest
//! bits are the class of its characters, and the others their count.

use std::env::var;
use std::fs;
use std::path::Path;

pub fn generate() {
    let class = |code| match char::from_u32(code) {
        Some(character) if unicode_ident::is_xid_start(character) => 2,
        Some(character) if unicode_ident::is_xid_continue(character) => 1,
        _ => 0,
    };
    let (classes, mut runs) = (Vec::from_iter((0..=char::MAX.into()).map(class)), Vec::new());
    for run in classes.chunk_by(u8::eq) {
        let mut number = run.len() << 2 | usize::from(run[0]);
        while number >= 0x80 {
            runs.push(number as u8 | 0x80);
            number >>= 7;
        }
        runs.push(number as u8);
    }
    fs::write(Path::new(&var("OUT_DIR").unwrap()).join("letters"), runs).unwrap();
}
