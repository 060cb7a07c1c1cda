//! The batch engine, which evaluates a program on whole arrays.
//!
//! # One call
//!
//! The C and Rust entry points describe each of their arguments as an [`Array`](array::Array). From there a call
//! goes through these layers:
//!
//! 1. `cache` finds the plan that was made for arrays with the same types, roles and varying axes. The first such
//!    call makes it.
//! 2. `plan` builds the [`Call`](call::Call), the context that all lower layers share, and runs its passes in order.
//!    Most formulas have one pass. A reduction needs an earlier pass of its own.
//! 3. `pass` checks the shapes of its `arguments` and their `overlap`, and orders the rows in a `grid`.
//! 4. `variants` runs the pass's typed code. It computes the `scalars` once, and divides the rows among `threads`.
//! 5. `blocks` walks through the rows in blocks that fit the cache, and runs the planned `steps` on each block.
//! 6. A step is a native loop from `jit`, or one of the portable `kernels`, or one of the `lookups`, which
//!    include the calls to `callbacks`.
//!
//! # Making a plan
//!
//! The `planner` has `rewrite` turn tables, null masks and reductions into plain register code, and cut that code into passes.
//! `typing` says which arithmetic each instruction uses. `lower` translates a pass into typed vector code, with the
//! narrowest integers that may suffice, and `steps` chooses a kernel and an address for each typed instruction.
//!
//! # When an integer overflows
//!
//! Typed code sets a flag for each row in which an integer may have overflowed. The pass then continues in a variant
//! with wider integers. If there is no wider variant, `rows` has the `reference` compute that row. The reference is a
//! plain interpreter that defines every result, and the vector code must agree with it bit for bit.
//!
//! # Other entry points
//!
//! A reduction `along` an axis gives an array, so it runs as a plan of its own before the rest of the formula. `shapes`
//! tells a host which shape the result will have.
//!
//! The small core has no vector code. There, `small_core` takes the place of layers 4 to 6.

mod accumulator;
mod along;
mod arguments;
pub mod array;
pub mod cache;
pub mod call;
mod grid;
mod overlap;
mod pass;
mod plan;
mod planner;
mod reference;
mod rewrite;
mod rows;
pub mod shapes;
pub mod types;
mod typing;
#[cfg_attr(small_core, path = "small_core.rs")]
mod variants;
mod warnings;

#[cfg(not(small_core))]
mod blocks;
#[cfg(not(small_core))]
mod callbacks;
#[cfg(not(small_core))]
mod gather;
#[cfg(not(small_core))]
#[cfg_attr(not(all(native, target_arch = "x86_64")), path = "jit/absent.rs")]
mod jit;
#[cfg(not(small_core))]
mod kernels;
#[cfg(not(small_core))]
mod lookups;
#[cfg(not(small_core))]
mod lower;
#[cfg(not(small_core))]
mod reduce;
#[cfg(not(small_core))]
mod scalars;
#[cfg(not(small_core))]
mod steps;
#[cfg(not(small_core))]
mod threads;

#[cfg(test)]
mod tests;

use crate::system::scratch::{InlineBuffer, Scratch};

/// Gives `body` an empty list, in which an entry point collects the `count` arrays of a call.
#[inline(always)]
pub fn with_arrays<'a, R>(count: usize, mut body: impl FnMut(Scratch<array::Array<'a>>) -> R) -> R {
    // `with_buffer` saves stack by choosing a buffer size that suits `count`. Only the small core does that here,
    // because making the choice would slow down a short call.
    if cfg!(small_core) {
        return call::with_buffer::<_, _, { call::ON_STACK }>(count, body);
    }
    body(Scratch::new(&mut InlineBuffer::<_, { call::ON_STACK }>::default()))
}
