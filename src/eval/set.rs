//! A set of numbers, for fast evaluation of `x in [...]`.
//!
//! A lookup gives the same answer as comparing `x` with each item by `==`. So an integer is
//! compared with the exact items, a double with the items rounded to doubles, and a float32 with
//! the items rounded to float32.

use super::exact::{self, Number};
use crate::error::Result;
use crate::system::hash::{self, Map};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

/// Limits the size of the bitmap of integer items, which needs one bit for each integer from the
/// smallest item to the largest. The bitmap is used if it needs at most `MOST_BITS + 256 * items`
/// bits. Otherwise the integers go in the hash table.
const MOST_BITS: usize = 1 << 20;
// One hash table holds three types of key. An integer is its own key. The key of a double or a
// float32 is its bit pattern plus one of these offsets, which keep the three ranges apart.
const DOUBLE_KEYS: i128 = 1 << 100;
const FLOAT32_KEYS: i128 = 2 << 100;

#[derive(Default)]
pub struct Set {
    /// Bit `i` is set if `least + i` is an item. If the bitmap is empty, the integer items are in
    /// `keys` instead.
    bitmap: Vec<u64>,
    least: i128,
    /// The items that are not in the bitmap. An item that changes when it is rounded to a double or
    /// a float32 also has a key for the rounded value.
    keys: Map<i128, ()>,
}

impl Set {
    pub fn of(items: impl Iterator<Item = Number>) -> Result<Self> {
        let mut set = Set::default();
        let mut integers = Vec::new();
        for item in items.filter(|it| !it.double().is_nan()) {
            let double = item.double();
            item.integer().into_iter().try_for_each(|integer| integers.try_push(integer))?;
            if small_integer(double).is_none() {
                set.add(double_key(double))?;
            }
            if f64::from(double as f32) != double {
                set.add(float32_key(double))?;
            }
        }
        set.least = integers.iter().copied().min().unwrap_or(0);
        let offsets =
            integers.iter().map(|it| usize::try_from(it - set.least).unwrap_or(usize::MAX));
        match offsets.clone().max().filter(|&last| last / 256 <= MOST_BITS / 256 + integers.len()) {
            Some(last) => {
                set.bitmap = memory::filled(0, last / 64 + 1)?;
                offsets.for_each(|offset| set.bitmap[offset / 64] |= 1 << (offset % 64));
            }
            None => integers.into_iter().try_for_each(|integer| set.add(integer))?,
        }
        Ok(set)
    }

    fn add(&mut self, key: i128) -> Result {
        Ok(hash::insert(&mut self.keys, key, ()).map(drop)?)
    }

    /// Whether `x` is in the set. With `in_float32`, `x` and the items are rounded to float32
    /// before they are compared.
    #[inline]
    pub fn has(&self, x: Number, in_float32: bool) -> bool {
        let x = match x {
            Number::Integer(x) => return self.has_integer(x),
            Number::Float(x) if in_float32 => f64::from(x as f32),
            Number::Float(x) => x,
        };
        let is_item = match small_integer(x) {
            Some(x) => self.has_integer(x),
            None => self.keys.contains_key(&double_key(x)),
        };
        is_item || in_float32 && self.keys.contains_key(&float32_key(x))
    }

    #[inline]
    fn has_integer(&self, x: i128) -> bool {
        if self.bitmap.is_empty() {
            return self.keys.contains_key(&x);
        }
        let offset = usize::try_from(x - self.least).unwrap_or(usize::MAX);
        self.bitmap.get(offset / 64).is_some_and(|bits| bits >> (offset % 64) & 1 == 1)
    }
}

/// Converts `x` to an integer if it has no fraction and its magnitude is below 2^53. In that range,
/// exactly one integer rounds to `x`, so looking up that integer is the same as comparing doubles.
#[inline]
fn small_integer(x: f64) -> Option<i128> {
    exact::of(x).filter(|it| it.unsigned_abs() < 1 << f64::MANTISSA_DIGITS)
}

fn double_key(x: f64) -> i128 {
    DOUBLE_KEYS + i128::from(x.to_bits())
}

/// The key of `x` rounded to float32. Adding 0 turns -0 into +0, so both zeros have the same key.
fn float32_key(x: f64) -> i128 {
    FLOAT32_KEYS + i128::from((x as f32 + 0.0).to_bits())
}
