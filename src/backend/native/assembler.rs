//! The buffer that the `dynasm!` macro assembles into: a pool of constants, then the code.
//!
//! The macro encodes instructions at build time and needs only these few methods, so none of the
//! assembler is linked into the library. All jumps go forward, which makes labels simple.

use crate::system::memory::{self, OutOfMemory};
use alloc::vec::Vec;

/// Where a number is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Xmm(u8),
    /// At a general register plus an offset.
    Memory(u8, i32),
    /// At this offset in the pool.
    Pool(usize),
}

// The pool starts with these masks, each 16 bytes wide and aligned as packed instructions need.
pub const SIGN: Place = Place::Pool(0);
pub const MAGNITUDE: Place = Place::Pool(16);
pub const ONE: Place = Place::Pool(32);
const MASKS: [u64; 3] = [1 << 63, !(1 << 63), 1.0_f64.to_bits()];

/// Jumps and pool references are signed 32-bit distances.
const MAX_BYTES: usize = 1 << 30;

pub struct Assembler {
    pub bytes: Vec<u8>,
    pool_used: usize,
}

/// A 32-bit distance that ends at this offset and is still to be filled in.
pub struct Jump(usize);

macro_rules! x64 {
    ($assembler:expr; $($instructions:tt)*) => {{
        let assembler: &mut $crate::backend::native::assembler::Assembler = $assembler;
        dynasm::dynasm!(assembler; .arch x64; $($instructions)*)
    }};
}

/// An SSE instruction from any [`Place`] to an XMM register.
macro_rules! sse {
    ($assembler:expr; $instruction:ident $target:expr, $source:expr) => {{
        let (target, source): (u8, Place) = ($target, $source);
        match source {
            Place::Xmm(source) => x64!($assembler; $instruction Rx(target), Rx(source)),
            Place::Memory(base, offset) => x64!($assembler; $instruction Rx(target), [Rq(base) + offset]),
            Place::Pool(offset) => {
                x64!($assembler; $instruction Rx(target), [rip + 0]);
                $assembler.refer_to(offset);
            }
        }
    }};
}

pub(super) use {sse, x64};

impl Assembler {
    pub fn new(constants: usize) -> Result<Self, OutOfMemory> {
        let pool_used = 16 * MASKS.len();
        let mut bytes = memory::filled(0, (pool_used + 8 * constants).next_multiple_of(64))?;
        for (place, mask) in bytes.chunks_mut(16).zip(MASKS) {
            place[..8].copy_from_slice(&mask.to_le_bytes());
        }
        Ok(Assembler { bytes, pool_used })
    }

    /// Makes sure that so many more bytes can be assembled without an allocation that might abort.
    pub fn reserve(&mut self, bytes: usize) -> Result<(), OutOfMemory> {
        if self.bytes.len() + bytes > MAX_BYTES {
            return Err(OutOfMemory);
        }
        Ok(self.bytes.try_reserve(bytes)?)
    }

    /// May be called as often as `new` was told.
    pub fn constant(&mut self, bits: u64) -> Place {
        self.bytes[self.pool_used..][..8].copy_from_slice(&bits.to_le_bytes());
        self.pool_used += 8;
        Place::Pool(self.pool_used - 8)
    }

    /// The jump that the last instruction was.
    pub fn jump(&self) -> Jump {
        Jump(self.bytes.len())
    }

    pub fn land(&mut self, jump: Jump) {
        self.patch(jump.0, self.bytes.len());
    }

    /// Points the last instruction, which ends in a distance, at `target`.
    pub fn refer_to(&mut self, target: usize) {
        self.patch(self.bytes.len(), target);
    }

    fn patch(&mut self, end: usize, target: usize) {
        self.bytes[end - 4..end].copy_from_slice(&(target as i32 - end as i32).to_le_bytes());
    }

    pub fn load(&mut self, target: u8, source: Place) {
        match source {
            Place::Xmm(source) if source == target => {}
            Place::Xmm(source) => x64!(self; movaps Rx(target), Rx(source)),
            _ => sse!(self; movsd target, source),
        }
    }

    pub fn store(&mut self, target: Place, source: u8) {
        match target {
            Place::Xmm(target) => self.load(target, Place::Xmm(source)),
            Place::Memory(base, offset) => x64!(self; movsd [Rq(base) + offset], Rx(source)),
            Place::Pool(_) => unreachable!("the pool is constant"),
        }
    }

    // The rest is what the macro calls.

    pub fn extend(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    pub fn push(&mut self, byte: u8) {
        self.bytes.push(byte);
    }

    pub fn push_i8(&mut self, value: i8) {
        self.extend(&value.to_le_bytes());
    }

    pub fn push_i32(&mut self, value: i32) {
        self.extend(&value.to_le_bytes());
    }

    pub fn push_i64(&mut self, value: i64) {
        self.extend(&value.to_le_bytes());
    }
}
