//! A hash with a key that is drawn once for the process.

use core::hash::{BuildHasher, Hasher};
use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::Relaxed;
use std::hash::DefaultHasher;

/// SipHash, once it has taken in the key.
pub struct Keyed(DefaultHasher);

impl Default for Keyed {
    fn default() -> Self {
        // Threads that race here may draw different keys, which is harmless.
        static KEY: AtomicU64 = AtomicU64::new(0);
        if KEY.load(Relaxed) == 0 {
            KEY.store(draw(), Relaxed);
        }
        let mut hasher = DefaultHasher::new();
        hasher.write_u64(KEY.load(Relaxed));
        Keyed(hasher)
    }
}

impl BuildHasher for Keyed {
    type Hasher = DefaultHasher;

    fn build_hasher(&self) -> DefaultHasher {
        self.0.clone()
    }
}

#[cfg(not(windows))]
#[cold]
fn draw() -> u64 {
    super::cancellation::put_off(|| std::hash::RandomState::new().hash_one(0))
}

/// The standard library would ask a DLL that neither MinGW nor Wine 8 knows.
#[cfg(windows)]
#[cold]
fn draw() -> u64 {
    // SAFETY: this is `RtlGenRandom`, and with a length of 8 it writes only the key.
    #[link(name = "advapi32")]
    unsafe extern "system" {
        fn SystemFunction036(key: &mut u64, len: u32) -> u8;
    }
    let mut key = 0;
    // SAFETY: as above.
    unsafe { SystemFunction036(&mut key, 8) };
    key
}
