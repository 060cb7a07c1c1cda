//! Reductions along an axis, such as `sum(x, axis=0)`, whose results are arrays.
//!
//! A call computes these reductions first, one after another, and appends each result to the call's arrays as one more
//! input. For `x - mean(x, axis=0)`, it first computes the array of means, and then evaluates `x - means`. Each
//! reduction is compiled to a plan of its own. That plan is made only once the earlier results exist, so it knows
//! their actual types and axes.
//!
//! The last pass of a reduction's plan loops over the elements of the operand, on one thread. The module
//! `accumulator` folds one element at a time into the results, and the module `blocks` folds in a block at a time.

mod accumulator;
#[cfg(not(small_core))]
mod blocks;

pub use accumulator::AxisAccumulator;
#[cfg(not(small_core))]
pub use blocks::BlockValues;

use super::arguments::{self, AXES_ON_STACK};
use super::array::{Array, INTERMEDIATE, Signature};
use super::cache::{Compiled, PlanCache};
use super::grid::{self, Axis};
use super::plan::Plan;
use super::rewrite::masks::Along;
use super::types::{Input, Type};
use super::warnings::{self, FirstWarning};
use crate::error::{Fault, Result, Status};
use crate::eval::exact::Number;
use crate::grammar::typing::Numeric;
use crate::system::memory::{self, OutOfMemory, TryPush};
use crate::system::scratch::{InlineBuffer, Scratch};
use alloc::vec::Vec;
use core::cell::RefCell;

/// The most reductions along an axis that a formula may have. The whole formula is planned again for each of them, so
/// the planning time grows with the square of their number.
const MOST_REDUCTIONS: usize = 256;

/// Evaluates a batch whose formula has reductions along an axis.
///
/// # Safety
/// The same as for [`PlanCache::run`]. The outputs start at `first_output`.
#[inline(never)]
pub unsafe fn run(
    cache: &PlanCache,
    program: Compiled,
    given: &[Array],
    first_output: usize,
    threads: u32,
) -> Result<(), Fault> {
    let (inputs, outputs) = given.split_at(first_output);
    let mut results: Vec<AxisResult> = Vec::new();
    let mut warning = FirstWarning::default();
    while results.len() <= MOST_REDUCTIONS {
        let all = inputs
            .iter()
            .copied()
            .chain(results.iter().map(AxisResult::array))
            .chain(outputs.iter().copied());
        let mut arrays = memory::collect(all.map(Array::with_own_axes))?;
        let next =
            cache.with_plan(program, &mut arrays, |plan, arrays| match plan.last_pass.along {
                // SAFETY: the plan suits the arrays, each array of an earlier result points to memory that
                // `results` owns, and the caller promises the rest.
                Some(along) => unsafe {
                    reduce(plan, along, program, arrays, threads, &mut warning).map(Some)
                },
                None => {
                    // SAFETY: the same reasons apply as in the arm above.
                    warning.keep(&unsafe { plan.run(&program, arrays, threads) }).map(|()| None)
                }
            })?;
        let Some(result) = next else { return warning.report() };
        drop(arrays);
        results.try_push(result)?;
    }
    Err(fault!(
        Status::TooLong,
        "the formula is over the limit of {MOST_REDUCTIONS} reductions along an axis"
    ))
}

/// Runs a plan whose last pass reduces along an axis.
///
/// # Safety
/// The same as for [`Plan::run`].
unsafe fn reduce(
    plan: &Plan,
    along: Along,
    program: Compiled,
    arrays: &[Array],
    threads: u32,
    warning: &mut FirstWarning,
) -> Result<AxisResult, Fault> {
    let pass = &plan.last_pass;
    let axes = &mut InlineBuffer::<_, AXES_ON_STACK>::default();
    let mut axes = Scratch::new(axes);
    let grid = arguments::grid_of(pass, arrays, &mut axes)?;
    let dimensions = arguments::dimensions(pass, arrays);
    let reduced_axis = along.axis_among(dimensions)?;
    let is_reduced = |axis: &Axis| reduced_axis.is_none_or(|number| axis.number == number);
    let accumulator = RefCell::new(AxisAccumulator::new(pass.accumulators[0], &grid, &is_reduced)?);
    // SAFETY: the caller's promise is the same.
    warning.keep(&unsafe { plan.reduce_into(&accumulator, program, arrays, threads) })?;

    let planned = pass.result_types().next().expect("the pass has one reduction");
    let (mut result, has_rounded) = AxisResult::new(planned, &accumulator.into_inner())?;
    let kept_axes = grid.axes.iter().copied().filter(|axis| !is_reduced(axis));
    (result.shape, result.strides) =
        grid::dense_layout(result.element.size(), dimensions, kept_axes)?;
    if let Some(number) = reduced_axis.filter(|_| !along.keeps_dimensions) {
        result.shape.remove(dimensions - 1 - number);
        result.strides.remove(dimensions - 1 - number);
    }
    if has_rounded {
        warning.keep(&Err(warnings::rounded_reduction(arrays, pass.first_output)))?;
    }
    Ok(result)
}

/// The array that a reduction along an axis has produced. It owns its elements.
struct AxisResult {
    element: Type,
    /// The elements, packed side by side.
    words: Vec<u64>,
    shape: Vec<usize>,
    strides: Vec<isize>,
}

impl AxisResult {
    /// Copies the accumulator's results into a new array. Integer results are stored as `i64` or `u64` if one of
    /// those types holds them all, and otherwise as doubles. Also returns whether an integer had to be rounded.
    fn new(planned: Input, accumulator: &AxisAccumulator) -> Result<(Self, bool), OutOfMemory> {
        let holds_all = |element: &Type| {
            accumulator
                .results()
                .all(|result| matches!(result, Number::Integer(x) if element.holds(x)))
        };
        let element = match planned.element {
            Type::Double if planned.value_type.numeric == Numeric::Float32 => Type::Float,
            Type::Double | Type::Bool => planned.element,
            _ => [Type::Int64, Type::Uint64].into_iter().find(holds_all).unwrap_or(Type::Double),
        };
        let count = accumulator.results().size_hint().0;
        let mut words = memory::filled(0_u64, (count * element.size()).div_ceil(size_of::<u64>()))?;
        let mut has_rounded = false;
        for (index, result) in accumulator.results().enumerate() {
            has_rounded |= element == Type::Double && !result.is_double();
            let bits = element.encode(result).expect("the type holds every result");
            // SAFETY: the words hold `count` elements, and that is the exact number of results.
            unsafe {
                element.write(words.as_mut_ptr().cast::<u8>().add(index * element.size()), bits)
            };
        }
        Ok((AxisResult { element, words, shape: Vec::new(), strides: Vec::new() }, has_rounded))
    }

    fn array(&self) -> Array<'_> {
        let signature = Signature::new(self.element, INTERMEDIATE);
        Array::from_parts(self.words.as_ptr().cast(), signature, &self.shape, Some(&self.strides))
    }
}
