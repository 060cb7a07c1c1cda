//! The cache of a program's plans. A *plan* is the program compiled for one kind of argument list, and each call
//! looks here for a plan that suits its arrays.
//!
//! A plan is specialised for the [signatures](super::array::Signature) of a call's arrays, which give their element
//! types and the axes along which they vary. A *flat* plan knows only whether each array varies or is a scalar, so it
//! suits arrays of any shape.
//!
//! A real-time caller can first make a call with no rows. That call builds a *prepared* plan, which is a flat plan
//! with all its code generated in advance, so that later calls allocate nothing.

use super::along;
use super::array::Array;
use super::call::ScalarEval;
use super::plan::Plan;
use crate::compile::code::Code;
use crate::compile::flags::Flags;
use crate::error::{Fault, Result};
use crate::system::memory;
use crate::system::sharing::OnceBox;
use alloc::boxed::Box;
use core::iter;

/// The most plans that a program keeps. Beyond this limit, a call makes a temporary plan and drops it afterwards.
const MOST_PLANS: usize = 32;
/// The most plans that a program keeps when the new plan is one that a real-time caller prepares in advance. The
/// limit is higher because such a caller relies on later calls not allocating, which holds only if the plan is kept.
const MOST_WITH_PREPARED: usize = 256;

/// A program's plans, in a linked list. The list only grows, so threads can share it without a lock.
#[derive(Default)]
pub struct PlanCache(OnceBox<Link>);

struct Link {
    plan: Plan,
    rest: PlanCache,
}

/// The parts of a program that a batch needs.
#[derive(Clone, Copy)]
pub struct Compiled<'a> {
    pub code: &'a Code,
    pub flags: Flags,
    pub eval: ScalarEval<'a>,
}

impl PlanCache {
    /// Evaluates a batch. `arrays` holds the inputs, then the output for the result, and then optionally an output
    /// for every assigned variable. Each array may be followed by its null mask.
    ///
    /// # Safety
    /// Every call on this cache must pass the same `program`. Each array must point to as many elements as its shape
    /// says. The outputs must be writable, and nothing else may write to any array during the call.
    #[inline(always)]
    pub unsafe fn run(
        &self,
        program: Compiled,
        arrays: &mut [Array],
        threads: u32,
    ) -> Result<(), Fault> {
        let can_run_at_once =
            |plan: &&Plan| plan.last_pass.along.is_none() && !plan.hoists_too_much(arrays);
        match self.find(program.flags, arrays).filter(can_run_at_once) {
            // SAFETY: the plan was made for this program and these signatures, and the caller promises the rest.
            Some(plan) => unsafe { plan.run(&program, arrays, threads) },
            // SAFETY: the caller's promise is the same.
            None => unsafe { self.plan_and_run(program, arrays, threads) },
        }
    }

    pub(super) fn plans(&self) -> impl Iterator<Item = &Plan> {
        iter::successors(self.0.get(), |link| link.rest.0.get()).map(|link| &link.plan)
    }

    /// Finds a cached plan that suits the arrays. It prefers a *prepared* plan, which a call with no rows has built
    /// in full, because running such a plan never allocates. If this call is itself a request to prepare a plan, an
    /// unprepared plan does not count as a match.
    #[inline(always)]
    fn find(&self, flags: Flags, arrays: &[Array]) -> Option<&Plan> {
        let mut unprepared = None;
        for plan in self.plans().filter(|plan| plan.suits(arrays)) {
            if plan.is_prepared {
                return Some(plan);
            }
            unprepared = unprepared.or(Some(plan));
        }
        unprepared.filter(|_| !is_preparing(flags, arrays))
    }

    /// The slow path of `run`. It makes a plan if none suits the arrays, and it handles reductions along an axis.
    ///
    /// # Safety
    /// The same as for `run`.
    #[inline(never)]
    unsafe fn plan_and_run(
        &self,
        program: Compiled,
        arrays: &mut [Array],
        threads: u32,
    ) -> Result<(), Fault> {
        // SAFETY: the plan was made for this program and these signatures, and the caller promises the rest.
        self.with_plan(program, arrays, |plan, arrays| unsafe {
            match plan.last_pass.along {
                None => plan.run(&program, arrays, threads),
                Some(_) => along::run(self, program, arrays, plan.last_pass.first_output, threads),
            }
        })
    }

