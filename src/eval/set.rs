//! The items of a long list, kept so that a number is quickly found among them.

use super::whole::Number;
use crate::error::Result;
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

/// Whole items get a bit each if their range has no more places than this, and 256 for each of them.
const DENSE: usize = 1 << 20;

#[derive(Default)]
pub struct Set {
    /// A bit for each whole number from `least` on. If there are none, those items are in `whole`.
    bits: Vec<u64>,
    least: i128,
    // These are in order.
    whole: Vec<i128>,
    fractions: Vec<u64>,
    /// The items that no float equals, rounded to floats.
    rounded: Vec<u32>,
}

impl Set {
    pub fn of(items: impl Iterator<Item = Number>) -> Result<Self> {
        let mut set = Set::default();
        for item in items {
            let double = item.double();
            match item.whole() {
                Some(whole) => set.whole.try_push(whole)?,
                None if double.is_nan() => continue,
                None => set.fractions.try_push(double.to_bits())?,
            }
            if f64::from(double as f32) != double {
                set.rounded.try_push((double as f32 + 0.0).to_bits())?;
            }
        }
        set.least = set.whole.iter().copied().min().unwrap_or(0);
        let places =
            set.whole.iter().map(|it| usize::try_from(it - set.least).unwrap_or(usize::MAX)).max();
        if let Some(last) = places.filter(|&last| last / 256 <= DENSE / 256 + set.whole.len()) {
            set.bits = memory::filled(0, last / 64 + 1)?;
            for place in core::mem::take(&mut set.whole).iter().map(|it| (it - set.least) as usize)
            {
                set.bits[place / 64] |= 1 << (place % 64);
            }
        }
        set.whole.sort_unstable();
        set.fractions.sort_unstable();
        set.rounded.sort_unstable();
        Ok(set)
    }

    /// With `as_floats`, `x` is a float, and the items are rounded to floats too.
    #[inline]
    pub fn has(&self, x: Number, as_floats: bool) -> bool {
        let is_item = match x.whole() {
            Some(whole) => self.has_whole(whole),
            None => self.fractions.binary_search(&x.double().to_bits()).is_ok(),
        };
        is_item
            || as_floats && self.rounded.binary_search(&(x.double() as f32 + 0.0).to_bits()).is_ok()
    }

    #[inline]
    fn has_whole(&self, x: i128) -> bool {
        let place = usize::try_from(x - self.least).unwrap_or(usize::MAX);
        match self.bits.get(place / 64) {
            Some(bits) => bits >> (place % 64) & 1 == 1,
            None => self.whole.binary_search(&x).is_ok(),
        }
    }
}
