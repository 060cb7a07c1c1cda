//! A hash with a key that is drawn once for the process.

use core::hash::BuildHasher;
use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::Relaxed;
use siphasher::sip::SipHasher13;

/// The standard library's SipHash is slow on keys of several small fields.
pub struct Keyed(u64);

impl Default for Keyed {
    fn default() -> Self {
        // Threads that race here may draw different keys, which is harmless.
        static KEY: AtomicU64 = AtomicU64::new(0);
        if KEY.load(Relaxed) == 0 {
            KEY.store(draw(), Relaxed);
        }
        Keyed(KEY.load(Relaxed))
    }
}

impl BuildHasher for Keyed {
    type Hasher = SipHasher13;

    fn build_hasher(&self) -> SipHasher13 {
        SipHasher13::new_with_keys(self.0, 0)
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
