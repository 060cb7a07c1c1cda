//! Hash maps whose keys come from the user's formula.
//!
//! The hash function has a random key, so that the author of a formula cannot choose names that
//! collide and make lookups slow.

use super::memory::OutOfMemory;
use core::hash::Hash;

#[cfg(not(small_core))]
pub use keyed::Keyed;

/// The firmware build has no source of randomness for a key, so it uses a small unkeyed hash.
#[cfg(small_core)]
pub type Keyed = core::hash::BuildHasherDefault<Multiplying>;

#[cfg(small_core)]
#[derive(Default)]
pub struct Multiplying(u32);

#[cfg(small_core)]
impl core::hash::Hasher for Multiplying {
    fn write(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.0 = (self.0 ^ u32::from(byte)).wrapping_mul(0x9E37_79B1).rotate_left(15);
        }
    }

    fn finish(&self) -> u64 {
        u64::from(self.0) << 32 | u64::from(self.0)
    }
}

pub type Map<K, V> = hashbrown::HashMap<K, V, Keyed>;

/// Like `Map::insert`, but reports a failed allocation instead of aborting. Returns the key's
/// previous value.
#[allow(clippy::disallowed_methods, reason = "the capacity is reserved first")]
pub fn insert<K: Eq + Hash, V>(
    map: &mut Map<K, V>,
    key: K,
    value: V,
) -> Result<Option<V>, OutOfMemory> {
    map.try_reserve(1).map_err(|_| OutOfMemory)?;
    Ok(map.insert(key, value))
}

#[cfg(not(small_core))]
mod keyed {
    use core::hash::BuildHasher;
    use core::sync::atomic::AtomicU64;
    use core::sync::atomic::Ordering::Relaxed;
    use siphasher::sip::SipHasher13;

    /// Builds SipHash hashers, with a random key that is drawn once per process. The standard library's
    /// SipHash would be slower on map keys that have several small fields.
    pub struct Keyed(u64);

    impl Default for Keyed {
        fn default() -> Self {
            // Threads that race here may draw different keys, which is harmless.
            static KEY: AtomicU64 = AtomicU64::new(0);
            if KEY.load(Relaxed) == 0 {
                KEY.store(random_key(), Relaxed);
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
    fn random_key() -> u64 {
        crate::system::cancellation::put_off(|| std::hash::RandomState::new().hash_one(0))
    }

    /// Calls `RtlGenRandom` directly. The standard library gets its random numbers from a DLL that
    /// neither MinGW nor Wine 8 provides.
    #[cfg(windows)]
    #[cold]
    fn random_key() -> u64 {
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
}
