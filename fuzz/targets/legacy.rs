#![no_main]

#[allow(dead_code)]
#[path = "../../tests/properties/mod.rs"]
mod properties;

use std::ffi::{CStr, c_char, c_int};

unsafe extern "C" {
    fn shunting_yard(input: *const c_char, output: *mut c_char) -> c_int;
    fn execution_order(input: *const c_char) -> c_int;
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    properties::legacy::check(bytes);

    // The C functions get a buffer of exactly the documented size, so that the sanitizer detects
    // any overrun.
    let terminated = [bytes, b"\0"].concat();
    let input = CStr::from_bytes_until_nul(&terminated).unwrap();
    let mut output = vec![b'#'; input.count_bytes() + 1];
    let mut in_place = input.to_bytes_with_nul().to_vec();
    // SAFETY: each input ends in a NUL, and each output is as long as its input.
    unsafe {
        shunting_yard(input.as_ptr(), output.as_mut_ptr().cast());
        let buffer = in_place.as_mut_ptr().cast::<c_char>();
        shunting_yard(buffer, buffer);
        execution_order(output.as_ptr().cast());
        execution_order(input.as_ptr());
    }
    assert_eq!(CStr::from_bytes_until_nul(&output), CStr::from_bytes_until_nul(&in_place));
});
