//! Generates a run-length encoded table of the characters that Unicode allows in identifiers. The
//! table is a fifth of the size of the one in `unicode-ident`.
//!
//! Each run of code points is one LEB128 number: seven bits per byte, low bits first, with the top
//! bit set on all bytes but the last. The number is `length << 2 | class`. The class is 2 for
//! characters that can start an identifier, 1 for those that can only continue one, and otherwise
//! 0.

use std::env::var;
use std::fs;
use std::path::Path;

pub fn generate() {
    let class = |code| match char::from_u32(code) {
        Some(character) if unicode_ident::is_xid_start(character) => 2,
        Some(character) if unicode_ident::is_xid_continue(character) => 1,
        _ => 0,
    };
    let classes = Vec::from_iter((0..=char::MAX.into()).map(class));
    let mut runs = Vec::new();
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
