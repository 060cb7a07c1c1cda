//! The buffer that the `dynasm!` macro assembles into: a pool of constants, then the code.
//!
//! The macro encodes instructions at build time and needs only these few methods, so none of the
//! assembler is linked into the library. Each jump is patched by hand, so there are no labels.

use crate::grammar::operations::Unary;
use crate::system::memory::{self, OutOfMemory, TryPush};
use alloc::vec::Vec;

/// Where a number is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum At {
    Xmm(u8),
    /// At a general register plus an offset.
    Memory(u8, i32),
    /// At this offset in the pool.
    Pool(usize),
}

// The pool starts with these masks, each 16 bytes wide and aligned as packed instructions need.
pub const SIGN: At = At::Pool(0);
pub const MAGNITUDE: At = At::Pool(16);
pub const ONE: At = At::Pool(32);
const MASKS: [u64; 3] = [1 << 63, !(1 << 63), 1.0_f64.to_bits()];

/// Jumps and pool references are signed 32-bit distances.
const MAX_BYTES: usize = 1 << 30;

pub struct Assembler {
    pub bytes: Vec<u8>,
    pool_used: usize,
    /// In order, if the pool holds vectors.
    vectors: Vec<u64>,
    /// One for each function, in order.
    pub prologues: Vec<Prologue>,
}

/// How a function starts: with `endbr64`, pushes of two bytes each, and room on the stack.
#[cfg_attr(not(windows), expect(dead_code, reason = "only Windows is told all of it"))]
pub struct Prologue {
    pub start: usize,
    pub len: u8,
    pub saved: &'static [u8],
    pub stack_bytes: i32,
}

const ENDBR64: [u8; 4] = [0xF3, 0x0F, 0x1E, 0xFA];

#[cfg(windows)]
impl Prologue {
    pub fn after_pushes(count: usize) -> u8 {
        (ENDBR64.len() + 2 * count) as u8
    }
}

/// A 32-bit distance that ends at this offset and is still to be filled in.
pub struct Jump(usize);

macro_rules! x64 {
    ($assembler:expr; $($instructions:tt)*) => {{
        let assembler: &mut $crate::backend::native::x86_64::assembler::Assembler = $assembler;
        dynasm::dynasm!(assembler; .arch x64; $($instructions)*)
    }};
}

/// An SSE instruction from any [`At`] to an XMM register.
macro_rules! sse {
    ($assembler:expr; $instruction:ident $target:expr, $source:expr) => {{
        let (target, source): (u8, At) = ($target, $source);
        match source {
            At::Xmm(source) => x64!($assembler; $instruction Rx(target), Rx(source)),
            At::Memory(base, offset) => x64!($assembler; $instruction Rx(target), [Rq(base) + offset]),
            At::Pool(offset) => {
                x64!($assembler; $instruction Rx(target), [rip + 0]);
                $assembler.refer_to(offset);
            }
        }
    }};
}

pub(super) use {sse, x64};

/// The immediate of `roundsd` for this operation, if it is one and the processor has SSE4.1.
pub fn rounding_mode(operation: Unary) -> Option<i8> {
    // `rint` follows the host's rounding mode, as C's does. The others raise no inexact exception.
    let mode = match operation {
        Unary::Rint => 4,
        Unary::Floor => 9,
        Unary::Ceil => 10,
        Unary::Trunc => 11,
        _ => return None,
    };
    std::is_x86_feature_detected!("sse4.1").then_some(mode)
}

impl Assembler {
    pub fn new(constants: usize) -> Result<Self, OutOfMemory> {
        let pool_used = 16 * MASKS.len();
        let mut bytes = memory::filled(0, (pool_used + 8 * constants).next_multiple_of(64))?;
        for (place, mask) in bytes.chunks_mut(16).zip(MASKS) {
            place[..8].copy_from_slice(&mask.to_le_bytes());
        }
        Ok(Assembler { bytes, pool_used, vectors: Vec::new(), prologues: Vec::new() })
    }

    /// With a pool that has a vector of so many bytes for each of these constants, and nothing else.
    pub fn with_vectors(mut vectors: Vec<u64>, size: usize) -> Result<Self, OutOfMemory> {
        vectors.sort_unstable();
        vectors.dedup();
        let bytes = vectors.iter().flat_map(|it| it.to_le_bytes().into_iter().cycle().take(size));
        let bytes = memory::collect(bytes)?;
        Ok(Assembler { pool_used: bytes.len(), bytes, vectors, prologues: Vec::new() })
    }

    /// Its offset in the pool.
    pub fn vector(&self, bits: u64) -> usize {
        let number = self.vectors.binary_search(&bits).expect("it is in the pool");
        self.pool_used / self.vectors.len() * number
    }

    /// Makes sure that so many more bytes can be assembled without an allocation that might abort.
    pub fn reserve(&mut self, bytes: usize) -> Result<(), OutOfMemory> {
        if self.bytes.len() + bytes > MAX_BYTES {
            return Err(OutOfMemory);
        }
        Ok(self.bytes.try_reserve(bytes)?)
    }

    /// Starts a function, and gives its offset.
    pub fn enter(&mut self, saved: &'static [u8], stack_bytes: i32) -> Result<usize, OutOfMemory> {
        self.reserve(256)?;
        let start = self.bytes.len();
        self.extend(&ENDBR64);
        for &register in saved {
            // A push, with its prefix even where that is not needed.
            self.extend(&[0x40 | register >> 3, 0x50 | register & 7]);
        }
        if stack_bytes > 0 {
            x64!(self; sub rsp, stack_bytes);
        }
        let len = (self.bytes.len() - start) as u8;
        self.prologues.try_push(Prologue { start, len, saved, stack_bytes }).and(Ok(start))
    }

    /// Returns from the function that was started last.
    pub fn leave(&mut self) {
        let &Prologue { saved, stack_bytes, .. } = self.prologues.last().expect("one was started");
        if stack_bytes > 0 {
            x64!(self; add rsp, stack_bytes);
        }
        saved.iter().rev().for_each(|&register| x64!(self; pop Rq(register)));
        x64!(self; ret);
    }

    /// May be called as often as `new` was told.
    pub fn constant(&mut self, bits: u64) -> At {
        self.bytes[self.pool_used..][..8].copy_from_slice(&bits.to_le_bytes());
        self.pool_used += 8;
        At::Pool(self.pool_used - 8)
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

    /// Points the distance that ends at `end` from there to `target`.
    pub fn patch(&mut self, end: usize, target: usize) {
        self.bytes[end - 4..end].copy_from_slice(&(target as i32 - end as i32).to_le_bytes());
    }

    pub fn load(&mut self, target: u8, source: At) {
        match source {
            At::Xmm(source) if source == target => {}
            At::Xmm(source) => x64!(self; movaps Rx(target), Rx(source)),
            _ => sse!(self; movsd target, source),
        }
    }

    pub fn store(&mut self, target: At, source: u8) {
        match target {
            At::Xmm(target) => self.load(target, At::Xmm(source)),
            At::Memory(base, offset) => x64!(self; movsd [Rq(base) + offset], Rx(source)),
            At::Pool(_) => unreachable!("the pool is constant"),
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
