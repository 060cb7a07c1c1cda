//! The items of a long list, kept so that a number is quickly found among them.

use super::whole::Number;
use crate::error::Result;
use crate::system::hash::{self, Map};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

/// Whole items get a bit each if their range has no more places than this, and 256 for each of them.
const DENSE: usize = 1 << 20;
// A whole number is its own key. The bits of any other double, and of a float, are added to these.
const FRACTION: i128 = 1 << 100;
const FLOAT: i128 = 2 << 100;

#[derive(Default)]
pub struct Set {
    /// A bit for each whole number from `least` on. If there are none, those items have keys.
    bits: Vec<u64>,
    least: i128,
    /// An item that no float equals has a key for the nearest float too.
    keys: Map<i128, ()>,
}

impl Set {
    pub fn of(items: impl Iterator<Item = Number>) -> Result<Self> {
        let (mut set, mut whole) = (Set::default(), Vec::new());
        for item in items.filter(|it| !it.double().is_nan()) {
            let double = item.double();
            match item.whole() {
                Some(item) => whole.try_push(item)?,
                None => set.add(FRACTION + i128::from(double.to_bits()))?,
            }
            if f64::from(double as f32) != double {
                set.add(as_float(item))?;
            }
        }
        set.least = whole.iter().copied().min().unwrap_or(0);
        let places = whole.iter().map(|it| usize::try_from(it - set.least).unwrap_or(usize::MAX));
        match places.clone().max().filter(|&last| last / 256 <= DENSE / 256 + whole.len()) {
            Some(last) => {
                set.bits = memory::filled(0, last / 64 + 1)?;
                places.for_each(|place| set.bits[place / 64] |= 1 << (place % 64));
            }
            None => whole.into_iter().try_for_each(|item| set.add(item))?,
        }
        Ok(set)
    }

    fn add(&mut self, key: i128) -> Result {
        Ok(hash::insert(&mut self.keys, key, ()).map(drop)?)
    }

    /// With `as_floats`, `x` is a float, and the items are rounded to floats too.
    #[inline]
    pub fn has(&self, x: Number, as_floats: bool) -> bool {
        let is_item = match x.whole() {
            Some(whole) if self.bits.is_empty() => self.keys.contains_key(&whole),
            Some(whole) => {
                let place = usize::try_from(whole - self.least).unwrap_or(usize::MAX);
                self.bits.get(place / 64).is_some_and(|bits| bits >> (place % 64) & 1 == 1)
            }
            None => self.keys.contains_key(&(FRACTION + i128::from(x.double().to_bits()))),
        };
        is_item || as_floats && self.keys.contains_key(&as_float(x))
    }
}

fn as_float(x: Number) -> i128 {
    FLOAT + i128::from((x.double() as f32 + 0.0).to_bits())
}
