//! The plans that a program keeps, and the choice of one for a call.
//!
//! A plan is made for the [signatures](super::array::Signature) of a call's arrays. A *flat* plan knows only
//! whether each array varies, and not along which axes, so it suits arrays of any shape. A *prepared* plan is a flat
//! plan that a call with no rows has asked for. It is complete from the start, so that later calls allocate nothing.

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

/// Once a program has this many plans, a call that needs another makes one for itself alone.
const MOST_PLANS: usize = 32;
/// Prepared plans are kept up to this higher limit.
const MOST_WITH_PREPARED: usize = 256;

/// A linked list that only grows, so that threads need no lock.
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
    /// Evaluates a batch. The arrays are the inputs, then the result, and then none or all of the other outputs.
    /// Each may be followed by its null mask.
    ///
    /// # Safety
    /// Every call on this cache has the same `program`. Each array holds the values of its shape, the outputs can be
    /// written, and nobody else writes to any of them during the call.
    #[inline]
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
            Some(plan) => unsafe { plan.run(program, arrays, threads) },
            // SAFETY: the caller's promise is the same.
            None => unsafe { self.plan_and_run(program, arrays, threads) },
        }
    }

    pub(super) fn plans(&self) -> impl Iterator<Item = &Plan> {
        iter::successors(self.0.get(), |link| link.rest.0.get()).map(|link| &link.plan)
    }

    /// A prepared plan is preferred to any other, because another may allocate.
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
                None => plan.run(program, arrays, threads),
                Some(_) => along::run(self, program, arrays, plan.last_pass.first_output, threads),
            }
        })
    }

    /// Normalises the signatures, finds or makes a plan that suits them, and passes it to `body`.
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
        // A flat plan hoists no arrays, so this goes round at most twice.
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

    /// Makes a plan, and appends it to the list. If the list is full, the plan stays in `unkept`.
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

/// Whether the call asks for a prepared plan. Under other flags a plan generates native code later, when it is hot.
#[inline]
fn is_preparing(flags: Flags, arrays: &[Array]) -> bool {
    let has_fixed_back_end = flags.has(Flags::INTERPRET) || flags.has(Flags::NATIVE_NOW);
    has_fixed_back_end && arrays.iter().any(|array| array.len == 0)
}

/// Gives the same signatures to calls that can share a plan.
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

fn flatten(arrays: &mut [Array]) {
    for array in arrays {
        array.signature = array.signature.with_axes(array.signature.axes().min(1));
    }
}
