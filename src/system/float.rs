//! The floating-point environment.
//!
//! Rust and all our algorithms assume the default environment: round to nearest, keep subnormals,
//! and never trap. If the host has changed it, we switch to the default for the length of a call.
//! Most hosts have not, and pay only for reading the control registers.

use core::hint::black_box;

/// Runs `body` in the default floating-point environment, and then restores the host's environment.
#[inline(always)]
pub fn in_default_environment<T>(body: impl FnOnce() -> T) -> T {
    let _restore_on_drop = (!control::is_default()).then(control::Saved::and_reset);
    // `black_box` stops the compiler from moving arithmetic past the point where the host's
    // environment is restored.
    black_box(body())
}

/// On x86, both the SSE unit and the x87 unit must be reset. Each has its own rounding mode and
/// traps, and the C library uses both.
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

    /// The host's environment, which is restored on drop. It includes the x87 exception flags. If
    /// we left one of our own flags raised, and the host had enabled the trap for it, that trap
    /// would fire as soon as the host's settings were restored.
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
        // SAFETY: the value is either the default, or the host's own value as we return to it.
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

/// On other processors we do not switch the environment. With software floating point there is none
/// to switch. With a hardware unit, the host must call us in the default environment.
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
