//! A plan is a program compiled for one kind of argument list. The kind is given by the arrays' signatures, which
//! hold their element types and the axes along which they vary. Everything that depends only on those is decided
//! once, in the plan, and not on each call.

use super::accumulator::REDUCTIONS_ON_STACK;
use super::along::AxisAccumulator;
use super::arguments;
use super::array::{Array, Signature, axis_bit, column_number};
use super::cache::Compiled;
use super::call::{Call, ON_STACK, with_buffer};
use super::pass::Pass;
use super::rows::Sink;
use super::warnings::{FirstWarning, Warnings};
use crate::error::{Fault, Result, Status};
use crate::eval::exact::Number;
use crate::eval::set::Set;
use crate::system::memory::TryPush;
use core::cell::RefCell;

use crate::system::scratch::Scratch;
use alloc::vec::Vec;

pub struct Plan {
    pub signatures: Vec<Signature>,
    /// Whether the plan was built in full ahead of time, by a call with no rows, so that later calls need not
    /// allocate.
    pub is_prepared: bool,
    /// Whether some pass stores a subexpression in a temporary array. For example, in `sin(column) * row` each sine
    /// is computed once and stored, instead of being recomputed for each element of the broadcast result.
    pub has_temporaries: bool,
    /// The passes (loops over the rows) that must run before the outputs can be written, in order. They compute
    /// reductions, and collect the sets that `in` tests search.
    pub earlier_passes: Vec<Pass>,
    /// The pass that writes the caller's outputs.
    pub last_pass: Pass,
    /// If the last pass only copies one reduction's result to the output, this is the number of that reduction.
    pub copied_result: Option<usize>,
    /// The number of reductions in all the earlier passes.
    pub result_count: usize,
    /// The indices of the input arrays that must have exactly one element. An example is `a` in the derivative of
    /// `sum(a * x)` with respect to `a`. A reduction can be differentiated only with respect to a scalar.
    pub parameters: Vec<u32>,
}

impl Plan {
    /// Whether the plan can run on these arrays.
    #[inline(always)]
    pub fn suits(&self, arrays: &[Array]) -> bool {
        self.signatures.len() == arrays.len()
            && (self.signatures.iter().zip(arrays).all(|(own, array)| *own == array.signature)
                || self.is_prepared && self.suits_when_flattened(arrays))
    }

    /// A looser test than comparing signatures: it checks whether each array varies, but not along which axes. A plan
    /// that was prepared ahead of time uses this test, because it must serve later calls of any shape. Such a call
    /// may have just one row, so an array of one element is also accepted where the plan expects an array that
    /// varies.
    #[inline(never)]
    fn suits_when_flattened(&self, arrays: &[Array]) -> bool {
        self.signatures.iter().zip(arrays).enumerate().all(|(index, (own, array))| {
            let varies = array.signature.axes() != 0;
            let is_output = index >= self.last_pass.first_output;
            let has_suitable_axes =
                if own.axes() == 0 { !varies } else { varies || array.len == 1 || is_output };
            has_suitable_axes && *own == array.signature.with_axes(own.axes())
        })
    }

    /// Whether the temporary arrays in which the plan stores hoisted subexpressions would be too large for arrays of
    /// these shapes. If so, the call uses another plan, which recomputes those subexpressions in every row.
    #[inline]
    pub fn hoists_too_much(&self, arrays: &[Array]) -> bool {
        self.has_temporaries && self.passes().any(|pass| pass.hoists_too_much(&lengths(arrays)))
    }

    fn passes(&self) -> impl Iterator<Item = &Pass> {
        self.earlier_passes.iter().chain([&self.last_pass])
    }

    /// Runs all the passes, and writes the outputs.
    ///
    /// # Safety
    /// The plan must have been made for this program, and must [suit](Self::suits) the arrays. Each array must point
    /// to as many elements as its shape says. The outputs must be writable, and nothing else may write to any array
    /// during the call.
    #[inline(always)]
    pub unsafe fn run(
        &self,
        program: &Compiled,
        arrays: &[Array],
        threads: u32,
    ) -> Result<(), Fault> {
        #[cfg(not(small_core))]
        if self.earlier_passes.is_empty()
            // SAFETY: the last pass is the only one, and the caller promises the rest.
            && unsafe { super::single_loop::try_run(&self.last_pass, arrays) }
        {
            return Ok(());
        }
        // SAFETY: the caller's promise is the same.
        unsafe { self.run_in_general(program, arrays, threads) }
    }

    /// Runs the passes through all the layers of the engine. This serves every call that `single_loop` declines.
    ///
    /// # Safety
    /// The same as for [`run`](Self::run).
    #[cfg_attr(small_core, inline(always))]
    #[cfg_attr(not(small_core), inline(never))]
    unsafe fn run_in_general(
        &self,
        program: &Compiled,
        arrays: &[Array],
        threads: u32,
    ) -> Result<(), Fault> {
        let warnings = &Warnings::default();
        let call = Call::new(*program, &self.last_pass, arrays, threads, warnings);
        match self.earlier_passes.is_empty() {
            true => self.last_pass.run(call, Sink::Arrays),
            false => self.run_all_passes(&{ call }, None),
        }
    }

