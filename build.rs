//! The build script. It sets the `native` cfg on targets that have a code generator, and generates
//! the table of Unicode identifier characters. With the `headers` feature it also generates the C
//! headers.

#[cfg(feature = "headers")]
#[path = "packaging/build_script/headers.rs"]
mod headers;
#[path = "packaging/build_script/letters.rs"]
mod letters;

use std::env::var;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    configure_target();
    letters::generate();
    #[cfg(feature = "headers")]
    headers::generate();
}

fn configure_target() {
    let is =
        |key: &str, value: &str| var(format!("CARGO_CFG_TARGET_{key}")).is_ok_and(|it| it == value);
    println!("cargo::rustc-check-cfg=cfg(native, small_core)");
    let is_64_bit_little_endian = is("POINTER_WIDTH", "64") && is("ENDIAN", "little");
    let is_supported_x86_64 = is("ARCH", "x86_64") && (is("OS", "linux") || is("OS", "windows"));
    let is_supported_aarch64 = is("ARCH", "aarch64") && is("OS", "linux");
    let has_code_generator =
        is_64_bit_little_endian && (is_supported_x86_64 || is_supported_aarch64);
    if has_code_generator && var("CARGO_FEATURE_NATIVE").is_ok() {
        println!("cargo::rustc-cfg=native");
    }
    if is("OS", "linux") {
        // Rust's standard library registers thread-local destructors on the application's threads.
        // `nodelete` keeps `dlclose` from unmapping the code that those destructors point to.
        println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
    }
    // The C tests need the target's name to choose a compiler.
    println!("cargo::rustc-env=SHUNTYARD_TARGET={}", var("TARGET").unwrap());
}