    /// Finds or makes a plan for the arrays, and passes the plan and the arrays to `body`. The arrays' signatures are
    /// simplified in place, so that more calls can share a plan.
    pub(super) fn with_plan<R>(
        &self,
        program: Compiled,
        arrays: &mut [Array],
        mut body: impl FnMut(&Plan, &[Array]) -> Result<R, Fault>,
    ) -> Result<R, Fault> {
        normalise(arrays)?;
        let is_prepared = is_preparing(program.flags, arrays);
        if is_prepared {
            flatten(arrays);
        }
        // A plan may store a subexpression that varies along only some axes in a temporary array. If those arrays
        // would be too large, `flatten` erases the axes from the signatures and the loop tries again. A plan that
        // does not know the axes has no temporary arrays, so the loop runs at most twice.
        loop {
            let mut unkept = None;
            let plan = match self.find(program.flags, arrays) {
                Some(plan) => plan,
                None => self.add(program, arrays, is_prepared, &mut unkept)?,
            };
            if !plan.hoists_too_much(arrays) {
                return body(plan, arrays);
            }
            flatten(arrays);
        }
    }

    /// Makes a plan, and appends it to the list. If the list is full, the plan is stored in `unkept` instead, and
    /// lasts only for this call.
    #[cold]
    #[inline(never)]
    fn add<'a>(
        &'a self,
        program: Compiled,
        arrays: &[Array],
        is_prepared: bool,
        unkept: &'a mut Option<Box<Link>>,
    ) -> Result<&'a Plan, Fault> {
        let plan = Plan::new(program, arrays, is_prepared)?;
        let most = if is_prepared { MOST_WITH_PREPARED } else { MOST_PLANS };
        let mut new = memory::boxed(Link { plan, rest: PlanCache::default() })?;
        let mut list = self;
        for _ in 0..most {
            let outcome = list.0.set(new);
            let link = list.0.get().expect("it was just set, by this thread or another");
            match outcome {
                Ok(()) => return Ok(&link.plan),
                Err(refused) => new = refused,
            }
            list = &link.rest;
        }
        Ok(&unkept.insert(new).plan)
    }
}

/// Whether the call asks for a plan to be built in full now, so that later calls allocate nothing. A call asks for
/// that by having no rows. The program must also have the flag `INTERPRET` or `NATIVE_NOW`. Without either, machine
/// code is generated only after many rows have run, and that would allocate during a later call.
#[inline]
fn is_preparing(flags: Flags, arrays: &[Array]) -> bool {
    let has_fixed_back_end = flags.has(Flags::INTERPRET) || flags.has(Flags::NATIVE_NOW);
    has_fixed_back_end && arrays.iter().any(|array| array.len == 0)
}

/// Puts the arrays' signatures in a canonical form, so that more calls share a plan. A null mask that follows a
/// lookup table is marked as a lookup table too. And if all the non-scalar arrays vary along the same axes, the
/// signatures record only whether each array varies. So `x + y` uses one plan for two vectors and for two matrices.
pub(super) fn normalise(arrays: &mut [Array]) -> Result<(), Fault> {
    let mut all_axes = 0;
    let mut follows_table = false;
    for array in arrays.iter_mut() {
        if follows_table && array.is_null_mask() && !array.is_table() {
            array.make_table()?;
        }
        follows_table = array.is_table();
        all_axes |= array.signature.axes();
    }
    // If all the arrays that vary do so along the same axes, it does not matter which axes those are.
    if all_axes > 1 && arrays.iter().all(|array| [0, all_axes].contains(&array.signature.axes())) {
        flatten(arrays);
    }
    Ok(())
}

/// Changes each signature to say only whether its array varies, and not along which axes.
fn flatten(arrays: &mut [Array]) {
    for array in arrays {
        array.signature = array.signature.with_axes(array.signature.axes().min(1));
    }
}
