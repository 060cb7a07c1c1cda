//! Tells the crate what the target can do, and generates a table and, if wanted, the C headers.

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
    if var("CARGO_FEATURE_NATIVE").is_ok()
        && is("POINTER_WIDTH", "64")
        && is("ENDIAN", "little")
        && (is("ARCH", "x86_64") && (is("OS", "linux") || is("OS", "windows"))
            || is("ARCH", "aarch64") && is("OS", "linux"))
    {
        println!("cargo::rustc-cfg=native");
    }
    if is("OS", "linux") {
        // The standard library leaves destructors with the host's threads. They would dangle if
        // `dlclose` unmapped the code.
        println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
    }
    // The C tests need the target's name to choose a compiler.
    println!("cargo::rustc-env=SHUNTYARD_TARGET={}", var("TARGET").unwrap());
}
