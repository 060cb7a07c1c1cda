//! Hash tables whose keys come from the user's text.

use super::memory::OutOfMemory;
use core::hash::Hash;

/// A hash that the author of a formula cannot predict.
#[cfg(not(small_core))]
pub use super::secret::Keyed;

/// With no system there is no secret to key a hash with, so a small one serves.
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

/// `Map::insert`, with no abort if memory is short. It gives the value that was there before.
#[allow(clippy::disallowed_methods, reason = "the room is reserved first")]
pub fn insert<K: Eq + Hash, V>(
    map: &mut Map<K, V>,
    key: K,
    value: V,
) -> Result<Option<V>, OutOfMemory> {
    map.try_reserve(1).map_err(|_| OutOfMemory)?;
    Ok(map.insert(key, value))
}
