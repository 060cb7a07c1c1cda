//! Tells which Unicode characters may be part of an identifier. The size-optimised `small_core` build uses this
//! module instead of the `unicode-ident` crate. It is slower than the crate, but 8 KiB smaller.

/// A run-length encoding of each character's class. `packaging/build_script/letters.rs` generates it and describes
/// the format.
static RUNS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/letters"));

pub fn is_xid_start(character: char) -> bool {
    class(character) == 2
}

pub fn is_xid_continue(character: char) -> bool {
    class(character) > 0
}

fn class(character: char) -> u32 {
    let mut end = 0;
    let mut run = 0;
    let mut shift = 0;
    for &byte in RUNS {
        (run, shift) = (run | u32::from(byte & 0x7F) << shift, shift + 7);
        if byte < 0x80 {
            end += run >> 2;
            if u32::from(character) < end {
                break;
            }
            (run, shift) = (0, 0);
        }
    }
    run & 3
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_runs_agree_with_their_source() {
        for it in ('\0'..'\u{3400}').chain(('\u{3400}'..=char::MAX).step_by(101)) {
            let expected = (unicode_ident::is_xid_start(it), unicode_ident::is_xid_continue(it));
            assert_eq!((super::is_xid_start(it), super::is_xid_continue(it)), expected);
        }
    }
}
