//! The floating-point environment.
//!
//! Rust, and every algorithm here, assumes the default one: round to nearest, keep subnormals, and
//! never trap. Most hosts never leave it, and pay only for reading the control registers.

use core::hint::black_box;

/// Runs `body` in the default environment, and gives the host's back.
#[inline(always)]
pub fn in_default_environment<T>(body: impl FnOnce() -> T) -> T {
    let _hosts = (!control::is_default()).then(control::Saved::and_reset);
    // The compiler must not put off any arithmetic until the host's environment is back.
    black_box(body())
}

/// The C library uses the x87 unit as well as SSE, and each has its own mode and traps.
#[cfg(all(any(target_arch = "x86_64", target_arch = "x86"), target_feature = "sse2"))]
mod control {
    use core::arch::asm;

    const SSE_DEFAULT: u32 = 0x1F80;
    const SSE_FLAGS: u32 = 0x3F;
    const X87_MASKS: u16 = 0x3F;
    const X87_ROUNDING: u16 = 0x0C00;

    #[inline]
    fn read() -> (u32, u16) {
        let (mut sse, mut x87) = (0, 0);
        // SAFETY: the instructions only store the two registers in these variables.
        unsafe {
            asm!("stmxcsr [{}]", "fnstcw [{}]", in(reg) &mut sse, in(reg) &mut x87, options(nostack, preserves_flags));
        }
        (sse, x87)
    }

    #[inline]
    pub fn is_default() -> bool {
        let (sse, x87) = read();
        sse & !SSE_FLAGS == SSE_DEFAULT && x87 & (X87_MASKS | X87_ROUNDING) == X87_MASKS
    }

    /// It holds the x87 flags too: one that we raised would trap once the host's mask is back.
    pub struct Saved {
        sse: u32,
        x87: [u32; 7],
    }

    impl Saved {
        #[cold]
        pub fn and_reset() -> Self {
            let (sse, x87) = read();
            let mut saved = Saved { sse, x87: [0; 7] };
            // SAFETY: `fnstenv` stores 28 bytes, and the environment becomes what Rust expects.
            unsafe {
                asm!(
                    "fnstenv [{}]", "fldcw [{}]", "ldmxcsr [{}]",
                    in(reg) &mut saved.x87,
                    in(reg) &(x87 & !X87_ROUNDING | X87_MASKS),
                    in(reg) &SSE_DEFAULT,
                    options(nostack),
                );
            }
            saved
        }
    }

    impl Drop for Saved {
        #[cold]
        fn drop(&mut self) {
            // SAFETY: this is the environment that the host called us in, and we are returning.
            unsafe {
                asm!("fldenv [{}]", "ldmxcsr [{}]", in(reg) &self.x87, in(reg) &self.sse, options(nostack));
            }
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod control {
    use core::arch::asm;

    fn read() -> u64 {
        let fpcr;
        // SAFETY: the instruction only reads the register.
        unsafe { asm!("mrs {}, fpcr", out(reg) fpcr, options(nostack, preserves_flags)) };
        fpcr
    }

    fn write(fpcr: u64) {
        // SAFETY: the value is the default, or what the host called us with as we return.
        unsafe { asm!("msr fpcr, {}", in(reg) fpcr, options(nostack)) };
    }

    pub fn is_default() -> bool {
        read() == 0
    }

    pub struct Saved(u64);

    impl Saved {
        #[cold]
        pub fn and_reset() -> Self {
            let saved = Saved(read());
            write(0);
            saved
        }
    }

    impl Drop for Saved {
        fn drop(&mut self) {
            write(self.0);
        }
    }
}

/// Doubles in software have no environment. On other processors it is left to the host.
#[cfg(not(any(
    all(any(target_arch = "x86_64", target_arch = "x86"), target_feature = "sse2"),
    target_arch = "aarch64"
)))]
mod control {
    pub fn is_default() -> bool {
        true
    }

    pub struct Saved;

    impl Saved {
        pub fn and_reset() -> Self {
            Saved
        }
    }
}
