//! The C library's math functions, from which the built-in operations are computed.

// SAFETY: these are the signatures of C99's <math.h>, and each function is defined for all
// arguments.
unsafe extern "C" {
    pub safe fn floor(x: f64) -> f64;
    pub safe fn ceil(x: f64) -> f64;
    #[cfg(not(small_core))]
    pub safe fn trunc(x: f64) -> f64;
    #[cfg(not(target_arch = "aarch64"))]
    pub safe fn rint(x: f64) -> f64;
    pub safe fn fma(x: f64, y: f64, z: f64) -> f64;
    #[cfg(small_core)]
    pub safe fn sqrt(x: f64) -> f64;
    pub safe fn cbrt(x: f64) -> f64;
    pub safe fn exp(x: f64) -> f64;
    pub safe fn exp2(x: f64) -> f64;
    pub safe fn expm1(x: f64) -> f64;
    pub safe fn log(x: f64) -> f64;
    pub safe fn log2(x: f64) -> f64;
    pub safe fn log10(x: f64) -> f64;
    pub safe fn log1p(x: f64) -> f64;
    pub safe fn logb(x: f64) -> f64;
    pub safe fn sin(x: f64) -> f64;
    pub safe fn cos(x: f64) -> f64;
    pub safe fn tan(x: f64) -> f64;
    pub safe fn asin(x: f64) -> f64;
    pub safe fn acos(x: f64) -> f64;
    pub safe fn atan(x: f64) -> f64;
    pub safe fn sinh(x: f64) -> f64;
    pub safe fn cosh(x: f64) -> f64;
    pub safe fn tanh(x: f64) -> f64;
    pub safe fn asinh(x: f64) -> f64;
    pub safe fn acosh(x: f64) -> f64;
    pub safe fn atanh(x: f64) -> f64;
    pub safe fn erf(x: f64) -> f64;
    pub safe fn erfc(x: f64) -> f64;
    pub safe fn tgamma(x: f64) -> f64;
    /// We use this reentrant form because plain `lgamma` writes the global `signgam`, which would
    /// be a data race between threads.
    #[cfg(not(windows))]
    safe fn lgamma_r(x: f64, sign: &mut core::ffi::c_int) -> f64;
    #[cfg(windows)]
    pub safe fn lgamma(x: f64) -> f64;
    pub safe fn pow(x: f64, y: f64) -> f64;
    pub safe fn atan2(y: f64, x: f64) -> f64;
    pub safe fn hypot(x: f64, y: f64) -> f64;
    pub safe fn remainder(x: f64, y: f64) -> f64;
    pub safe fn nextafter(x: f64, y: f64) -> f64;
    pub safe fn ldexp(x: f64, exponent: core::ffi::c_int) -> f64;
}

/// Computes the square root in one instruction. We avoid the C library's `sqrt`, which also spends
/// time checking whether to set `errno`.
#[cfg(not(small_core))]
pub fn sqrt(x: f64) -> f64 {
    x.sqrt()
}

/// Rounds to an integer in the current rounding mode. We cannot call the C library's `rint` here,
/// because Rust's runtime defines one that is linked in its place and ignores the rounding mode.
#[cfg(target_arch = "aarch64")]
pub extern "C" fn rint(mut x: f64) -> f64 {
    // SAFETY: the instruction changes only its own register and the inexact flag.
    unsafe { core::arch::asm!("frintx {0:d}, {0:d}", inout(vreg) x, options(nomem, nostack)) };
    x
}

/// Replaces the C library's `trunc`, because picolibc 1.8 on 32-bit RISC-V loses the last digits of
/// a large number.
#[cfg(small_core)]
pub extern "C" fn trunc(x: f64) -> f64 {
    floor(x.abs()).copysign(x)
}

#[cfg(not(windows))]
pub fn lgamma(x: f64) -> f64 {
    lgamma_r(x, &mut 0)
}