    /// Runs a plan whose last pass reduces along an axis.
    ///
    /// # Safety
    /// The same as for [`run`](Self::run).
    pub unsafe fn reduce_into(
        &self,
        along: &RefCell<AxisAccumulator>,
        program: Compiled,
        arrays: &[Array],
        threads: u32,
    ) -> Result<(), Fault> {
        self.run_all_passes(
            &Call::new(program, &self.last_pass, arrays, threads, &Warnings::default()),
            Some(along),
        )
    }

    /// Runs a plan that has several passes or reduces along an axis. A warning in one pass does not stop the later
    /// passes, and the first warning is returned at the end.
    #[inline(never)]
    fn run_all_passes(
        &self,
        call: &Call,
        along: Option<&RefCell<AxisAccumulator>>,
    ) -> Result<(), Fault> {
        self.check_parameters(call.arrays)?;
        if along.is_none() {
            // An output of the wrong shape is reported before any time is spent on reductions.
            arguments::check_shapes(&self.last_pass, call.arrays)?;
        }
        with_buffer::<Number, _, ON_STACK>(self.result_count, |mut results| {
            let mut sets = Vec::new();
            let mut warning = FirstWarning::default();
            for pass in &self.earlier_passes {
                aggregate(pass, call, &mut results, &mut sets, &mut warning)?;
            }
            if !self.store_copied_result(&results, call) {
                warning.keep(&self.run_last_pass(call, &results, &sets, along))?;
            }
            warning.report()
        })
    }

    /// Does the work of a last pass that only copies a reduction's result, as for `sum(x)`, and returns true. Returns
    /// false for any other last pass, and also if the output has more than one element, or if storing the result
    /// could give an error or a warning. The last pass must then run as usual.
    #[inline(always)]
    fn store_copied_result(&self, results: &[Number], call: &Call) -> bool {
        let Some(number) = self.copied_result else { return false };
        let value = results[number];
        let output = &call.arrays[self.last_pass.first_output];
        let element = output.element();
        let is_plain = output.len == 1 && (!element.is_float() || value.is_double());
        let Some(bits) = element.encode(value).filter(|_| is_plain) else { return false };
        // SAFETY: the outputs of a call are writable, and this output has an element.
        unsafe { element.write(output.data.cast_mut(), bits) };
        true
    }

    #[inline(always)]
    fn run_last_pass(
        &self,
        call: &Call,
        results: &[Number],
        sets: &[Set],
        along: Option<&RefCell<AxisAccumulator>>,
    ) -> Result<(), Fault> {
        let last = &self.last_pass;
        if along.is_none() {
            return last.run_after(call, results, sets, Sink::Arrays);
        }
        // The reduction along an axis has its own accumulator, `along`, which receives all the rows. But a pass takes
        // its code path for reductions only if it is given an ordinary accumulator, so pass one that will stay empty.
        let unused = &mut [last.accumulators[0]];
        last.run_after(&Call { along, ..*call }, results, sets, Sink::Accumulators(unused))
    }

    fn check_parameters(&self, arrays: &[Array]) -> Result<(), Fault> {
        let mut indices = self.parameters.iter().map(|&index| index as usize);
        let Some(index) = indices.find(|&index| arrays[index].len != 1) else { return Ok(()) };
        let column = column_number(arrays, index);
        let fault = fault!(
            Status::NotDifferentiable,
            "a reduction has a derivative only with respect to single values, and column {column} has several"
        );
        Err(fault.about_column(column))
    }
}

/// Runs one of the earlier passes, and appends what it computes to `results` or to `sets`.
#[inline(always)]
fn aggregate(
    pass: &Pass,
    call: &Call,
    results: &mut Scratch<Number>,
    sets: &mut Vec<Set>,
    warning: &mut FirstWarning,
) -> Result<(), Fault> {
    if pass.collects_set() {
        let mut set = Set::default();
        warning.keep(&pass.run_after(call, results, sets, Sink::Set(&mut set)))?;
        return Ok(sets.try_push(set)?);
    }
    with_buffer::<_, _, REDUCTIONS_ON_STACK>(pass.accumulators.len(), |mut accumulators| {
        accumulators.fill_from(&pass.accumulators)?;
        warning.keep(&pass.run_after(
            call,
            results,
            sets,
            Sink::Accumulators(&mut accumulators),
        ))?;
        Ok(accumulators
            .iter()
            .try_for_each(|accumulator| results.try_push(accumulator.result()))?)
    })
}

/// The length of each axis when the arrays are broadcast together. Index 0 is the last axis, as in [`axis_bit`].
fn lengths(arrays: &[Array]) -> [usize; 32] {
    let mut lengths = [1; 32];
    for array in arrays {
        for (axis, &len) in array.shape.iter().rev().enumerate() {
            let longest = &mut lengths[axis_bit(axis).ilog2() as usize];
            *longest = len.max(*longest);
        }
    }
    lengths
}
