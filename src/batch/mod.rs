//! The batch engine, which evaluates a program on whole arrays.
//!
//! # One call
//!
//! The C and Rust entry points describe each of their arguments as an [`Array`](array::Array). A *row* is one element
//! of the shape to which the arrays broadcast, and a *pass* is one loop over all the rows. A call goes through these
//! layers, each named by its module:
//!
//! 1. `cache` finds the plan, which is the program compiled for one kind of argument list. Calls share a plan if
//!    their arrays have the same element types, the same roles (such as input or null mask), and vary along the same
//!    axes. The first such call makes the plan.
//! 2. `plan` builds the [`Call`](call::Call), the context that all lower layers share, and runs the passes in order.
//!    Most formulas have one pass. `x / sum(x)` has two, because the sum must be finished before the division.
//! 3. `pass` checks the arrays' shapes (`arguments`) and how their memory overlaps (`overlap`), and chooses the order
//!    in which to visit the rows (`grid`).
//! 4. `variants` runs the pass's vector code. It first computes the subexpressions that are the same in every row
//!    (`scalars`), and then divides the rows among threads (`threads`).
//! 5. `blocks` cuts the rows into blocks that fit the CPU cache, and runs a list of steps (`steps`) on each block.
//! 6. A step is a loop of generated machine code (`jit`), or a precompiled loop for one operation (`kernels`), or a
//!    subscript or set search (`lookups`), or a call to a function of the host (`callbacks`).
//!
//! If all the vector code of a plan is one generated loop, and the arrays are plain columns that need only one thread,
//! then layers 3 to 5 have nothing to decide. `plan` then lets `single_loop` check the arrays and call that loop.
//!
//! # Making a plan
//!
//! The module `planner` drives these steps. First `rewrite` turns lookup tables, null masks and reductions into plain
//! register code, and cuts that code into passes. `typing` then infers whether each instruction computes in integers
//! or in floating point. `lower` translates a pass into typed vector code, with the narrowest integers that may
//! suffice. Finally, `steps` chooses the kernel and the operand addresses of each typed instruction.
//!
//! # When an integer overflows
//!
//! The vector code sets a flag for each row in which an integer may have overflowed. The pass then continues in
//! another *variant*, which is the same code compiled with wider integers. If the integers are already the widest,
//! the module `rows` recomputes each flagged row with the interpreter in `reference`. That interpreter defines every
//! result, and the vector code must agree with it bit for bit.
//!
//! # Other entry points
//!
//! The module `along` handles reductions such as `sum(x, axis=0)`. Their result is an array, so each runs as a plan
//! of its own before the rest of the formula. The module `shapes` tells a host which shape the result will have.
//!
//! The *small core* is the reduced build of the library for firmware. It has no vector code, so an interpreter in
//! `small_core.rs` replaces layers 4 to 6 (the variants, the blocks and the steps).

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
mod single_loop;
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
    // The small core (the build for firmware) is short of stack, so it lets `with_buffer` choose a buffer size that
    // suits `count`. Other builds always use the largest size, because choosing would slow down a short call.
    if cfg!(small_core) {
        return call::with_buffer::<_, _, { call::ON_STACK }>(count, body);
    }
    body(Scratch::new(&mut InlineBuffer::<_, { call::ON_STACK }>::default()))
}
